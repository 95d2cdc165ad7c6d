"""The weights that reach a target, against closed forms and the rule that learns them."""

import pytest
from helpers import config_of, predicted, row

import simnet
from simnet.theory.evaluation import forecast

MULTIPLE = "largest achievable multiple of the targets"


def coin(*values):
    return {"type": "discrete", "values": list(values), "probs": [1 / len(values)] * len(values)}


def cell(scheduler="target_throughput", **users):
    queues = {name: {"traffic": "saturated", "channel": c, "weight": w} for name, (c, w) in users.items()}
    return {"model": "slotted", "queues": queues, "scheduler": scheduler}


def facts(data):
    (found,) = (p.facts for p in forecast(config_of(data)).predictions if MULTIPLE in p.facts)
    return found


@pytest.mark.parametrize("unit", [1, 1e-9, 1e9])
def test_exponential_rates_have_a_closed_form(unit):
    """With means 1 and weights w and 1, the throughputs are 1 − 1/(1 + w)² and 1 − w²/(1 + w)²."""
    channel = {"type": "rayleigh", "rate_map": "linear"}
    found = facts(cell(a=(channel, 15 / 16 * unit), b=(channel, 7 / 16 * unit)))
    assert found[MULTIPLE] * unit == pytest.approx(1, rel=1e-4)
    assert found["a: weight for max_rate"] / found["b: weight for max_rate"] == pytest.approx(3, rel=0.01)


def test_the_weights_for_a_corner_cause_no_ties():
    found = facts(cell(near=(coin(4, 12), 7), far=(coin(1, 3), 0.75)))
    weights = {name: found[f"{name}: weight for max_rate"] for name in ("near", "far")}
    fixed = cell("max_rate", near=(coin(4, 12), weights["near"]), far=(coin(1, 3), weights["far"]))
    assert [predicted(fixed, "throughput", name) for name in weights] == pytest.approx([7, 0.75])


def test_where_ties_decide_the_rule_reaches_what_fixed_weights_cannot():
    constant = {"type": "constant", "rate": 4}
    data = cell({"type": "target_throughput", "step": 0.05}, a=(constant, 3), b=("constant", 1))
    found = facts(data)
    assert found[MULTIPLE] == pytest.approx(4 / 7)
    assert (found["a: weight for max_rate"], found["b: weight for max_rate"]) == (1, 4)
    assert found["a: a user's throughput with these weights"] == pytest.approx(2)
    results = simnet.run(
        {**data, "run": {"duration": 700, "warmup": 100, "replications": 2}}, jobs=1, compile=False
    )
    assert row(results, "throughput", "a").estimate == pytest.approx(12 / 7, rel=0.01)


def test_the_rule_reaches_the_predicted_throughputs():
    data = cell({"type": "target_throughput", "step": 0.05}, a=(coin(0, 1, 5), 2), b=(coin(2, 3), 1))
    data["queues"]["b"]["count"] = 2
    run = {"duration": 3000, "warmup": 2000, "replications": 2}
    results = simnet.run({**data, "run": run}, jobs=1, compile=False)
    for group in ("a", "b", "all"):
        found = row(results, "throughput", group)
        assert found.estimate == pytest.approx(found.theory, rel=0.03)


def test_a_user_that_limits_nothing_is_promised_nothing():
    data = cell(rare=({"type": "on_off", "p_on": 0.1}, 1), steady=("constant", 1))
    assert predicted(data, "throughput", "rare") == pytest.approx(0.1)
    assert predicted(data, "throughput", "steady") is predicted(data, "throughput") is None
    assert facts(data)["steady: a user's throughput with these weights"] == pytest.approx(0.9)


def test_users_who_are_not_saturated_are_told_why_there_are_no_weights():
    data = cell(a=("constant", 1), b=("constant", 2))
    data["queues"]["a"]["traffic"] = {"type": "bernoulli", "p": 0.1}
    assert any("saturated" in withheld.reason for withheld in forecast(config_of(data)).withheld)
