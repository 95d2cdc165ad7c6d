"""Borst's results, against published values, closed forms and brute force."""

import itertools
import math

import numpy as np
import pytest
from helpers import config_of, predicted
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog, minimize_scalar

from simnet.theory.evaluation import forecast, judge_stability
from simnet.theory.flows.classes import Contest, classes_of
from simnet.theory.flows.region import Region

MAPS = {"A": {"type": "linear", "slope": 400}, "B": {"type": "log", "scale": 800}, "C": "evdo"}


def rayleigh(case, snr_db=0, **more):
    return {"type": "rayleigh", "snr_db": snr_db, "rate_map": MAPS[case], **more}


def discrete(values, probs=None):
    return {"type": "discrete", "values": values, "probs": probs or [1 / len(values)] * len(values)}


COIN = discrete([0.5, 1.5])


def files(rate, channel, size=1, **more):
    return {"traffic": {"type": "files", "rate": rate, "size": size}, "channel": channel, **more}


def saturated(channel, **more):
    return {"traffic": "saturated", "channel": channel, **more}


def cell(scheduler="s_alpha", max_users=None, slot=1 / 600, measure=None, **queues):
    return {
        "model": "flows",
        "slot": slot,
        "queues": queues,
        "server": {"max_users": max_users},
        "scheduler": scheduler,
        "measure": measure or {},
    }


def sharpest(data):
    return forecast(config_of(data)).predictions[0]


def stability(data):
    return judge_stability(config_of(data))


@pytest.mark.parametrize(
    ("case", "gains", "users", "delay", "blocking"),
    [
        ("A", (1.5, 2.2833, 3.5977), 6.8134, 3.4143, 0.00222),
        ("B", (1.3941, 1.8915, 2.5003), 8.2277, 4.1606, 0.0112),
        ("C", (1.4415, 2.0052, 2.5225), 6.1625, 3.0922, 0.00355),
    ],
)
def test_scenario_one(case, gains, users, delay, blocking):
    data = cell(max_users=20, users=files(2, rayleigh(case), 480))
    found = sharpest(data)
    assert found.kind == "limit"
    assert [found.facts[f"G({n})"] for n in (2, 5, 20)] == pytest.approx(gains, abs=1e-4)
    assert predicted(data, "occupancy") == pytest.approx(users, abs=1e-4)
    assert predicted(data, "delay") == pytest.approx(delay, abs=1e-4)
    assert predicted(data, "loss") == pytest.approx(blocking, rel=0.005)
    assert predicted(data, "throughput") == pytest.approx(960 * (1 - blocking), rel=1e-4)


@pytest.mark.parametrize(("case", "kind"), [("A", "limit"), ("B", "approximation"), ("C", "approximation")])
def test_unequal_snrs_take_the_gain_at_their_average(case, kind):
    two = cell(max_users=20, near=files(1, rayleigh(case, 4), 480), far=files(1, rayleigh(case, -2), 480))
    drawn = cell(max_users=20, users=files(2, rayleigh(case, discrete([-2, 4])), 480))
    average = cell(max_users=20, users=files(2, rayleigh(case, 1), 480))
    assert sharpest(two).kind == sharpest(drawn).kind == kind
    assert sharpest(drawn).facts["G(5)"] == pytest.approx(sharpest(average).facts["G(5)"])
    both, near, far = (predicted(two, "delay", group, title="gain") for group in ("all", "near", "far"))
    assert both == pytest.approx(predicted(drawn, "delay"))
    assert far / near == pytest.approx({"A": 3.98, "B": 2.44, "C": 2.63}[case], abs=0.005)


@pytest.mark.parametrize("scheduler", ["s_alpha", "pf"])
def test_the_sharpest_prediction_for_unequal_snrs_is_the_chain(scheduler):
    """Case IIC. Simulation finds far users' delay at 3.48 ± 0.10 under S* and at 3.56 ± 0.14 under pf."""
    two = cell(scheduler, 20, near=files(1, rayleigh("C", 4), 480), far=files(1, rayleigh("C", -2), 480))
    assert predicted(two, "delay", "far") == pytest.approx(3.5, abs=0.15)
    assert predicted(two, "delay", "far", title="gain") == pytest.approx(5.43, abs=0.005)


def test_the_chain_of_pf_is_an_approximation_that_needs_equal_weights():
    size = {"type": "exponential", "mean": 1}
    groups = {"a": files(0.3, COIN, size), "b": files(0.3, discrete([0.1, 1.9]), size)}
    assert [sharpest(cell(rule, 5, **groups)).kind for rule in ("s_alpha", "pf")] == [
        "limit",
        "approximation",
    ]
    groups["b"]["weight"] = 2
    assert predicted(cell("pf", 5, **groups), "delay") is None


@pytest.mark.parametrize("load", [0.6, 0.999])
@pytest.mark.parametrize(("scheduler", "channel"), [("s_alpha", "constant"), ("round_robin", COIN)])
def test_without_gain_it_is_plain_processor_sharing(scheduler, channel, load):
    size = {"type": "exponential", "mean": 1}
    measure = {"tail": [3], "delay_by_size": [1, 2]}
    data = cell(
        scheduler, measure=measure, a=files(load / 3, channel, size), b=files(2 * load / 3, channel, size)
    )
    assert predicted(data, "occupancy") == pytest.approx(load / (1 - load))
    assert predicted(data, "tail", "a", 3) == pytest.approx((load / (3 - 2 * load)) ** 4)
    between_1_and_2 = 2 - 1 / (math.e - 1)
    assert predicted(data, "delay_by_size", at=2) == pytest.approx(between_1_and_2 / (1 - load))


def test_saturated_users_take_their_share_from_files():
    data = cell(files=files(0.5, "constant"), always=saturated("constant", count=2))
    assert predicted(data, "occupancy", "files") == pytest.approx(3)
    assert predicted(data, "throughput", "always") == pytest.approx(0.5)


def test_the_gain_of_thousands_of_users_is_harmonic():
    logs = np.cumsum(np.log(8 / np.cumsum(1 / np.arange(1, 5000))))
    weights = np.exp(logs - logs.max())
    expected = np.arange(1, 5000) @ weights / weights.sum()
    assert predicted(cell(users=files(8, rayleigh("A"), 400)), "occupancy") == pytest.approx(
        expected, rel=1e-3
    )


def test_a_common_factor_changes_nothing_unless_only_some_have_it():
    z = {"type": "lognormal", "sigma": 1}
    plain, common = files(1, rayleigh("C"), 480), files(1, rayleigh("C", common=z), 480)
    assert predicted(cell(a=common, b=common), "delay") == predicted(cell(a=plain, b=plain), "delay")
    assert predicted(cell(a=common, b=plain), "delay") is None


def test_the_chain_gives_the_preemptive_priority_queue():
    size = {"type": "exponential", "mean": 1}
    data = cell(high=files(0.3, "constant", size, weight=2), low=files(0.4, "constant", size))
    assert sharpest(data).kind == "limit"
    assert predicted(data, "delay", "high") == pytest.approx(1 / 0.7, rel=1e-4)
    assert predicted(data, "delay", "low") == pytest.approx(1 / (0.7 * 0.3), rel=1e-4)


def test_the_chain_respects_each_class_limit():
    # The states 00, 10, 01 and 11 of processor sharing have the weights 1, 1, 2 and 4.
    data = cell(a=files(1, "constant", buffer=1), b=files(2, "constant", buffer=1))
    assert predicted(data, "loss", "a") == pytest.approx(5 / 8)
    assert predicted(data, "loss", "b") == pytest.approx(6 / 8)


small_class = st.tuples(
    st.lists(st.integers(0, 4), min_size=1, max_size=3, unique=True).filter(any),
    st.integers(1, 3),
    st.integers(0, 2),
)


@given(st.lists(small_class, min_size=1, max_size=3).filter(lambda groups: any(n for *_, n in groups)))
def test_service_rates_match_an_enumeration_of_all_fades(groups):
    queues = {f"g{k}": saturated(discrete(values), weight=w) for k, (values, w, _) in enumerate(groups)}
    users = [(k, values, w) for k, (values, w, count) in enumerate(groups) for _ in range(count)]
    expected, outcomes = np.zeros(len(groups)), list(itertools.product(*(values for _, values, _ in users)))
    for rates in outcomes:
        scores = [w * rate for (_, _, w), rate in zip(users, rates, strict=True)]
        for (k, values, _), rate, score in zip(users, rates, scores, strict=True):
            expected[k] += (score == max(scores)) / scores.count(score) * rate / np.mean(values)
    contest = Contest(classes_of(config_of(cell("max_rate", **queues))))
    counts = np.array([[count for *_, count in groups]])
    assert contest.service_rates(counts)[0] == pytest.approx(expected / len(outcomes), abs=1e-12)


@pytest.mark.parametrize("target", [(1, 1, 1), (1, 0.2, 3), (0, 1, 2)])
def test_the_region_solves_the_papers_linear_program(target):
    laws = [[0, 1, 5], [2, 3], [1, 4, 6]]
    rates = np.array(list(itertools.product(*laws)))
    states = len(rates)
    received = np.array([np.kron(np.eye(3)[i], rates[:, i] / states) for i in range(3)])
    whole = linprog(
        np.append(-1, np.zeros(3 * states)),
        np.block([[np.c_[list(target)], -received], [np.zeros((states, 1)), np.tile(np.eye(states), 3)]]),
        np.append(np.zeros(3), np.ones(states)),
    )
    classes = classes_of(config_of(cell(**{f"g{k}": saturated(discrete(law)) for k, law in enumerate(laws)})))
    means = np.array([np.mean(law) for law in laws])
    assert Region(classes).reach(target / means) == pytest.approx(-whole.fun, rel=1e-6)


def test_the_region_of_two_on_off_users_is_a_pentagon():
    data = cell(a=saturated({"type": "on_off", "p_on": 0.5}), b=saturated({"type": "on_off", "p_on": 0.8}))
    (chart,) = (chart for found in forecast(config_of(data)).predictions for chart in found.charts)
    x, y = np.array(chart.lines[0].x), np.array(chart.lines[0].y)
    assert abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2 == pytest.approx(0.5 * 0.8 - 0.4**2 / 2)
    assert (x + y).max() == pytest.approx(0.9)


def test_proportional_fair_maximises_the_sum_of_logarithms():
    weighted = cell(
        "pf", a=saturated({"type": "constant", "rate": 2}, weight=3), b=saturated("constant", count=2)
    )
    assert predicted(weighted, "throughput", "a") == pytest.approx(2 * 3 / 5, rel=1e-5)
    # Against a steady user, one with an exponential rate is served above some threshold t.
    best = minimize_scalar(
        lambda t: -math.log((1 + t) * math.exp(-t) * (1 - math.exp(-t))), bounds=(0.1, 5)
    ).x
    data = cell("pf", steady=saturated("constant"), fading=saturated(rayleigh("A")))
    assert predicted(data, "throughput", "steady") == pytest.approx(1 - math.exp(-best), rel=2e-3)


def test_saturated_users_get_the_harmonic_gain():
    data = cell(near=saturated(rayleigh("A", 10), count=1), far=saturated(rayleigh("A"), count=2))
    assert predicted(data, "user_throughput", "far", 1) == pytest.approx(400 * (11 / 6) / 3, rel=1e-5)
    assert predicted(data, "fairness") == pytest.approx(12**2 / (3 * 102))


@pytest.mark.parametrize(("rate", "stable"), [(5.0, True), (5.1, False), (5.2, False)])
def test_s_star_is_stable_below_the_peak_rate_in_whole_slots(rate, stable):
    # A file needs 117.2 slots at the peak rate, and so takes 118.
    found = stability(cell(users=files(rate, rayleigh("C"), 480)))
    assert found.facts["stability limit G*"] == pytest.approx(2457.6 / 505.3, rel=1e-4)
    assert found.load == pytest.approx(rate * 480 / 2457.6)
    assert found.stable["all"] is stable


def idle_probability(load, gain):
    return 1 / (1 + np.cumprod([load / gain(n) for n in range(1, 400)]).sum())


@pytest.mark.parametrize(("factor", "stable"), [(0.98, True), (1.02, False)])
def test_a_favoured_class_leaves_only_its_idle_time(factor, stable):
    limit = 1.5 * idle_probability(0.7, lambda n: 1.5 - 0.5**n)
    found = stability(cell(first=files(0.7, COIN, weight=4), second=files(factor * limit, COIN)))
    assert found.facts["second: stable below"] == pytest.approx(limit, rel=1e-5)
    assert found.stable == {"first": True, "second": stable, "all": stable}
    assert stability(cell(first=files(0.7, COIN), second=files(factor * limit, COIN))).stable["all"]


def test_a_crowd_takes_the_slots_in_which_the_favoured_class_fades():
    # Against a crowd, the first class is served only at its peak: in 1 - 2^-n of the slots.
    found = stability(cell(first=files(0.6, COIN, weight=2), second=files(0.1, COIN)))
    assert found.facts["second: stable below"] == pytest.approx(1.5 - 0.6, rel=1e-5)


def test_classes_below_an_unstable_one_starve():
    rates = {"first": 0.3, "second": 0.4, "third": 0.35, "fourth": 0.01}
    queues = {name: files(rate, "constant", weight=9 - k) for k, (name, rate) in enumerate(rates.items())}
    found = stability(cell(**queues))
    assert found.facts["third: stable below"] == pytest.approx(0.3, rel=1e-4)
    assert [found.stable[name] for name in rates] == [True, True, False, False]
    assert predicted(cell(**queues), "delay") is None


@pytest.mark.parametrize(
    ("scheduler", "rate", "verdict"),
    [("round_robin", 0.9, True), ("round_robin", 1.1, False), ("pf", 1.4, None), ("pf", 1.6, False)],
)
def test_stability_of_other_rules(scheduler, rate, verdict):
    assert stability(cell(scheduler, users=files(rate, COIN))).stable.get("all") is verdict


@given(
    scheduler=st.sampled_from(["s_alpha", "max_rate", "pf", "round_robin", "fifo"]),
    max_users=st.sampled_from([None, 2, 6]),
    groups=st.lists(
        st.tuples(
            st.sampled_from([None, 0, 1e-6, 0.3, 50]),
            st.sampled_from(["constant", COIN, discrete([0, 7]), rayleigh("C", -25), discrete([0])]),
            st.sampled_from([1, 3]),
            st.sampled_from([None, 0, 2]),
        ),
        min_size=1,
        max_size=2,
    ),
)
def test_predictions_are_possible_values_for_any_cell(scheduler, max_users, groups):
    queues = {
        f"g{k}": saturated(channel, weight=w) if rate is None else files(rate, channel, weight=w, buffer=room)
        for k, (rate, channel, w, room) in enumerate(groups)
    }
    for found in forecast(config_of(cell(scheduler, max_users, **queues))).predictions:
        for key, value in found.values:
            most = {"loss": 1, "fairness": 1, "occupancy": max_users or math.inf}.get(key.metric, math.inf)
            assert 0 <= value <= most * (1 + 1e-9)
