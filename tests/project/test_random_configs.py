"""A small sample of the random configs of `make validate`, and that each of its checks can fail."""

import sys
from pathlib import Path

import pytest

import simnet

sys.path.append(ROOT := str(Path(__file__).parents[2]))
from validation.random_configs import generator, recipes, rescaling, reuse, suite, verdicts

sys.path.remove(ROOT)  # its schedulers/ would hide those of other tests

HEAD = "import simnet\nfrom simnet.theory.forecast import Stability, stability\n"
WRONG_FORMULA = """
@simnet.prediction("wrong")
def wrong(config):
    yield simnet.Prediction("Wrong", "exact", {("throughput", "all"): 0.7})
"""
WRONG_PROOF = """
@stability("wrong")
def wrong(config):
    return Stability("it says so", {"a": %s, "b": %s}, load=0.5, rank=1000)
"""
BOUND_TO_A_UNIT = """
@simnet.priority("impatient")
def impatient(u):
    return u.waited if u.waited > 1 else -u.waited
"""


def two_queues(load, plugin="", **keys):
    queue = {"traffic": {"type": "poisson", "rate": f"{load / 2} / T", "size": "exponential"}}
    data = {
        "plugins": ["faulty.py"],
        "seed": 1,
        "params": {"T": 1, "W": 1},
        "model": "continuous",
        "queues": {"a": queue, "b": dict(queue)},
        "server": {"capacity": "1 / T"},
        "measure": {},
    }
    return generator.Case("0.0", data | keys, {"faulty.py": HEAD + plugin}, False, 1).lasting(100, 8)


@pytest.mark.parametrize(
    ("trial", "count"), [("agreement", 3), ("rescaling", 6), ("reuse", 3), ("stability", 2)]
)
def test_a_sample_has_no_fault(trial, count):
    outcomes = {f"{k}.0": suite.examine(trial, f"{k}.0") for k in range(count)}
    assert not [check for check in suite.summary(trial, outcomes) if not check[1]]


def test_every_plugin_with_parameters_has_a_recipe():
    assert not recipes.without_recipe(), "say how to draw them in validation/random_configs/recipes.py"


def test_a_case_depends_on_its_name_alone():
    assert generator.case("3.1") == generator.case("3.1")
    assert generator.case("3.1").data != generator.case("3.2").data


def test_a_wrong_formula_is_found():
    assert "against Wrong" in verdicts.agreement(two_queues(0.4, WRONG_FORMULA)).faults[0]


def test_too_many_alarms_fail_though_none_comes_back():
    outcomes = {str(k): generator.Outcome([], is_alarm=k < 10) for k in range(100)}
    assert [passed for _, passed, _ in suite.summary("agreement", outcomes)] == [True, False]


def test_a_rule_that_is_bound_to_a_unit_is_found():
    assert rescaling.rescaled(two_queues(0.8, BOUND_TO_A_UNIT, scheduler="impatient")).faults


@pytest.mark.parametrize(("load", "stable"), [(0.3, False), (2, True)])
def test_a_wrong_proof_is_found(load, stable):
    assert verdicts.stability(two_queues(load, WRONG_PROOF % (stable, stable))).faults


def test_a_store_that_misses_edits_is_found(monkeypatch):
    run, stored = simnet.run, {}

    def stale(file, out, **options):
        fresh = run(file, **options)
        return stored.setdefault(out, fresh) if out else fresh

    monkeypatch.setattr(simnet, "run", stale)
    assert reuse.edited(generator.case("1.0").lasting(40, 2)).faults
