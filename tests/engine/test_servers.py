"""Every registered server, in every model and with every shape of rule that it takes, keeps the contract."""

import inspect
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from helpers import config_of

import simnet
from simnet.common.tallies import Key
from simnet.engine.servers.contract import EventService, Server, SlotService
from simnet.engine.state.queues import NONE, Jobs, Queues
from simnet.plugins import registry
from simnet.runner.replication import Replicator
from simnet.runner.task import Task
from simnet.simulation import Simulation

SERVERS = {name: entry.plugin for name, entry in registry.entries("server").items()}


@simnet.allocator("first_alone")
def first_alone(s):
    """Feasible on any server that can serve each queue by itself."""
    if len(s.active):
        s.service[s.active.min()] = s.capacity * s.rate(s.active.min())
    return s.service


@simnet.selector("lowest_number")
def lowest_number(s):
    return s.active.min() if len(s.active) else -1


RULES = {
    "priority": "maxweight",
    "selector": "lowest_number",
    "router": "jsq",
    "allocator": "first_alone",
    "job_priority": "srpt",
}
CASES = [(name, *case) for name, one in SERVERS.items() for case in product(one.models, one.shapes)]
CASES = [case for case in CASES if case[1] == "continuous" or case[2] != "job_priority"]


def system(server, model, shape, rate=0.15):
    source = {"type": "files" if model == "flows" else "poisson", "rate": rate}
    parameters = SERVERS[server].example
    if shape == "router" and "states" in parameters:
        parameters = {"states": [{"schedules": [[1, 1, 1, 1]]}]}
    return {
        "model": model,
        "server": {"type": server, **parameters},
        "scheduler": RULES[shape],
        "traffic": source if shape == "router" else None,
        "queues": {"q": {"count": 4, "initial": 1, "traffic": None if shape == "router" else source}},
    }


@pytest.mark.parametrize("server", SERVERS.values())
def test_it_is_one_documented_file(server):
    assert issubclass(server, Server) and server.documentation()
    assert server.__module__ == f"simnet.engine.servers.{server.plugin_name}"


@pytest.mark.parametrize("case", CASES, ids="-".join)
class TestContract:
    def test_its_state_is_its_own(self, case):
        service = Simulation(system(*case), compile=False)._engine.model.service
        assert isinstance(service, EventService if case[1] == "continuous" else SlotService)
        assert inspect.getmodule(type(service)).__name__.startswith("simnet.engine.servers.")

    def test_it_carries_a_light_load_and_loses_no_job(self, case):
        ratios = Replicator(config_of(system(*case)), compiled=False)(Task(0, 0, 600)).ratios
        arrived, departed, left = (ratios[Key(name)][0] for name in ("_arrived", "_departed", "unfinished"))
        assert arrived > 50 and left < 0.1 * arrived
        assert arrived + 4 == pytest.approx(departed + left)
        assert np.isclose(*ratios[Key("_little")])

    def test_pausing_it_changes_nothing(self, case):
        whole, paused = (Simulation(system(*case), compile=False) for _ in range(2))
        for time in np.arange(0.3, 60, 0.3):
            paused.run(time)
        assert paused.run(60) == whole.run(60)

    def test_a_replication_leaves_nothing_to_the_next(self, case):
        used, fresh = (Replicator(config_of(system(*case, rate=0.5)), compiled=False) for _ in range(2))
        used(Task(0, 0, 40))
        assert used(Task(1, 0, 40)) == fresh(Task(1, 0, 40))

    def test_it_stops_and_starts_with_its_capacity(self, case):
        simulation = Simulation(system(*case), compile=False)
        simulation.set_capacity(0)
        assert simulation.run(20)["throughput"] == 0
        simulation.set_capacity(50)
        assert simulation.run(120)["unfinished"] <= 2


@pytest.mark.parametrize("leaving", [[0], [2], [3], [1, 2], [3, 2], [0, 3, 1, 2]])
def test_a_job_can_be_taken_from_anywhere_and_join_another_queue(leaving):
    jobs, queues = Jobs(free=NONE), Queues()
    jobs.resize(5)
    queues.resize(2)
    for serial in range(4):
        queues.append(jobs, 0, jobs.create(0.0, 1.0, serial))
    for job in leaving:
        queues.remove(jobs, 0, job)
        queues.append(jobs, 1, job)
    queues.append(jobs, 0, jobs.create(0.0, 1.0, 4))

    def line(job):
        return [] if job == NONE else [job, *line(jobs.behind[job])]

    assert [line(head) for head in queues.head] == [[job for job in range(5) if job not in leaving], leaving]


def test_the_manuals_new_server_is_one_file(tmp_path):
    manual = (Path(__file__).parents[2] / "docs" / "architecture.md").read_text(encoding="utf-8")
    (file := tmp_path / "duty_cycle.py").write_text(
        manual.split("duty_cycle -->\n```python")[1].split("```")[0]
    )
    system = {"model": "slotted", "queues": {"q": {"traffic": "saturated"}}, "plugins": [file]}
    simulation = Simulation({**system, "server": {"type": "duty_cycle", "period": 4}}, compile=False)
    assert simulation.run(40)["throughput"] == 0.75
