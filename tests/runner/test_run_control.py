"""Run lengths, warnings, instability, verdicts and paired differences, through `simnet.run`."""

import math
from dataclasses import replace

import pytest
from helpers import assert_covers, row
from runs import analysed, carry_out, links, mm1, run, warnings, without_theory

from simnet.common.tallies import Key
from simnet.runner.planning.plan import Outcome, Task
from simnet.runner.replication import Replicator
from simnet.theory.evaluation import Forecast, forecast


def test_default_run_reaches_one_percent_and_depends_on_the_seed_alone():
    results = run(mm1(0.5))
    for metric, truth in {"occupancy": 1, "delay": 2, "throughput": 0.5}.items():
        found = row(results, metric)
        assert found.ci_high - found.estimate <= 0.01 * found.estimate
        assert found.verdict == "agrees"
        assert_covers(found, truth)
    for metric, p in {"delay_p50": 0.5, "delay_p95": 0.95, "delay_p99": 0.99}.items():
        assert_covers(row(results, metric), -2 * math.log(1 - p))
    (point,) = results.points
    assert point.warmup > 0 and not point.warnings
    assert point.little.occupancy == pytest.approx(point.little.rate * point.little.delay, rel=1e-3)
    assert abs(point.little.gap) < 1e-9
    assert run(mm1(0.5)).rows == results.rows


def test_automatic_warmup_outlasts_an_initial_backlog():
    results = run(mm1(0.5, run={"warmup": "auto", "duration": 5000}, initial=3000))
    assert results.points[0].warmup > 6000
    assert_covers(row(results, "occupancy"), 1, within=0.2)


def test_precision_adds_replications_to_a_given_duration():
    results = run(mm1(0.5, run={"warmup": 50, "duration": 500, "precision": 0.03}))
    found, (point,) = row(results, "occupancy"), results.points
    assert point.duration == 500 and point.replications > 24
    assert 0.015 < (found.ci_high - found.estimate) / found.estimate <= 0.03


def test_unreachable_precision_ends_within_its_budget_and_says_so():
    results = run(mm1(0.5, run={"precision": 1e-5, "budget": 5e6}))
    (point,) = results.points
    assert "precision of 0.001% was not reached" in warnings(results)
    assert 0.5 * point.replications * (point.warmup + point.duration) < 5e6


def test_more_replications_keep_the_automatic_lengths():
    (few,), (more,) = (run(mm1(0.3, run={"replications": count})).points for count in (3, 5))
    assert (few.warmup, few.duration, few.replications) == (more.warmup, more.duration, 3)


@pytest.mark.parametrize("load", [1.0, 1.3])
def test_overload_known_to_theory_keeps_only_what_settles(load):
    results = run(mm1(load))
    for metric in ("occupancy", "queue_length", "delay", "delay_p99"):
        assert (row(results, metric).verdict, row(results, metric).estimate) == ("unstable", None)
    assert row(results, "throughput").estimate == pytest.approx(1, rel=0.05)
    assert row(results, "unfinished").estimate > 10
    assert "no steady state" in warnings(results)


@pytest.mark.parametrize(
    ("lengths", "verdict"),
    [
        ({}, "unstable"),
        ({"duration": 20_000}, "unstable"),
        ({"duration": 20_000, "replications": 1}, "growing"),
    ],
)
def test_drift_shows_which_group_is_unstable(lengths, verdict):
    finding = without_theory(links((0.3, 1), (0.35, 0.2), scheduler="max_rate", run=lengths))
    verdicts = [row(finding, "occupancy", group).verdict for group in ("a", "b", "all")]
    assert verdicts == ["", verdict, verdict]
    assert row(finding, "delay", "a").estimate < 2


def test_overload_is_stopped_in_bounded_memory_and_keeps_its_throughput(monkeypatch):
    monkeypatch.setattr("simnet.engine.core.MOST_JOBS", 5000)
    finding = without_theory(mm1(2, run={"warmup": 1e8, "duration": 1e9, "replications": 2}))
    assert row(finding, "delay").verdict == "unstable"
    assert row(finding, "throughput").estimate == pytest.approx(1, rel=0.01)
    assert any("memory" in warning for warning in finding.warnings)


def test_a_stable_system_that_outgrows_the_memory_limit_is_not_called_unstable(monkeypatch):
    monkeypatch.setattr("simnet.engine.core.MOST_JOBS", 5000)
    found = row(run(mm1(2, run={"duration": 1e6, "replications": 2}, buffer=100_000)), "occupancy")
    assert (found.estimate, found.verdict, found.note) == (None, "", "the run was stopped early")


def test_a_time_series_of_an_unstable_system_keeps_its_estimates():
    results = run(mm1(1.5, {"every": 500}, {"duration": 1000}))
    (last,) = (found for found in results.series if found.key == Key("occupancy", time=1000))
    assert_covers(last, 500, within=0.3)


@pytest.mark.parametrize(
    "data", [mm1(0.5, run={"duration": 3000}, initial=5000), mm1(0.99, run={"duration": 1000})]
)
def test_a_drain_or_a_short_run_draws_a_warning_and_no_verdict(data):
    results = run(data)
    found = row(results, "occupancy")
    assert (found.verdict, found.note) == ("", "not judged: the run is too short") and found.estimate > 0
    assert "too short" in warnings(results)


def test_a_given_duration_has_no_warmup_and_a_long_one_needs_none():
    (point,) = run(mm1(0.5, run={"duration": 20_000})).points
    assert (point.warmup, point.replications, point.warnings) == (0, 8, [])


def test_delay_is_not_biased_by_the_end_of_a_very_short_run():
    # Of the jobs that arrive within the measured time, fewer than half also leave within it.
    results = run(mm1(0.5, run={"warmup": 60, "duration": 2, "replications": 2500}))
    assert_covers(row(results, "delay"), 2, within=0.2)
    assert row(results, "delay").note == ""


def test_an_unseen_event_is_not_a_probability_of_zero():
    results = run(mm1(0.3, {"tail": [1, 30, 40]}, {"warmup": 50, "duration": 2000}, buffer=40))
    for unseen in (row(results, "tail", at=30), row(results, "loss")):
        assert (unseen.estimate, unseen.ci_high, unseen.verdict) == (None, None, "")
        assert unseen.note == "no event was seen" and unseen.theory > 0
    impossible = row(results, "tail", at=40)
    assert (impossible.estimate, impossible.ci_high, impossible.verdict) == (0, None, "agrees")
    assert row(run(mm1(0.3, run={"duration": 100})), "loss").note == "nothing can be lost"


def test_one_replication_gives_no_interval_and_no_verdict():
    found = row(run(mm1(0.5, run={"duration": 5000, "replications": 1})), "delay")
    assert (found.ci_low, found.verdict, found.note) == (None, "", "one replication gives no interval")
    assert found.estimate == pytest.approx(2, rel=0.3)


@pytest.mark.parametrize("data", [mm1(0), links((0, 0.5))])
def test_no_traffic_is_a_clear_result(data):
    results = run(data)
    assert row(results, "occupancy").estimate == row(results, "throughput").estimate == 0
    assert (row(results, "delay").estimate, row(results, "delay").note) == (None, "no job finished")
    assert warnings(results) == "No traffic arrived in the measured time."


def test_a_channel_that_is_never_on_is_a_clear_result():
    finding = without_theory(links((0.3, 0)))
    assert (row(finding, "delay").verdict, row(finding, "throughput").estimate) == ("unstable", 0)
    assert row(finding, "unfinished").estimate > 100


def test_few_replications_of_non_ergodic_traffic_draw_a_warning():
    data = links((0, 0.9))
    data["queues"]["a"]["traffic"] = {
        "type": "periodic_on_off",
        "peak": 1,
        "on_slots": 2,
        "period": 20,
        "sources": 5,
    }
    assert "not ergodic" in warnings(run({**data, "run": {"duration": 10_000, "replications": 1}}))
    many = run({**data, "run": {"warmup": 100, "duration": 20}})
    assert many.points[0].replications == 1000 and "not ergodic" not in warnings(many)


@pytest.fixture(scope="module")
def long_mm1():
    point, outcome = carry_out(mm1(0.5, run={"warmup": 100, "duration": 20_000}), Forecast())
    return point, forecast(point.config), outcome


def claiming(theory, value, **changes):
    return replace(theory.predictions[0], values=[(Key("delay"), value)], **changes)


@pytest.mark.parametrize(
    ("value", "changes", "verdict"),
    [
        (2.0, {}, "agrees"),
        (2.3, {}, "disagrees"),
        (1.5, {"kind": "upper_bound"}, "disagrees"),
        (3.0, {"kind": "upper_bound"}, "agrees"),
        (1.5, {"kind": "upper_bound", "asymptotic": True}, ""),
        (1.5, {"kind": "limit"}, ""),
        (1.5, {"kind": "approximation"}, ""),
    ],
)
def test_only_exact_values_and_true_bounds_are_judged(long_mm1, value, changes, verdict):
    point, theory, outcome = long_mm1
    finding = analysed(point, Forecast([claiming(theory, value, **changes)]), outcome)
    assert row(finding, "delay").verdict == verdict


def test_a_wrong_formula_is_caught_behind_a_right_one(long_mm1):
    point, theory, outcome = long_mm1
    both = Forecast([*theory.predictions, claiming(theory, 3, title="Mine")])
    found = row(analysed(point, both, outcome), "delay")
    assert (found.theory, found.verdict, found.note) == (2, "disagrees", "against Mine")


def test_a_larger_report_asks_for_more_evidence(long_mm1):
    point, theory, outcome = long_mm1
    found = row(analysed(point, theory, outcome), "delay")
    near = Forecast([claiming(theory, found.estimate + 2 * (found.ci_high - found.estimate))])
    verdicts = [row(analysed(point, near, outcome, experiments=k), "delay").verdict for k in (1, 100)]
    assert verdicts == ["disagrees", "agrees"]


def test_a_miscounted_delay_fails_littles_law(long_mm1):
    point, theory, _ = long_mm1
    tallies = Replicator(point.config)(Task(0, 0, 1000))
    delays, area = tallies.ratios[Key("_little")]
    broken = replace(tallies, ratios={**tallies.ratios, Key("_little"): (1.01 * delays, area)})
    assert "Little's law fails by 0.01" in " ".join(
        analysed(point, theory, Outcome(0, 1000, [broken])).warnings
    )


def test_schedulers_share_automatic_lengths_and_are_compared_in_pairs():
    sweep = {"queues.a.traffic.p": [0.1, 0.2], "scheduler": ["maxweight", "max_rate", "lcq"]}
    results = run(links((0.2, 0.5), (0.3, 0.5), sweep=sweep, run={"precision": 0.03}))
    assert len({(p.warmup, p.duration, p.replications) for p in results.points[3:]}) == 1
    delays = [d for d in results.differences if (d.metric, d.group) == ("delay", "all")]
    assert len(delays) == 6
    assert all(d.point["queues.a.traffic.p"] == d.baseline["queues.a.traffic.p"] for d in delays)
    worse, same = delays[3:5]
    own, baseline = (row(results, "delay", **labels) for labels in (worse.point, worse.baseline))
    assert worse.estimate == pytest.approx(own.estimate - baseline.estimate)
    assert worse.relative == pytest.approx(own.estimate / baseline.estimate - 1)
    assert worse.ci_low > 0 and worse.ci_high - worse.ci_low < 0.7 * (own.ci_high - own.ci_low)
    # With on/off channels, LCQ is MaxWeight.
    assert (same.point["scheduler"], same.estimate, same.ci_low, same.ci_high) == ("lcq", 0, 0, 0)


def test_an_unstable_scheduler_is_compared_only_on_what_settles():
    data = links(
        (0.55, 1), (0.35, 0.4), sweep={"scheduler": ["maxweight", "max_rate"]}, run={"precision": 0.05}
    )
    results = run(data)
    assert [found.verdict for found in results.rows if found.key == Key("delay")][1] == "unstable"
    differences = {d.metric: d for d in results.differences if d.group == "all"}
    assert differences.keys() == {"throughput", "utilisation"} and differences["throughput"].ci_high < 0


def test_differences_cover_tails_and_probes():
    measure = {"tail": [1, 3], "probes": [{"type": "collapse", "samples": 50}]}
    sweep = {"scheduler": ["maxweight", "max_rate"]}
    results = run(links((0.3, 0.5), (0.3, 0.5), sweep=sweep, measure=measure, run={"duration": 5000}))
    found = {difference.key: difference for difference in results.differences}
    for key in (Key("tail", at=1), Key("tail", at=3), Key("q_parallel")):
        baseline, own = (one.estimate for one in results.rows if one.key == key)
        assert found[key].estimate == pytest.approx(own - baseline)
    assert found[Key("tail", at=3)].ci_low > 0


def test_the_distribution_of_delay_is_that_of_mm1():
    (point,) = run(mm1(0.5, run={"warmup": 100, "duration": 50_000})).points
    pairs = point.delay_distribution["all"]
    assert 40 <= len(pairs) <= 60 and pairs == sorted(pairs) == point.delay_distribution["q"]
    assert 10 / 210_000 < pairs[-1][1] < 20 / 200_000
    for delay, beyond in pairs:
        if beyond > 0.01:
            assert beyond == pytest.approx(math.exp(-delay / 2), rel=0.1)
    assert not run(mm1(1.5, run={"duration": 500})).points[0].delay_distribution


def test_the_distribution_of_delay_in_slots_is_geometric():
    (point,) = run(
        links((0.25, 0.5), slot=0.1, server={"capacity": 10}, run={"warmup": 10, "duration": 5000})
    ).points
    # Work can leave in the slot of its arrival, and waits for another with probability (1 - μ)/(1 - λ).
    delays, beyond = zip(*point.delay_distribution["a"][:5], strict=True)
    assert delays == pytest.approx([0, 0.1, 0.2, 0.3, 0.4])
    assert beyond == pytest.approx([(2 / 3) ** k for k in range(1, 6)], rel=0.05)
