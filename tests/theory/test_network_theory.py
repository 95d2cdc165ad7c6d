"""Predictions for networks, against solved Markov chains and closed forms, and what must not be claimed."""

import itertools
import math

import numpy as np
import pytest
from helpers import config_of, poisson, predicted
from hypothesis import given, settings
from hypothesis import strategies as st
from naive_network import mean_lengths
from scipy import stats

from simnet.theory.evaluation import forecast, judge_stability


def exponential(mean):
    return {"type": "exponential", "mean": mean}


def network(servers, model="continuous", **queues):
    queues = {name: {"server": name, **group} for name, group in queues.items()}
    return {"model": model, "servers": servers, "queues": queues}


def tandem(rate=0.5, front=None, back=None, first=None, **b):
    a = {"traffic": poisson(rate, first or exponential(1)), "next": "b"}
    return network({"a": front, "b": back}, a=a, b={"size": exponential(1.5), **b})


def verdict(data):
    return judge_stability(config_of(data))


def withheld(data):
    return " ".join(one.reason for one in forecast(config_of(data)).withheld)


def test_a_jackson_network_with_a_pool_and_feedback_matches_its_markov_chain():
    def moves(state):
        a, b = state
        yield 0.2, (min(a + 1, 24), b)
        if a:
            yield 1, (a - 1, min(b + 1, 24))
        if b:
            yield 0.25 * min(b, 2) / 1.5, (min(a + 1, 24), b - 1)
            yield 0.75 * min(b, 2) / 1.5, (a, b - 1)

    data = tandem(0.2, back={"type": "pool", "count": 2}, next={"a": 0.25})
    data["queues"]["a"]["size"] = exponential(1)
    truth = mean_lengths([24, 24], moves)
    assert [predicted(data, "occupancy", name, title="Jackson") for name in "ab"] == pytest.approx(truth)
    assert predicted(data, "delay") == pytest.approx(truth.sum() / 0.2)
    assert predicted(data, "delay", "b") == pytest.approx(truth[1] * 0.75 / 0.2)
    assert [predicted(data, "throughput", name) for name in ("b", "all")] == pytest.approx([0.4, 0.2])
    assert predicted(data, "utilisation", "b") == pytest.approx(0.2)


def test_a_tandem_has_the_tails_of_independent_stages():
    data = {**tandem(size=exponential(1)), "measure": {"delay_tail": [3], "occupancy_tail": [4], "tail": [2]}}
    assert predicted(data, "delay_tail", at=3) == pytest.approx(stats.gamma.sf(3, 2, scale=2))
    assert predicted(data, "delay_tail", "b", at=3) == pytest.approx(math.exp(-1.5))
    assert predicted(data, "occupancy_tail", at=4) == pytest.approx(stats.nbinom.sf(4, 2, 0.5))
    assert predicted(data, "tail", "b", at=2) == pytest.approx(0.125)


def test_a_group_that_feeds_itself_has_visits_and_trips():
    group = {"traffic": poisson(0.25, exponential(1)), "size": exponential(1), "next": {"a": 0.5}}
    data = {"model": "continuous", "queues": {"a": group}}
    assert [predicted(data, "delay", name) for name in ("a", "all")] == pytest.approx([2, 4])
    assert [predicted(data, "throughput", name) for name in ("a", "all")] == pytest.approx([0.5, 0.25])


def test_a_kept_size_has_a_product_form_only_where_servers_are_shared():
    assert predicted(tandem(size=None), "delay") is None
    assert "keeps its size from 'a' to 'b'" in withheld(tandem(size=None))
    shared = {**tandem(size=None, first={"type": "uniform", "low": 0, "high": 2}), "scheduler": "ps"}
    assert predicted(shared, "delay", title="BCMP") == pytest.approx(4)


@pytest.mark.parametrize(
    "data, reason",
    [
        (tandem(buffer=5), "can be lost"),
        (tandem(size=1), "not exponential"),
        (tandem(back={"scheduler": "srpt"}), "tells its jobs apart"),
        (tandem(back={"scheduler": "backpressure"}), "may idle"),
        (tandem(back={"type": "parallel", "scheduler": "jsq"}, count=2), "evenly at random"),
        (tandem(channel={"type": "on_off", "p_on": 0.9}), "constant rate"),
    ],
)
def test_a_product_form_is_withheld(data, reason):
    assert reason in withheld(data)
    exact = (p for p in forecast(config_of(data)).predictions if p.kind == "exact")
    assert not [key for p in exact for key, _ in p.values if key.metric == "delay"]


def test_an_infinite_server_holds_a_poisson_number():
    data = {
        "model": "continuous",
        "server": {"type": "infinite", "capacity": 2},
        "queues": {"a": {"count": 3, "traffic": poisson(2, {"type": "uniform", "low": 0, "high": 4})}},
        "measure": {"occupancy_tail": [7], "delay_tail": [1.5]},
    }
    assert (predicted(data, "occupancy"), predicted(data, "delay")) == pytest.approx((6, 1))
    assert predicted(data, "occupancy_tail", at=7) == pytest.approx(stats.poisson.sf(7, 6))
    assert predicted(data, "delay_tail", at=1.5) == pytest.approx(0.25)
    assert verdict(data).stable["all"]


@settings(max_examples=20)
@given(st.integers(1, 7), st.integers(1, 4), st.integers(1, 3), st.floats(0.1, 0.9))
def test_a_closed_network_has_the_means_of_its_states_counted_out(jobs, pool, disks, again):
    servers = {"think": "infinite", "cpu": {"type": "pool", "count": pool}, "disk": "parallel"}
    data = network(
        servers,
        think={"initial": jobs, "size": 3, "next": "cpu"},
        cpu={"size": exponential(0.7), "next": {"disk": again, "think": 1 - again}},
        disk={"count": disks, "size": exponential(1.1), "next": "cpu"},
    )
    demands = [3, 0.7 / (1 - again), *[1.1 * again / (1 - again) / disks] * disks]
    places = list(zip(demands, [jobs, pool, *[1] * disks], strict=True))
    states = [s for s in itertools.product(range(jobs + 1), repeat=len(places)) if sum(s) == jobs]
    weights = [
        math.prod(d / min(k + 1, c) for (d, c), n in zip(places, state, strict=True) for k in range(n))
        for state in states
    ]
    think, cpu, *rest = np.average(states, axis=0, weights=weights)
    assert [predicted(data, "occupancy", name) for name in servers] == pytest.approx([think, cpu, sum(rest)])
    assert (predicted(data, "delay"), predicted(data, "throughput")) == pytest.approx(
        (3 * jobs / think, think)
    )


def test_two_closed_routes_through_a_shared_server_match_their_markov_chain():
    def moves(state):
        a, b = state
        yield (3 - a) / 2, (min(a + 1, 3), b)
        yield (2 - b) / 5, (a, min(b + 1, 2))
        yield a / max(a + b, 1) / 0.5, (max(a - 1, 0), b)
        yield b / max(a + b, 1) / 1.5, (a, max(b - 1, 0))

    data = network(
        {"cpu": {"scheduler": "ps"}, "idle": "infinite"},
        a={"server": "cpu", "size": exponential(0.5), "next": "x"},
        b={"server": "cpu", "size": exponential(1.5), "next": "y", "initial": 2},
        x={"server": "idle", "size": exponential(2), "next": "a", "initial": 3},
        y={"server": "idle", "size": exponential(5), "next": "b"},
    )
    assert [predicted(data, "occupancy", name) for name in "ab"] == pytest.approx(mean_lengths([3, 2], moves))
    data["servers"]["cpu"] = "single"
    assert "differ in mean" in withheld(data)


def test_a_large_busy_pool_keeps_its_digits():
    data = network(
        {"a": {"type": "pool", "count": 60}, "b": "infinite"},
        a={"size": exponential(1), "next": "b", "initial": 500},
        b={"size": exponential(1), "next": "a"},
    )
    assert predicted(data, "occupancy", "b") == pytest.approx(60)


def test_the_decomposition_is_exact_for_the_first_server_and_passes_on_its_variability():
    data = tandem(0.6, first=1)
    assert predicted(data, "wait", "a", title="Two-moment") == pytest.approx(0.75)
    gaps, load = 1 - 0.6**2 * 0.8, 0.9
    correction = math.exp(-2 * (1 - load) * (1 - gaps) ** 2 / (3 * load * (gaps + 1)))
    assert predicted(data, "wait", "b") == pytest.approx(
        correction * (gaps + 1) / 2 * 1.5 * load / (1 - load)
    )


def test_the_decomposition_is_exact_for_one_server_with_feedback():
    """The number of jobs is that of M/G/1 with a geometric number of services."""
    data = {"model": "continuous", "queues": {"a": {"traffic": poisson(0.3), "next": {"a": 0.5}}}}
    assert predicted(data, "occupancy") == pytest.approx(0.6 + 0.3**2 * 6 / (2 * 0.4))


def rybko_stolyar(scheduler, second=0.6, weight=2):
    start = {"traffic": poisson(1, exponential(0.1))}
    end = {"size": exponential(second), "weight": weight}
    queues = {"a1": {**start, "server": "x", "next": "a2"}, "b1": {**start, "server": "y", "next": "b2"}}
    queues |= {"a2": {**end, "server": "y"}, "b2": {**end, "server": "x"}}
    return {**network({"x": None, "y": None}, **queues), "scheduler": scheduler}


@pytest.mark.parametrize(
    "data, stable",
    [
        (rybko_stolyar("preemptive_priority"), False),
        (rybko_stolyar("preemptive_priority", second=0.4), None),
        (rybko_stolyar("preemptive_priority", weight=0.5), None),
        (rybko_stolyar("strict_priority"), None),
        (rybko_stolyar("fifo"), None),
        (rybko_stolyar("maxweight", weight=1), None),
        (rybko_stolyar("backpressure"), None),
        (rybko_stolyar("backpressure", weight=1), True),
        (rybko_stolyar("fifo", second=0.1), True),
        (rybko_stolyar("ps"), True),
        (rybko_stolyar("ps", second=0.9), False),
        (tandem(size=None, back={"scheduler": "srpt"}), True),
        (tandem(size=None, next={"a": 0.1}), None),
        (tandem(0.9, front={"capacity": 0.1}, buffer=3), False),
    ],
)
def test_a_network_is_stable_only_by_a_theorem(data, stable):
    assert verdict(data).stable.get("all") is stable


def test_a_group_behind_a_bottleneck_gets_only_what_that_passes_on():
    assert verdict(tandem(3, size=exponential(0.5))).stable == {"a": False, "b": True, "all": False}
    assert verdict(tandem(3)).stable == {"a": False, "b": False, "all": False}
    assert verdict(tandem(3, size=None)).stable == {"a": False, "all": False}
    lossy = tandem(3)
    lossy["queues"]["a"]["buffer"] = 1
    assert verdict(lossy).stable == {"a": True}


def test_loads_follow_the_sizes_that_jobs_carry():
    data = network(
        {"a": None, "b": None, "c": {"capacity": 2}},
        a={"traffic": poisson(0.1, 1), "next": "c"},
        b={"traffic": poisson(0.2, 4), "next": {"c": 0.5}},
        c={"traffic": poisson(0.3, 2), "next": {"c": 0.25}},
    )
    found = verdict(data)
    assert found.facts["server c: load"] == pytest.approx((0.1 + 0.4 + 0.6) / 0.75 / 2)
    assert (found.facts["group c: arrival rate"], found.load) == pytest.approx((0.5 / 0.75, 0.8))


@pytest.mark.parametrize("reach", [1, 2])
def test_a_wireless_line_carries_one_packet_in_as_many_slots_as_links_conflict(reach):
    conflicts = [[k, k + step] for k in range(5) for step in range(1, reach + 1) if k + step < 5]
    queues = {f"g{k}": {"next": f"g{k + 1}" if k < 4 else None} for k in range(5)}
    queues["g0"]["traffic"] = {"type": "bernoulli", "p": 0.3}
    server = {"type": "conflict_graph", "links": 5, "conflicts": conflicts}
    found = verdict({"model": "slotted", "server": server, "queues": queues, "scheduler": "backpressure"})
    assert found.load == pytest.approx(0.3 * (reach + 1)) and found.stable["all"]


def test_the_capacity_region_has_an_edge_for_each_server():
    (chart,) = (chart for p in forecast(config_of(rybko_stolyar("fifo"))).predictions for chart in p.charts)
    corners = np.column_stack([chart.lines[0].x, chart.lines[0].y])
    assert corners == pytest.approx(np.array([[0, 0], [1 / 6, 0], [1 / 7, 1 / 7], [0, 1 / 6]]))
