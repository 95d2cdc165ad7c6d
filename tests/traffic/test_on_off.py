"""On/off sources: their laws, their steady start, and what they declare to theory."""

import itertools
import math
import zlib

import numpy as np
import pytest
from helpers import config_of
from hypothesis import given
from hypothesis import strategies as st

import simnet

MARKOV = {"type": "on_off", "peak": 2, "mean_on": 3, "mean_off": 6, "sources": 4}
PARETO = {"type": "pareto_on_off", "peak": 2, "mean_on": 3.5, "mean_off": 7, "off_shape": 1.3, "sources": 4}
PERIODIC = {"type": "periodic_on_off", "peak": 2, "on_slots": 3, "period": 9, "sources": 4}
CASES = [
    (MARKOV, "slotted"),
    (PARETO, "slotted"),
    (PERIODIC, "slotted"),
    (MARKOV, "continuous"),
    (PARETO, "continuous"),
]


def source_of(traffic, model="slotted", slot=1):
    config = config_of({"model": model, "slot": slot, "queues": {"q": {"traffic": traffic}}})
    return config.queues["q"].traffic


def arrivals(traffic, model, count, end, batch=4096, slot=1):
    def stream(name):
        return np.random.default_rng(zlib.crc32(name.encode()))

    found = []
    for part in source_of(traffic, model, slot).arrivals(simnet.Feed(count, slot, end, stream, batch, model)):
        found.append(np.stack(np.broadcast_arrays(part.time, part.queue, part.size)))
        if part.until >= end:
            break
    found = np.hstack(found)
    return found[:, found[0] < end]


def work_by_slot(traffic, model, count, slots, slot=1):
    time, queue, size = arrivals(traffic, model, count, slots * slot, slot=slot)
    work = np.zeros((slots, count))
    np.add.at(work, ((time / slot + 1e-9).astype(int), queue.astype(int)), size)
    return work


def assert_mean(samples, truth):
    assert abs(samples.mean() - truth) <= 4 * samples.std() / math.sqrt(len(samples)) < 0.1 * truth


@pytest.mark.parametrize(("traffic", "model"), CASES)
def test_draws_do_not_depend_on_the_batch_length(traffic, model):
    assert np.array_equal(arrivals(traffic, model, 3, 700, batch=5), arrivals(traffic, model, 3, 700))


@pytest.mark.parametrize(("traffic", "model"), CASES)
def test_the_mean_is_the_declared_one_from_the_first_slot_on(traffic, model):
    assert source_of(traffic, model).work_rates(1, 1) == pytest.approx(8 / 3)
    for work in work_by_slot(traffic, model, 20000, 40)[[0, 1, 3, 10, 39]]:
        assert_mean(work, 8 / 3)


@pytest.mark.parametrize("traffic", [MARKOV, PARETO, PERIODIC])
def test_the_declared_log_mgf_is_that_of_the_draws(traffic):
    work, source = work_by_slot(traffic, "slotted", 20000, 80, slot=0.5), source_of(traffic, slot=0.5)
    for theta, slots in [(0.5, 1), (0.15, 5), (-0.1, 14), (0.02, 70)]:
        assert_mean(np.exp(theta * work[-slots:].sum(axis=0)), math.exp(source.log_mgf(theta, slots, 0.5)))


@given(st.floats(1, 20), st.floats(1, 20), st.lists(st.floats(-2, 2), min_size=1, max_size=6))
def test_markov_transforms_sum_over_all_paths(mean_on, mean_off, tilts):
    source = source_of({**MARKOV, "mean_on": mean_on, "mean_off": mean_off})
    start = np.array([mean_off, mean_on]) / (mean_on + mean_off)
    step = np.array([[1 - 1 / mean_off, 1 / mean_off], [1 / mean_on, 1 - 1 / mean_on]])
    paths = np.array(list(itertools.product((0, 1), repeat=len(tilts))))
    chances = start[paths[:, 0]] * step[paths[:, :-1], paths[:, 1:]].prod(axis=1)
    by_sum, by_slot = (
        4 * math.log(chances @ np.exp(2 * x)) for x in (paths.sum(1) * tilts[0], paths @ tilts)
    )
    assert source.log_mgf(tilts[0], len(tilts), 1) == pytest.approx(by_sum, abs=1e-9)
    assert source.tilted(np.array([tilts]), 1)[0] == pytest.approx(by_slot, abs=1e-9)


@pytest.mark.parametrize("traffic", [MARKOV, PERIODIC])
def test_tilted_paths_weigh_back_to_the_true_law(traffic):
    tilts = np.array([0.05, -0.05, *[0] * 7, 0.05, 0.1, 0.15])
    (_, log_norm), sample = source_of(traffic).tilted(np.stack([-tilts, tilts]), 1)
    work = sample(np.random.default_rng(1), np.ones(40000, int))
    assert work[:, -1].mean() > 1.1 * 8 / 3
    for time in (0, 5, 11):
        assert_mean(np.exp(log_norm - work @ tilts) * work[:, time], 8 / 3)


def test_pareto_periods_have_their_tail():
    traffic = {**PARETO, "mean_on": 6, "off_shape": 3, "sources": 1}
    edges = np.diff(work_by_slot(traffic, "slotted", 1, 700000)[:, 0], prepend=0, append=0)
    lengths = np.flatnonzero(edges < 0) - np.flatnonzero(edges > 0)
    assert lengths.min() == 2
    for k in (5, 10, 20):
        assert_mean(lengths > k, (2 / (k + 0.5)) ** 1.5)


def test_packets_are_an_interrupted_poisson_stream():
    """Its count has the variance m t + 2 r² p q (t / s - (1 - exp(-s t)) / s²), at switching rate s."""
    counts = work_by_slot({**MARKOV, "size": 0.5}, "continuous", 20000, 10).sum(axis=0) / 0.5
    variance = 4 * (40 / 3 + 2 * 16 * 2 / 9 * (10 / 0.5 - (1 - math.exp(-5)) / 0.25))
    assert_mean((counts - 160 / 3) ** 2, variance)


@pytest.mark.parametrize("traffic", [MARKOV, PERIODIC])
def test_a_trillion_sources_are_not_followed_one_by_one(traffic):
    assert work_by_slot({**traffic, "sources": 1e12}, "slotted", 1, 100) == pytest.approx(2e12 / 3, rel=1e-4)


@pytest.mark.parametrize(
    ("traffic", "model", "cause"),
    [
        ({**MARKOV, "mean_on": 0.5}, "slotted", "at least one slot"),
        ({**MARKOV, "size": 3}, "slotted", "fluid"),
        ({**MARKOV, "sources": 1e9}, "continuous", "one by one"),
        ({**PARETO, "mean_on": 2}, "slotted", "at least 3"),
        ({**PERIODIC, "on_slots": 10}, "slotted", "only 9 slots"),
        (PERIODIC, "continuous", "makes no sense"),
    ],
)
def test_impossible_sources_are_refused(traffic, model, cause):
    with pytest.raises(simnet.InputError, match=cause):
        source_of(traffic, model)
