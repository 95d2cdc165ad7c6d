"""How long a recording is played, runs without randomness, and runs far beyond the budget."""

import pytest
from helpers import config_of, poisson, row
from runs import carry_out, links, mm1, run

from simnet.config.loading import load
from simnet.runner.analysis.structure import is_certain
from simnet.runner.planning.pilot import first_length
from simnet.runner.planning.plan import cautions, plans
from simnet.runner.replication import Replicator
from simnet.runner.task import Task
from simnet.theory.evaluation import Forecast


@pytest.fixture
def trace(tmp_path):
    def write(column, rows, **options):
        file = tmp_path / f"{len(list(tmp_path.iterdir()))}.csv"
        file.write_text(f"time,{column}\n" + "".join(f"{time},{value}\n" for time, value in rows))
        return {"type": "trace", "file": str(file), **options}

    return write


def system(model, **group):
    return {"model": model, "queues": {"q": group}}


def lengths(results):
    (point,) = results.points
    return point.warmup, point.duration, point.replications


def test_a_channel_is_played_to_its_last_row_and_once(trace):
    channel = trace("rate", [(0, 1), (100, 1), (199, 1), (200, 1000)])
    results = run(system("slotted", traffic="saturated", channel=channel))
    found = row(results, "throughput")
    assert lengths(results) == (0, 200, 1)
    assert (found.estimate, found.ci_low, found.ci_high, found.note) == (1, None, None, "nothing is random")


@pytest.mark.parametrize("model", ["continuous", "slotted"])
def test_the_latest_end_counts_though_the_traffic_is_long_gone(trace, model):
    group = {
        "traffic": trace("size", [(0, 10), (10, 10)]),
        "channel": trace("rate", [(0, 1000), (100, 1000)]),
    }
    results = run(system(model, **group))
    assert lengths(results) == (0, 100, 1) and row(results, "throughput").estimate == pytest.approx(0.2)


def test_a_last_row_without_work_still_ends_the_recording(trace):
    data = system("continuous", traffic=trace("size", [(0, 10), (10, 10), (100, 0)]))
    results = run({**data, "server": {"capacity": 1000}})
    assert lengths(results) == (0, 100, 1) and row(results, "throughput").estimate == pytest.approx(0.2)


@pytest.mark.parametrize(
    ("model", "rows", "duration"),
    [
        ("continuous", [(1, 1)] * 100, 101),
        ("continuous", [(0, 1), (50, 0.25)], 50.25),
        ("continuous", [(1, 1e6)], 1e6 + 1),
        ("slotted", [(0, 1), (50, 3)], 53),
        ("slotted", [(0, 1), (7, 4321)], 4328),
    ],
)
def test_a_run_goes_on_just_until_the_recorded_traffic_has_drained(trace, model, rows, duration):
    results = run(system(model, traffic=trace("size", rows)))
    assert lengths(results) == (0, pytest.approx(duration, rel=1e-8), 1)
    assert row(results, "unfinished").estimate == 0 and not results.points[0].warnings


def test_no_replication_leaves_recorded_work_behind_on_a_random_channel(trace):
    data = links((0, 0.1))
    data["queues"]["a"]["traffic"] = trace("size", [(0, 1), (20, 10)])
    results = run({**data, "run": {"replications": 12}})
    assert row(results, "unfinished").estimate == 0 and row(results, "delay").ci_low is not None


@pytest.mark.parametrize("model", ["continuous", "slotted"])
def test_traffic_that_can_never_drain_ends_the_run(trace, model):
    group = {
        "traffic": trace("size", [(0, 1), (15, 1)]),
        "channel": trace("rate", [(0, 1), (10, 0), (20, 0)]),
    }
    results = run(system(model, **group))
    assert lengths(results) == (0, 20, 1) and row(results, "unfinished").estimate == 1


def test_a_recording_that_is_cut_short_says_what_its_delay_leaves_out(trace):
    results = run({**system("continuous", traffic=trace("size", [(1, 1)] * 100)), "run": {"duration": 41.5}})
    assert row(results, "delay").note == "leaves out the 60% that had not finished"


def test_replications_that_are_asked_for_are_run():
    results = run(links((1, 1), run={"duration": 100, "replications": 3}))
    assert lengths(results) == (0, 100, 3) and row(results, "throughput").ci_low == 1


def test_a_run_without_randomness_is_still_judged_and_compared():
    data = system("slotted", traffic="saturated", count=2)
    data["queues"]["slow"] = {"traffic": "saturated", "channel": {"type": "constant", "rate": 0.4}}
    results = run(
        {**data, "sweep": {"scheduler": ["round_robin", "max_rate"]}, "run": {"duration": 300}}, compile=False
    )
    assert [point.replications for point in results.points] == [1, 8], "max_rate breaks ties at random"
    (gain,) = (d for d in results.differences if (d.metric, d.group) == ("throughput", "all"))
    assert gain.ci_low == gain.estimate == pytest.approx(0.2)
    assert row(results, "user_throughput", "q", 0, scheduler="max_rate").ci_low is not None


def test_replications_that_turn_out_alike_show_no_interval():
    results = run(links((0, 1), (1, 1), run={"duration": 100}))
    found = row(results, "throughput")
    assert (found.estimate, found.ci_low, found.note) == (1, None, "every replication gave the same")


def test_a_rare_event_is_not_taken_for_no_randomness():
    assert is_certain(config_of(links((1, 1))))
    assert not is_certain(config_of(links((1, 1 - 1e-13)))) and not is_certain(config_of(links((1e-13, 1))))


@pytest.mark.parametrize(
    "scheduler", ["round_robin", "gps", "wfq", "drr", "preemptive_priority", "strict_priority", "fifo"]
)
@pytest.mark.parametrize("weight", [1, 2])
def test_what_is_called_certain_is_the_same_in_every_replication(trace, scheduler, weight):
    traffic = trace("size", [(k, 1) for k in range(20)])
    queues = {"a": {"traffic": traffic, "weight": weight}, "b": {"traffic": traffic}}
    config = config_of({"model": "continuous", "queues": queues, "scheduler": scheduler})
    replicate = Replicator(config, compiled=False)
    outcomes = {repr(replicate(Task(number, 0, 50))) for number in range(4)}
    assert is_certain(config) == (len(outcomes) == 1)


def test_misread_stamps_are_announced_before_anything_runs(trace, capsys):
    data = system("slotted", traffic="saturated", channel=trace("rate", [(0, 1), (1e12, 2)]))
    (sentence,) = cautions(config_of(data))
    assert "1e+12 slots" in sentence and "hours" in sentence and "time_scale" in sentence
    plans(load(data).points, [Forecast()])
    assert sentence in capsys.readouterr().err


def test_only_a_run_far_beyond_the_budget_is_announced():
    assert "days" in next(cautions(config_of(mm1(0.5, run={"duration": 1e13}))))
    for quiet in ({}, {"duration": 1e8}, {"duration": 1e13, "budget": 1e14}):
        assert not list(cautions(config_of(mm1(0.5, run=quiet))))
    assert not list(cautions(config_of(mm1(1e-9, run={"duration": 1e13}))))


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_pilots_do_not_depend_on_the_unit_of_work(trace, unit):
    def lengths(unit):
        fluid = {"type": "discrete", "values": [0, unit], "probs": [0.99, 0.01]}
        looped = trace("size", [(0, unit), (3, unit)], loop=True)
        systems = system("slotted", traffic=fluid), system("continuous", traffic=looped)
        return [first_length(config_of({**data, "server": {"capacity": unit}})) for data in systems]

    assert lengths(unit) == lengths(1)


@pytest.mark.parametrize("unit", [1e-12, 1e9])
def test_automatic_lengths_follow_the_unit_of_time(unit):
    def lengths(unit):
        data = {**system("continuous", traffic=poisson(0.5 / unit, unit)), "run": {"precision": 0.03}}
        _, outcome = carry_out(data, Forecast())
        return outcome.warmup / unit, outcome.duration / unit, len(outcome.replications)

    assert lengths(unit) == pytest.approx(lengths(1))
