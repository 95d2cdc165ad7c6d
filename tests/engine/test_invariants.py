"""What must hold in every run: results depend on the seed alone, and no work appears or vanishes."""

import subprocess
import sys

import numpy as np
import pytest
from helpers import EXPONENTIAL, config_of, poisson
from hypothesis import given
from hypothesis import strategies as st

import simnet
from simnet.common.tallies import Key
from simnet.engine import core
from simnet.engine.state import links
from simnet.runner.planning.plan import Task
from simnet.runner.replication import Replicator

ON_OFF = {"type": "on_off", "p_on": 0.6}
FADING = {"type": "discrete", "values": [0, 1, 2.5], "probs": [0.2, 0.5, 0.3]}
TAILS = {"tail": [0, 2], "occupancy_tail": [1], "delay_tail": [1]}
SYSTEMS = {
    "single": {
        "model": "continuous",
        "queues": {
            "a": {"count": 2, "traffic": poisson(0.2, EXPONENTIAL), "channel": ON_OFF, "initial": 2},
            "b": {"traffic": poisson(0.3), "channel": FADING, "buffer": 2},
        },
        "scheduler": "pf",
        "measure": TAILS,
    },
    "slotted": {
        "model": "slotted",
        "slot": 0.1,
        "queues": {
            "a": {"count": 2, "traffic": {"type": "bernoulli", "p": 0.3}, "channel": ON_OFF, "initial": 1.5},
            "b": {"traffic": poisson(4, EXPONENTIAL), "channel": ON_OFF, "buffer": 2.5},
        },
        "server": {"capacity": 14},
        "scheduler": "gps",
        "measure": {**TAILS, "virtual_delay_tail": [0.1]},
    },
    "flows": {
        "model": "flows",
        "slot": 1 / 6,
        "queues": {
            "a": {
                "traffic": {"type": "files", "rate": 1, "size": EXPONENTIAL},
                "channel": FADING,
                "initial": 40,
            },
            "b": {"traffic": {"type": "files", "rate": 1, "size": 0.5}, "channel": FADING, "buffer": 2},
        },
        "scheduler": "s_alpha",
    },
    "clocked": {
        "model": "continuous",
        "queues": {"a": {"count": 4, "traffic": poisson(0.8), "channel": ON_OFF, "buffer": 3}},
        "server": {"type": "clocked", "rate": 4},
        "scheduler": "lcq_d",
    },
    "routed": {
        "model": "continuous",
        "queues": {"a": {"count": 3}},
        "traffic": poisson(2.5, EXPONENTIAL),
        "scheduler": "jsq",
    },
    "routed in slots": {
        "model": "slotted",
        "queues": {"a": {"count": 3}},
        "traffic": poisson(2.5),
        "scheduler": "jsq",
    },
    "fluid": {
        "model": "continuous",
        "queues": {"a": {"count": 3, "traffic": poisson(0.3)}},
        "scheduler": "gps",
    },
}


def replicate(system, seed=1, duration=150, number=0, **how):
    return Replicator(config_of({**system, "seed": seed}), **how)(Task(number, 0, duration))


@pytest.mark.parametrize("name", ["single", "slotted", "flows", "routed"])
def test_compiled_and_uncompiled_agree_to_the_last_bit(name):
    config = config_of(SYSTEMS[name])
    compiled = Replicator(config)
    assert compiled.kernel.compiled, compiled.kernel.notice
    assert compiled(Task(0, 10, 400)) == Replicator(config, compiled=False)(Task(0, 10, 400))


@pytest.mark.parametrize("name", SYSTEMS)
@pytest.mark.parametrize("batch", [1, 7])
def test_batch_length_changes_nothing(name, batch):
    assert replicate(SYSTEMS[name], compiled=False, batch=batch) == replicate(SYSTEMS[name], compiled=False)


@pytest.mark.parametrize("name", SYSTEMS)
def test_a_replication_does_not_depend_on_those_before_it(name):
    replicator = Replicator(config_of(SYSTEMS[name]), compiled=False)
    earlier = replicator(Task(0, 0, 300))
    assert replicator(Task(1, 0, 40)) == replicate(SYSTEMS[name], duration=40, number=1, compiled=False)
    assert replicator(Task(1, 0, 300)) != earlier


@given(st.sampled_from(list(SYSTEMS)), st.integers(0, 10**6), st.floats(0.5, 40))
def test_arrived_equals_departed_plus_lost_plus_present(name, seed, duration):
    ratios = replicate(SYSTEMS[name], seed, duration, compiled=False).ratios
    for group, spec in SYSTEMS[name]["queues"].items():
        arrived, departed, lost, present = (
            ratios[Key(metric, group)][0] for metric in ("_arrived", "_departed", "_lost", "unfinished")
        )
        assert spec.get("initial", 0) * spec.get("count", 1) + arrived == pytest.approx(
            departed + lost + present
        )
    delays, area = ratios[Key("_little")]
    assert delays == pytest.approx(area)


def test_schedulers_meet_the_same_arrivals():
    runs = [
        replicate({**SYSTEMS["single"], "scheduler": name}, compiled=False).ratios for name in ("pf", "lcq")
    ]
    assert runs[0][Key("_arrived")] == runs[1][Key("_arrived")]
    assert runs[0][Key("delay")] != runs[1][Key("delay")]


@simnet.register("one_job")
class OneJob(simnet.Source):
    time: float

    def arrivals(self, feed):
        yield simnet.Arrivals(np.array([self.time]), 0, 10.0)


@pytest.mark.parametrize("model", ["continuous", "slotted", "flows"])
def test_a_run_never_passes_its_end_and_counts_unfinished_jobs(model):
    system = {"model": model, "queues": {"a": {"traffic": {"type": "one_job", "time": 20}}}}
    before, during = (replicate(system, duration=end, compiled=False).ratios for end in (5, 25))
    assert before[Key("_arrived")][0] == before[Key("occupancy")][0] == 0
    assert during[Key("unfinished")][0] == (5 if model == "slotted" else 1)


@pytest.mark.parametrize("name", ["single", "slotted", "flows", "clocked"])
def test_a_channel_that_is_never_on_serves_nothing(name):
    never = {"channel": {"type": "on_off", "p_on": 0}, "buffer": 50}
    queues = {group: {**spec, **never} for group, spec in SYSTEMS[name]["queues"].items()}
    ratios = replicate({**SYSTEMS[name], "queues": queues}, duration=30, compiled=False).ratios
    assert ratios[Key("throughput")][0] == 0 < ratios[Key("unfinished")][0]


def test_an_overloaded_run_stops_at_the_same_job_whatever_the_batch(monkeypatch):
    monkeypatch.setattr(core, "MOST_JOBS", 100)
    system = {"model": "continuous", "queues": {"a": {"traffic": poisson(3)}}}
    short, long = (replicate(system, duration=1e9, compiled=False, batch=batch) for batch in (3, 1000))
    assert short.overloaded
    assert short == long


def test_the_shortcut_for_many_like_queues_changes_nothing(monkeypatch):
    usual = replicate(SYSTEMS["clocked"], compiled=False)
    monkeypatch.setattr(links, "MANY_QUEUES", 1)
    assert replicate(SYSTEMS["clocked"], compiled=False) == usual


def test_a_second_launch_compiles_nothing():
    system = SYSTEMS["routed"] | {"run": {"duration": 10, "replications": 2}}
    simnet.run(system, jobs=1)
    program = (
        "import simnet\n"
        "from numba.core import event\n"
        "with event.install_recorder('numba:compile') as recorder:\n"
        f"    results = simnet.run({system!r}, jobs=1)\n"
        "print(len(recorder.buffer), results.points[0].compiled)"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).split() == ["0", "True"]


def test_counter_based_draws_are_splitmix64_and_uniform():
    # The first outputs for the seed 1234567, from the algorithm's reference implementation.
    assert [simnet.subkey(1234567, k) for k in (1, 2)] == [
        6457827717110365317 >> 11,
        3203168211198807973 >> 11,
    ]
    draws = np.array(
        [[simnet.uniform(simnet.subkey(9, user), step) for step in range(4000)] for user in (0, 1)]
    )
    assert np.abs(np.histogram(draws, 8, (0, 1))[0] - 1000).max() < 120
    assert abs(np.corrcoef(draws)[0, 1]) < 0.06


def test_overloaded_flows_stop_in_the_same_slot_when_watched(monkeypatch):
    monkeypatch.setattr(core, "MOST_USERS", 10)
    system = {"model": "flows", "queues": {"a": {"traffic": {"type": "files", "rate": 0.05, "size": 200}}}}
    watched = {**system, "measure": {"every": 1}, "run": {"duration": 2000}}
    first, second = (replicate(one, duration=2000, compiled=False) for one in (system, watched))
    assert first.overloaded
    assert first.ratios[Key("throughput")] == second.ratios[Key("throughput")]
