"""The opportunistic rules, and simulations of saturated users, files and sessions."""

import math

import numpy as np
import pytest
from helpers import assert_covers, predicted, row, simulate
from hypothesis import given
from hypothesis import strategies as st

import simnet
from simnet import testing

EVDO = {"type": "rayleigh", "snr_db": 0, "rate_map": "evdo"}
COIN = {"type": "discrete", "values": [0.5, 1.5], "probs": [0.5, 0.5]}


def cell(**queues):
    """All of these share one kernel."""
    return {
        "model": "flows",
        "slot": 1 / 600,
        "queues": queues,
        "server": {"max_users": 20},
        "scheduler": "s_alpha",
        "measure": {"occupancy_tail": [5], "delay_by_size": [300, 600]},
    }


def test_the_pf_example_gives_each_user_a_third_of_its_rate():
    results = simnet.run("pf_thirds", jobs=1, compile=False, set={"run.duration": 900, "run.replications": 2})
    for group, rate in {"slow": 1, "middle": 2, "fast": 4}.items():
        found = row(results, "throughput", group)
        assert found.estimate == pytest.approx(rate / 3, rel=0.004)
        assert found.theory == pytest.approx(rate / 3)


def test_the_s_alpha_example_gives_the_shares_worked_out_by_hand():
    results = simnet.run("s_alpha_shares", jobs=1)
    for alpha, near, far in [(1, 5 / 8, 5 / 8), (2, 7 / 8, 3 / 8), (3, 15 / 16, 3 / 16)]:
        for group, expected in {"near": 8 * near, "far": 2 * far}.items():
            found = row(results, "throughput", group, alpha=alpha)
            assert_covers(found, expected)
            assert found.theory == pytest.approx(expected)


def test_case_one_c_meets_the_formula():
    data = cell(users={"traffic": {"type": "files", "rate": 2, "size": 480}, "channel": EVDO})
    results = simulate(data, duration=3000, warmup=100)
    assert_covers(row(results, "occupancy"), 6.1625)
    assert_covers(row(results, "delay"), 3.0922)
    assert_covers(row(results, "occupancy_tail", at=5), predicted(data, "occupancy_tail", at=5), within=0.15)


def test_sessions_act_like_their_files_arriving_at_random():
    size = {"type": "exponential", "mean": 480}
    traffic = {"type": "sessions", "rate": 0.4, "files": 2.5, "size": size, "think": 1}
    data = {**cell(users={"traffic": traffic, "channel": EVDO}), "server": {"max_users": 2}}
    results = simulate(data, duration=700, warmup=30)
    load = 480 / 505.3
    law = np.array([1, load, load**2 / 1.4415]) / (1 + load + load**2 / 1.4415)
    assert row(results, "loss").theory == pytest.approx(law[2], rel=1e-3)
    assert_covers(row(results, "loss"), law[2], within=0.25)
    assert_covers(row(results, "occupancy"), law @ [0, 1, 2], within=0.15)
    assert_covers(row(results, "delay_by_size", at=600), predicted(data, "delay_by_size", at=600))


def test_a_session_waits_for_each_file():
    # Under Poisson arrivals, this many files would fill the cell at once.
    traffic = {"type": "sessions", "rate": 0.01, "files": 10, "size": 50, "think": 0}
    results = simulate(cell(users={"traffic": traffic, "channel": EVDO}), duration=1000, warmup=0)
    assert row(results, "delay").estimate == pytest.approx(50 / 505.3, rel=0.06)


def test_weighted_classes_follow_their_markov_chain():
    traffic = {"type": "files", "rate": 4, "size": {"type": "exponential", "mean": 0.12}}
    data = cell(
        first={"traffic": traffic, "channel": COIN, "weight": 3}, second={"traffic": traffic, "channel": COIN}
    )
    data["slot"] = 1 / 2000
    results = simulate(data, duration=1000, warmup=30)
    for group in ("first", "second"):
        assert_covers(row(results, "delay", group), predicted(data, "delay", group), within=0.2)


@pytest.mark.parametrize(
    ("rule", "state"),
    [
        ("s_alpha", {"rate": [1, 3], "mean_rate": [0.1, 3 * 0.1]}),
        ("max_rate", {"rate": [307.2, 921.6], "weight": [3, 1]}),
        ("exp_rule", {"waited": [2, 2]}),
    ],
)
def test_rounding_does_not_decide_a_tie(rule, state):
    system = testing.system([1, 1], **state)
    assert 70 < sum(testing.decide(rule, system) for _ in range(200)) < 130


@given(st.lists(st.booleans(), min_size=1, max_size=12).filter(any))
def test_round_robin_visits_the_queues_with_work_in_order(has_work):
    system, busy = testing.system([float(flag) for flag in has_work]), np.flatnonzero(has_work).tolist()
    assert [testing.decide("round_robin", system) for _ in range(2 * len(busy))] == 2 * busy


@pytest.mark.parametrize("rule", ["mlwdf", "log_rule", "exp_rule"])
def test_a_delay_aware_rule_follows_its_formula(rule):
    rng = np.random.default_rng(0)
    for _ in range(30):
        rate, mean_rate, weight, waited = rng.uniform(0.2, 3, (4, 5))
        due = 2 * weight * waited
        factor = {
            "mlwdf": due,
            "log_rule": np.log(1.1 + due),
            "exp_rule": np.exp((due - due.mean()) / (1 + math.sqrt(due.mean()))),
        }[rule]
        system = testing.system([1] * 5, rate=rate, mean_rate=mean_rate, weight=weight, waited=waited)
        chosen = testing.decide(rule, system, **({} if rule == "mlwdf" else {"urgency": 2}))
        assert chosen == np.argmax(factor * rate / mean_rate)


def test_the_exp_rule_survives_a_very_long_wait_and_skips_outages():
    assert testing.decide("exp_rule", testing.system([1, 1, 1], rate=[1, 1, 0], waited=[1e9, 2e9, 3e9])) == 1
