"""The predictions for a cell, against sums by hand, enumeration and a naive proportional fair."""

import math
from itertools import product

import numpy as np
import pytest
from helpers import config_of, predicted

from simnet.channels.cell import Cell
from simnet.channels.rate_maps import Cqi
from simnet.theory.evaluation import forecast

TWO_RATES = {"type": "discrete", "values": [1, 3], "probs": [0.5, 0.5]}
DROPPED = {"type": "rayleigh", "snr_db": {"type": "cell", "radius": 800}, "rate_map": "cqi"}


def cell(scheduler, channel=TWO_RATES, model="slotted", **group):
    return {
        "model": model,
        "server": {"type": "carriers", "count": 5, "capacity": 2},
        "queues": {"ue": {"count": 3, "traffic": "saturated", "channel": channel, **group}},
        "scheduler": scheduler,
    }


@pytest.mark.parametrize(("scheduler", "rate"), [("round_robin", 2), ("s_alpha", 2.75), ("pf", 2.75)])
def test_saturated_throughput_is_that_of_one_carrier_times_the_count_less_errors(scheduler, rate):
    data = cell(scheduler, error_rate=0.2)
    assert predicted(data, "throughput") == pytest.approx(10 * rate * 0.8)
    assert predicted(data, "user_throughput", "ue", 1) == pytest.approx(10 * rate * 0.8 / 3)
    assert predicted(data, "failed") == 0.2
    assert predicted({**data, "server": "single"}, "throughput") == pytest.approx(rate * 0.8)


@pytest.mark.parametrize("delay", [1, 6])
def test_goodput_under_stale_feedback_by_enumeration(delay):
    values, moves = [2, 0, 1, 2], np.array([[6, 1, 2, 1], [3, 5, 1, 1], [1, 1, 7, 1], [1, 4, 1, 4]]) / 10
    settled, later = np.linalg.matrix_power(moves, 500)[0], np.linalg.matrix_power(moves, delay)
    goodput = sent = through = 0
    for states in product(range(4), repeat=3):
        best, p = max(states, key=values.__getitem__), settled[list(states)].prod()
        holds = 0.9 * sum(later[best, end] for end in range(4) if values[end] >= values[best])
        goodput += p * holds * values[best]
        sent, through = sent + p * (values[best] > 0), through + p * holds * (values[best] > 0)
    channel = {"type": "markov", "values": values, "transitions": moves.tolist()}
    data = cell("max_rate", channel, feedback_delay=delay, error_rate=0.1)
    assert predicted(data, "throughput") == pytest.approx(10 * goodput)
    assert predicted(data, "failed") == pytest.approx(1 - through / sent)


@pytest.mark.parametrize(("delay", "kind"), [(1, "limit"), (2, "approximation")])
def test_proportional_fair_learns_from_failures_that_are_newer_than_its_feedback(delay, kind):
    channel = {"type": "markov", "values": [1, 2], "transitions": [[0.9, 0.1], [0.1, 0.9]]}
    assert [p.kind for p in forecast(config_of(cell("pf", channel, feedback_delay=delay))).predictions] == [
        kind
    ]


def test_stale_news_of_a_channel_without_memory_and_of_one_that_is_no_chain():
    assert predicted(cell("round_robin", feedback_delay=2), "throughput") == pytest.approx(10 * (0.5 + 0.75))
    theory = forecast(config_of(cell("pf", {"type": "rayleigh", "doppler": 0.01}, feedback_delay=2)))
    assert not theory.predictions and "Markov" in theory.withheld[0].reason


@pytest.mark.parametrize(("rate", "stable"), [(0.01, True), (0.03, False)])
def test_files_share_all_carriers_as_one_processor(rate, stable):
    files = {"type": "files", "rate": rate, "size": 400}
    data = cell("round_robin", "constant", "flows", count=1, traffic=files, error_rate=0.2)
    assert forecast(config_of(data)).stability.stable["all"] is stable
    assert predicted(data, "occupancy") == (pytest.approx(1) if stable else None)
    assert predicted(cell("pf", model="flows", count=1, traffic=files, feedback_delay=1), "occupancy") is None


def test_round_robin_over_drops_without_shadowing():
    """The 5th percentile is the user who has 5% of the ring's area outside it."""
    channel = {"type": "rayleigh", "snr_db": {"type": "cell", "shadowing_db": 0}, "rate_map": "linear"}
    km = math.sqrt(0.5**2 - 0.05 * (0.5**2 - 0.035**2))
    throughput = 10 / 3 * 10 ** ((46 + 95 - 6 - 128.1 - 37.6 * math.log10(km)) / 10)
    data = {**cell("round_robin", channel), "measure": {"user_throughput_cdf": [throughput]}}
    assert predicted(data, "user_throughput_p5") == pytest.approx(throughput, rel=0.003)
    assert predicted(data, "user_throughput_cdf", at=throughput) == pytest.approx(0.05, abs=0.001)
    assert predicted({**data, "scheduler": "pf"}, "user_throughput_p5") == pytest.approx(
        throughput * 11 / 6, rel=0.003
    )


def test_proportional_fair_and_max_rate_over_drops_against_a_naive_run():
    rng, drops, users, slots = np.random.default_rng(0), 150, 20, 2000
    snr = 10 ** (Cell(radius=800).quantile((rng.permutation(drops * users) + 0.5) / drops / users) / 10)
    snr, total, best, cqi = snr.reshape(drops, users), np.full((drops, users), 1e-3), 0, Cqi()
    for _ in range(slots):
        rates = cqi.rates(snr * rng.standard_exponential(snr.shape))
        winners = np.arange(drops), (rates / total).argmax(axis=1)
        total[winners] += rates[winners]
        best += rates.max(axis=1).mean()
    for percent, within in ((5, 0.06), (50, 0.02), (95, 0.1)):
        found = predicted(cell("pf", DROPPED, count=users), f"user_throughput_p{percent}")
        assert found == pytest.approx(10 * np.percentile(total, percent) / slots, rel=within)
    assert predicted(cell("max_rate", DROPPED, count=users), "throughput") == pytest.approx(
        10 * best / slots, rel=0.003
    )


def test_a_deadline_keeps_any_cell_stable():
    data = cell("qos", traffic={"type": "poisson", "rate": 100}, deadline=3, feedback_delay=2)
    assert forecast(config_of(data)).stability.stable["all"]
