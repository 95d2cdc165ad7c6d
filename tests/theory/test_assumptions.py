"""A prediction needs its assumptions shown, and does not depend on the user's units."""

import pytest
from helpers import EXPONENTIAL, config_of, poisson, predicted

import simnet
from simnet.theory.evaluation import forecast

TWENTY = {"model": "continuous", "queues": {"u": {"count": 20, "traffic": poisson(0.04, EXPONENTIAL)}}}


@simnet.selector("assumed_shortest_head", traits=("work_conserving",))
def smallest_head(s):
    best = -1
    for queue in s.active:
        if best < 0 or s.head_size(queue) < s.head_size(best):
            best = queue
    return best


@simnet.selector("assumed_first_listed", traits=("work_conserving", "size_blind"))
def first_listed(s):
    return s.active[0]


@simnet.selector("assumed_nothing")
def undeclared(s):
    return s.active[0]


@simnet.priority("assumed_shortest_queue", traits=("work_conserving",))
def shortest_queue(u):
    return -u.backlog


def withheld(data):
    return " ".join(f"{found.title}: {found.reason}" for found in forecast(config_of(data)).withheld)


@pytest.mark.parametrize("rule", ["assumed_first_listed", "assumed_shortest_queue", "gps", "round_robin"])
def test_a_size_blind_rule_has_the_delay_of_mm1(rule):
    assert predicted({**TWENTY, "scheduler": rule}, "delay") == pytest.approx(5)


@pytest.mark.parametrize("rule", ["assumed_shortest_head", "wfq", "assumed_nothing"])
def test_a_rule_that_may_see_sizes_gets_no_size_blind_formula(rule):
    assert predicted({**TWENTY, "scheduler": rule}, "delay") is None
    assert "size_blind" in withheld({**TWENTY, "scheduler": rule})


@pytest.mark.parametrize("model", ["continuous", "slotted"])
def test_a_rule_that_may_idle_is_told_what_to_declare(model):
    data = {"model": model, "queues": {"u": {"traffic": poisson(0.5)}}, "scheduler": "assumed_nothing"}
    assert predicted(data, "delay") is None and "work_conserving" in withheld(data)


def always_one(link):
    return 1.0


def on_in_even_slots(link):
    return 1.0 - link.now % 2


def on_for_all(link):
    return float(simnet.uniform(link.shared_key, link.step) < 0.5)


class HalfOn(simnet.Channel):
    def law(self):
        return simnet.Law.of([0, 1], [0.5, 0.5])


@simnet.register("assumed_outages")
class Outages(HalfOn):
    def fading(self, slot):
        return simnet.Fading(always_one)

    def changes(self, stream):
        return ((100.0 * k, k % 2) for k in range(10**9))


@simnet.register("assumed_periodic")
class Periodic(HalfOn):
    def fading(self, slot):
        return simnet.Fading(on_in_even_slots)


@simnet.register("assumed_common")
class Common(HalfOn):
    def fading(self, slot):
        return simnet.Fading(on_for_all)


@simnet.register("assumed_steady")
class OutagesLeftOutOfTheLaw(Outages):
    def law(self):
        return simnet.Law.of([1], [1])


def behind(channel, p):
    return {
        "model": "slotted",
        "queues": {"u": {"traffic": {"type": "bernoulli", "p": p}, "channel": channel}},
    }


@pytest.mark.parametrize("channel", ["assumed_outages", "assumed_periodic", "assumed_common"])
def test_a_channel_that_may_have_memory_is_not_taken_to_have_none(channel):
    assert predicted(behind(channel, 0.4), "delay") is None
    assert "Geo/Geo/1: it needs a channel that is independent" in withheld(behind(channel, 0.4))


def test_a_law_that_leaves_out_the_changes_proves_nothing():
    theory = forecast(config_of(behind("assumed_steady", 0.7)))
    assert theory.stability is None and not theory.predictions


def test_no_formula_at_a_load_that_rounds_below_one():
    queues = {f"g{k}": {"traffic": poisson(rate)} for k, rate in enumerate((0.7, 0.2, 0.1))}
    assert predicted({"model": "continuous", "queues": queues}, "delay") is None


def systems(t, w):
    """The same systems, where the old units of time and of work are t and w of the new."""

    def cells(p):
        return {"type": "discrete", "values": [0, w], "probs": [1 - p, p]}

    def slotted(group, scheduler="fifo", server="single", **rest):
        server = {"type": server, "capacity": w / t, **rest}
        measure = {"tail": [3 * w]}
        return {
            "model": "slotted",
            "slot": t,
            "queues": group,
            "scheduler": scheduler,
            "server": server,
            "measure": measure,
        }

    half = {"type": "on_off", "p_on": 0.5}
    bursts = {"type": "on_off", "peak": w / t / 8, "mean_on": 3 * t, "mean_off": 9 * t, "sources": 10}
    jobs = poisson(1.7 / t, {"type": "exponential", "mean": w})
    modulated = {"type": "modulated", "rates": [0.5, 1.5], "switching": [[0, 1 / t], [1 / t, 0]]}
    farm = {"model": "continuous", "traffic": jobs, "scheduler": "jsq", "server": {"capacity": w / t}}
    files = {"type": "files", "rate": 0.01 / t, "size": {"type": "exponential", "mean": 20 * w}}
    flows = {"a": {"traffic": files, "channel": half}, "b": {"traffic": files, "channel": half, "weight": 2}}
    return {
        "Geo/Geo/1": slotted({"q": {"traffic": cells(0.4), "channel": half}}),
        "Geo/Geo/1/B": slotted({"q": {"traffic": cells(0.4), "channel": half, "buffer": 5 * w}}),
        "two links": slotted({"q": {"count": 2, "traffic": cells(0.3), "channel": half}}, "maxweight"),
        "switch": slotted({"q": {"count": 4, "traffic": cells(0.45)}}, "maxweight", "switch", ports=2),
        "overload": slotted(
            {n: {"traffic": cells(p), "channel": half} for n, p in (("a", 0.1), ("b", 0.6))}, "lcq"
        ),
        "gps": slotted({"a": {"traffic": bursts}, "b": {"traffic": bursts}}, "gps"),
        "jsq": {**farm, "queues": {"q": {"count": 2}}},
        "modulated": {**farm, "queues": {"q": {"count": 2, "channel": modulated}}},
        "files": {**slotted(flows, "s_alpha"), "model": "flows", "measure": {}},
    }


def in_old_units(name, t, w):
    config = config_of(systems(t, w)[name])
    theory, amount = forecast(config), w if config.has_fluid else 1
    units = {"delay": t, "wait": t, "throughput": w / t}
    units |= dict.fromkeys(("occupancy", "queue_length", "cost"), amount)
    values = {
        (prediction.title, prediction.kind, key.metric, key.group): value / units.get(key.metric, 1)
        for prediction in theory.predictions
        for key, value in prediction.values
    }
    return values | {"load": theory.stability.load, **theory.stability.stable}


@pytest.mark.parametrize("name", systems(1, 1))
def test_predictions_do_not_depend_on_the_units(name):
    plain = in_old_units(name, 1, 1)
    for t, w in ((1e-9, 1.2e13), (3e12, 7e-14)):
        assert in_old_units(name, t, w) == pytest.approx(plain, rel=1e-4, abs=0)
