"""The predictions for GPS and priority, against reference values and brute force."""

import itertools
import math

import numpy as np
import pytest
from gps_systems import PAPER_CLASSES, gps_system, markov, paper_system, periodic
from helpers import EXPONENTIAL, assert_covers, config_of, poisson, predicted, row
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special, stats

import simnet
from simnet import testing
from simnet.theory.evaluation import forecast, judge_stability
from simnet.theory.gps.bounds import link_for
from simnet.theory.gps.overflow import best, cheapest
from simnet.theory.gps.shares import water_level


def facts_of(data, title="Theorem 4.1"):
    (found,) = (p for p in forecast(config_of(data)).predictions if title in p.title)
    assert found.asymptotic
    return found.facts


def overflow_of(data, name, at, metric="tail"):
    link = link_for(config_of(data))
    return link.overflow(name, metric, at)[0], link.scale


@pytest.mark.parametrize("n", [20, 200])
def test_the_papers_decay_rates_and_time_scales(n):
    facts = facts_of(paper_system(n))
    for name, rate, scale in [("q1", 0.02846, 8), ("q2", 0.01246, 6), ("q3", 0.01331, 7)]:
        assert facts[f"{name}: decay rate"] == pytest.approx(rate, abs=5e-6)
        assert facts[f"{name}: time scales"] == f"{scale}, {scale}, {scale}"
        assert "on the boundary" in facts[f"{name}: tight"]


def time_on(on_slots, slots):
    """One periodic source's slots on in a window, for each phase."""
    return ((np.arange(60)[:, None] + np.arange(slots)) % 60 < on_slots).sum(axis=1)


def rate_function(peak, on_slots, sources, slots):
    work = peak * time_on(on_slots, slots)

    def rate(u):
        def loss(tilt):
            return sources * special.logsumexp(tilt * work, b=1 / 60) - tilt * u

        return -optimize.minimize_scalar(loss, bounds=(-1, 1), options={"xatol": 1e-9}).fun

    return rate


@pytest.mark.parametrize(("scales", "lag"), [((7, 9, 12), 0), ((12, 12, 14), 2)])
def test_the_optimum_is_that_of_the_papers_programme(scales, lag):
    """Equations 3.20, 3.21 and 6.2 for the third queue, handed to a general solver."""
    order, level = [PAPER_CLASSES[name] for name in ("q3", "q1", "q2")], 0 if lag else 2
    phi = np.array([weight for weight, *_ in order])
    shares = 10 * phi * scales
    rates = [rate_function(*c[1:], t) for c, t in zip(order, (scales[0] - lag, *scales[1:]), strict=True)]
    solved = optimize.minimize(
        lambda u: 100 * (rates[0](shares.sum() - u.sum() + level) + rates[1](u[0]) + rates[2](u[1])),
        shares[1:],
        constraints={
            "type": "ineq",
            "fun": lambda u: shares[1:] + phi[1:] * (shares[1:] - u).sum() / phi[0] - u,
        },
        tol=1e-9,
    )
    event = (lag - 1, "virtual_delay_tail") if lag else (20,)
    overflow, scale = overflow_of(paper_system(10), "q3", *event)
    assert cheapest(overflow, scales).cost * scale / 10 == pytest.approx(solved.fun / 100, rel=1e-4)


def test_the_search_finds_the_best_of_all_time_scales():
    queues = {"a": (1, periodic(10, 2, 20, 10)), "b": (1, periodic(3, 12, 40, 11))}
    overflow, _ = overflow_of(gps_system(queues, 21, tail=[30]), "a", 30)
    pairs = itertools.combinations_with_replacement(range(1, 20), 2)
    assert best(overflow).cost == pytest.approx(min(cheapest(overflow, pair).cost for pair in pairs))


@pytest.mark.parametrize("name", ["q1", "q2"])
def test_the_prefactor_gives_the_probability_of_the_papers_event(name):
    """A corner and an edge of the region. The event of Lemma 3.1 is sampled under the optimal tilts."""
    n, rng = 20000, np.random.default_rng(1)
    overflow, _ = overflow_of(paper_system(n), name, 2 * n)
    path, order = best(overflow), [PAPER_CLASSES[name], *(c for k, c in PAPER_CLASSES.items() if k != name)]
    logs, excess, phi = 0, [], [weight for weight, *_ in order]
    for (weight, peak, on_slots, sources), slots, tilt in zip(order, path.scales, path.tilts, strict=True):
        values, counts = np.unique(peak * time_on(on_slots, slots), return_counts=True)
        gains = counts / 60 * np.exp(tilt * values)
        work = rng.multinomial(round(sources * n), gains / gains.sum(), 400000) @ values
        logs += sources * n * math.log(gains.sum()) - tilt * work
        excess.append(work - 10 * n * weight * slots)
    spare = [-sum(excess[i] for i in s) / (1 - sum(phi[i] for i in s)) for s in [(1,), (2,), (1, 2)]]
    happens = excess[0] >= 2 * n + phi[0] * np.maximum(np.max(spare, axis=0), 0)
    sampled = special.logsumexp(logs[happens]) - math.log(len(logs))
    assert math.log(predicted(paper_system(n), "tail", name, 2 * n)) == pytest.approx(sampled, abs=0.15)


@pytest.mark.parametrize("at", [0, 1, 2.5, 30])
def test_bahadur_rao_on_a_lattice_approaches_the_binomial_tail(at):
    """Slots are independent and one is by far the likeliest time scale, so the tail is that of one slot."""
    data = gps_system({"q": (1, markov(2000, 1.25, 5, peak=3))}, 1600, tail=[at])
    exact = stats.binom.sf((1600 + at) // 3, 2000, 0.2)
    assert predicted(data, "tail", "q", at, "Bahadur-Rao") == pytest.approx(exact, rel=0.02)


def test_the_bound_is_called_tight_where_the_other_queue_cannot_reach_its_share():
    queues = {"a": (1, markov(1000, 3, 27)), "b": (5, markov(500, 3, 3))}
    assert facts_of(gps_system(queues, 660, tail=[50]))["a: tight"] == "yes"


def test_the_bounds_are_withheld_if_a_queue_needs_more_than_its_share():
    data = gps_system({"a": (9, markov(100, 5, 20)), "b": (1, markov(100, 5, 20))}, 50, tail=[50])
    assert predicted(data, "tail", "a", 50) is None
    assert "of b is not below" in forecast(config_of(data)).withheld[0].reason


def test_a_group_is_the_same_as_its_queues_listed_apart():
    apart = gps_system(dict.fromkeys("abc", (1, markov(300, 2, 8))), 210, tail=[100])
    together = {**apart, "queues": {"a": {**apart["queues"]["a"], "count": 3}}}
    assert predicted(together, "tail", "a", 100) == pytest.approx(
        predicted(apart, "tail", "a", 100), rel=1e-3
    )


@given(st.lists(st.tuples(st.floats(0, 5), st.floats(0.1, 4)), min_size=1, max_size=6), st.floats(0.1, 12))
def test_a_slot_of_gps_empties_the_eventually_stable_set(queues, capacity):
    """Lemma 2.1, and with it work conservation and each queue's guaranteed share."""
    work, weights = np.array(queues).T
    served = testing.decide("gps", testing.system(work, weight=weights, capacity=capacity))
    assert served == pytest.approx(np.minimum(work, weights * water_level(work, weights, capacity)), abs=1e-9)
    assert served.sum() == pytest.approx(min(work.sum(), capacity))
    assert (served >= np.minimum(work, capacity * weights / weights.sum()) - 1e-9).all()


def test_the_bundled_example_shares_an_overloaded_server():
    """light keeps its 2. Of the other 8 steady may have 16/3 and takes 4.5, which leaves 3.5."""
    same_kernel_as_other_tests = {"measure": {"tail": [0], "virtual_delay_tail": [0]}}
    settings = {"offered": 6, "run.duration": 5000, **same_kernel_as_other_tests}
    results = simnet.run("gps-shares", set=settings, jobs=1)
    for name, work in {"light": 2, "steady": 4.5, "greedy": 3.5}.items():
        assert_covers(row(results, "throughput", name), work)
        assert row(results, "throughput", name).theory == pytest.approx(work)
        assert (row(results, "occupancy", name).verdict == "unstable") == (name == "greedy")


def packets(scheduler, *classes):
    queues = {f"c{k}": {"weight": weight, "traffic": traffic} for k, (weight, traffic) in enumerate(classes)}
    return {"model": "continuous", "scheduler": scheduler, "queues": queues}


@pytest.mark.parametrize(
    ("scheduler", "stable"),
    [("wfq", [False, True, True]), ("strict_priority", [True, False, False])],
)
def test_stability_is_judged_queue_by_queue(scheduler, stable):
    data = packets(scheduler, (3, poisson(0.8)), (2, poisson(0.3)), (1, poisson(0.1)))
    verdicts = judge_stability(config_of(data)).stable
    assert [verdicts[name] for name in ("c0", "c1", "c2", "all")] == [*stable, False]


@pytest.mark.parametrize(("scheduler", "first"), [("preemptive_priority", 1 / 0.7), ("strict_priority", 2)])
def test_priority_delays_keep_the_total_of_mm1(scheduler, first):
    data = packets(scheduler, (2, poisson(0.3, EXPONENTIAL)), (1, poisson(0.4, EXPONENTIAL)))
    high, low = (predicted(data, "delay", name) for name in ("c0", "c1"))
    assert high == pytest.approx(first)
    assert 0.3 * high + 0.4 * low == pytest.approx(0.7 / 0.3)
