import numpy as np
import pytest

import simnet
from simnet import testing


@simnet.selector("handmade_turns", memory=lambda n: 100)
def turns(s):
    s.memory[99] += 1
    return int(s.memory[99]) % s.n


@simnet.allocator("handmade_fixed")
def fixed(s, amounts: list[float]):
    return amounts * 1.0


@simnet.selector("handmade_counter")
class Counter:
    def __init__(self, first: int = 0):
        self.next = first

    def __call__(self, s):
        self.next += 1
        return self.next - 1


def test_a_priority_rule_serves_the_highest_score_among_connected_queues_with_work():
    assert testing.decide("maxweight", testing.system([3, 5, 2], rate=[2, 1, 4])) == 2
    assert testing.decide("lcq", testing.system([3, 5, 2], rate=[1, 0, 1])) == 0
    assert testing.decide("lcq", testing.system([0, 5], rate=[1, 0])) == -1
    assert testing.decide("fifo", testing.system([1, 1], waited=[2, 7], now=10)) == 1
    assert testing.decide("pf", testing.system([1, 1], rate=[4, 2], average=[4, 1])) == 1


def test_ties_break_evenly_and_the_stream_carries_on():
    state = testing.system([1, 1, 4])
    choices = [testing.decide("jsq", state) for _ in range(400)]
    assert set(choices) == {0, 1} and 160 < sum(choices) < 240


def test_an_allocator_gives_service_and_a_priority_rule_a_matching_or_schedule():
    shares = testing.decide(
        "gps", testing.system([9, 9, 0], arrivals=[0, 0, 1], weight=[1, 3, 4], capacity=5)
    )
    assert shares == pytest.approx([1, 3, 1])
    assert testing.decide("maxweight", testing.system([5, 4, 4, 1], ports=2)).tolist() == [0, 1, 1, 0]
    state = testing.system([2, 3, 2], schedules=[[1, 0, 1], [0, 1, 0]])
    assert testing.decide("maxweight", state).tolist() == [1, 0, 1]


def test_memory_and_instances_keep_their_state():
    state, counter = testing.system(np.ones(3)), Counter(1)
    assert [testing.decide(turns, state) for _ in range(4)] == [1, 2, 0, 1]
    assert [testing.decide(counter, state) for _ in range(2)] == [1, 2]
    assert testing.decide(Counter, state, first=2) == 2


def test_bad_answers_parameters_and_states_are_refused():
    with pytest.raises(simnet.PluginError, match=r"infeasible allocation: 1\.5 times"):
        testing.decide(fixed, testing.system([1, 1]), amounts=[1, 0.5])
    with pytest.raises(simnet.InputError, match="Did you mean 'amounts'"):
        testing.decide(fixed, testing.system([1, 1]), amount=[1, 0])
    with pytest.raises(simnet.InputError, match="not a registered scheduler"):
        testing.decide(len, testing.system([1]))
    with pytest.raises(simnet.InputError, match="3 values for 2 queues"):
        testing.system([1, 1], rate=[1, 2, 3])


CALLS = []


@simnet.selector("conformance_idle")
def idle(s):
    return -1


@simnet.selector("conformance_global")
def with_global_state(s):
    CALLS.append(1)
    return len(CALLS) // 7 % s.n


@simnet.selector("conformance_lazy", traits=("work_conserving",))
def lazy(s):
    return int(s.random() * s.n)


@simnet.selector("conformance_two")
def needs_two_queues(s):
    return int(s.backlog[1] > s.backlog[0])


@simnet.priority("conformance_flat")
def uncompilable(u):
    return np.ones(1).flat[0]


@pytest.mark.parametrize(
    ("rule", "error", "message"),
    [
        (idle, AssertionError, "never serves"),
        (with_global_state, AssertionError, "when it is run again"),
        (lazy, AssertionError, "idles while work waits"),
        (needs_two_queues, simnet.PluginError, "(?s)IndexError.*one queue"),
    ],
)
def test_the_conformance_check_finds_each_flaw(rule, error, message):
    with pytest.raises(error, match=message):
        testing.check(rule, compile=False)


def test_the_conformance_check_wants_a_function_compiled_and_takes_the_users_system():
    with pytest.raises(AssertionError, match="does not compile"):
        testing.check(uncompilable)
    system = {"model": "slotted", "queues": {"q": {"count": 2, "traffic": {"type": "bernoulli", "p": 0.3}}}}
    testing.check(needs_two_queues, system=system, compile=False)
    testing.check("islip", compile=False)
