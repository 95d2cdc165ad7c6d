"""`in_proportion`: virtual time against the same allocator asked at every event, and against exact values."""

import functools

import numpy as np
import pytest
from helpers import EXPONENTIAL, poisson
from hypothesis import given, settings
from hypothesis import strategies as st
from indexing import assert_same_as_a_scan, history, simulation

import simnet
from simnet import testing
from simnet.schedulers.gps import gps


@simnet.allocator("by_length", servers=("single",))
@simnet.in_proportion
def by_length(u, *, power=1.0):
    return u.weight * u.backlog**power


@simnet.allocator("by_wait", servers=("single",))
@simnet.in_proportion
def by_wait(u):
    return 1 + u.waited


def asked_each_time(rule):
    @functools.wraps(rule, assigned=())
    def wrapper(s, *parameters):
        return rule(s, *parameters)

    return wrapper


RULES = {"gps": gps, "by_length": by_length, "by_wait": by_wait}
for name, rule in RULES.items():
    simnet.allocator(f"plain_{name}", servers=("single",))(asked_each_time(rule))


def link(scheduler, seed=0, **group):
    like = {"count": 3, "traffic": poisson(0.15, EXPONENTIAL), "buffer": 4, "initial": 1, **group}
    queues = {"a": like, "b": {**like, "weight": 2.5, "channel": {"type": "constant", "rate": 0.8}}}
    return {"model": "continuous", "queues": queues, "scheduler": scheduler, "seed": seed}


variants = st.sampled_from([{}, {"deadline": 9}, {"patience": 3}, {"next": {"b": 0.3}}])


@settings(max_examples=25)
@given(st.sampled_from(list(RULES)), st.integers(0, 1000), variants, st.booleans())
def test_virtual_time_does_what_asking_at_every_event_does(rule, seed, group, meddles):
    quick, plain = (simulation(link(name, seed, **group), True) for name in (rule, f"plain_{rule}"))
    services = [type(run._engine.model.stations()[0].service).__name__ for run in (quick, plain)]
    assert services == ["InVirtualTime", "SharedTime"]
    ours, theirs = history(quick, 60, meddles), history(plain, 60, meddles)
    assert [(one.kind, one.queue) for one in ours] == [(one.kind, one.queue) for one in theirs]
    assert [one.time for one in ours] == pytest.approx([one.time for one in theirs], rel=1e-9)
    ours, theirs = quick.run(61), plain.run(61)
    for metric in ("utilisation", "wait", "delay"):
        for name in "ab":
            assert ours[metric, name] == pytest.approx(theirs[metric, name], rel=1e-9, abs=1e-12)


@settings(max_examples=10)
@given(st.sampled_from(["gps", "by_length"]), st.integers(0, 1000), variants, st.booleans())
def test_kept_claims_change_no_digit(rule, seed, group, meddles):
    assert_same_as_a_scan(link(rule, seed, **group), "KeptClaims", 60, meddles)


def test_the_machine_code_shares_alike():
    config = link({"type": "by_length", "power": 2})
    compiled, plain = (simnet.Simulation(config, compile=flag) for flag in (True, False))
    assert compiled._engine.kernel.compiled
    assert history(compiled, 300, True) == history(plain, 300, True)


@pytest.mark.parametrize("rule", ["gps", "wfq"])
def test_a_light_queue_gets_the_server_back_from_a_far_heavier_one(rule):
    queues = {
        "light": {"weight": 1e-9, "traffic": poisson(0)},
        "heavy": {"weight": 1e9, "traffic": poisson(0)},
    }
    run = simnet.Simulation({"model": "continuous", "queues": queues, "scheduler": rule}, compile=False)
    light = [run.inject("light", 10.0) for _ in range(3)]
    run.env.run(5)
    heavy = run.inject("heavy", 0.3)
    run.env.run(100)
    assert heavy.value.time == pytest.approx(5.3 if rule == "gps" else 10.3, rel=1e-12)
    assert light[-1].value.time == pytest.approx(30.3, rel=1e-12)


def test_in_slots_what_a_queue_cannot_use_goes_to_the_others():
    state = testing.system([1, 3, 6, 4], rate=[1, 1, 1, 0], weight=[30, 1, 1, 1], capacity=7)
    assert testing.decide(by_length, state) == pytest.approx([1, 2, 4, 0])


def test_a_router_sees_the_work_that_is_left_under_gps():
    config = link("least_work_left", traffic=None) | {"traffic": poisson(0.9, EXPONENTIAL)}
    delays = [
        simnet.Simulation({**config, "server": {"type": "single", "scheduler": rule}}, compile=False).run(60)
        for rule in ("gps", "plain_gps")
    ]
    assert delays[0]["delay"] == pytest.approx(delays[1]["delay"], rel=1e-9)


@simnet.allocator("claims_so_much")
@simnet.in_proportion
def claims_so_much(u, amount=1.0):
    return np.log(amount - u.index) if amount else None


@pytest.mark.parametrize("model", ["continuous", "slotted"])
@pytest.mark.parametrize("amount", [0.0, 0.5, 2.0])
def test_a_bad_claim_names_the_rule_and_its_line(model, amount):
    config = link({"type": "claims_so_much", "amount": amount}) | {"model": model}
    line = claims_so_much.__wrapped__.__code__.co_firstlineno
    with pytest.raises(simnet.PluginError, match=f"test_proportion.py:{line}.*claim must be a finite"):
        simnet.Simulation(config, compile=False).run(5)


def test_a_claim_is_told_what_it_cannot_see():
    with pytest.raises(simnet.PluginError, match="a claim cannot use 'average'"):
        simnet.in_proportion(lambda u: 1 / u.average)
