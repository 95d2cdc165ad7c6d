import gc

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick", derandomize=True, max_examples=40, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


def pytest_collection_finish():
    gc.set_threshold(50_000)


@pytest.fixture(autouse=True, scope="module")
def _frozen_heap():
    """Or each full collection would comb through all that has been imported and compiled so far."""
    gc.collect()
    gc.freeze()
