import sys

import pytest

import simnet
from simnet import testing
from simnet.cli.scaffold import new_scheduler
from simnet.config.loading import load
from simnet.plugins import registry


@pytest.mark.parametrize("shape", ["priority", "selector", "router", "allocator", "job_priority"])
def test_each_shape_has_a_valid_comparison_and_passes_its_own_test(tmp_path, monkeypatch, shape):
    name = f"fresh_{shape}"
    _, config, test = new_scheduler(name, tmp_path, shape)
    schedulers = {point.config.scheduler.type for point in load(config).points}
    assert name in schedulers and len(schedulers) >= 3
    check, tests = testing.check, {}
    monkeypatch.setattr(testing, "check", lambda rule: check(rule, compile=False))
    monkeypatch.syspath_prepend(tmp_path)
    exec(test.read_text(), tests)
    assert len([function() for key, function in tests.items() if key.startswith("test_")]) == 2
    del sys.modules[name], registry.lasting.of("scheduler")[name]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("My-Rule", "as in 'my_rule'"),
        ("../up", "as in 'up'"),
        ("2fast", "cannot be"),
        ("", "cannot be"),
        ("maxweight", "already a scheduler"),
        *((name, "already means something") for name in ("class", "queue", "numpy", "off", "max")),
    ],
)
def test_a_name_that_would_not_work_is_refused(tmp_path, name, message):
    with pytest.raises(simnet.InputError, match=message):
        new_scheduler(name, tmp_path)
    assert not list(tmp_path.iterdir())


def test_nothing_is_written_if_any_file_exists(tmp_path):
    (tmp_path / "test_mine.py").write_text("kept")
    with pytest.raises(simnet.InputError, match="already exists"):
        new_scheduler("mine", tmp_path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["kept"]
