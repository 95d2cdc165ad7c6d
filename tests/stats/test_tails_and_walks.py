"""The tests for heavy tails and for a level that wanders, on samples whose truth is known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import simnet
from simnet.stats import trends
from simnet.stats.tails import can_stand_for


def law(**parameters):
    simnet.plugins.registry.entries("distribution")
    return simnet.Distribution.model_validate(parameters)


def rare(chance):
    return {"type": "discrete", "values": [1, 300], "probs": [1 - chance, chance]}


@pytest.mark.parametrize(
    ("parameters", "order", "passes"),
    [
        ({"type": "exponential"}, 2, True),
        ({"type": "pareto", "shape": 1.9}, 1, True),
        ({"type": "pareto", "shape": 1.3}, 1, False),
        ({"type": "pareto", "shape": 2.5}, 2, False),
        ({"type": "lognormal", "sigma": 0.8}, 2, True),
        ({"type": "lognormal", "sigma": 2}, 2, False),
        (rare(2e-3), 2, True),
        (rare(1e-4), 2, False),
    ],
)
def test_a_sample_passes_if_its_interval_mostly_holds(parameters, order, passes):
    size = law(**parameters)
    means = (size.sample(np.random.default_rng(1), 300 * 8 * 1000) ** order).reshape(300, 8, -1).mean(axis=2)
    reach = stats.t.ppf(0.975, 7) * means.std(axis=1, ddof=1) / np.sqrt(8)
    coverage = np.mean(abs(means.mean(axis=1) - size.moment(order)) <= reach)
    assert can_stand_for(size, order, 8000) == passes == (coverage > 0.85)


@given(st.floats(0, 1e12), st.floats(1e-30, 1e30), st.floats(1e-3, 1e6), st.sampled_from([1, 2]))
def test_light_laws_always_pass(draws, mean, largest, order):
    for parameters in ({"type": "exponential", "mean": mean}, {"type": "constant", "value": mean}):
        assert can_stand_for(law(**parameters), order, draws, largest * mean)


@given(st.floats(0.1, 3), st.floats(1e2, 1e9), st.sampled_from([2.0**-60, 2.0**60]))
def test_the_unit_of_size_does_not_matter(sigma, draws, unit):
    plain, scaled = (law(type="lognormal", sigma=sigma, mean=mean) for mean in (1, unit))
    assert can_stand_for(plain, 2, draws) == can_stand_for(scaled, 2, draws)


def test_a_size_too_rare_for_the_grid_or_too_large_for_the_run_is_noticed():
    assert not can_stand_for(law(type="discrete", values=[1, 1e12], probs=[1, 1e-18]), 2, 1e6)
    assert can_stand_for(law(**rare(2e-3)), 2, 1e6) and not can_stand_for(law(**rare(2e-3)), 2, 1e6, 100)


@pytest.mark.parametrize(("drift", "least", "most"), [(0.02, 0.97, 1), (0, 0.9, 1), (-0.1, 0, 0.01)])
@pytest.mark.parametrize("replications", [4, 8])
def test_a_reflected_walk_wanders_freely_unless_it_is_pulled_back(drift, least, most, replications):
    walks = np.random.default_rng(2).normal(drift, 1, (100, replications, 2400)).cumsum(axis=2)
    queues = (walks - np.minimum(np.minimum.accumulate(walks, axis=2), 0))[:, :, 2000:]
    found = [trends.wanders_freely(trends.coarsened(runs, 8), lead=40) for runs in queues]
    assert least <= np.mean(found) <= most


def test_a_swing_after_a_long_warmup_is_not_the_filling_of_a_stable_queue():
    swing = 100 + np.arange(8.0) * [[1], [1.1]]
    assert trends.grows_steadily(swing, 0, lead=1000) and not trends.grows_steadily(swing, 0, 1000, fastest=2)
    assert trends.grows_steadily(swing, 0, lead=100, fastest=2)
