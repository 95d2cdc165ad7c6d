"""Runs that end after a number of jobs, and runs on a rate that varies."""

import csv

import pytest
from helpers import EXPONENTIAL, assert_covers, config_of, poisson, row, simulate

import simnet
from simnet.common.tallies import Key
from simnet.runner.planning.plan import cautions
from simnet.runner.replication import Replicator
from simnet.runner.task import Task

MM1 = {"model": "continuous", "queues": {"q": {"traffic": poisson(0.5, EXPONENTIAL)}}}
LEAKY = {"traffic": poisson(1.5, EXPONENTIAL), "buffer": 3, "deadline": 2}
FILES = {"traffic": {"type": "files", "rate": 2, "size": 0.4}, "buffer": 4, "deadline": 3}


def exits(tallies):
    return sum(tallies.ratios[Key(name)][0] for name in ("_departed", "_lost", "_expired"))


@pytest.mark.parametrize("jobs", [1, 5, 203])
@pytest.mark.parametrize("scheduler", ["fifo", "ps"])
def test_a_counted_run_is_the_timed_run_that_ends_with_its_last_job(jobs, scheduler):
    system = {"model": "continuous", "queues": {"q": LEAKY}, "scheduler": scheduler}
    counted = Replicator(config_of({**system, "run": {"jobs": jobs}}), compiled=False)(Task(0, 10.0, 1e9))
    duration, timed = counted.ratios[Key("_duration")][0], Replicator(config_of(system), compiled=False)
    before, after = (timed(Task(0, 10.0, duration + shift)) for shift in (-1e-9, 1e-9))
    assert exits(before) + 1 == exits(counted) == exits(after) == jobs
    for metric in ("delay", "occupancy", "throughput", "expired"):
        assert counted.ratios[Key(metric)] == pytest.approx(after.ratios[Key(metric)], abs=1e-7)


@pytest.mark.parametrize("jobs", [8, 9, 300])
def test_users_are_counted_to_the_end_of_a_slot(jobs):
    system = {"model": "flows", "queues": {"q": FILES}}
    counted = Replicator(config_of({**system, "run": {"jobs": jobs}}), compiled=False)(Task(0, 10.0, 1e9))
    duration, timed = counted.ratios[Key("_duration")][0], Replicator(config_of(system), compiled=False)
    assert exits(timed(Task(0, 10.0, duration - 1))) < jobs <= exits(counted)
    assert exits(counted) == exits(timed(Task(0, 10.0, duration)))


@pytest.mark.parametrize("run", [{"warmup": 100}, {"warmup": "auto", "precision": 0.02}])
def test_the_estimates_are_right_and_the_record_has_the_mean_duration(run):
    results = simulate(MM1, jobs=20_000, **run)
    assert_covers(row(results, "delay"), 2)
    assert results.points[0].duration == pytest.approx(40_000, rel=0.01)
    assert not results.points[0].warnings


def test_a_run_whose_jobs_stop_coming_says_so():
    traffic = {"type": "poisson_table", "times": [0, 10], "rates": [1, 0]}
    (point,) = simulate({**MM1, "queues": {"q": {"traffic": traffic}}}, jobs=100).points
    assert any("In 8 of 8 replications, fewer than 100 jobs" in warning for warning in point.warnings)


def test_the_event_log_ends_with_the_last_job(tmp_path):
    simnet.run({**MM1, "run": {"jobs": 50, "event_log": 1000}}, out=tmp_path, jobs=1, report=False)
    with (tmp_path / "events/point-1.csv").open() as file:
        events = [line["event"] for line in csv.DictReader(file)]
    assert events.count("departure") == 50


def test_an_automatic_run_covers_whole_periods_of_a_slow_rate():
    traffic = {"type": "poisson_table", "times": [0, 1e4], "rates": [0.2, 0.6], "period": 2e4}
    system = {**MM1, "queues": {"q": {"traffic": {**traffic, "size": EXPONENTIAL}}}}
    results = simulate(system)
    assert results.points[0].duration % 2e4 == 0
    assert row(results, "occupancy").estimate == pytest.approx((0.25 + 1.5) / 2, rel=0.02)
    assert "1.5 periods" in next(cautions(config_of({**system, "run": {"duration": 3e4}})))
    assert not list(cautions(config_of({**system, "run": {"duration": 4e4}})))


def test_a_time_series_is_read_in_the_slot_that_it_names():
    queues = {"q": {"traffic": {"type": "bernoulli", "p": 1}, "channel": {"type": "constant", "rate": 0}}}
    system = {"model": "slotted", "slot": "1/600", "queues": queues, "measure": {"every": "1/600"}}
    config = config_of({**system, "run": {"duration": 0.1}})
    ratios = Replicator(config, compiled=False)(Task(0, 0.0, 0.1)).ratios
    assert [ratios[Key("occupancy", time=time)][0] for time in config.sample_times()] == list(range(61))
