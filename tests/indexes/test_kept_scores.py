"""A rule whose scores are kept, or are taken for many slots at once, chooses just as a scan does."""

import math
import random

import numpy as np
import pytest
from helpers import EXPONENTIAL, config_of, poisson
from hypothesis import given, settings
from hypothesis import strategies as st
from indexing import assert_same_as_a_scan, history, indexes_of, simulation

import simnet
from simnet.common.tallies import Key
from simnet.engine.records.tournament import Sum, Tournament
from simnet.runner.replication import Replicator
from simnet.runner.task import Task


@simnet.priority("by_class_then_age")
def by_class_then_age(u):
    return 1e6 * u.weight - u.arrived


@simnet.priority("above_two", idles=True)
def above_two(u, least=2.0):
    return u.backlog - least


@simnet.priority("hopeless")
def hopeless(u):
    return -math.inf if u.index % 3 else u.backlog % 2


@simnet.priority("own_fifo")
def own_fifo(user):
    """It declares nothing."""
    return user.waited


def crowd(model, scheduler, seed=0, server="single", **group):
    traffic = poisson(0.04, EXPONENTIAL) if model == "continuous" else {"type": "bernoulli", "p": 0.04}
    like = {"count": 17, "traffic": traffic, "buffer": 4, "initial": 1, **group}
    queues = {"a": like, "b": {**like, "weight": 2, "channel": {"type": "constant", "rate": 0.8}}}
    return {"model": model, "queues": queues, "scheduler": scheduler, "server": server, "seed": seed}


POOL = {"type": "pool", "count": 2, "capacity": 0.5}
SYSTEMS = {
    "packets": {"model": "continuous"},
    "impatient": {"model": "continuous", "patience": {"type": "exponential", "mean": 40}, "deadline": 60},
    "pool": {"model": "continuous", "server": POOL},
    "slots": {"model": "slotted"},
    "slots with deadlines": {"model": "slotted", "deadline": 30},
    "packets that go on": {"model": "continuous", "next": {"a": 0.3}},
    "slots that go on": {"model": "slotted", "next": {"a": 0.3}},
}


@pytest.mark.parametrize("system", SYSTEMS)
@settings(max_examples=8)
@given(
    st.sampled_from(["maxweight", "lcq", "fifo", "own_fifo", "by_class_then_age", "above_two", "hopeless"]),
    st.integers(0, 1000),
    st.booleans(),
)
def test_kept_scores_choose_as_a_scan_does(system, rule, seed, meddles):
    assert_same_as_a_scan(crowd(scheduler=rule, seed=seed, **SYSTEMS[system]), "KeptScores", 120, meddles)


def test_so_does_the_machine_code():
    config = crowd("continuous", "by_class_then_age")
    compiled = simnet.Simulation(config)
    assert compiled._engine.model.policy.indexes
    assert history(compiled, 1500, True) == history(simulation(config, False), 1500, True)


def test_stations_with_and_without_an_index_do_not_share_their_code():
    config = crowd("continuous", "maxweight")
    config["queues"]["a"] |= {"count": 40, "server": "large", "next": "b"}
    config["queues"]["b"] |= {"count": 2, "server": "small"}
    config = {**config, "servers": {"large": "single", "small": "single"}}
    del config["server"]
    assert hasattr(simulation(config, True)._engine.model.all_stations, "others")
    assert_same_as_a_scan(config, "KeptScores", 120)


def helper(u):
    return u.waited


FLEETING = {
    "weighs_its_wait": lambda u: u.weight * u.waited,
    "near_its_deadline": lambda u: -u.time_to_deadline,
    "starved": lambda u: -u.average,
    "pressed": lambda u: u.backlog - u.downstream,
    "through_a_helper": lambda u: helper(u),
    "unpacks": lambda u: u[6],
    "by_chance": lambda u: u.backlog + random.random(),
    "by_numpys_chance": lambda u: u.backlog + np.random.rand(),
}


@pytest.mark.parametrize("name", FLEETING)
def test_a_score_that_can_change_by_itself_is_not_kept(name):
    simnet.priority(f"fleeting_{name}")(FLEETING[name])
    assert not indexes_of(crowd("continuous", f"fleeting_{name}"))


@simnet.register("careless")
class Careless(simnet.Channel):
    def fading(self, slot):
        return simnet.Fading(lambda link: np.random.rand())

    def mean_rate(self):
        return 0.5


@pytest.mark.parametrize(
    "changes",
    [
        {"channel": {"type": "on_off", "p_on": 0.5}},
        {"channel": {"type": "rayleigh", "doppler": 0.01}},
        {"channel": "careless"},
        {"error_rate": 0.1},
        {"server": {"type": "carriers", "count": 2}},
    ],
)
def test_nor_is_one_whose_rate_can(changes):
    assert not indexes_of(crowd("slotted", "maxweight", **changes))


@pytest.mark.parametrize("rule", ["fifo", "by_class_then_age"])
def test_nor_the_age_of_a_saturated_queue_in_slots(rule):
    config = crowd("slotted", rule)
    config["queues"]["b"] = {"count": 20, "traffic": "saturated"}
    assert not indexes_of(config)


@given(st.integers(1, 20), st.lists(st.tuples(st.integers(0, 19), st.integers(-1, 3)), min_size=1))
def test_the_trees_agree_with_a_list(count, changes):
    tournament, total, keys = Tournament(count), Sum(count), {}
    for entry, key in changes:
        keys[entry % count] = key
        tournament.set(entry % count, key, key >= 0)
        total.set(entry % count, key)
        tied = [entry for entry in sorted(keys) if keys[entry] == max(0, *keys.values())]
        assert [tournament.tied(rank) for rank in range(tournament.ties)] == tied
        assert total.total == sum(keys.values())


@pytest.mark.parametrize(("rule", "is_flat"), [("maxweight", True), ("gps", True), ("mlwdf", False)])
def test_the_budget_of_a_run_counts_what_an_index_saves(rule, is_flat):
    def events(count):
        queues = {"a": {"count": count, "traffic": poisson(1.2 / count), "initial": 3}}
        config = config_of({"model": "continuous", "queues": queues, "scheduler": rule})
        tallies = Replicator(config, compiled=False)(Task(0, 0, 100, windows=1)).ratios
        return tallies[Key("_events")][0] / tallies[Key("_jobs")][0]

    assert (events(200) < 1.1 * events(50)) == is_flat
