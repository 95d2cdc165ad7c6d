"""What `run.jobs` refuses, and what it means to a `Simulation`."""

import pytest
from helpers import config_of, poisson

import simnet

COUNTED = {"model": "continuous", "queues": {"q": {"traffic": poisson(0.5)}}, "run": {"jobs": 4}}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"model": "slotted"}, "a fluid"),
        ({"measure": {"every": 1}}, "known length"),
        ({"run": {"jobs": 4, "duration": 1}}, "Keep one"),
        ({"queues": {"q": {"traffic": poisson(0), "initial": 3}}}, "3 jobs at most"),
        ({"model": "flows", "queues": {"q": {"traffic": "saturated"}}}, "0 jobs at most"),
    ],
)
def test_a_count_that_cannot_be_made_is_refused(change, message):
    with pytest.raises(simnet.InputError, match=message):
        config_of(COUNTED | change)


def test_a_recording_must_hold_enough_jobs(tmp_path):
    (tmp_path / "jobs.csv").write_text("time,size\n0,1\n1,1\n2,1\n")
    traffic = {"type": "trace", "file": str(tmp_path / "jobs.csv"), "loop": False}
    with pytest.raises(simnet.InputError, match="3 jobs at most"):
        config_of(COUNTED | {"queues": {"q": {"traffic": traffic}}})
    assert config_of(COUNTED | {"queues": {"q": {"traffic": traffic, "count": 2}}}).run.jobs == 4


def test_a_simulation_stops_at_the_last_job():
    def with_backlog(jobs):
        return simnet.Simulation(
            COUNTED | {"queues": {"q": {"traffic": "injected", "initial": jobs}}}, compile=False
        )

    simulation = with_backlog(9)
    for until, now in ((2.5, 2.5), (None, 4), (None, 4), (6.5, 6.5)):
        simulation.run(until)
        assert simulation.now == now
    with pytest.raises(simnet.InputError, match="fewer than 4 jobs"):
        with_backlog(3).run()
