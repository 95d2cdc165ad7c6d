"""A rule's own metrics."""

import pytest

import simnet
from simnet import testing
from simnet.engine.records.random import Random
from simnet.engine.records.record import State

SLOTS = {"model": "slotted", "queues": {"q": {"count": 4, "traffic": "saturated"}}}
JOBS = {"model": "continuous", "queues": {"q": {"count": 4, "initial": 5}}}


@simnet.selector("pays_selector", records=("power", "turns"))
def pays_selector(s):
    s.record("power", 2.0)
    s.record("turns", 1)
    return s.active[0]


@simnet.priority("pays_priority", records=("power",))
def pays_priority(u):
    u.record("power", u.index)
    return min(u.index, 2.5 - u.index / 4)


@simnet.allocator("pays_allocator", records=("power",))
def pays_allocator(s):
    s.record("power", 2.0)
    return s.service


@simnet.router("pays_router", records=("power",))
def pays_router(s):
    s.record("power", 1.0)
    return 0


@simnet.job_priority("pays_job", records=("power",))
def pays_job(j):
    j.record("power", 2 * j.size)
    return j.queue


ROUTED = {"model": "slotted", "queues": {"q": {"count": 2}}, "traffic": {"type": "bernoulli", "p": 1}}
CASES = [
    ({**SLOTS, "scheduler": "pays_selector"}, 2),
    ({**SLOTS, "scheduler": "pays_priority"}, 2),
    ({**SLOTS, "scheduler": "pays_priority", "server": {"type": "switch", "ports": 2}}, 3),
    ({**SLOTS, "scheduler": "pays_allocator"}, 2),
    ({**ROUTED, "scheduler": "pays_router"}, 1),
    ({**ROUTED, "scheduler": "pays_router", "server": {"type": "single", "scheduler": "pays_selector"}}, 3),
    ({**JOBS, "scheduler": "pays_job"}, 2),
]


@pytest.mark.parametrize("system, power", CASES)
def test_a_record_is_summed_per_unit_of_time_and_a_score_counts_only_if_served(system, power):
    assert simnet.Simulation({**system, "run": {"warmup": 2}}, compile=False).run(12)["power"] == power


@pytest.mark.parametrize("case", [0, 1])
def test_it_is_compiled(case):
    simulation = simnet.Simulation(CASES[case][0])
    assert simulation._engine.kernel.compiled and simulation.run(10)["power"] == 2


def test_a_test_can_read_it():
    state = testing.system([1, 1, 1, 1])
    for _ in range(3):
        testing.decide(pays_selector, state)
    assert testing.recorded(state) == {"power": 6, "turns": 3}
    assert testing.decide(pays_job, [testing.job(queue=k) for k in (0, 2, 1)]) == 1


def test_mistakes_are_named():
    @simnet.selector("misspells", records=("power",))
    def misspells(s):
        s.record("powr", 1.0)
        return 0

    with pytest.raises(simnet.PluginError, match="'powr' is not among the rule's records"):
        simnet.Simulation({**SLOTS, "scheduler": "misspells"}, compile=False).run(1)
    with pytest.raises(simnet.PluginError, match="there is already a metric 'delay'"):
        simnet.selector("clashes", records=("delay",))(misspells)


def test_a_user_still_unpacks_into_seven_values():
    @simnet.priority("unpacks")
    def unpacks(u):
        index, *_, waited = u
        return index + waited

    assert unpacks(testing.user(index=2, waited=3, time_to_deadline=9)) == 5
    assert (
        simnet.Simulation({**SLOTS, "scheduler": "unpacks"}, compile=False).run(3)["user_throughput", "q", 3]
        == 1
    )


def test_a_state_refuses_fields_that_it_would_have_no_room_for():
    class Plain(State):
        pass

    with pytest.raises(TypeError, match="first base"):
        type("Both", (Plain, Random), {})
