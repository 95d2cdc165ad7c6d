"""The solver against known optima, and against a linear program."""

import itertools
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import simnet
from simnet.theory.evaluation import forecast
from simnet.theory.optimum import iteration, solution, store
from simnet.theory.optimum.least_cost import TITLE, problem_of
from tests.support.chains import bernoulli_vectors, on_off_means, routed_means
from tests.support.decisions import least_cost
from tests.support.helpers import EXPONENTIAL, config_of, poisson, predicted
from tests.support.optima import criss_cross, jobs, link, links, routed


def optimum(system, tolerance=1e-5):
    return predicted(
        {**system, "scheduler": {"type": "optimal", "tolerance": tolerance}}, "cost", title=TITLE
    )


def solved(system, tolerance=1e-3):
    return solution.solve(problem_of(config_of({**system, "scheduler": "optimal"})), tolerance)


def test_the_reference_values():
    assert optimum(links(link(0.3, 0.7), link(0.2, 0.4))) == pytest.approx(1.09936, abs=5e-6)
    assert optimum(criss_cross(0.3, 1), 1e-3) == pytest.approx(0.843, abs=5e-4)
    assert optimum(criss_cross(0.6, 1), 1e-3) == pytest.approx(2.829, abs=5e-4)


def test_c_mu_is_optimal():
    """The first class costs more, but the second has the larger cost × service rate."""
    system = {"model": "continuous", "queues": {"a": jobs(0.3, 1, cost=3), "b": jobs(1.6, 0.25, cost=1)}}
    first = 0.4 / (1 - 0.4)
    second = 0.3 * (1 / (1 - 0.4) + (0.3 * 1 + 1.6 * 0.25**2) / (1 - 0.4) / (1 - 0.7))
    assert optimum(system) == pytest.approx(first + 3 * second, rel=1e-5)
    found = solved(system)
    served = found.choices[0].reshape(found.top + 1)
    assert (served[: found.usual[0], 1 : found.usual[1]] == 1).all()


@pytest.mark.parametrize("servers", [2, 3])
def test_jsq_is_optimal_among_like_servers(servers):
    jsq = routed_means(0.5 * servers, [1] * servers, [range(servers)], longest=10).sum()
    assert optimum(routed(0.5 * servers, *[1] * servers)) == pytest.approx(jsq, rel=2e-5)


def test_lcq_is_optimal_on_like_links():
    """The rule that `on_off_means` solves compares backlogs before the slot's arrivals, and loses by it."""

    def options(lengths):
        moves = []
        for (new, a), (on, b) in itertools.product(
            bernoulli_vectors([0.25] * 2), bernoulli_vectors([0.5] * 2)
        ):
            after = np.minimum(np.add(lengths, new), 18)
            after[np.argmax(after * on)] -= any(after * on)
            moves.append((tuple(after), a * b))
        yield moves

    best = optimum(links(link(0.25, 0.5), link(0.25, 0.5)))
    assert best == pytest.approx(least_cost((0, 0), sum, options), rel=1e-4)
    assert best < on_off_means([0.25] * 2, [0.5] * 2, lambda lengths: max(lengths) < 18).sum() - 0.01


@pytest.mark.parametrize(("load", "tolerance"), [(0.5, 1e-3), (0.96, 1e-3), (0.9, 1e-7)])
def test_the_errors_that_it_reports_cover_the_truth(load, tolerance):
    found = solved({"model": "continuous", "queues": {"q": {"count": 2, **jobs(load / 2)}}}, tolerance)
    assert found.low - found.cut_off - 1e-9 <= load / (1 - load) <= found.high + found.cut_off + 1e-9
    assert found.cut_off + found.high - found.low <= 1.1 * tolerance * found.value


def test_a_pool_and_a_tandem_have_their_closed_forms():
    pool = {"model": "continuous", "server": {"type": "pool", "count": 3}, "queues": {"q": jobs(2)}}
    assert optimum(pool) == pytest.approx(26 / 9, rel=1e-5)
    line = {"a": jobs(0.4, server="x", next={"b": 0.5}), "b": {"server": "y", "size": EXPONENTIAL}}
    tandem = {"model": "continuous", "servers": {"x": "single", "y": "single"}, "queues": line}
    assert optimum(tandem) == pytest.approx(0.4 / 0.6 + 0.2 / 0.8, rel=1e-5)
    line["b"]["cost"] = 20  # now it pays to hold jobs back
    assert optimum(tandem) < 0.98 * (0.4 / 0.6 + 20 * 0.2 / 0.8)


chances = st.integers(1, 9).map(lambda tenths: tenths / 10)


@settings(max_examples=12)
@given(st.lists(chances, min_size=5, max_size=5), st.integers(1, 4), st.booleans())
def test_slots_with_buffers_and_a_markov_channel_agree_with_a_linear_program(drawn, cost, trims_early):
    p, q, on, rise, fall = drawn
    moves = [[1 - rise, rise], [fall, 1 - fall]]

    def options(state):
        lengths, seen = state
        if len(seen) == 1:  # a slot begins; it takes two steps here, of which the first has the cost
            yield [
                ((tuple(np.add(lengths, new)), (k, is_on)), a * moves[seen[0]][k] * b)
                for new, a in bernoulli_vectors([p, q])
                for k in (0, 1)
                for (is_on,), b in bernoulli_vectors([on])
            ]
            return
        lengths = (min(lengths[0], 3), lengths[1]) if trims_early else lengths
        for service in ((0, 0), (2 * seen[0], 0), (0, 2 * seen[1]), (seen[0], seen[1])):
            yield [((tuple(np.clip(np.subtract(lengths, service), 0, [3, 2])), seen[:1]), 1.0)]

    first = {"traffic": {"type": "bernoulli", "p": p}, "buffer": 3, "cost": cost}
    first["channel"] = {"type": "markov", "values": [0, 2], "transitions": moves}
    first["overflow"] = "on_arrival" if trims_early else "end_of_slot"
    second = {**link(q, on, rate=2), "buffer": 2}
    truth = least_cost(((0, 0), (0,)), lambda s: 2 * (cost * s[0][0] + s[0][1]) * (len(s[1]) == 1), options)
    assert optimum(links(first, second)) == pytest.approx(truth, rel=1e-5, abs=1e-7)


def test_sweeps_and_factors_find_the_same(monkeypatch):
    system = links(link(0.4, 0.7), link(0.25, 0.4, cost=2))
    factored = solved(system, 1e-5)
    monkeypatch.setattr(iteration, "_MOST_FACTORED", 0)
    assert solved(system, 1e-5).value == pytest.approx(factored.value, rel=1e-5)


def test_the_units_of_work_and_time_do_not_matter():
    def system(work, slot):
        traffic = {"type": "discrete", "values": [0, work, 3 * work], "probs": [0.8, 0.15, 0.05]}
        groups = links({**link(0, 0.7), "traffic": traffic}, {**link(0, 0.5), "traffic": traffic})
        return {**groups, "slot": slot, "server": {"capacity": 2 * work / slot}}

    assert optimum(system(0.7, 0.003)) == pytest.approx(0.7 * optimum(system(1, 1)), rel=1e-5)


def test_a_system_that_can_stay_empty_costs_exactly_nothing():
    assert optimum(links(link(0, 0.5), link(0.5, 1))) == 0


def test_an_overloaded_system_has_no_optimum():
    theory = forecast(config_of({**links(link(0.6, 0.7), link(0.3, 0.4)), "scheduler": "optimal"}))
    assert theory.is_unstable("all") and TITLE in [one.title for one in theory.withheld]
    assert ("cost", "all", None, None) not in theory.by_key()


def test_an_optimum_that_has_not_settled_says_so(monkeypatch, tmp_path):
    monkeypatch.setenv("SIMNET_CACHE", str(tmp_path))
    monkeypatch.setattr(solution, "MOST_STATES", 1200)
    theory = forecast(config_of({**criss_cross(0.71, 1), "scheduler": "optimal"}))
    store.packed_solution.cache_clear()
    assert [p.kind for p in theory.predictions if p.title == TITLE] == ["approximation"]
    assert any("known only to about" in caution for caution in theory.cautions)


def one(group, model="slotted", **rest):
    return {"model": model, "queues": {"q": group}, **rest}


HIDDEN = {"type": "markov", "values": [0, 1, 1], "transitions": [[0, 1, 0], [0, 0.5, 0.5], [0.5, 0, 0.5]]}
ALTERNATING = {"type": "markov", "values": [0, 1], "transitions": [[0, 1], [1, 0]]}
BURSTS = {"type": "on_off", "peak": 1, "mean_on": 2, "mean_off": 5}
REFUSED = {
    "at least 9,765,625 states": one({"count": 10, **link(0.01, 0.5)}),
    "e+698 states": one({"count": 100_000, **link(1e-6, 0.5)}),
    "states, and the limit is 3,000,000": one({"count": 3, **jobs(0.333)}, "continuous"),
    "do not have exponential sizes": one({"traffic": poisson(0.5)}, "continuous"),
    "is not Poisson": one({"traffic": {**BURSTS, "size": EXPONENTIAL}}, "continuous"),
    "not known to be independent": one({"traffic": BURSTS}),
    "cannot tell them apart": one({**link(0.1, 1), "channel": HIDDEN}),
    "cycle in step": one({"count": 2, **link(0.1, 1), "channel": ALTERNATING}),
    "whole multiples": one(link(0.1, 0.5, rate=2**0.5)),
    "jobs expire": one({**link(0.1, 0.5), "deadline": 3}),
    "saturated": one({"traffic": "saturated"}),
    "costs nothing": one(link(0.1, 0.5, cost=0)),
    "several queues": one({"count": 2, **jobs(0.3)}, "continuous", server={"type": "pool", "count": 2}),
    "keeps its size": one(jobs(0.3, next={"q": 0.5}), "continuous"),
    "closed network": one({"initial": 2, "size": EXPONENTIAL, "next": "q"}, "continuous"),
    "network in slots": one(link(0.1, 0.5, next={"q": 0.5})),
    "look at sizes": {**routed(1, 1, 1), "server": {"type": "parallel", "scheduler": "srpt"}},
}


@pytest.mark.parametrize("reason", REFUSED)
def test_what_cannot_be_solved_is_refused_before_any_solving(reason, monkeypatch):
    monkeypatch.setattr(store, "solve", None)
    with pytest.raises(simnet.InputError, match=re.escape(reason)):
        config_of({**REFUSED[reason], "scheduler": "optimal"})
