"""Networks as they are planned, judged and drawn."""

import pytest
from helpers import config_of, poisson

import simnet
from simnet import testing
from simnet.runner.planning import counting, pilot
from simnet.runner.planning.cost import events_per_time
from simnet.schedulers.backpressure import backpressure


def exponential(mean):
    return {"type": "exponential", "mean": mean}


def closed(unit=1.0, **more):
    queues = {
        "think": {"server": "users", "initial": 3, "size": exponential(2 * unit), "next": "work"},
        "work": {"server": "cpu", "size": exponential(unit), "next": "think"},
    }
    return {"model": "continuous", "servers": {"users": "infinite", "cpu": None}, "queues": queues, **more}


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_lengths_of_a_closed_network_follow_its_unit_of_time(unit):
    plain, scaled = (config_of(closed(own, run={"jobs": 500})) for own in (1.0, unit))
    for length in (pilot.first_length, counting.expected_count):
        assert length(scaled) == pytest.approx(unit * length(plain))
    assert counting.expected_count(plain) == pytest.approx(500)


def test_a_closed_network_is_run_for_a_number_of_rounds():
    results = simnet.run(closed(run={"jobs": 300, "warmup": 20, "replications": 6}), jobs=1, compile=False)
    assert results.row("delay").theory == pytest.approx(3.8)
    assert results.points[0].duration == pytest.approx(300 * 3.8 / 3, rel=0.1)
    assert {row.verdict for row in results.rows if row.theory is not None} <= {"agrees", ""}


def test_a_trip_costs_as_much_as_it_has_visits():
    def looping(share):
        queues = {"a": {"traffic": poisson(1, 1e-9), "next": {"a": share}}}
        return config_of({"model": "continuous", "queues": queues})

    assert events_per_time(looping(0.99999)) == pytest.approx(1e5 * events_per_time(looping(0)))
    assert pilot.first_length(looping(0.99999)) <= 20


def test_a_rule_can_be_tried_on_made_up_backlogs_downstream():
    assert backpressure(testing.user(7, 3, downstream=5, mean_size=2)) == 3
    assert testing.decide(backpressure, testing.system([9, 4], downstream=[7, 0])) == 1
    assert testing.decide(backpressure, testing.system([9, 4], mean_size=[3, 1], continuous=True)) == 1
    assert testing.decide(backpressure, testing.system([2, 4], downstream=4)) == -1
