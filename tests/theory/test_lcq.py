"""LCQ and LCQ(d): predictions against published values, brute force and the engine."""

import itertools
import math

import numpy as np
import pytest
from helpers import assert_covers, config_of, poisson, predicted, row, simulate
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm, null_space

import simnet
from simnet.theory.evaluation import forecast, judge_stability

RATES = {"type": "discrete", "values": [0, 1, 2], "probs": [0.3, 0.4, 0.3]}


def on_off(q):
    return {"type": "on_off", "p_on": q}


def sampled(d):
    return {"type": "lcq_d", "d": d}


def system(scheduler, n, load, channel=None, measure=None, **group):
    return {
        "model": "continuous",
        "queues": {
            "users": {"count": n, "traffic": poisson(load), "channel": channel or on_off(0.5), **group}
        },
        "server": {"type": "clocked", "rate": n},
        "scheduler": scheduler,
        "measure": measure or {"tail": [0, 1, 2], "max_tail": [1], "occupancy_tail": [0, 3]},
    }


def course(data, metric, at=None):
    found = forecast(config_of(data)).by_key()
    return np.array([found[metric, "all", at, time][0][1] for time in config_of(data).sample_times()])


def test_reference_values():
    tails = [predicted(system(sampled(2), 2000, 0.9), "tail", at=at) for at in (0, 1, 2)]
    assert tails == pytest.approx([0.68377, 0.37983, 0.18874], abs=5e-6)
    assert predicted(system(sampled(2), 2000, 0.9), "queue_length") == pytest.approx(1.41585, abs=5e-6)
    assert predicted(system(sampled(5), 2000, 0.9), "queue_length") == pytest.approx(0.46414, abs=5e-6)
    assert predicted(system("lcq", 2000, 0.9), "occupancy") == pytest.approx(10.3522, abs=5e-5)
    assert predicted(system("lcq", 2000, 0.9), "delay") == pytest.approx(10.3522 / 1800, rel=1e-5)
    assert predicted(system("maxweight", 2000, 0.9), "occupancy") == pytest.approx(10.3522, abs=5e-5)


def test_the_far_tail_falls_by_load_over_d():
    data = system(sampled(3), 2000, 0.9, measure={"tail": [25, 26, 99, 100]})
    for at in (25, 99):
        assert predicted(data, "tail", at=at + 1) / predicted(data, "tail", at=at) == pytest.approx(0.3)


@given(st.floats(0.01, 0.999))
def test_limits_that_reduce_to_mm1(load):
    mean = pytest.approx(load / (1 - load))
    assert predicted(system(sampled(1), 100, load), "queue_length") == mean
    assert predicted(system("lcq", 100, load, on_off(1)), "occupancy", title="birth-death") == mean


def test_a_large_sample_gives_order_n_over_d():
    data = system(sampled(1000), 10**6, 0.7)
    assert predicted(data, "occupancy", title="growing") == pytest.approx(-1000 * math.log(0.3))
    assert predicted(data, "occupancy") == pytest.approx(-1000 * math.log(0.3), rel=1e-3)


def test_the_units_are_the_users():
    slow = system("lcq", 100, 0.7)
    fast = system("lcq", 100, 0.7 * 6, {**on_off(0.5), "rate": 3}) | {
        "server": {"type": "clocked", "rate": 200}
    }
    assert predicted(fast, "delay") == pytest.approx(predicted(slow, "delay") / 6)


def brute_force(scheduler, n, load, law, buffer):
    """The generator on named queues, by listing every channel state and every sample."""
    states = list(itertools.product(range(buffer + 1), repeat=n))
    generator = np.zeros((len(states), len(states)))
    for number, state in enumerate(states):
        for queue in range(n):
            if state[queue] < buffer:
                generator[number, number + (buffer + 1) ** (n - 1 - queue)] += load
        for rates in itertools.product(law, repeat=n):
            connected = [queue for queue in range(n) if rates[queue]]
            seen = (
                [connected]
                if isinstance(scheduler, str)
                else [*itertools.product(connected, repeat=scheduler["d"])]
            )
            for sample in filter(None, seen):
                scores = [
                    state[queue] * (rates[queue] if scheduler == "maxweight" else 1) for queue in sample
                ]
                best = [
                    queue for queue, score in zip(sample, scores, strict=True) if score == max(scores) > 0
                ]
                for queue in best:
                    chance = math.prod(law[rate] for rate in rates) / len(seen) / len(best)
                    generator[number, number - (buffer + 1) ** (n - 1 - queue)] += n * chance * rates[queue]
    return np.array(states), generator - np.diag(generator.sum(axis=1))


@pytest.mark.parametrize("scheduler", ["lcq", sampled(3), "maxweight"])
@pytest.mark.parametrize(("n", "load", "buffer"), [(3, 1.2, 3), (4, 2.5, 2)])
def test_the_chain_is_that_of_brute_force(scheduler, n, load, buffer):
    states, generator = brute_force(scheduler, n, load, {0: 0.3, 1: 0.4, 2: 0.3}, buffer)
    law = null_space(generator.T)[:, 0]
    law /= law.sum()
    data = system(scheduler, n, load, RATES, buffer=buffer)
    assert predicted(data, "occupancy") == pytest.approx(law @ states.sum(axis=1))
    assert predicted(data, "loss") == pytest.approx(law @ (states[:, 0] == buffer))
    assert predicted(data, "max_tail", at=1) == pytest.approx(law @ (states.max(axis=1) > 1))
    assert predicted(data, "occupancy_tail", at=3) == pytest.approx(law @ (states.sum(axis=1) > 3))


@pytest.mark.parametrize(
    ("data", "mean"),
    [
        (system("lcq", 3, 0.9, on_off(1)), 9),  # the total is M/M/1
        (system("lcq", 12, 0.6, on_off(1)), 1.5),
        (system(sampled(1), 3, 0.5), 3 * 0.5 / (7 / 8 - 0.5)),  # each queue is, with service 1 − (1 − q)^n
        (system("lcq", 1, 0.49), 49),
    ],
)
def test_the_truncation_keeps_its_tolerance(data, mean):
    assert predicted(data, "occupancy", title="Markov chain") == pytest.approx(mean, rel=1e-5)


def test_a_chain_that_is_too_large_is_withheld():
    theory = forecast(config_of(system(sampled(2), 20, 0.9)))
    assert [prediction.kind for prediction in theory.predictions if prediction.kind == "exact"] == []
    assert "states" in theory.withheld[0].reason


@pytest.mark.parametrize(("metric", "at"), [("occupancy", None), ("max_tail", 1)])
def test_the_chain_approaches_the_limit_as_one_over_n(metric, at):
    def distance(n):
        data = system("lcq", n, 0.3)
        return (
            predicted(data, metric, at=at, title="Markov") / predicted(data, metric, at=at, title="birth") - 1
        )

    assert distance(10) / distance(20) == pytest.approx(2, rel=0.15)


def test_with_one_sample_the_ode_is_an_mm1_queue():
    data = system(sampled(1), 1000, 0.7, measure={"every": 2}, initial=3) | {"run": {"duration": 10}}
    generator = np.diag(np.full(59, 0.7), 1) + np.diag(np.ones(59), -1)
    generator -= np.diag(generator.sum(axis=1))
    means = [expm(generator * time)[3] @ np.arange(60) for time in range(0, 11, 2)]
    assert course(data, "queue_length") == pytest.approx(means, rel=1e-6)


def test_the_ode_ends_at_the_fixed_point():
    data = system(sampled(2), 1000, 0.9, measure={"every": 500}, initial=5) | {"run": {"duration": 1000}}
    assert course(data, "queue_length") == pytest.approx([5, 1.41585, 1.41585], abs=1e-5)


def test_the_drain_solves_the_papers_equations():
    data = system("lcq", 250, 0.7, measure={"every": 0.5, "tail": [0, 1, 2, 3]}, initial=4)
    data["queues"]["idle"] = {**data["queues"]["users"], "count": 750, "initial": 0}
    data |= {"server": {"type": "clocked", "rate": 1000}, "run": {"duration": 4}}
    v, steps = np.array([1, 0.25, 0.25, 0.25, 0.25]), []
    for _ in range(8001):
        steps.append(v[1:].copy())
        if top := np.count_nonzero(v) - 1:
            slope = 0.7 * -np.diff(v[: top + 1])
            slope[-1] = 0.7 * v[top - 1] - 1
            v[1 : top + 1] = np.maximum(v[1 : top + 1] + slope / 2000, 0)
    for at in range(4):
        assert course(data, "tail", at) == pytest.approx(np.array(steps)[::1000, at], abs=1e-3)


@pytest.mark.parametrize(
    ("data", "load", "stable"),
    [
        (system("lcq", 2, 0.7), 0.7 / 0.75, True),
        (system("lcq", 2, 0.75), 1, False),
        (system(sampled(2), 2, 0.8), 0.8 / 0.75, False),
        (system("maxweight", 2, 1.35, RATES), 1.35 / 1.42, True),
        (system("lcq", 2, 1.35, RATES), 1.35 / 1.42, False),  # it gets 0.91 × 1/0.7 = 1.3
        (system("fifo", 2, 0.5), 0.5 / 0.75, None),
        (system("lcq", 2, 0.5, on_off(0)), math.inf, False),
    ],
)
def test_stability(data, load, stable):
    found = judge_stability(config_of(data))
    assert (found.load, found.stable.get("all")) == (pytest.approx(load), stable)
    assert stable is not False or predicted(data, "occupancy") is None


@given(st.lists(st.tuples(st.floats(0.01, 1), st.floats(0.05, 1)), min_size=2, max_size=4))
def test_the_load_of_unlike_queues_is_that_of_the_worst_subset(queues):
    groups = {f"g{k}": {"traffic": poisson(rate), "channel": on_off(q)} for k, (rate, q) in enumerate(queues)}
    subsets = (s for size in range(len(queues)) for s in itertools.combinations(queues, size + 1))
    load = max(sum(rate for rate, _ in s) / (1 - math.prod(1 - q for _, q in s)) for s in subsets)
    found = judge_stability(config_of(system("lcq", 1, 1) | {"queues": groups}))
    assert found.load == pytest.approx(load, rel=1e-5)


@pytest.mark.parametrize(
    "data", [system("lcq", 3, 0.6), system(sampled(2), 3, 0.6), system("maxweight", 3, 1.1, RATES)]
)
def test_the_engine_meets_the_chain(data):
    results = simulate(data, duration=30_000, warmup=300)
    for metric, at in [("occupancy", None), ("delay", None), ("tail", 1), ("max_tail", 1)]:
        assert_covers(row(results, metric, at=at), predicted(data, metric, at=at, title="Markov chain"), 0.06)


@pytest.mark.parametrize("scheduler", ["lcq", sampled(2)])
def test_the_engine_meets_the_limits(scheduler):
    data = system(scheduler, 2000, 0.7)
    results = simulate(data, duration=100, warmup=40)
    assert row(results, "occupancy").estimate == pytest.approx(predicted(data, "occupancy"), rel=0.02)


def test_the_quickstart_meets_the_published_limits():
    settings = {"n": 2000, "load": 0.9, "scheduler": ["lcq", "lcq_d"], "run.duration": 200}
    results = simnet.run("quickstart", set=settings, jobs=1)
    assert all(point.compiled for point in results.points)
    assert_covers(row(results, "occupancy", scheduler="lcq"), 10.3522, within=0.1)
    assert_covers(row(results, "queue_length", scheduler="lcq_d"), 1.41585, within=0.03)
