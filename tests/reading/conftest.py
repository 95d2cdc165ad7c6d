import pytest


@pytest.fixture
def saved(tmp_path):
    def save(content):
        file = tmp_path / f"trace é {len(list(tmp_path.iterdir()))}.csv"
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        return file

    return save
