"""A user's SimPy processes in a Simulation. Hand-worked cases run uncompiled."""

import csv
import math

import numpy as np
import pytest
from helpers import EXPONENTIAL, config_of, poisson, row
from hypothesis import given, settings
from hypothesis import strategies as st

import simnet
from simnet.runner.event_log import write_event_log

FADING = {"type": "on_off", "p_on": 0.7}
LISTED = {"type": "discrete", "values": [0, 1], "probs": [0.3, 0.7]}
FILES = {"type": "files", "rate": 0.2, "size": EXPONENTIAL}


def system(model="continuous", traffic="injected", count=1, group=None, **more):
    return {"model": model, "queues": {"q": {"count": count, "traffic": traffic, **(group or {})}}, **more}


SYSTEMS = {
    "single": system("continuous", poisson(0.2, EXPONENTIAL), 3, {"channel": FADING, "buffer": 3}),
    "clocked": system(
        "continuous", poisson(0.2), 3, {"channel": FADING}, server={"type": "clocked", "rate": 1}
    ),
    "fluid": system("continuous", poisson(0.25, EXPONENTIAL), 3, scheduler="gps"),
    "routed": system("continuous", None, 3, scheduler="jsq") | {"traffic": poisson(2.5, EXPONENTIAL)},
    "slotted": system("slotted", poisson(0.2, EXPONENTIAL), 3, {"channel": FADING, "buffer": 4}, slot=0.3),
    "shared": system("slotted", {"type": "bernoulli", "p": 0.3}, 3, scheduler="gps"),
    # Compiled, these two share their kernels with the agent examples and the tutorial.
    "plain": system("continuous", poisson(0.2, EXPONENTIAL), 3),
    "downlink": system("slotted", poisson(0.2), 3, {"channel": LISTED}, scheduler="maxweight"),
    "flows": system("flows", FILES, 2, {"channel": FADING}, scheduler="pf", slot=0.1),
}


def start(config, **options):
    return simnet.Simulation(config, **{"compile": False, **options})


def play(simulation, *steps, until=100):
    """Take each (time, action) in turn. Gives the exits of the jobs that the actions inject."""
    exits = []

    def process():
        for time, action in steps:
            yield simulation.env.timeout(time - simulation.now)
            exits.append(action())

    simulation.env.process(process())
    simulation.run(until)
    return [exit.value for exit in exits if exit]


def observed(name, gap, compile):
    simulation, departures = start(SYSTEMS[name], compile=compile), []

    def watch():
        while True:
            yield simulation.env.timeout(gap)
            assert simulation.backlog.min() >= 0 and simulation.occupancy() >= 0
            for queue in simulation.queues("q"):
                assert simulation.rate(queue) in (0, 1) and simulation.waited(queue) > -1e-9

    def wait():
        while True:
            departure = yield simulation.departure()
            assert departure.time == pytest.approx(simulation.now)
            departures.append(departure)

    simulation.env.process(watch())
    simulation.env.process(wait())
    simulation.run(17.77)
    return simulation.run(60), departures


@pytest.mark.parametrize("name", SYSTEMS)
@settings(max_examples=4)
@given(gap=st.sampled_from([0.1, 0.3, 1]) | st.floats(0.1, 9))
def test_watching_and_waiting_change_no_result(name, gap):
    metrics, departures = observed(name, gap, compile=False)
    np.testing.assert_equal(dict(metrics), dict(start(SYSTEMS[name]).run(60)))
    assert len(departures) > 10
    if SYSTEMS[name]["model"] != "slotted":
        assert np.mean([departure.delay for departure in departures]) == pytest.approx(metrics["delay"])


@pytest.mark.parametrize("name", ["plain", "downlink", "flows"])
def test_watching_a_compiled_run_changes_no_result(name):
    np.testing.assert_equal(
        dict(observed(name, 0.7, True)[0]), dict(start(SYSTEMS[name], compile=True).run(60))
    )


def test_a_simulation_is_the_replication_that_run_makes():
    config = SYSTEMS["single"] | {"run": {"warmup": 20, "duration": 100, "replications": 2}}
    occupancies = [start(config, replication=k).run()["occupancy", "q"] for k in range(2)]
    results = simnet.run(config, jobs=1, compile=False)
    assert row(results, "occupancy").estimate == pytest.approx(np.mean(occupancies))


@pytest.mark.parametrize(
    ("model", "times"), [("continuous", [3.5, 6.5]), ("slotted", [3, 6]), ("flows", [4, 7])]
)
def test_injected_jobs_leave_when_they_are_served(model, times):
    sim = start(system(model))
    exits = play(sim, (1.5, lambda: sim.inject(size=2)), (2.5, lambda: sim.inject("q", 3)))
    assert [(exit.kind, exit.time) for exit in exits] == [("departure", time) for time in times]


@pytest.mark.parametrize("model", ["continuous", "slotted", "flows"])
def test_a_job_that_does_not_fit_is_dropped_and_one_turned_away_is_lost(model):
    sim = start(system(model, group={"buffer": 1, "initial": 1}, server={"capacity": 0.001}))
    sim.set_capacity(0)
    (exit,) = play(sim, (2, sim.inject), (3, sim.reject))
    assert (exit.kind, exit.time, sim.run(100)["loss"]) == ("drop", 2, 1)


def test_a_departure_makes_room_for_a_job_injected_at_that_instant():
    sim = start(system(group={"buffer": 1}))
    assert [exit.kind for exit in play(sim, (0, sim.inject), (1, sim.inject))] == ["departure"] * 2


@pytest.mark.parametrize(
    ("config", "finish"),
    [
        (system(), 10),
        (system(scheduler="gps"), 10),
        (system(server="parallel"), 10),
        (system("slotted"), 9),
        (system("flows"), 10),
    ],
)
@pytest.mark.parametrize("knob", ["channel", "capacity"])
def test_a_job_in_service_keeps_its_progress_through_changes_of_speed(config, finish, knob):
    sim = start(config)
    speed = sim.set_capacity if knob == "capacity" else lambda factor: sim.scale_channel("q", factor)
    # 2 units by time 2, none until 7, and the other 6 at twice the speed.
    (exit,) = play(sim, (0, lambda: sim.inject(size=8)), (2, lambda: speed(0)), (7, lambda: speed(2)))
    assert exit.time == pytest.approx(finish)


def test_a_clocked_server_follows_a_better_channel_and_is_unbiased_by_stops():
    sim = start(system(traffic="saturated", server={"type": "clocked", "rate": 1}))
    sim.scale_channel(0, 3)
    assert sim.run(1000)["throughput"] == pytest.approx(3, abs=0.2)
    sim = start(system(traffic="saturated", server={"type": "clocked", "rate": 1}))
    play(sim, *((k / 4, lambda k=k: sim.set_capacity(k % 2)) for k in range(8000)), until=2000)
    assert sim.run(2000)["throughput"] == pytest.approx(0.5, abs=0.06)


@pytest.mark.parametrize("model", ["continuous", "slotted", "flows"])
def test_a_new_weight_shifts_the_shares(model):
    queues = {name: {"traffic": "saturated"} for name in "ab"}
    sim = start({"model": model, "queues": queues, "scheduler": "gps"})
    play(sim, (40, lambda: sim.set_weight("a", 3)))
    assert sim.run(200)["throughput", "a"] * 200 == pytest.approx(20 + 120, abs=1)


@pytest.mark.parametrize("change_at", [0, 10, 10.5])
def test_a_source_restarts_at_a_slot_and_neither_doubles_nor_skips_one(change_at):
    def every_slot(work):
        return {"values": [work], "probs": [1]}

    sim = start(system("slotted", {"type": "discrete", **every_slot(1)}, server={"capacity": 9}))
    if change_at:
        sim.run(change_at)
    sim.set_traffic(**every_slot(5))
    sim.set_traffic("q", **every_slot(2))
    old_slots = math.ceil(change_at)
    assert sim.run(20)["throughput"] * 20 == pytest.approx(old_slots + 2 * (20 - old_slots))


def test_a_source_takes_a_new_rate_and_keeps_its_sizes():
    sim = start(system(traffic=poisson(1, 0.01)))
    play(sim, (200, lambda: sim.set_traffic(rate=9)), (400, lambda: sim.set_traffic(rate=0)), until=500)
    assert sim.run(1000)["throughput"] * 1000 / 0.01 == pytest.approx(2000, abs=4 * 2000**0.5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda sim: sim.inject(3), "no queue 3"),
        (lambda sim: sim.inject(-1), "no queue -1"),
        (lambda sim: sim.inject(1.0), "no queue 1.0"),
        (lambda sim: sim.inject("qq"), "Did you mean 'q'"),
        (lambda sim: sim.inject("q"), "several queues"),
        (lambda sim: sim.inject(), "several queues"),
        (lambda sim: sim.inject(0, math.nan), "size must be"),
        (lambda sim: sim.inject(0, -1), "size must be"),
        (lambda sim: sim.scale_channel(0, math.inf), "factor must be"),
        (lambda sim: sim.set_weight(0, 0), "above 0"),
        (lambda sim: sim.set_capacity("2"), "capacity must be"),
        (lambda sim: sim.set_traffic(rat=2), "Did you mean 'rate'"),
        (lambda sim: sim.set_traffic(type="files", rate=2), "makes no sense"),
        (lambda sim: sim.set_traffic(type="saturated"), "cannot be started"),
        (lambda sim: sim.departure(7), "no queue 7"),
        (lambda sim: sim.run(), "no end"),
        (lambda sim: (sim.run(5), sim.run(4)), "already 5"),
        (lambda sim: start("quickstart"), "Choose one: set="),
        (lambda sim: start(system(traffic="saturated")).inject(), "takes no jobs"),
    ],
)
def test_bad_requests_are_refused(call, message):
    with pytest.raises(simnet.InputError, match=message):
        call(start(SYSTEMS["single"]))


def read_log(config, file, limit):
    warning = write_event_log(config_of(config | {"run": {"event_log": limit}}), 60, file, compiled=False)
    with file.open() as lines:
        return list(csv.DictReader(lines)), warning


@pytest.mark.parametrize("name", ["single", "flows"])
def test_the_event_log_tells_the_same_story_as_the_metrics(tmp_path, name):
    events, warning = read_log(SYSTEMS[name], tmp_path / "log.csv", 10**6)
    times = [float(event["time"]) for event in events]
    born = {event["job"]: float(event["time"]) for event in events if event["event"] == "arrival"}
    delays = [float(event["time"]) - born[event["job"]] for event in events if event["event"] == "departure"]
    metrics = start(SYSTEMS[name]).run(60)
    assert not warning and times == sorted(times)
    assert np.mean(delays) == pytest.approx(metrics["delay"])
    assert sum(event["event"] == "drop" for event in events) / len(born) == pytest.approx(metrics["loss"])
    assert sum(event["event"] == "decision" for event in events) >= len(delays)


def test_the_event_log_says_when_it_is_cut_and_only_then(tmp_path):
    whole, _ = read_log(SYSTEMS["slotted"], tmp_path / "log.csv", 10**6)
    assert read_log(SYSTEMS["slotted"], tmp_path / "log.csv", len(whole)) == (whole, "")
    part, warning = read_log(SYSTEMS["slotted"], tmp_path / "log.csv", 20)
    assert part[:-1] == whole[:20] and part[-1]["event"] == "cut" and "after 20 events" in warning


def test_a_quantile_counts_each_departure_since_the_warm_up_and_no_other():
    """Of the three jobs, one leaves at 1, before the warm-up ends, and the others at 2 and 3."""
    config = {"model": "continuous", "queues": {"q": {"initial": 3}}}
    for until, median, highest in ((2.5, 2, 2), (3.5, 2, 3)):
        run = {"warmup": 1.5, "duration": until - 1.5, "replications": 2}
        results = simnet.run({**config, "run": run}, jobs=1, compile=False)
        found = [results.row(metric, group="all").estimate for metric in ("delay_p50", "delay_p99")]
        assert found == pytest.approx([median, highest], rel=0.01)
