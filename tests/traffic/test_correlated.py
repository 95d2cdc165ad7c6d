"""Sources and channels that are shared by a group, and the probe of state-space collapse."""

import itertools
import math

import numpy as np
import pytest
from helpers import config_of

import simnet

JOINT = {"type": "joint", "values": [[1, 2, 0, 0], [0, 1, 3, 0], [0, 0, 0, 0]], "probs": [0.2, 0.3, 0.5]}
MODULATED = {"type": "modulated", "rates": [0, 1, 3], "switching": [[0, 2, 0], [0, 0, 1], [1, 3, 0]]}


def system(traffic=JOINT, count=4, channel="constant", **rest):
    return {
        "model": "slotted",
        "queues": {"g": {"count": count, "traffic": traffic, "channel": channel}},
        **rest,
    }


def work_by_slot(source, count, slot, slots, longest_batch=4096):
    feed = simnet.Feed(count, slot, math.inf, lambda name: np.random.default_rng(1), longest_batch)
    work = np.zeros((slots + longest_batch, count))
    for batch in source.arrivals(feed):
        np.add.at(work, (np.round(batch.time / slot).astype(int), batch.queue), batch.size)
        if batch.until >= slots * slot:
            return work[:slots]
    raise AssertionError("the source ended")


@pytest.mark.parametrize(
    "traffic",
    [
        JOINT,
        {"type": "matrix", "rates": [[1.6, 0.8], [0, 2]]},
        {"type": "matrix", "rates": [[0.6, 0.4], [0.2, 0]], "scale": 2, "one_per_input": True},
    ],
)
def test_a_source_has_the_moments_that_it_declares(traffic):
    source = config_of(system(traffic, slot=0.5)).queues["g"].traffic
    work = work_by_slot(source, 4, 0.5, 100000)
    assert work.mean(axis=0) / 0.5 == pytest.approx(source.work_rates(4, 0.5), abs=0.03)
    assert np.cov(work.T) == pytest.approx(source.slot_covariance(4, 0.5), abs=0.02)
    assert work.var(axis=0) == pytest.approx(source.slot_variances(4, 0.5), abs=0.02)
    assert (work[:500] == work_by_slot(source, 4, 0.5, 500, longest_batch=12)).all()


@pytest.mark.parametrize(
    ("pattern", "row"), [("uniform", [1, 1, 1]), ("diagonal", [0, 2, 1]), ("log_diagonal", [1, 4, 2])]
)
def test_a_pattern_loads_every_port_alike(pattern, row):
    source = config_of(system({"type": "matrix", "pattern": pattern, "scale": 0.9}, 9)).queues["g"].traffic
    rates = source.work_rates(9, 1).reshape(3, 3)
    assert rates[1] == pytest.approx(0.9 * np.array(row) / sum(row))
    assert rates.sum(axis=0) == pytest.approx(0.9)


def test_a_modulated_channel_has_the_mean_and_variance_that_it_declares():
    channel = config_of(system(channel=MODULATED)).queues["g"].channel
    changes = channel.changes(lambda name: np.random.default_rng(1))
    times, rates = np.array(list(itertools.islice(changes, 100000))).T
    area = np.append(0, np.cumsum(rates[:-1] * np.diff(times)))
    stretches = np.diff(np.interp(np.arange(0, times[-1], 20), times, area))
    assert stretches.mean() / 20 == pytest.approx(channel.mean_rate(), rel=0.01)
    assert stretches.var() / 20 == pytest.approx(channel.common_variance(), rel=0.1)


def test_modulated_servers_move_together():
    queues = {"g": {"count": 2, "initial": 1000, "channel": MODULATED}}
    simulation = simnet.Simulation(
        {"model": "slotted", "queues": queues, "server": "parallel"}, compile=False
    )
    simulation.env.run(200)
    first, second = simulation.backlog
    assert first == second and 650 < first < 850


@pytest.mark.parametrize(("direction", "along", "across"), [(None, 7 / 2**0.5, 1 / 2**0.5), ([2, 0], 3, 4)])
def test_the_probe_splits_the_queue_vector(direction, along, across):
    queues = {
        name: {"initial": initial, "channel": {"type": "constant", "rate": 0}}
        for name, initial in [("a", 3), ("b", 4)]
    }
    measure = {"probes": [{"type": "collapse", "direction": direction}]}
    simulation = simnet.Simulation(
        {"model": "slotted", "queues": queues, "measure": measure, "run": {"duration": 1}}, compile=False
    )
    found = simulation.config.measure.probes[0].read(simulation)
    assert found == pytest.approx({"q_parallel": along, "q_perp": across})


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (system(count=3), "4 entries for 3 queues"),
        (system({**JOINT, "probs": [1]}), "3 vectors have 1 probabilities"),
        (system({"type": "matrix"}), "either 'rates' or 'pattern'"),
        (system({"type": "matrix", "rates": [[0.1, 0.1], [0.1]]}), "this row has 1 rates"),
        (system({"type": "matrix", "rates": [[0.1]]}), "1 rates for 4 queues"),
        (system({"type": "matrix", "pattern": "uniform"}, 5), "not a square"),
        (system({"type": "matrix", "pattern": "uniform", "scale": 3}), "a queue would get 1.5"),
        (system({"type": "matrix", "pattern": "uniform", "scale": 1.2, "one_per_input": True}), "an input"),
        (system(channel={**MODULATED, "rates": [1, 2]}), "2 rows of 2"),
        (system(channel={**MODULATED, "switching": [[0, 1, 0], [1, 0, 0], [1, 0, 0]]}), "reachable"),
        (system(measure={"probes": [{"type": "collapse", "direction": [1, 1]}]}), "is 4 numbers"),
        (system(scheduler="islip"), "cannot drive a single server"),
        (system(server={"type": "conflict_graph", "links": 4, "conflicts": [[0, 4]]}), "from 0 to 3"),
    ],
)
def test_bad_input_is_named(data, message):
    with pytest.raises(simnet.InputError, match=message):
        config_of(data)
