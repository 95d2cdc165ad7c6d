"""Warnings of weights that have no effect, and of traits that nothing reads."""

import re
from pathlib import Path

import pytest
from helpers import config_of, poisson

import simnet
from simnet.config.examples import examples
from simnet.config.loading import load
from simnet.plugins import registry, traits
from simnet.theory.cautions import idle_weights
from simnet.theory.evaluation import forecast

LIGHT = poisson(0.1)


@simnet.priority("cautioned_root")
def root(u, power=0.5):
    return u.backlog**power * u.rate


@simnet.priority("cautioned_threshold")
def threshold(u):
    return u.weight if u.backlog > 100 else 1.0


@simnet.selector("cautioned_first")
def first(s):
    return s.active[0]


def heaviest(s):
    return int(s.weight.argmax())


@simnet.selector("cautioned_helper")
def through_a_helper(s):
    return heaviest(s)


@simnet.selector("cautioned_closure")
def through_a_closure(s):
    return max(s.active, key=lambda queue: s.weight[queue])


def cautions(scheduler, *groups, model="slotted", **rest):
    queues = {
        name: {"traffic": traffic, "weight": w, "count": 2}
        for name, (traffic, w) in zip("abc", groups, strict=False)
    }
    return forecast(config_of({"model": model, "queues": queues, "scheduler": scheduler, **rest})).cautions


@pytest.mark.parametrize(
    ("scheduler", "groups", "reason"),
    [
        ("maxweight", [("saturated", 3), ("saturated", 1)], "backlog is infinite"),
        ("maxweight", [(LIGHT, 3), ("saturated", 1)], "backlog is infinite"),
        ("mlwdf", [("saturated", 3), ("saturated", 1)], "its wait is 0"),
        ("exp_rule", [("saturated", 3), ("saturated", 1)], "its wait is 0"),
        *((rule, [(LIGHT, 3), (LIGHT, 1)], "does not look") for rule in ("fifo", "lcq", "round_robin")),
        *(
            (rule, [(LIGHT, 3), (LIGHT, 1)], "does not look")
            for rule in ("cautioned_root", "cautioned_first")
        ),
        *((rule, [(LIGHT, 3)], "no other group") for rule in ("gps", "pf", "mlwdf")),
    ],
)
def test_a_weight_without_effect_draws_a_warning(scheduler, groups, reason):
    (text,) = cautions(scheduler, *groups)
    assert "The weight of 'a' has no effect" in text and reason in text


def test_a_server_for_each_queue_weighs_nothing():
    assert "to itself" in cautions("fifo", (LIGHT, 3), (LIGHT, 1), server="parallel")[0]
    assert "does not look" in cautions("jsq", (None, 3), (None, 1), traffic=LIGHT)[0]


@pytest.mark.parametrize(
    ("scheduler", "groups", "model"),
    [
        *(
            (f"cautioned_{rule}", [(LIGHT, 3), (LIGHT, 1)], "slotted")
            for rule in ("threshold", "helper", "closure")
        ),
        ("maxweight", [(LIGHT, 3), (LIGHT, 1)], "slotted"),
        ("maxweight", [(LIGHT, 3), (LIGHT, 1), ("saturated", 1)], "slotted"),
        ("pf", [("saturated", 3), ("saturated", 1)], "slotted"),
        ("mlwdf", [("saturated", 3), ("saturated", 1)], "continuous"),
        ("gps", [(LIGHT, 0.5), (LIGHT, 0.5)], "slotted"),
        # With one group, these weights still set the urgency and the quantum.
        ("log_rule", [(LIGHT, 3)], "slotted"),
        ("drr", [(LIGHT, 3)], "continuous"),
    ],
)
def test_a_weight_that_may_matter_draws_none(scheduler, groups, model):
    assert not cautions(scheduler, *groups, model=model)


def test_the_bundled_weights_matter_except_under_a_baseline():
    cautioned = set()
    for name, file in examples().items():
        if file.name != "study.yaml" and "weight" in file.read_text(encoding="utf-8"):
            cautioned |= {
                (name, p.config.scheduler.type) for p in load(file).points if list(idle_weights(p.config))
            }
    assert cautioned <= {("fair-queueing", "fifo"), ("optimum/criss-cross", "optimal")}


RULE = "import simnet\n\n@simnet.priority('mine', traits={})\ndef mine(u):\n    return u.backlog\n"
READER = """
@simnet.prediction("mine")
def own(config):
    if config.scheduler.has_trait("levels_queues"):
        yield simnet.Prediction("Mine", "approximation")
"""


def theory_with(tmp_path, source):
    (tmp_path / "rule.py").write_text(source, encoding="utf-8")
    data = {"model": "continuous", "queues": {"q": {"traffic": LIGHT}}, "scheduler": "mine"}
    return forecast(config_of({**data, "plugins": [str(tmp_path / "rule.py")]}))


def test_a_misspelt_trait_is_pointed_out(tmp_path):
    (text,) = theory_with(tmp_path, RULE.format(("work-conserving",)) + READER).cautions
    assert "Did you mean 'work_conserving'?" in text


def test_so_is_a_trait_that_nothing_reads(tmp_path, monkeypatch):
    known = registry.entries("prediction").items()  # other tests leave predictions of their own
    built_in = {name: entry for name, entry in known if entry.definition.__module__.startswith("simnet.")}
    monkeypatch.setitem(registry.lasting.entries, "prediction", built_in)
    assert "'fcfs', which no prediction reads" in theory_with(tmp_path, RULE.format(("fcfs",))).cautions[0]


def test_a_trait_of_ones_own_serves_ones_own_prediction(tmp_path):
    theory = theory_with(tmp_path, RULE.format(("levels_queues",)) + READER)
    assert not theory.cautions and [p.title for p in theory.predictions] == ["Mine"]


def test_one_trait_needs_no_comma(tmp_path):
    theory = theory_with(tmp_path, RULE.format("('work_conserving')"))
    assert not theory.cautions and theory.predictions


def test_the_manual_has_every_trait_with_what_follows_from_it():
    manual = (Path(__file__).parents[2] / "docs/plugins.md").read_text(encoding="utf-8")
    table = manual.partition("### Traits")[2].partition("\n### ")[0]
    rows = dict(re.findall(r"^\| `(\w+)` \|.*\|(.*)\|$", table, re.MULTILINE))
    assert rows.keys() == traits.KNOWN
    for trait, implied in rows.items():
        assert {trait, *re.findall(r"`(\w+)`", implied)} == traits.with_implied([trait])
