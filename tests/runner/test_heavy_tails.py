"""Infinite means, and samples that cannot stand for the moments of their sizes."""

import math

import pytest
from helpers import EXPONENTIAL, assert_covers, config_of, poisson, row
from runs import links, mm1, run, warnings

from simnet.results import notes
from simnet.theory.evaluation import forecast

NOT_JUDGED = "not judged: the traffic is heavy-tailed"


def pareto(shape):
    return {"type": "pareto", "shape": shape}


def mg1(size, lengths=None, **group):
    return {**mm1(0, run=lengths), "queues": {"q": {"traffic": poisson(0.5, size), **group}}}


def endless(data):
    """The groups whose mean delay is shown to be infinite."""
    return {key.group for key in forecast(config_of(data)).infinite() if key.metric == "delay"}


def test_an_infinite_mean_is_reported_as_infinite_with_its_quantiles():
    results = run(mg1(pareto(1.8), {"duration": 50_000, "warmup": 10_000}))
    for metric in ("occupancy", "queue_length", "delay"):
        found = row(results, metric)
        assert (found.estimate, found.theory, found.ci_high, found.verdict) == (math.inf, math.inf, None, "")
    assert 1 < row(results, "delay_p50").ci_low < row(results, "delay_p50").ci_high < 1.2
    (warning,) = results.points[0].warnings
    assert warning.startswith(notes.INFINITE_MEANS)


def test_an_automatic_run_does_not_chase_an_infinite_mean():
    results = run(mg1(pareto(1.9)))
    (point,) = results.points
    assert point.replications * point.duration < 1e7
    assert "too short" not in warnings(results) and "precision" not in warnings(results)


@pytest.mark.parametrize(
    ("scheduler", "heavy", "light", "expected"),
    [
        ("fifo", {}, {}, {"heavy", "light", "all"}),
        ("strict_priority", {}, {"weight": 2}, {"heavy", "light", "all"}),
        ("preemptive_priority", {}, {"weight": 2}, {"heavy", "all"}),
        ("preemptive_priority", {"weight": 2}, {}, {"heavy", "light", "all"}),
        ("gps", {}, {}, {"heavy", "all"}),
        ("fifo", {"buffer": 5}, {}, {"light", "all"}),
        ("fifo", {"buffer": 5}, {"buffer": 5}, set()),
    ],
)
def test_a_mean_is_infinite_only_where_the_rule_cannot_avoid_it(scheduler, heavy, light, expected):
    queues = {
        "heavy": {"traffic": poisson(0.3, pareto(2)), **heavy},
        "light": {"traffic": poisson(0.3), **light},
    }
    assert endless({"model": "continuous", "queues": queues, "scheduler": scheduler}) == expected


def test_no_mean_is_called_infinite_without_cause():
    assert not endless(mg1(pareto(2.1)))
    assert not endless({**mg1(pareto(1.5)), "server": {"capacity": 0.4}}), "it is unstable"
    routed = {"queues": {"q": {"count": 9}}, "traffic": poisson(0.5, pareto(1.5)), "scheduler": "jsq"}
    assert not endless({"model": "continuous", **routed})
    assert endless({"model": "continuous", **routed, "scheduler": "random"})


def files(scheduler, shape):
    traffic = {"type": "files", "rate": 0.05, "size": {**pareto(shape), "mean": 10}}
    return {"model": "flows", "queues": {"q": {"traffic": traffic}}, "scheduler": scheduler}


def test_users_who_share_the_server_need_only_the_mean_size():
    assert endless(files("fifo", 1.9)) and not endless(files("gps", 1.9))
    lengths = {"run": {"warmup": 5000, "duration": 100_000}}
    results = run(files("gps", 1.9) | lengths)
    # Processor sharing holds ρ/(1 - ρ) users. Whole slots change that by less than the interval.
    assert_covers(row(results, "occupancy"), 1, within=0.4)
    assert not warnings(results)
    assert notes.HEAVY_TAILED in warnings(run(files("gps", 1.3) | lengths))


@pytest.mark.parametrize(
    ("shape", "sources", "peak", "is_endless"),
    [(1.8, 1, 2, True), (2.2, 1, 2, False), (1.5, 1, 1, False), (1.8, 3, 0.6, False), (1.5, 3, 0.6, True)],
)
def test_bursts_make_a_mean_infinite_if_few_enough_sources_overload_the_server(
    shape, sources, peak, is_endless
):
    traffic = {"type": "pareto_on_off", "mean_on": 10, "mean_off": 30}
    traffic |= {"shape": shape, "sources": sources, "peak": peak}
    assert bool(endless({"model": "slotted", "queues": {"q": {"traffic": traffic}}})) == is_endless


RARE_AND_HUGE = {"type": "discrete", "values": [1, 2000], "probs": [1 - 1e-5, 1e-5]}


@pytest.mark.parametrize("size", [{"type": "lognormal", "sigma": 2.5}, pareto(2.5), RARE_AND_HUGE])
def test_a_sample_that_cannot_stand_for_the_second_moment_gets_no_verdict(size):
    results = run(mg1(size, {"duration": 20_000, "warmup": 4000}))
    found = row(results, "delay")
    assert (found.verdict, found.note) == ("", NOT_JUDGED) and found.theory < math.inf
    assert notes.HEAVY_TAILED in warnings(results)


def test_what_needs_only_the_first_moment_is_still_judged():
    assert row(run(mg1(pareto(2.5), {"duration": 20_000})), "throughput").verdict == "agrees"


def test_a_buffer_does_not_make_up_for_a_mean_size_that_is_not_seen():
    lengths = {"duration": 20_000, "warmup": 2000}
    assert notes.HEAVY_TAILED in warnings(run(mg1(pareto(1.2), lengths, buffer=10)))
    assert not warnings(run(mg1(pareto(2.5), lengths, buffer=10)))


def test_a_rare_huge_amount_in_a_slot_draws_the_warning():
    data = links((0, 0.9), run={"duration": 5000})
    data["queues"]["a"]["traffic"] = {
        "type": "discrete",
        "values": [0, 1, 1e4],
        "probs": [0.7, 0.299999, 1e-6],
    }
    assert notes.HEAVY_TAILED in warnings(run(data))


def test_long_bursts_draw_the_warning_with_a_buffer_too():
    data = links((0, 0.9), run={"duration": 5000})
    traffic = {"type": "pareto_on_off", "mean_on": 10, "mean_off": 30, "peak": 2, "shape": 1.3}
    data["queues"]["a"] |= {"traffic": traffic, "buffer": 20}
    assert notes.HEAVY_TAILED in warnings(run(data))


@pytest.mark.parametrize("size", [EXPONENTIAL, 1, {"type": "lognormal", "sigma": 1}, pareto(4.5)])
def test_a_sample_that_is_large_enough_is_judged(size):
    results = run(mg1(size, {"duration": 50_000, "warmup": 1000}))
    assert row(results, "delay").verdict == "agrees" and not warnings(results)


def test_a_class_that_interrupts_the_huge_jobs_is_still_judged():
    queues = {
        "heavy": {"traffic": poisson(0.3, pareto(1.3))},
        "light": {"traffic": poisson(0.3), "weight": 2},
    }
    data = {**mm1(0, run={"duration": 5000}), "queues": queues, "scheduler": "preemptive_priority"}
    assert row(run(data), "delay", "light").verdict == "agrees"
