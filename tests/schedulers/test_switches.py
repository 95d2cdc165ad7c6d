import itertools
from collections import Counter

import numpy as np
import pytest
from chains import bernoulli_vectors, maxweight_means, on_off_means
from helpers import assert_covers, config_of, predicted, row, simulate
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment
from scipy.stats import chisquare

import simnet
from simnet import testing


@st.composite
def matrices(draw, lowest=0, most=5):
    ports = draw(st.integers(1, most))
    cells = draw(st.lists(st.integers(lowest, 4), min_size=ports**2, max_size=ports**2))
    return np.reshape(cells, (ports, ports))


@st.composite
def graphs(draw):
    links = draw(st.integers(2, 7))
    return links, draw(st.lists(st.sampled_from(list(itertools.combinations(range(links), 2))), max_size=12))


def served(rule, backlog, state=None, **parameters):
    state = state or testing.system(backlog, ports=len(backlog))
    return np.reshape(testing.decide(rule, state, **parameters), np.shape(backlog)) * (np.array(backlog) > 0)


def is_maximal(matching, backlog):
    return not backlog[np.ix_(matching.sum(axis=1) == 0, matching.sum(axis=0) == 0)].any()


def switch(ports, traffic, scheduler="maxweight"):
    return {
        "model": "slotted",
        "queues": {"cells": {"count": ports**2, "traffic": {"type": "matrix", **traffic}}},
        "server": {"type": "switch", "ports": ports},
        "scheduler": scheduler,
    }


def schedules_of(links, conflicts):
    system = {
        "model": "slotted",
        "queues": {"links": {"count": links, "initial": 1}},
        "server": {"type": "conflict_graph", "links": links, "conflicts": conflicts},
    }
    return config_of(system).server.listed_states()[0].schedules


@given(matrices())
def test_maxweight_finds_the_heaviest_permutation(backlog):
    ports = range(len(backlog))
    heaviest = max(backlog[ports, order].sum() for order in itertools.permutations(ports))
    matching = served("maxweight", backlog)
    assert (matching * backlog).sum() == heaviest
    assert max(matching.sum(axis=0).max(), matching.sum(axis=1).max()) <= 1


def test_maxweight_on_a_large_switch_weighs_backlog_by_rate():
    backlog, rate = np.random.default_rng(1).integers(0, 9, (2, 32, 32))
    service = testing.decide("maxweight", testing.system(backlog, rate=rate.ravel(), ports=32))
    assert service @ backlog.ravel() == (backlog * rate)[linear_sum_assignment(backlog * rate, True)].sum()


@pytest.mark.parametrize("rule", ["maxweight", "greedy_maximal"])
def test_ties_favour_no_queue(rule):
    backlog = np.ones((3, 3))
    state = testing.system(backlog, ports=3)
    assert np.mean([served(rule, backlog, state) for _ in range(600)], axis=0) == pytest.approx(
        1 / 3, abs=0.08
    )


@pytest.mark.parametrize("server", ["switch", "conflict_graph"])
def test_greedy_takes_tied_queues_in_a_uniformly_random_order(server):
    backlog = np.array([[2, 2, 1], [0, 2, 1], [1, 1, 1]]).ravel()
    clashes = [(i, j) for i, j in itertools.combinations(range(9), 2) if i // 3 == j // 3 or i % 3 == j % 3]
    expected = Counter()
    for long in itertools.permutations(np.flatnonzero(backlog == 2)):
        for short in itertools.permutations(np.flatnonzero(backlog == 1)):
            taken = set()
            for queue in (*long, *short):
                if not any((min(queue, other), max(queue, other)) in clashes for other in taken):
                    taken.add(queue)
            expected[frozenset(taken)] += 1
    feasible = {"ports": 3} if server == "switch" else {"schedules": schedules_of(9, clashes)}
    state, draws = testing.system(backlog, **feasible), 1440
    found = Counter(frozenset(np.flatnonzero(served("greedy_maximal", backlog, state))) for _ in range(draws))
    assert found.keys() == expected.keys() and len(set(expected.values())) > 1
    shares = np.array([*expected.values()]) / expected.total()
    assert chisquare([found[matching] for matching in expected], draws * shares).pvalue > 0.001


@given(matrices())
def test_greedy_blocks_a_queue_only_with_one_at_least_as_long(backlog):
    taken = served("greedy_maximal", backlog) * backlog
    assert (np.maximum.outer(taken.max(axis=1), taken.max(axis=0)) >= backlog).all()


def test_greedy_is_not_maxweight():
    assert served("greedy_maximal", [[3, 2], [2, 0]]).tolist() == [[1, 0], [0, 0]]
    assert served("maxweight", [[3, 2], [2, 0]]).tolist() == [[0, 1], [1, 0]]


def naive_islip(requests, grant_from, accept_from, iterations):
    ports, matching = len(requests), np.zeros_like(requests)
    for iteration in range(iterations):
        grants = {}
        for target in np.flatnonzero(matching.sum(axis=0) == 0):
            asking = [i for i in range(ports) if requests[i, target] and not matching[i].any()]
            if asking:
                first = min(((i - grant_from[target]) % ports, i) for i in asking)[1]
                grants.setdefault(first, []).append(target)
        for source, targets in grants.items():
            target = min(((j - accept_from[source]) % ports, j) for j in targets)[1]
            matching[source, target] = 1
            if iteration == 0:
                grant_from[target], accept_from[source] = source + 1, target + 1
    return matching


@given(matrices(lowest=-2), st.integers(1, 5))
def test_islip_follows_its_definition(cells, iterations):
    backlog = cells.clip(0)
    state, pointers = testing.system(backlog, ports=len(backlog)), np.zeros((2, len(backlog)), int)
    for _ in range(6):
        matching = served("islip", backlog, state, iterations=iterations)
        assert (matching == naive_islip(backlog, *pointers, iterations)).all()
        assert iterations < len(backlog) or is_maximal(matching, backlog)


def test_islip_pointers_spread_out_until_every_port_is_busy():
    backlog = np.ones((4, 4))
    state = testing.system(backlog, ports=4)
    assert [served("islip", backlog, state, iterations=1).sum() for _ in range(6)] == [1, 2, 3, 4, 4, 4]


@given(graphs(), st.randoms())
def test_a_conflict_graph_is_scheduled_as_by_brute_force(graph, random):
    links, conflicts = graph
    allowed = [
        s for s in itertools.product((0, 1), repeat=links) if not any(s[i] and s[j] for i, j in conflicts)
    ]
    maximal = [s for s in allowed if sum(np.greater_equal(allowed, s).all(axis=1)) == 1]
    schedules = schedules_of(links, conflicts)
    assert sorted(map(tuple, schedules)) == maximal

    backlog = np.array(random.sample(range(20), links))
    state = testing.system(backlog, schedules=schedules)
    assert testing.decide("maxweight", state) @ backlog == max(allowed @ backlog)
    greedy = np.zeros(links)
    for link in np.argsort(-backlog):
        greedy[link] = backlog[link] > 0 and not any(
            greedy[i + j - link] for i, j in conflicts if link in (i, j)
        )
    assert testing.decide("greedy_maximal", state).tolist() == greedy.tolist()


def test_a_two_by_two_switch_matches_its_chain():
    rates = [[0.35, 0.15], [0.1, 0.2]]
    states = [([(1, 0, 0, 1), (0, 1, 1, 0)], 1)]
    total = maxweight_means(list(bernoulli_vectors(np.ravel(rates))), states, lambda q: sum(q) <= 12).sum()
    found = row(simulate(switch(2, {"rates": rates}), duration=100000, warmup=100), "occupancy")
    assert_covers(found, total, within=0.02)


def test_a_32_by_32_switch_carries_its_traffic():
    results = simulate(switch(32, {"pattern": "diagonal", "scale": 0.9}), duration=1000, warmup=300)
    assert_covers(row(results, "throughput"), 0.9 * 32, within=0.02)


def test_a_generalized_switch_with_correlated_arrivals_matches_its_chain():
    arrivals = [((1, 2), 0.2), ((1, 0), 0.1), ((0, 1), 0.2), ((0, 0), 0.5)]
    states = [([(2, 0), (0, 1)], 0.4), ([(1, 0), (0, 2)], 0.3), ([(0, 0)], 0.3)]
    values, probs = zip(*arrivals, strict=True)
    system = {
        "model": "slotted",
        "queues": {"links": {"count": 2, "traffic": {"type": "joint", "values": values, "probs": probs}}},
        "server": {"type": "schedules", "states": [{"p": p, "schedules": s} for s, p in states]},
        "scheduler": "maxweight",
        "measure": {"probes": [{"type": "collapse", "direction": [0, 3], "samples": 3000}]},
    }
    means = maxweight_means(arrivals, states, lambda q: sum(q) <= 50)
    results = simulate(system, duration=200000, warmup=200)
    assert_covers(row(results, "occupancy"), means.sum(), within=0.03)
    assert_covers(row(results, "q_perp"), means[0], within=0.06)
    assert_covers(row(results, "q_parallel"), means[1], within=0.06)
    assert predicted(system, "occupancy", title="lower bound") < means.sum()


def test_the_maxweight_example_matches_its_chain():
    for p, total in {
        0.33: on_off_means([0.33, 0.33], [0.5, 0.5], lambda q: max(q) <= 45).sum(),
        0.37: 34.63,
    }.items():
        found = row(
            simnet.run("maxweight", jobs=1, set={"p": p, "run.duration": "50 / (0.375 - p)^2"}), "occupancy"
        )
        assert found.theory == pytest.approx(total, rel=1e-4)
        assert_covers(found, total, within=0.2)


def test_the_solved_links_may_be_unequal():
    rates, ons = [0.15, 0.45], [0.4, 0.7]
    queues = {
        name: {"traffic": {"type": "bernoulli", "p": p}, "channel": {"type": "on_off", "p_on": p_on}}
        for name, p, p_on in zip("ab", rates, ons, strict=True)
    }
    system = {"model": "slotted", "queues": queues, "scheduler": "maxweight"}
    for name, mean in zip("ab", on_off_means(rates, ons, lambda q: max(q) <= 30), strict=True):
        assert predicted(system, "occupancy", name) == pytest.approx(mean, rel=1e-6)
