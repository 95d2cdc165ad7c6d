"""The limits against hand-worked values, and against chains that come close to capacity."""

import itertools
import math

import numpy as np
import pytest
from chains import after_slot, maxweight_means, mean_state, routed_means, shifted, shortest
from helpers import EXPONENTIAL, config_of, poisson, predicted

from simnet.theory.evaluation import forecast


def bernoulli(p):
    return {"type": "bernoulli", "p": p}


def on_off(p_on):
    return {"type": "on_off", "p_on": p_on}


def limit(system, metric="occupancy", group="all", at=None):
    return predicted(system, metric, group, at, title="Heavy-traffic")


def links(first, second, p_on=0.5, **group):
    queues = {"a": {"traffic": bernoulli(first)}, "b": {"traffic": bernoulli(second), **group}}
    queues = {name: {"channel": on_off(p_on), **queue} for name, queue in queues.items()}
    return {"model": "slotted", "queues": queues, "scheduler": "maxweight"}


def switch(scheduler="maxweight", **traffic):
    queues = {"cells": {"count": 16, "traffic": {"type": "matrix", **traffic}}}
    return {
        "model": "slotted",
        "queues": queues,
        "server": {"type": "switch", "ports": 4},
        "scheduler": scheduler,
    }


def balanced(p, ons, scheduler="jsq"):
    queues = {f"s{k}": {"channel": on_off(p_on)} for k, p_on in enumerate(ons)}
    return {"model": "slotted", "queues": queues, "traffic": bernoulli(p), "scheduler": scheduler}


def test_one_server():
    queue = {"traffic": bernoulli(0.49), "channel": on_off(0.5)}
    system = {"model": "slotted", "queues": {"q": queue}, "measure": {"tail": [50]}}
    mean = (0.49 * 0.51 + 0.25) / 2 / 0.01
    assert limit(system) == pytest.approx(mean)
    assert limit(system, "tail", at=50) == pytest.approx(math.exp(-50 / mean))
    assert limit(system) == pytest.approx(predicted(system, "occupancy", title="Geo"), rel=0.025)


def test_two_on_off_links():
    system = links(0.37, 0.37)
    assert limit(system) == pytest.approx(32.7, abs=0.05)
    assert limit({**system, "scheduler": "lcq"}) == limit(system)
    assert predicted(system, "occupancy", title="lower bound") < 34.63


def test_the_limit_does_not_depend_on_the_unit_of_time():
    system = {**links(0.37, 0.37), "slot": 0.01, "server": {"capacity": 100}}
    assert limit(system) == pytest.approx(limit(links(0.37, 0.37)))
    assert limit(system, "delay") == pytest.approx(limit(system) / 74)


def test_only_the_queues_of_the_facet_grow():
    system = links(0.49, 0.05)
    assert limit(system, group="a") == pytest.approx((0.49 * 0.51 + 0.25) / 0.02)
    assert limit(system, group="b") is None


def test_weights_turn_the_direction_of_collapse():
    system = links(0.37, 0.37, weight=3)
    assert limit(system, group="a") == pytest.approx(3 * limit(system, group="b"))
    assert limit(system) == pytest.approx(limit(links(0.37, 0.37)))


def test_a_generalized_switch_nears_its_limit():
    states = [([(2, 0), (0, 1)], 0.4), ([(1, 0), (0, 2)], 0.3), ([(0, 0)], 0.3)]
    errors = []
    for short in (0.025, 0.01):
        arrivals = [((1, 2), 0.3 - short), ((1, 0), 0.1), ((0, 1), 0.2), ((0, 0), 0.4 + short)]
        values, probs = zip(*arrivals, strict=True)
        system = {
            "model": "slotted",
            "queues": {"links": {"count": 2, "traffic": {"type": "joint", "values": values, "probs": probs}}},
            "server": {"type": "schedules", "states": [{"p": p, "schedules": s} for s, p in states]},
            "scheduler": "maxweight",
        }
        means = maxweight_means(arrivals, states, lambda q: sum(q) < 400 and abs(2 * q[0] - q[1]) <= 24)
        errors.append(abs(means.sum() / limit(system) - 1))
    assert errors[1] < errors[0] < 0.05
    assert means[1] / means[0] == pytest.approx(2, rel=0.05)


def test_one_saturated_port():
    rates = [[0.245] * 4, *[[0.1] * 4] * 3]
    assert limit(switch(rates=rates)) == pytest.approx(4 * 0.245 * 0.755 / 2 / 0.02)
    # An input with at most one cell per slot has far less variance, but an output has just as much.
    assert limit(switch(rates=rates, one_per_input=True)) == pytest.approx(0.98 * 0.02 / 2 / 0.02)
    assert limit(switch(rates=np.transpose(rates).tolist(), one_per_input=True)) == limit(switch(rates=rates))


def test_a_port_with_one_queue_in_use_is_no_corner():
    rates = [[0.9, 0.05, 0, 0], *[[0] * 4] * 3]
    assert limit(switch(rates=rates)) == pytest.approx((0.9 * 0.1 + 0.05 * 0.95) / 2 / 0.05)


def test_all_ports_saturated():
    assert limit(switch(pattern="uniform", scale=0.98)) == pytest.approx((4 - 3 / 2 + 1 / 8) / 0.02)
    # Maguluri and Srikant's universal lower bound is ρ²(N − 1)/(2ε).
    bound = predicted(switch(pattern="uniform", scale=0.98), "occupancy", title="lower bound")
    assert bound == pytest.approx(0.98**2 * 3 / 0.04)


def test_correlated_servers_near_their_limit():
    services = {(1, 1): 0.3, (0, 1): 0.2, (0, 0): 0.5}

    def moves(lengths):
        for (service, p), (batch, q) in itertools.product(services.items(), [(0, 0.22), (1, 0.78)]):
            for queue in (tied := shortest(lengths, (0, 1))):
                yield after_slot(lengths, shifted((0, 0), queue, batch), service), p * q / len(tied)

    states = [{"p": p, "schedules": [service]} for service, p in services.items()]
    system = {**balanced(0.78, [1, 1]), "server": {"type": "schedules", "states": states}}
    total = mean_state((0, 0), moves, lambda q: max(q) < 200 and abs(q[0] - q[1]) < 10).sum()
    assert limit(system) == pytest.approx((0.78 * 0.22 + 1.4 - 0.8**2) / 2 / 0.02)
    assert limit(system) == pytest.approx(total, rel=0.04)
    assert 0.97 * total < predicted(system, "occupancy", title="lower bound") < total


def test_unequal_servers_have_a_limit_under_jsq_and_when_sampled_by_rate():
    expected = (0.69 * 0.31 + 0.2 * 0.8 + 0.25) / (2 * 2) / 0.01
    for scheduler in ("jsq", {"type": "power_of_d", "by_rate": True}):
        assert limit(balanced(0.69, [0.2, 0.5], scheduler), group="s0") == pytest.approx(expected)


def test_random_routing_in_slots_makes_separate_queues():
    assert limit(balanced(0.78, [0.4, 0.4], "random"), group="s0") == pytest.approx(
        (0.39 * 0.61 + 0.24) / 0.02
    )


def test_modulated_servers_near_their_limit():
    def moves(state):
        *lengths, fast = state
        yield (*lengths, 1 - fast), 0.25
        for queue in (tied := shortest(lengths, (0, 1))):
            yield shifted(state, queue, 1), 1.92 / len(tied)
        for queue in (0, 1):
            yield shifted(state, queue, -1), (0.5 + fast) * (lengths[queue] > 0)

    channel = {"type": "modulated", "rates": [0.5, 1.5], "switching": [[0, 0.25], [0.25, 0]]}
    system = {
        "model": "continuous",
        "queues": {"servers": {"count": 2, "channel": channel}},
        "traffic": poisson(1.92, EXPONENTIAL),
        "scheduler": "jsq",
    }
    means = mean_state((0, 0, 0), moves, lambda s: max(s) < 350 and abs(s[0] - s[1]) < 8)
    assert limit(system) == pytest.approx(means[:2].sum(), rel=0.03)


def test_the_continuous_bound_is_the_common_queue():
    system = {"model": "continuous", "traffic": poisson(1.6, EXPONENTIAL), "scheduler": "jiq"}
    bound = predicted({**system, "queues": {"servers": {"count": 2}}}, "occupancy", title="lower bound")
    assert bound == pytest.approx(2 * 0.8 / (1 - 0.8**2))
    assert bound < routed_means(1.6, [1, 1], [(0, 1)], 40).sum()


@pytest.mark.parametrize(
    ("system", "reason"),
    [
        (links(0.495, 0.245), "near a corner"),
        (links(0.38, 0.38), "not inside"),
        (links(0.1, 0.1), "far from heavy traffic"),
        (links(0.37, 0.37, buffer=50), "unlimited buffers"),
        (links(0.98, 0.001, p_on=1), "too little traffic"),
        (links(0.37, 0, traffic=poisson(0.37, {"type": "pareto", "shape": 1.5})), "finite variance"),
        (
            links(0.37, 0.37, channel={"type": "modulated", "rates": [0, 1], "switching": [[0, 1], [1, 0]]}),
            "not independent",
        ),
        (switch("islip", pattern="uniform", scale=0.95), "not about islip"),
        (switch(pattern="diagonal", scale=0.95), "traffic at every queue"),
        (switch(rates=[[0.24] * 4] * 2 + [[0.01] * 4] * 2), "near a corner"),
        (balanced(0.69, [0.2, 0.5], "power_of_d"), "unequal servers"),
        (balanced(0.69, [0.35, 0.35], "jiq"), "keep the queues level"),
        (balanced(0.2, [0.35, 0.35], {"type": "power_of_d", "d": 1}), "keep the queues level"),
        (balanced(0.7, [0.1] * 10), "spare capacity"),
    ],
)
def test_a_failed_assumption_is_named_and_gives_no_number(system, reason):
    assert limit(system) is None
    assert any(reason in withheld.reason for withheld in forecast(config_of(system)).withheld)
