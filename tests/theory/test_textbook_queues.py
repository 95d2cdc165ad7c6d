"""The single-queue predictions against solved chains and published values, and the engine against both."""

import numpy as np
import pytest
from helpers import EXPONENTIAL, assert_covers, config_of, poisson, predicted, row, simulate
from hypothesis import given
from hypothesis import strategies as st

from simnet.theory.evaluation import judge_stability

probabilities = st.floats(0.05, 0.95)


def geo(lam=0.4, mu=0.5, **group):
    queue = {"traffic": {"type": "bernoulli", "p": lam}, "channel": {"type": "on_off", "p_on": mu}, **group}
    return {"model": "slotted", "queues": {"q": queue}, "measure": {"tail": [1], "delay_tail": [3]}}


def continuous(rate, size=EXPONENTIAL, **group):
    queues = {"q": {"traffic": poisson(rate, size), **group}}
    return {"model": "continuous", "queues": queues, "measure": {"tail": [1], "delay_tail": [3]}}


def solve_slotted_chain(arrivals, service, buffer, on_arrival=False):
    """The stationary law and the loss, from the transition matrix. The laws map amounts to probabilities."""
    moves, lost = np.zeros((buffer + 1, buffer + 1)), np.zeros(buffer + 1)
    for q in range(buffer + 1):
        for a, pa in arrivals.items():
            for s, ps in service.items():
                kept = min(q + a, buffer) if on_arrival else q + a
                after = max(kept - s, 0)
                moves[q, min(after, buffer)] += pa * ps
                lost[q] += pa * ps * (q + a - kept + max(after - buffer, 0))
    balance = np.vstack([moves.T - np.eye(buffer + 1), np.ones(buffer + 1)])
    law = np.linalg.lstsq(balance, np.eye(buffer + 2)[-1])[0]
    return law, law @ lost / sum(a * p for a, p in arrivals.items())


def test_published_values():
    assert predicted(geo(), "occupancy") == pytest.approx(2)
    assert predicted(geo(), "delay") == pytest.approx(5)
    assert predicted(geo(buffer=5), "sees_full") == pytest.approx(0.048120, abs=1e-6)
    assert predicted(geo(buffer=5), "loss") == pytest.approx(0.024060, abs=1e-6)
    assert predicted(geo(buffer=5, overflow="on_arrival"), "loss") == pytest.approx(0.029439, abs=1e-6)
    assert predicted(continuous(0.75), "delay") == pytest.approx(4)
    assert predicted(continuous(0.75, 1), "delay") == pytest.approx(2.5)
    assert predicted(continuous(1, buffer=3), "loss") == pytest.approx(1 / 4)


@given(probabilities, probabilities, st.integers(1, 12), st.sampled_from(["end_of_slot", "on_arrival"]))
def test_finite_buffer_law_is_that_of_the_chain(lam, mu, buffer, overflow):
    law, loss = solve_slotted_chain(
        {0: 1 - lam, 1: lam}, {0: 1 - mu, 1: mu}, buffer, overflow == "on_arrival"
    )
    system = geo(lam, mu, buffer=buffer, overflow=overflow)
    assert predicted(system, "occupancy") == pytest.approx(law @ np.arange(buffer + 1), abs=1e-9)
    assert predicted(system, "tail", at=1) == pytest.approx(law[2:].sum(), abs=1e-9)
    assert predicted(system, "loss") == pytest.approx(loss, abs=1e-9)


def test_drift_bound_holds_and_becomes_tight():
    ratios = []
    for load in (0.3, 0.7, 0.97):
        traffic = {"type": "discrete", "values": [0, 3], "probs": [1 - load / 3, load / 3]}
        law, _ = solve_slotted_chain({0: 1 - load / 3, 3: load / 3}, {1: 1}, 600)
        bound = predicted({"model": "slotted", "queues": {"q": {"traffic": traffic}}}, "occupancy")
        ratios.append(law @ np.arange(601) / bound)
    assert ratios == sorted(ratios)
    assert 0.97 < ratios[-1] <= 1


HYPEREXPONENTIAL = {"type": "hyperexponential", "means": [0.5, 3], "probs": [0.8, 0.2]}


@pytest.mark.parametrize(
    ("system", "metrics"),
    [
        (geo(), [("occupancy", None), ("delay", None), ("tail", 1), ("delay_tail", 3)]),
        (geo(buffer=5), [("delay", None), ("loss", None), ("sees_full", None)]),
        (geo(buffer=5, overflow="on_arrival"), [("delay", None), ("loss", None), ("sees_full", None)]),
        (continuous(0.75), [("occupancy", None), ("tail", 1), ("delay_tail", 3), ("throughput", None)]),
        (continuous(1.2, buffer=4), [("delay", None), ("loss", None), ("delay_tail", 3)]),
        (continuous(0.6, HYPEREXPONENTIAL), [("delay", None), ("occupancy", None)]),
    ],
)
def test_simulation_meets_the_exact_value(system, metrics):
    results = simulate(system, warmup=1000, duration=400_000)
    for metric, at in metrics:
        found = row(results, metric, at=at)
        assert found.theory_kind == "exact"
        assert_covers(found, found.theory, within=0.06)


def test_each_class_of_a_shared_fifo_server_waits_alike():
    queues = {"short": {"traffic": poisson(0.6, 0.5)}, "long": {"traffic": poisson(0.1, 3)}}
    system = {**continuous(0), "queues": queues}
    results = simulate(system, warmup=1000, duration=200_000)
    wait = (0.6 * 0.25 + 0.1 * 9) / (2 * 0.4)
    for group, size in (("short", 0.5), ("long", 3)):
        assert predicted(system, "delay", group) == pytest.approx(wait + size)
        assert_covers(row(results, "delay", group), wait + size, within=0.04)


@pytest.mark.parametrize(
    "system",
    [continuous(1.0), geo(0.5, 0.5), continuous(0.3, channel={"type": "on_off", "p_on": 0.5})],
    ids=["M/M/1 at load 1", "Geo/Geo/1 at load 1", "a server that must retry"],
)
def test_no_number_where_an_assumption_fails(system):
    assert predicted(system, "occupancy") is None


@pytest.mark.parametrize(
    ("system", "load", "stable"),
    [
        (continuous(0.9), 0.9, True),
        (continuous(1), 1, False),
        (geo(0.6), 1.2, False),
        (geo(0.6, buffer=3), 1.2, True),
    ],
)
def test_load_and_stability(system, load, stable):
    found = judge_stability(config_of(system))
    assert (found.load, found.stable["all"]) == (pytest.approx(load), stable)
