"""The courses of LCQ from a backlog: which one applies, against closed forms and a naive simulator."""

import math

import numpy as np
import pytest
from helpers import config_of, poisson
from hypothesis import given, settings
from hypothesis import strategies as st

from simnet.theory.evaluation import forecast

LEVELS, LONG, GROWING = "LCQ drain, level by level", "LCQ drain of a few long queues", "with growing d"


def backlog(tiers, load=0.3, q=0.2, d=None, end=32, every=4, speed=1):
    """`tiers` are pairs of a count and an initial length. The groups are called 0, 1, ..."""
    alike = {"traffic": poisson(load * speed), "channel": {"type": "on_off", "p_on": q}}
    return {
        "model": "continuous",
        "queues": {str(k): {"count": count, "initial": x, **alike} for k, (count, x) in enumerate(tiers)},
        "server": {"type": "clocked", "rate": speed * sum(count for count, _ in tiers)},
        "scheduler": {"type": "lcq_d", "d": d} if d else "lcq",
        "measure": {"every": every / speed, "tail": [0, 1, 2, 3]},
        "run": {"duration": end / speed},
    }


def transients(data):
    found = forecast(config_of(data)).predictions
    return {p.title: p for p in found if any(key.time is not None for key, _ in p.values)}


def course(prediction, metric, group="all", at=None):
    return np.array([value for key, value in prediction.values if key[:3] == (metric, group, at)])


def naive(tiers, load, q, times):
    """Every queue's length at the times, from one run with just the mean numbers of arrivals and ticks."""
    rng, lengths = np.random.default_rng(1), np.repeat([x for _, x in tiers], [count for count, _ in tiers])
    n, seen = len(lengths), []
    for step in np.diff(times, prepend=0):
        for is_arrival in rng.permutation(round(n * (1 + load) * step)) < n * load * step:
            if is_arrival:
                lengths[rng.integers(n)] += 1
            elif (visible := lengths * (rng.random(n) < q)).any():
                lengths[visible.argmax()] -= 1
        seen.append(lengths.copy())
    return np.array(seen)


@pytest.mark.parametrize("speed", [1, 1000])
def test_one_long_queue_is_served_whenever_it_is_connected(speed):
    found = transients(backlog([(1, 1000), (199, 0)], speed=speed))
    assert list(found) == [LONG]
    assert found[LONG].facts["empty at time"] * speed == pytest.approx(1000 / (200 * 0.2 - 0.3))
    expected = np.maximum(1000 - 39.7 * np.arange(0, 33, 4), 0)
    assert course(found[LONG], "occupancy", "0") == pytest.approx(expected)
    assert course(found[LONG], "occupancy") == pytest.approx(expected)


def test_long_queues_that_meet_go_on_together():
    tiers, times = [(1, 6000), (1, 4000), (2, 500)], np.arange(0, 5001, 500)
    found = transients(backlog(tiers, load=0.3, q=0.5, end=5000, every=500))[LONG]
    seen = naive(tiers, 0.3, 0.5, times)
    for group, queues in (("0", [0]), ("1", [1]), ("2", [2, 3])):
        assert course(found, "queue_length", group) == pytest.approx(seen[:, queues].mean(axis=1), abs=150)


def test_the_others_fill_level_by_level_if_what_is_left_is_too_little():
    tiers, times = [(1, 3000), (999, 0)], np.arange(0, 13)
    found = transients(backlog(tiers, load=0.7, q=0.7, end=12, every=1))[LONG]
    seen = naive(tiers, 0.7, 0.7, times)
    assert course(found, "tail", at=1).max() > 0.4
    for at in range(4):
        assert course(found, "tail", at=at) == pytest.approx((seen > at).mean(axis=1), abs=0.05)


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (backlog([(50, 4), (150, 0)]), [LEVELS]),
        (backlog([(1, 5), (999, 4)]), [LEVELS]),
        (backlog([(1, 5), (199, 0)]), []),
        (backlog([(3, 4)]), []),
        (backlog([(2, 1000)]), [LONG]),
        (backlog([(1, 1000), (199, 0)], d=2), ["LCQ(d) differential equations"]),
        (backlog([(1, 1000), (199, 0)], d=100), []),
    ],
)
def test_a_course_is_given_only_where_its_assumptions_show(data, expected):
    assert list(transients(data)) == expected
    assert expected or forecast(config_of(data)).withheld


def test_the_drain_with_growing_d_is_the_limit_of_the_equations_for_fixed_d():
    gaps = []
    for d in (100, 1000):
        found = transients(backlog([(10**5, 3)], load=0.5, q=0.5, d=d, end=7, every=1))
        drain, ode = found[f"LCQ(d) drain {GROWING}"], found["LCQ(d) differential equations"]
        gaps.append(max(abs(course(drain, "tail", at=k) - course(ode, "tail", at=k)).max() for k in range(4)))
    assert gaps[1] < min(0.003, gaps[0] / 5)
    # At time 1 half the queues hold three packets, and at time 7 the drain is over.
    for time, at, below in ((1, 3, 0.5), (7, 0, 1)):
        layer = -math.log(1 - 0.5 * below) / 1000
        assert course(drain, "tail", at=at)[time] == pytest.approx(layer)
        assert course(ode, "tail", at=at)[time] == pytest.approx(layer, rel=0.02)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.lists(st.integers(100, 3000), min_size=1, max_size=4), st.floats(0.1, 0.9), st.floats(0.1, 0.6))
def test_the_total_falls_no_faster_than_the_clock_allows_and_ends_when_said(lengths, load, q):
    data = backlog([*((1, x) for x in lengths), (300, 0)], load, q, end=120, every=3)
    found = transients(data)[LONG]
    total, times = course(found, "occupancy"), np.arange(0, 121, 3)
    assert total[0] == pytest.approx(sum(lengths))
    assert np.all(np.diff(total) <= 1e-9)
    assert np.all(np.diff(total) >= -3 * (300 + len(lengths)) * (1 - load) - 1e-6)
    assert np.array_equal(total > 1e-6, times < found.facts["empty at time"] - 1e-9)
