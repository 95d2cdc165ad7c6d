"""Stable, unstable and still growing are three answers, and only the first has a steady-state estimate."""

import pytest
from helpers import assert_covers, poisson, row
from runs import analysed, carry_out, links, mm1, run, warnings, without_theory

from simnet.results import notes
from simnet.theory.evaluation import Forecast
from simnet.theory.forecast import Stability


def slow_to_fill(weight, **lengths):
    """M-LWDF is stable here. Queue b settles near a fifth of the weight, and a then has the delay 0.95."""
    data = links((0.4, 1), (0.4, 0.5), scheduler="mlwdf", run=lengths)
    data["queues"]["a"]["weight"] = weight
    return data


def if_theory_said(stable, data):
    theory = Forecast(stability=Stability("so it says", stable))
    point, outcome = carry_out(data, theory)
    return analysed(point, theory, outcome)


def delays(finding, *groups):
    return [(found.verdict, found.estimate) for found in (row(finding, "delay", name) for name in groups)]


@pytest.mark.parametrize("stable", [{}, {"a": True, "b": True, "all": True}])
def test_a_queue_that_fills_slowly_is_not_unstable_and_its_rival_has_no_estimate(stable):
    finding = if_theory_said(stable, slow_to_fill(1e5, warmup=5000, duration=20_000))
    assert delays(finding, "a", "b", "all") == [("growing", None)] * 3
    assert row(finding, "delay", "a").note == notes.DEPENDS_ON_GROWTH
    assert all(warning.startswith(notes.STILL_GROWING) for warning in finding.warnings) and finding.warnings
    assert row(finding, "throughput", "b").note == notes.WHILE_GROWING


def test_pilots_outlast_a_slow_fill():
    finding = without_theory(slow_to_fill(2e4, replications=4))
    assert row(finding, "occupancy", "b").estimate == pytest.approx(4000, rel=0.02)
    assert row(finding, "delay", "a").estimate == pytest.approx(0.95, rel=0.03)
    assert not finding.warnings


def test_pilots_that_cannot_outlast_it_say_so():
    finding = without_theory(slow_to_fill(1e7, replications=4, budget=1e7))
    assert delays(finding, "a", "b") == [("growing", None)] * 2
    assert "Raise 'run.budget'" in finding.warnings[0]


@pytest.mark.parametrize("stable", [{}, {"all": False}, {"a": False, "all": False}])
def test_queues_that_are_kept_level_diverge_together(stable):
    lengths = {"duration": 30_000, "warmup": 3000, "replications": 4}
    finding = if_theory_said(stable, links((0.45, 0.7), (0.39, 0.4), run=lengths))
    assert delays(finding, "b", "all") == [("growing", None), ("unstable" if stable else "growing", None)]
    assert row(finding, "delay", "a").estimate is None


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_slight_overload_after_a_long_warmup_gets_no_estimate(seed):
    data = links((0.2525, 0.5), scheduler="round_robin", seed=seed, run={"warmup": 1e5, "duration": 20_000})
    data["queues"]["a"]["count"] = 2
    finding = without_theory(data)
    assert delays(finding, "a") in ([("growing", None)], [("unstable", None)])
    assert finding.warnings[0].startswith((notes.STILL_GROWING, notes.NO_STEADY_STATE))


def test_a_queue_that_asks_for_more_than_its_rival_can_spare_drags_it_along():
    data = links((0.3, 1), (0.9, 1), run={"duration": 5000})
    data["queues"]["a"]["weight"] = 1e6
    finding = if_theory_said({"b": False, "all": False}, data)
    assert delays(finding, "a", "b") == [("growing", None), ("unstable", None)]


def test_a_group_that_outranks_an_overloaded_one_keeps_its_estimate():
    queues = {"high": {"traffic": poisson(0.5), "weight": 2}, "low": {"traffic": poisson(0.8)}}
    lengths = {"warmup": 100, "duration": 5000}
    finding = without_theory({**mm1(0, run=lengths), "queues": queues, "scheduler": "preemptive_priority"})
    assert delays(finding, "low") == [("unstable", None)]
    assert_covers(row(finding, "delay", "high"), 1.5)


def test_one_overloaded_draw_of_the_users_leaves_no_mean():
    snr_db = {"type": "discrete", "values": [-10, 10], "probs": [0.15, 0.85]}
    data = links((0.3, 1), scheduler="max_rate", run={"duration": 5000, "replications": 24})
    data["queues"]["a"]["channel"] = {"type": "rayleigh", "snr_db": snr_db, "rate_map": "linear"}
    assert row(without_theory(data), "delay").estimate is None


def test_a_stable_queue_in_a_run_that_is_long_enough_is_left_alone():
    finding = without_theory(mm1(0.97, run={"warmup": 50_000, "duration": 50_000}))
    assert_covers(row(finding, "occupancy"), 0.97 / 0.03, within=0.6)
    assert not finding.warnings


def test_asking_for_a_time_series_silences_no_warning_if_there_is_a_warmup():
    for load, lengths in ((0.999, (10_000, 2000)), (1.01, (20_000, 5000))):
        lengths = dict(zip(("warmup", "duration"), lengths, strict=True))
        plain, watched = (without_theory(mm1(load, measure, lengths)) for measure in ({}, {"every": 500}))
        assert watched.warnings == plain.warnings != []


def test_a_long_warmup_does_not_excuse_a_load_that_needs_a_longer_one():
    assert "too short" in warnings(run(mm1(0.999, run={"warmup": 10_000, "duration": 2000})))
