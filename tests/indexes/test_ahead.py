"""In the flows model, slots that are drawn and scored ahead go as they would one by one."""

import functools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from indexing import assert_same_as_a_scan, indexes_of, simulation

import simnet
from simnet.channels.simple import Discrete, cell_block, cell_rate, cell_table


def cell(scheduler, seed=0, **group):
    files = {"type": "files", "rate": 0.04, "size": {"type": "exponential", "mean": 20}}
    near = {"traffic": files, "channel": {"type": "discrete", "values": [0, 1, 3], "probs": [0.3, 0.4, 0.3]}}
    far = {"traffic": files, "weight": 3, "channel": {"type": "on_off", "p_on": 0.4}}
    queues = {"near": {**near, **group}, "far": far}
    return {"model": "flows", "queues": queues, "scheduler": scheduler, "seed": seed}


@simnet.priority("only_the_good", idles=True)
def only_the_good(u):
    return u.rate - 1


@simnet.priority("oldest_file")
def oldest_file(u):
    return -u.arrived


@simnet.priority("certain")
def certain(u):
    return math.inf if u.rate > 2 else u.rate


@settings(max_examples=20)
@given(
    st.sampled_from(["s_alpha", "max_rate", "strict_priority", "only_the_good", "certain", "oldest_file"]),
    st.integers(0, 1000),
    st.sampled_from([{}, {"deadline": 40}, {"initial": 40}]),
    st.booleans(),
)
def test_slots_scored_ahead_choose_as_a_scan_does(rule, seed, group, meddles):
    config = cell(rule, seed, **{"initial": 3, **group})
    assert_same_as_a_scan(config, "ScoredAhead", 200, meddles)


@pytest.mark.parametrize("rule", ["maxweight", "pf", "fifo"])
def test_a_score_that_service_changes_is_not_taken_ahead(rule):
    assert not indexes_of(cell(rule))


def rises_at_ten(link):
    return 1.0 + (link.step >= 10)


@simnet.register("rises_at_ten")
class RisesAtTen(simnet.Channel):
    def fading(self, slot):
        return simnet.Fading(rises_at_ten)

    def mean_rate(self):
        return 2.0


@simnet.priority("fails_at_two")
def fails_at_two(u, with_nan=False):
    return math.nan if with_nan and u.rate == 2 else 1 / (2 - u.rate)


@pytest.mark.parametrize("compile", [False, True])
@pytest.mark.parametrize(("with_nan", "fault"), [(False, "ZeroDivisionError"), (True, "NaN")])
def test_a_rule_is_blamed_only_for_a_slot_that_comes(compile, with_nan, fault):
    def one_file(size):
        user = {
            "traffic": {"type": "files", "rate": 0, "size": size},
            "initial": 1,
            "channel": "rises_at_ten",
        }
        config = {"model": "flows", "queues": {"user": user}}
        config["scheduler"] = {"type": "fails_at_two", "with_nan": with_nan}
        return simnet.Simulation(config) if compile else simulation(config, indexed=True)

    assert one_file(10).run(50)["delay"] == 10
    with pytest.raises(simnet.PluginError, match=rf"(?s){fault}.*at time 10\b.*rate=2"):
        one_file(11).run(50)


@given(st.integers(0, 2**53), st.integers(0, 10**9), st.sampled_from([2, 12, 700]))
def test_a_block_of_fades_is_what_the_steps_give_singly(key, block, values):
    table, rates = cell_table(np.arange(values), np.arange(1, values + 1)), np.full(64, np.nan)
    first = simnet.Link(table, np.zeros(0), key, 0, 64 * block, 0.0)
    cell_block(first, rates)
    singly = np.array([cell_rate(first._replace(step=first.step + k)) for k in range(64)])
    assert (np.where(rates < 0, singly, rates) == singly).all()
    assert (rates >= 0).sum() > (48 if values < 100 else 4)


@functools.wraps(cell_rate)
def twice_the_rate(link):
    return 2 * cell_rate(link)


@simnet.register("doubled")
class Doubled(Discrete):
    def fading(self, slot):
        return super().fading(slot)._replace(rate=twice_the_rate)


def always_two(link):
    return 2.0


@simnet.block_of(always_two)
def fill_a_few(link, rates):
    rates[:5] = 2.0


@simnet.register("partly_filled")
class PartlyFilled(RisesAtTen):
    def fading(self, slot):
        return simnet.Fading(always_two)


@pytest.mark.parametrize("channel", [{"type": "doubled", "values": [1], "probs": [1]}, "partly_filled"])
def test_a_block_never_stands_in_for_rates_that_it_did_not_give(channel):
    config = {"model": "flows", "queues": {"user": {"traffic": "saturated", "channel": channel}}}
    assert simnet.Simulation({**config, "scheduler": "max_rate"}, compile=False).run(300)["throughput"] == 2


def always_one(link):
    return 1.0


@simnet.block_of(always_one)
def fill_too_many(link, rates):
    rates[64] = 1.0


@simnet.register("overfilled")
class Overfilled(RisesAtTen):
    def fading(self, slot):
        return simnet.Fading(always_one)


def test_a_fault_in_a_block_is_the_channels():
    line = fill_too_many.__code__.co_firstlineno + 2
    with pytest.raises(
        simnet.PluginError, match=f"test_ahead.py:{line}: the channel 'overfilled' raised Index"
    ):
        simnet.Simulation(cell("max_rate", initial=1, channel="overfilled")).run(200)
