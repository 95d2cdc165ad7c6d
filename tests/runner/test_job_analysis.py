"""How runs with pools, job rules and expiry are read, and which points are compared in pairs."""

import math
from pathlib import Path

import pytest
from helpers import EXPONENTIAL, config_of, poisson

import simnet
from simnet.results import notes
from simnet.runner.analysis.structure import is_certain

AGENTS = Path(__file__).parents[2] / "configs/agents"
RECORDERS = """
import simnet

@simnet.priority("thrifty", records=("power",))
def thrifty(u, price: float = 1.0):
    u.record("power", price)
    return u.backlog
"""


def system(scheduler="fifo", size=EXPONENTIAL, rate=0.5, **group):
    queues = {"q": {"traffic": poisson(rate, size), **group}}
    return {"model": "continuous", "queues": queues, "scheduler": scheduler}


def run(data, duration=300, **keys):
    lengths = {"duration": duration, "warmup": 30, "replications": 4}
    return simnet.run(data | keys | {"run": lengths}, jobs=1, compile=False)


@pytest.mark.parametrize("rule", ["fifo", "sjf", "lifo", "edf"])
def test_the_mean_slowdown_is_infinite_where_tiny_jobs_wait(rule):
    results = run(system(rule), measure={"slowdown_by_size": [0.5, 2]})
    assert results.row("slowdown").estimate == results.row("slowdown_by_size", at=0.5).estimate == math.inf
    assert results.row("slowdown").note.startswith(notes.INFINITE)
    assert results.row("slowdown_by_size", at=2).ci_high < 5
    assert not results.points[0].warnings


@pytest.mark.parametrize("rule", ["ps", "las", "srpt", {"type": "lifo", "preemptive": True}])
def test_it_is_finite_where_they_do_not(rule):
    assert run(system(rule)).row("slowdown").verdict == "agrees"


def test_it_has_no_interval_where_the_inverse_size_has_no_variance():
    row = run(system(size={"type": "gamma", "shape": 1.3})).row("slowdown")
    assert row.estimate < math.inf and row.ci_low is None and "smallest jobs" in row.note


def test_a_file_takes_a_slot_however_small():
    queues = {"q": {"traffic": {"type": "files", "rate": 0.1, "size": EXPONENTIAL}}}
    assert run({"model": "flows", "queues": queues}).row("slowdown").estimate == math.inf


def test_sizes_without_a_variance_spoil_only_the_rules_that_let_a_job_block():
    data = system(size={"type": "pareto", "shape": 1.95}, rate=0.3)
    results = run(data, sweep={"scheduler": ["sjf", "ps", "srpt", "las"]})
    for metric in ("delay", "wait", "cost", "slowdown"):
        assert results.row(metric, scheduler="sjf").estimate == math.inf
    for rule in ("ps", "srpt", "las"):
        assert results.row("delay", scheduler=rule).verdict == "agrees"


def test_a_deadline_tames_a_heavy_tail_and_a_heavy_batch_is_told():
    results = run(system(size={"type": "pareto", "shape": 1.2}, deadline=5))
    assert results.row("delay").estimate < 5 and not results.points[0].warnings
    data = system("ps", rate=0.1)
    data["queues"]["q"]["traffic"]["batch"] = {"type": "pareto", "mean": 3, "shape": 1.9}
    assert any(text.startswith(notes.HEAVY_TAILED) for text in run(data).points[0].warnings)


def test_a_short_run_does_not_contradict_srpt_in_heavy_traffic():
    results = run(system("srpt", rate=0.98))
    assert results.row("delay").verdict != "disagrees"
    assert any("too short" in text for text in results.points[0].warnings)


def test_an_infinite_server_is_no_pool():
    results = run(system(rate=3), 50, server="infinite")
    assert results.row("delay").estimate == pytest.approx(1, rel=0.2)


def test_impossible_events_are_zero_and_say_why():
    data = system("ps", deadline=3)
    data["queues"]["other"] = {"traffic": poisson(0.1)}
    results = run(data, measure={"wait_tail": [0], "delay_tail": [3]})
    rows = [
        results.row("expired", "other"),
        results.row("wait_tail", at=0),
        results.row("delay_tail", "q", at=3),
    ]
    assert [row.estimate for row in rows] == [0, 0, 0]
    assert [row.note for row in rows] == ["nothing can expire", "no job waits", "a job expires before that"]
    little = results.points[0].little
    assert little.rate * little.delay == pytest.approx(little.occupancy)


def test_patience_does_not_save_a_server_that_begins_every_job():
    results = run(system(rate=2, patience=1), sweep={"scheduler": ["fifo", "ps"]}, duration=150)
    assert results.row("occupancy", scheduler="fifo").estimate < 4
    assert results.row("occupancy", scheduler="ps").estimate is None


@pytest.mark.parametrize(("patience", "certain"), [(2, True), (EXPONENTIAL, False)])
def test_a_recording_under_a_job_rule_is_certain(tmp_path, patience, certain):
    (file := tmp_path / "jobs.csv").write_text("time,size\n0,2\n1,1\n", encoding="utf-8")
    queues = {"q": {"traffic": {"type": "trace", "file": str(file)}, "patience": patience}}
    data = system("srpt") | {"queues": queues, "server": {"type": "pool", "count": 2}}
    assert is_certain(config_of(data)) is certain


def test_weights_and_a_servers_own_rule_are_compared_in_pairs():
    data = system("maxweight", rate=0.3, weight="w")
    data["queues"]["other"] = {"traffic": poisson(0.3)}
    found = run(data, 500, params={"w": 1}, sweep={"w": [0.1, 10]}).differences
    assert next(d for d in found if (d.metric, d.group) == ("delay", "q")).ci_high < 0
    data = system("jsq") | {"queues": {"q": {"count": 2}}, "traffic": poisson(1.5, EXPONENTIAL)}
    found = run(
        data, 400, server={"type": "parallel"}, sweep={"server.scheduler": ["ps", "srpt"]}
    ).differences
    assert next(d for d in found if d.metric == "delay").ci_high < 0


def test_each_server_of_a_network_is_read_by_its_own_rule():
    queues = {
        "a": {"server": "front", "traffic": poisson(0.5, EXPONENTIAL), "next": "b"},
        "b": {"server": "back", "size": EXPONENTIAL},
    }
    data = system("ps") | {"queues": queues, "servers": {"front": "single", "back": {"type": "single"}}}
    results = run(data, 100, sweep={"servers.back.scheduler": ["fifo", "srpt"]})
    fifo, srpt = ({"servers.back.scheduler": rule} for rule in ("fifo", "srpt"))
    endless = [
        row.point for row in results.rows if row.key[:2] == ("slowdown", "b") and math.isinf(row.estimate)
    ]
    assert endless == [fifo]
    assert any((d.metric, d.baseline, d.point) == ("delay", fifo, srpt) for d in results.differences)


@pytest.mark.parametrize("count", [2, 9])
def test_a_metric_that_the_first_rule_lacks_is_compared(tmp_path, count):
    (file := tmp_path / "thrifty.py").write_text(RECORDERS, encoding="utf-8")
    rules = ["srpt", *({"type": "thrifty", "price": k + 1} for k in range(count))]
    found = run(system(), 20, plugins=[str(file)], sweep={"scheduler": rules}).differences
    assert sum(d.metric == "power" for d in found) >= count - 1


@pytest.mark.parametrize(
    ("name", "metric", "group"),
    [("closed_loop", "delay", "all"), ("outage", "delay", "all"), ("admission", "loss", "routine")],
)
def test_a_prediction_that_holds_with_agents_is_judged(name, metric, group):
    results = simnet.run(AGENTS / f"{name}.yaml", set={"run.duration": 400}, jobs=1, compile=False)
    rows = [row for row in results.rows if (row.metric, row.group) == (metric, group)]
    assert all(row.theory_kind == "exact" and row.verdict != "disagrees" for row in rows)
    assert sum(row.verdict == "agrees" for row in rows) >= 2
