import itertools

import numpy as np
import pytest
from chains import after_slot, mean_state, routed_means, shifted, shortest
from helpers import EXPONENTIAL, assert_covers, config_of, poisson, predicted, row, simulate
from hypothesis import given
from hypothesis import strategies as st

import simnet
from simnet import testing
from simnet.theory.evaluation import judge_stability


def shares(rule, backlog, mean_rate=1.0, draws=2000, **parameters):
    state = testing.system(backlog, mean_rate=mean_rate, continuous=True)
    picks = [testing.decide(rule, state, **parameters) for _ in range(draws)]
    return np.bincount(picks, minlength=len(backlog)) / draws


def assert_shares(found, expected):
    """Within four standard deviations, and so exactly where a share is 0 or 1."""
    expected = np.array(expected)
    assert (abs(found - expected) <= 4 * np.sqrt(expected * (1 - expected) / 2000)).all(), found


def farm(speeds, rate, scheduler, size=EXPONENTIAL):
    queues = {f"s{k}": {"channel": {"type": "constant", "rate": speed}} for k, speed in enumerate(speeds)}
    return {"model": "continuous", "queues": queues, "traffic": poisson(rate, size), "scheduler": scheduler}


def like_servers(n, load, scheduler):
    return {**farm([], n * load, scheduler), "queues": {"servers": {"count": n}}}


@pytest.mark.parametrize(
    ("rule", "backlog", "parameters", "expected"),
    [
        ("power_of_d", [0, 1, 2], {}, [2 / 3, 1 / 3, 0]),
        ("power_of_d", [0, 1, 2], {"replace": True}, [5 / 9, 3 / 9, 1 / 9]),
        ("power_of_d", [4, 3], {}, [0, 1]),
        ("power_of_d", [4, 3], {"replace": True}, [1 / 4, 3 / 4]),
        ("power_of_d", [2, 1, 1], {"d": 9}, [0, 1 / 2, 1 / 2]),
        ("power_of_d", [1, 1, 1, 1], {"d": 3}, [1 / 4] * 4),
        ("jsq", [2, 1, 1], {}, [0, 1 / 2, 1 / 2]),
        ("random", [0, 5, 9], {}, [1 / 3] * 3),
        ("jiq", [0, 1, 0, 7], {}, [1 / 2, 0, 1 / 2, 0]),
        ("jiq", [1, 9], {}, [1 / 2, 1 / 2]),
    ],
)
def test_shares_at_frozen_lengths(rule, backlog, parameters, expected):
    assert_shares(shares(rule, backlog, **parameters), expected)


@pytest.mark.parametrize(
    ("rule", "rates", "parameters", "expected"),
    [
        ("random", [1, 0, 3], {}, [1 / 4, 0, 3 / 4]),
        ("power_of_d", [1, 1, 2], {"replace": True}, [7 / 16, 5 / 16, 4 / 16]),
        # The first is missed by the orders (1, 2) and (2, 1), with probability 1/4 × 2/3 + 1/2 × 1/2.
        ("power_of_d", [1, 1, 2], {}, [7 / 12, 5 / 12, 0]),
        ("power_of_d", [1, 3, 1e9], {}, [1 / 4, 3 / 4, 0]),
        ("power_of_d", [0, 0, 1], {}, [0, 0, 1]),
    ],
)
def test_shares_when_sampling_by_rate(rule, rates, parameters, expected):
    assert_shares(shares(rule, [0, 1, 2], rates, by_rate=True, **parameters), expected)


@given(st.lists(st.integers(0, 5), min_size=1, max_size=8), st.integers(1, 9), st.booleans())
def test_distinct_samples_never_take_one_of_the_longest(backlog, d, by_rate):
    state = testing.system(backlog, mean_rate=np.arange(1, len(backlog) + 1) ** 3)
    for _ in range(5):
        chosen = testing.decide("power_of_d", state, d=d, by_rate=by_rate)
        assert backlog[chosen] <= sorted(backlog)[-min(d, len(backlog))]


def test_round_robin_takes_turns():
    state = testing.system([5, 0, 2])
    assert [testing.decide("round_robin_router", state) for _ in range(7)] == [0, 1, 2, 0, 1, 2, 0]


@pytest.mark.parametrize("rule", ["jsq", "power_of_d", "jiq"])
def test_shortest_counts_the_job_in_service(rule):
    for seed in range(8):
        simulation = simnet.Simulation({**like_servers(2, 0, rule), "seed": seed}, compile=False)
        simulation.inject(0, 10)
        simulation.env.run(1)
        simulation.inject(None, 10)
        simulation.env.run(2)
        assert simulation.backlog.tolist() == [1, 1]


def test_the_jsq_example_matches_its_chain():
    for load, delay in {0.5: 1.4263, 0.8: routed_means(1.6, [1, 1], [(0, 1)], 45).sum() / 1.6}.items():
        found = row(simnet.run("jsq", jobs=1, set={"load": load, "run.duration": 100000}), "delay")
        assert found.theory == pytest.approx(delay, abs=5e-5)
        assert_covers(found, delay, within=0.05)


def test_two_choices_among_fifty_match_the_published_value():
    system = like_servers(50, 0.7, {"type": "power_of_d", "replace": True})
    assert predicted(system, "queue_length") == pytest.approx(1.1471, abs=1e-4)
    assert predicted(system, "queue_length", title="Mean-field") == pytest.approx(1.1301, abs=1e-4)
    assert_covers(row(simulate(system, duration=40000, warmup=200), "queue_length"), 1.1471, within=0.007)


def test_the_refinement_tells_distinct_samples_from_independent_ones():
    system = like_servers(20, 0.7, "power_of_d")
    found = row(simulate(system, duration=50000, warmup=200), "queue_length")
    assert_covers(found, found.theory, within=0.007)
    for other in (
        1.1301,
        predicted(like_servers(20, 0.7, {"type": "power_of_d", "replace": True}), "queue_length"),
    ):
        assert abs(found.estimate - other) > 2 * (found.ci_high - found.ci_low)


def test_two_choices_on_unequal_servers_match_a_chain():
    speeds = [0.5, 1, 1.5]
    means = routed_means(1.5, speeds, list(itertools.combinations(range(3), 2)), 12)
    results = simulate(farm(speeds, 1.5, "power_of_d"), duration=50000, warmup=100)
    for k, mean in enumerate(means):
        assert_covers(row(results, "occupancy", f"s{k}"), mean, within=0.04)


@pytest.mark.parametrize(
    ("speeds", "scheduler", "samples"),
    [
        ([0.4, 1.6], "jsq", [(0, 1)]),
        ([1, 1], {"type": "power_of_d", "replace": True}, [(0,), (1,), (0, 1), (0, 1)]),
        ([0.9, 2], "random", [(0,), (1,)]),
        ([0.5, 1.5], {"type": "random", "by_rate": True}, [(0,), (1,), (1,), (1,)]),
    ],
)
def test_exact_predictions_match_a_chain(speeds, scheduler, samples):
    for k, mean in enumerate(routed_means(1.2, speeds, samples, 45)):
        assert predicted(farm(speeds, 1.2, scheduler), "occupancy", f"s{k}") == pytest.approx(mean, rel=1e-5)


def test_the_round_robin_prediction_matches_a_chain():
    def moves(state):
        length, turn = state
        yield (length + (turn == 0), (turn + 1) % 3), 2.1
        yield shifted(state, 0, -1), float(length > 0)

    length, _ = mean_state((0, 0), moves, lambda state: state[0] < 80)
    assert predicted(like_servers(3, 0.7, "round_robin_router"), "queue_length") == pytest.approx(length)


def test_a_slot_of_arrivals_joins_one_of_the_correlated_servers():
    services = {(1, 2): 0.5, (1, 0): 0.2, (0, 0): 0.3}

    def moves(lengths):
        for (service, p), (batch, q) in itertools.product(services.items(), [(0, 0.7), (3, 0.3)]):
            for queue in (tied := shortest(lengths, (0, 1))):
                yield after_slot(lengths, shifted((0, 0), queue, batch), service), p * q / len(tied)

    system = {
        "model": "slotted",
        "queues": {"first": {}, "second": {}},
        "traffic": {"type": "discrete", "values": [0, 3], "probs": [0.7, 0.3]},
        "server": {"type": "schedules", "states": [{"p": p, "schedules": [s]} for s, p in services.items()]},
        "scheduler": "jsq",
    }
    results = simulate(system, duration=100000, warmup=100)
    means = mean_state((0, 0), moves, lambda lengths: max(lengths) < 30)
    for name, mean in zip(system["queues"], means, strict=True):
        assert_covers(row(results, "occupancy", name), mean, within=0.03)
    assert predicted(system, "occupancy", title="lower bound") < means.sum()


def test_sampling_by_rate_sees_the_listed_service():
    states = [{"p": 0.5, "schedules": [[0, 4]]}, {"p": 0.5, "schedules": [[0, 0]]}]
    system = {
        "model": "slotted",
        "queues": {"dead": {}, "alive": {}},
        "traffic": {"type": "bernoulli", "p": 0.9},
        "server": {"type": "schedules", "states": states},
        "scheduler": {"type": "random", "by_rate": True},
    }
    simulation = simnet.Simulation(system, compile=False)
    simulation.env.run(100)
    assert simulation.backlog[0] == 0


@pytest.mark.parametrize(
    ("rate", "scheduler", "stable"),
    [
        (9.9, "jsq", True),
        (10, "jsq", False),
        # A third of the arrivals see only the two slow servers, which can do 2.
        (5.9, "power_of_d", True),
        (6.1, "power_of_d", False),
        (4.4, {"type": "power_of_d", "replace": True}, True),
        (4.6, {"type": "power_of_d", "replace": True}, False),
        (9.9, {"type": "power_of_d", "by_rate": True}, True),
        (2.9, "random", True),
        (3.1, "round_robin_router", False),
        (9.9, {"type": "random", "by_rate": True}, True),
        (9.9, "jiq", None),
    ],
)
def test_stability_with_unequal_servers(rate, scheduler, stable):
    judged = judge_stability(config_of(farm([1, 1, 8], rate, scheduler)))
    assert judged.stable.get("all") is stable
    assert (judged.load, judged.facts["ε"]) == pytest.approx((rate / 10, 10 - rate))
