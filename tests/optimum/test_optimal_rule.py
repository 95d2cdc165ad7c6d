"""The engine runs the solver's table, and the report says what it shows."""

import numpy as np
import pytest

import simnet
from simnet.engine.jit.states import type_of
from simnet.engine.models.slotted import Slotted
from simnet.report.excess import excesses
from simnet.report.figures.defaults import chosen
from simnet.report.text.findings import findings
from simnet.report.view import View
from simnet.runner.execution import jobs as workers
from simnet.runner.task import Task
from simnet.theory.optimum import store
from tests.support.helpers import assert_covers, config_of, poisson, row
from tests.support.optima import criss_cross, jobs, link, links, routed

UNEQUAL = links(link(0.3, 0.7), link(0.2, 0.4))
SPELLS = {"type": "markov", "values": [0, 2], "generator": [[0, 1], [0.5, 0]]}
STATES = [{"p": 0.5, "schedules": [[1, 0], [0, 2]]}, {"p": 0.5, "schedules": [[0, 1], [1, 0]]}]
TICKING = {"traffic": poisson(0.15), "channel": {"type": "on_off", "p_on": 0.5}}
SYSTEMS = {
    "a Markov channel": links({**link(0.4, 1), "channel": SPELLS}, link(0.2, 0.5, cost=3)),
    "listed schedules": {
        **links(link(0.4, 1), link(0.4, 0.8)),
        "server": {"type": "schedules", "states": STATES},
    },
    "a router": routed(1, 2, 0.5),
    "a router in slots": {**links(link(0, 0.7), link(0.1, 0.4)), "traffic": poisson(0.4)},
    "a clocked server": {
        "model": "continuous",
        "server": {"type": "clocked", "rate": 1},
        "queues": {"a": TICKING, "b": {**TICKING, "cost": 3}},
    },
    "a network": criss_cross(0.4, 1),
}


@pytest.fixture
def solves(monkeypatch, tmp_path):
    """Those made since the cache was empty."""
    made, solve = [], store.solve
    monkeypatch.setenv("SIMNET_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(store, "solve", lambda *problem: made.append(problem) or solve(*problem))
    store.packed_solution.cache_clear()
    return made


def run(system, duration=500, **options):
    lengths = {"duration": duration, "warmup": 30, "replications": 6}
    return simnet.run({"scheduler": "optimal", **system, "run": lengths}, jobs=1, compile=False, **options)


@pytest.mark.parametrize("name", SYSTEMS)
def test_simulation_agrees_with_the_solver(name):
    """Roughly. validation/study_optimum.py does the same to a percent."""
    found = row(run(SYSTEMS[name], 800), "cost")
    assert found.theory_kind == "exact"
    assert_covers(found, found.theory, within=0.45)


def test_the_engine_serves_as_c_mu_says_job_for_job():
    system = {"model": "continuous", "queues": {"a": jobs(0.2), "b": jobs(0.6, 0.5, cost=3)}}
    rules = "optimal", {"type": "c_mu", "preemptive": True}
    ends = [simnet.Simulation({**system, "scheduler": rule}, compile=False).run(500) for rule in rules]
    assert ends[0]["cost"] == pytest.approx(ends[1]["cost"], rel=1e-9)


def test_beyond_its_table_the_rule_still_drains_the_queues():
    system = links(link(0.3, 0.7, initial=100.5), link(0.2, 0.4, initial=60))
    simulation = simnet.Simulation({**system, "scheduler": "optimal"}, compile=False)
    simulation.run(200)
    assert abs(np.subtract(*simulation.backlog)) < 10  # MaxWeight has levelled them
    simulation.run(900)
    assert simulation.backlog.sum() < 10


def test_a_point_is_solved_once_and_its_line_not_at_all(solves, tmp_path):
    system = {**links(link("p", 0.7), link(0.2, 0.4)), "params": {"p": 0.1}, "sweep": {"p": [0.1, 0.2]}}
    first = run(system, 20)
    assert len(solves) == 2
    store.packed_solution.cache_clear()  # as in a new process
    assert run(system, 20).rows == first.rows and len(solves) == 2
    damaged = next(tmp_path.glob("cache/optimum-*.npz"))
    damaged.write_bytes(damaged.read_bytes()[:-40])
    store.packed_solution.cache_clear()
    assert run(system, 20).rows == first.rows and len(solves) == 3


@pytest.mark.parametrize("name", ["a router", "a clocked server", "a network"])
def test_a_worker_without_the_cache_gets_the_table_with_its_order(name, solves, monkeypatch, tmp_path):
    config = config_of({**SYSTEMS[name], "scheduler": "optimal"})
    cargo, order = workers.cargo_for([config], False), workers.order_for(config, False)
    monkeypatch.setenv("SIMNET_CACHE", str(tmp_path / "elsewhere"))
    store.packed_solution.cache_clear()
    assert workers.perform(cargo, order, [Task(0, 0.0, 20.0)]).blocks and len(solves) == 1


def test_all_tables_share_one_kernel():
    configs = (config_of({**links(link(p, 0.7), link(0.2, 0.4)), "scheduler": "optimal"}) for p in (0.1, 0.3))
    assert len({type_of(Slotted.of(config, compiled=True)) for config in configs}) == 1


RULE = """
import simnet

@simnet.priority("tilted")
def tilted(u):
    return u.backlog * (1 + 2 * u.index)
"""


def test_the_report_gives_each_rule_its_distance_and_its_curve(tmp_path):
    (tmp_path / "mine.py").write_text(RULE, encoding="utf-8")
    sweep = {"p": [0.2, 0.3], "scheduler": ["fifo", "optimal", "maxweight", "tilted"]}
    system = {**links(link("p", 0.7), link(0.2, 0.4)), "params": {"p": 0.3}, "sweep": sweep}
    results = run({**system, "plugins": [str(tmp_path / "mine.py")]}, 60, out=tmp_path / "out", report=False)
    view = View(simnet.load(tmp_path / "out"))
    gap = next(one for one in excesses(view) if one.point.labels == {"p": 0.3, "scheduler": "maxweight"})
    own, best = (row(results, "cost", p=0.3, scheduler=rule).estimate for rule in ("maxweight", "optimal"))
    assert gap.share == pytest.approx((own - best) / 1.09936, rel=1e-5)
    first = findings(view).answer[0]
    assert "least possible mean cost is 1.099" in first and "tilted is" in first and "fifo is" in first
    plots = {plot.name: plot for _, plot in chosen(view)}
    assert [len(series.marks) for series in plots["excess_cost"].series] == [2, 2, 2]
    lines = {line.label: line for line in plots["switching_curve"].panels[-1].shapes}
    assert list(lines) == ["optimal serves a", "tilted", "maxweight"]  # backlogs do not say what fifo does
    assert lines["maxweight"].x == pytest.approx(lines["maxweight"].y)
    assert lines["tilted"].y[1:] == pytest.approx(np.divide(lines["tilted"].x[1:], 3), abs=0.5)
    assert max(lines["optimal serves a"].y) < 0.5 * max(lines["optimal serves a"].x)
