"""`testing.check` holds a rule to its traits, and an unknown name is never taken for another discipline."""

import numpy as np
import pytest

import simnet
from simnet import testing
from simnet.plugins import registry
from simnet.plugins.origin import is_built_in
from simnet.runner import conformance

BUILT_IN = [name for name, entry in registry.entries("scheduler").items() if is_built_in(entry.definition)]


@pytest.fixture(autouse=True)
def short_runs(monkeypatch):
    monkeypatch.setattr(conformance, "_DURATION", 20.0)
    monkeypatch.setattr(conformance, "_CASES", {"equal queues": conformance._CASES["equal queues"]})


@pytest.mark.parametrize(
    "name", [name for name in BUILT_IN if registry.find("scheduler", name).declared.traits]
)
def test_the_built_in_rules_keep_their_promises(name):
    testing.check(name, compile=False)


@pytest.mark.parametrize(
    ("shape", "trait", "rule", "failure"),
    [
        ("priority", "max_weight", lambda u: u.weight * u.backlog**0.9 * u.rate, "not the largest"),
        ("priority", "longest_connected", lambda u: min(u.backlog, 9), "not the longest"),
        ("priority", "longest_connected", lambda u: u.backlog + u.index / 99, "ties at random"),
        ("priority", "first_come_first_served", lambda u: u.waited * u.weight, "not the oldest"),
        ("priority", "static_priority", lambda u: -u.weight, "not the largest weight"),
        ("priority", "proportional_fair", lambda u: u.weight * u.rate / u.average**2, "/ average"),
        ("priority", "best_relative_rate", lambda u: u.rate / u.mean_rate, "/ mean rate"),
        ("priority", "best_rate", lambda u: u.weight + u.rate, "weight × rate"),
        ("priority", "rate_blind", lambda u: u.backlog * u.rate, "otherwise with rate="),
        ("priority", "ignores_weights", lambda u: u.backlog * u.weight, "otherwise with weight="),
        ("priority", "relative_weights", lambda u: u.backlog + u.weight, "otherwise with weight="),
        ("router", "shortest_queue", lambda s: np.argmin(s.backlog / s.mean_rate), "not the shortest"),
        ("router", "shortest_queue", lambda s: np.argmin(s.backlog), "ties at random"),
        ("router", "size_blind", lambda s: np.argmin([s.work(k) for k in range(s.n)]), "with work="),
        ("job_priority", "shortest_remaining", lambda j: -j.size / j.rate, "not the least left"),
        ("job_priority", "shortest_job", lambda j: -j.left / j.rate, "not the least size"),
        ("job_priority", "earliest_deadline", lambda j: j.left - j.deadline, "not the earliest"),
        ("job_priority", "last_come_first_served", lambda j: j.waited, "not the newest"),
        ("job_priority", "cost_rate", lambda j: j.cost, "not the largest cost"),
        ("job_priority", "least_attained", lambda j: -j.attained, 'ties="least_served"'),
        ("job_priority", "size_blind", lambda j: -j.size, "otherwise with size="),
    ],
)
def test_an_edited_copy_that_keeps_a_trait_is_caught(shape, trait, rule, failure):
    getattr(simnet, shape)("edited_copy", traits=(trait,))(rule)
    try:
        with pytest.raises(AssertionError, match=f"has the trait '{trait}', but .*{failure}"):
            testing.check(rule, compile=False)
    finally:
        del registry.lasting.of("scheduler")["edited_copy"]


@pytest.mark.parametrize(
    ("typed", "hint"),
    [
        *((name, "Choose from") for name in ("dps", "lrpt", "serpt", "wrr", "psjf", "minweight", "min_rate")),
        *(("FCFS", "is 'fifo'"), ("lcfs", "is 'lifo'"), ("rr", "is 'round_robin'"), ("fb", "is 'las'")),
        *(
            ("lwl", "is 'least_work_left'"),
            ("LCFS-PR", "preemptive: true"),
            ("max-weight", "mean 'maxweight'"),
        ),
        *(("srtp", "mean 'srpt'"), ("fifoo", "mean 'fifo'"), ("round_robbin", "mean 'round_robin'")),
    ],
)
def test_only_a_slip_or_a_synonym_gets_a_suggestion(typed, hint):
    with pytest.raises(simnet.InputError, match=hint):
        testing.check(typed)
