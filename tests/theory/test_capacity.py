import itertools
import math

import numpy as np
import pytest
from helpers import config_of, poisson
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st
from scipy.spatial import ConvexHull

from simnet.theory.capacity.position import operating_point
from simnet.theory.evaluation import forecast, judge_stability


def slotted(rates, channel="constant", **rest):
    queues = {f"q{k}": {"traffic": poisson(rate), "channel": channel} for k, rate in enumerate(rates)}
    return {"model": "slotted", "queues": queues, "scheduler": "maxweight", **rest}


def on_off(p_on):
    return {"type": "on_off", "p_on": p_on}


def judged(system):
    return judge_stability(config_of(system))


def hull_facets(states):
    """Normals and offsets, from every choice of one schedule per state and all of their projections."""
    n = len(states[0][0])
    corners = np.array([np.mean(choice, axis=0) for choice in itertools.product(*states)])
    points = np.concatenate([corners * mask for mask in itertools.product((0, 1), repeat=n)])
    equations = ConvexHull(points).equations
    outer = equations[equations[:, -1] < -1e-9]
    return outer[:, :-1], -outer[:, -1]


@st.composite
def listed_systems(draw):
    n = draw(st.integers(2, 3))
    schedule = st.lists(st.integers(0, 4), min_size=n, max_size=n)
    states = draw(st.lists(st.lists(schedule, min_size=1, max_size=4), min_size=1, max_size=3))
    assume(np.concatenate(states).any(axis=0).all())
    return states, np.array(draw(st.lists(st.integers(1, 9), min_size=n, max_size=n)), float)


@settings(max_examples=15)
@given(listed_systems(), st.sampled_from([0.7, 0.95]))
@example(([[[0, 3], [3, 0]], [[0, 4], [1, 1]]], np.array([3.0, 5.0])), 0.7)
@example(([[[0, 1], [1, 0]]], np.ones(2)), 0.7)
def test_the_search_agrees_with_the_convex_hull(system, load):
    states, direction = system
    normals, offsets = hull_facets(states)
    rates = direction * load / (normals @ direction / offsets).max()
    server = {"type": "schedules", "states": [{"p": 1 / len(states), "schedules": s} for s in states]}
    point = operating_point(config_of(slotted(rates.tolist(), server=server)))
    assert point.load == pytest.approx(load)
    distances = offsets - normals @ rates
    assert point.near[0].distance(rates) == pytest.approx(distances.min())
    for facet in point.near:
        assert np.isclose(normals, facet.normal, atol=1e-7).all(axis=1).any()


@settings(max_examples=10)
@given(st.lists(st.tuples(st.integers(1, 9), st.integers(1, 9)), min_size=2, max_size=4))
def test_on_off_links_are_bound_by_their_subsets(links):
    """Tassiulas and Ephremides: no set of queues can get more than the chance that one of them is on."""
    rates, ons = np.array(links).T / [[50], [10]]
    system = slotted(rates.tolist())
    for group, p_on in zip(system["queues"].values(), ons.tolist(), strict=True):
        group["channel"] = on_off(p_on)
    subsets = np.array(list(itertools.product((0, 1), repeat=len(links)))[1:])
    offered, room = subsets @ rates, 1 - (1 - subsets * ons).prod(axis=1)
    found = judged(system)
    assert found.load == pytest.approx((offered / room).max())
    if found.load < 0.999:
        assert found.facts["ε"] == pytest.approx(((room - offered) / np.sqrt(subsets.sum(axis=1))).min())


def test_the_facts_of_two_on_off_links():
    found = judged(slotted([0.37, 0.37], on_off(0.5)))
    assert found.stable["all"] and found.load == pytest.approx(0.74 / 0.75)
    assert found.facts["ε"] == pytest.approx(0.01 / math.sqrt(2))
    assert found.facts["facet normal c"] == "(0.7071, 0.7071)"
    assert found.facts["distance to the next facet"] == pytest.approx(0.13)


def test_a_plain_shared_server_has_a_load_and_no_facets_to_show():
    found = judged(slotted([0.3, 0.4], scheduler="gps"))
    assert found.load == pytest.approx(0.7) and "facet normal c" not in found.facts


def test_slots_and_capacity_scale_the_region():
    system = slotted([3.7, 3.7], on_off(0.5), slot=0.01, server={"capacity": 10})
    assert judged(system).load == pytest.approx(0.74 / 0.75)


@pytest.mark.parametrize(
    ("rate", "scheduler", "stable"),
    [
        (0.39, "maxweight", True),
        (0.4, "maxweight", False),
        (0.41, "fifo", False),
        (0.39, "greedy_maximal", None),
    ],
)
def test_an_odd_ring_carries_less_than_its_pairs_allow(rate, scheduler, stable):
    ring = {"type": "conflict_graph", "links": 5, "conflicts": [[k, (k + 1) % 5] for k in range(5)]}
    found = judged(slotted([rate] * 5, server=ring, scheduler=scheduler))
    assert found.load == pytest.approx(rate / 0.4)
    assert found.stable.get("all") is stable


def test_a_switch_is_as_loaded_as_its_busiest_port():
    found = judged(slotted([0.1, 0.5, 0.2, 0.45], server={"type": "switch", "ports": 2}))
    assert found.load == pytest.approx(0.95)
    assert found.facts["facet normal c"] == "(0, 0.7071, 0, 0.7071)"


def test_fading_on_a_switch_combines_with_its_matchings():
    """Both diagonals are there to choose from: E max of two Binomial(2, 1/2) is 22/16."""
    found = judged(slotted([0.3] * 4, on_off(0.5), server={"type": "switch", "ports": 2}))
    assert found.load == pytest.approx(1.2 / (22 / 16))


def test_many_like_queues_are_merged():
    queues = {"users": {"count": 20000, "traffic": poisson(3e-5), "channel": on_off(1e-4)}}
    found = judged({"model": "slotted", "queues": queues, "scheduler": "maxweight"})
    assert found.load == pytest.approx(0.6 / (1 - (1 - 1e-4) ** 20000))


def test_a_region_that_is_too_large_is_declined():
    queues = {"cells": {"count": 64, "traffic": poisson(0.1), "channel": on_off(0.5)}}
    theory = forecast(config_of({**slotted([]), "queues": queues, "server": {"type": "switch", "ports": 8}}))
    assert theory.stability is None and not theory.predictions
    assert "too large" in theory.withheld[0].reason


@pytest.mark.parametrize(("rates", "load"), [([0.5, 0.1], math.inf), ([0.5, 0], 0.5)])
def test_a_queue_that_is_never_served_matters_only_if_it_has_traffic(rates, load):
    system = slotted(rates, server={"type": "schedules", "states": [{"schedules": [[1, 0]]}]})
    assert forecast(config_of(system)).stability.load == pytest.approx(load)


def test_the_chart_is_the_pentagon_with_the_operating_point():
    theory = forecast(config_of(slotted([0.2, 0.6], on_off(0.5))))
    ((region, point),) = (chart.lines for found in theory.predictions for chart in found.charts)
    outline = np.column_stack([region.x, region.y])
    corners = outline[ConvexHull(outline.round(9)).vertices].round(9).tolist()
    assert sorted(corners) == [[0, 0], [0, 0.5], [0.25, 0.5], [0.5, 0], [0.5, 0.25]]
    assert (point.x, point.y) == ([0.2], [0.6])
