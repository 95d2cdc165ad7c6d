"""Intervals, verdicts, trends and quantiles, on made-up samples whose truth is known."""

import numpy as np
import pytest
from helpers import config_of, poisson
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.signal import lfilter

from simnet.common.histogram import BIN_SHIFT, BINS, FIRST_BIN, delay_unit, pack
from simnet.common.tallies import Key, Tallies
from simnet.stats import trends
from simnet.stats.intervals import Estimate, Sample, paired_difference, ratio_estimate
from simnet.stats.quantiles import QUANTILES, delay_quantiles
from simnet.stats.verdicts import Claim, Judge

CONTINUOUS = {"model": "continuous", "queues": {"q": {"traffic": poisson(0.5)}}}


def parts(tops, bottoms=1.0):
    return np.column_stack(np.broadcast_arrays(np.asarray(tops, float), bottoms))


def exact(value):
    return Claim.of("exact", value)


def test_interval_of_plain_means_is_students():
    values = [3.1, 2.7, 3.6, 2.9, 3.3]
    expected = stats.t.interval(0.9, 4, np.mean(values), stats.sem(values))
    assert ratio_estimate(parts(values)).interval(0.9) == pytest.approx(expected)


def test_ratios_pool_by_their_sums_and_missing_keys_count_nothing():
    key = Key("delay")
    sample = Sample([Tallies({key: (10.0, 1.0)}), Tallies({}), Tallies({key: (9.0, 9.0)})])
    assert sample.estimate(key).value == pytest.approx(1.9)
    assert sample.estimate(Key("loss")) is None


def test_one_observing_replication_gives_no_error():
    assert ratio_estimate(parts([5, 0, 0], [2, 0, 0])) == Estimate(2.5, None, 1)


def test_errors_of_tiny_probabilities_do_not_underflow():
    assert ratio_estimate(parts([1e-200, 3e-200])).error == pytest.approx(1e-200, rel=1e-9, abs=0)


@given(st.lists(st.floats(0, 1), min_size=2, max_size=12), st.floats(0.5, 0.9999))
def test_interval_of_a_probability_holds_its_estimate_within_0_and_1(values, confidence):
    estimate = ratio_estimate(parts(values))
    low, high = estimate.interval(confidence, is_probability=True)
    assert 0 <= low <= estimate.value * (1 + 1e-9) + 1e-300 and estimate.value * (1 - 1e-9) <= high <= 1


def test_pairing_cancels_shared_noise():
    rng = np.random.default_rng(1)
    shared, own = rng.normal(100, 10, 12), rng.normal(1, 0.1, 12)
    difference = paired_difference(parts(shared + own), parts(shared))
    assert (difference.value, difference.error) == pytest.approx((own.mean(), stats.sem(own)))


def test_a_large_correct_report_seldom_disagrees_and_a_wrong_formula_does():
    rng, judge = np.random.default_rng(2), Judge.among(60)
    reports = [[ratio_estimate(parts(rng.gamma(400, 1 / 400, 8))) for _ in range(60)] for _ in range(200)]

    def alarms(judge, claimed):
        return np.array(
            [[judge.mean(e, exact(claimed)) == "disagrees" for e in report] for report in reports]
        )

    assert alarms(judge, 1).any(axis=1).mean() <= 0.025
    assert alarms(Judge.among(1), 1).any(axis=1).mean() > 0.25
    assert alarms(judge, 1.3).mean() > 0.97


@pytest.mark.parametrize("bursts", [0.05, 1, 5, 30])
def test_rare_bursts_raise_no_false_alarm(bursts):
    rng, judge, unit = np.random.default_rng(3), Judge.among(10), 1e-6
    samples = rng.gamma(rng.poisson(bursts / 8, (3000, 8)), unit)
    verdicts = [
        judge.probability(ratio_estimate(parts(s)), exact(bursts / 8 * unit), 8 / unit) for s in samples
    ]
    assert verdicts.count("disagrees") <= 3


@pytest.mark.parametrize(
    ("values", "claim", "verdict"),
    [
        ([0, 0, 0, 0], exact(1e-12), ""),
        ([0, 0, 0, 0], exact(0), "agrees"),
        ([0, 0, 0, 0], exact(0.1), "disagrees"),
        ([0, 0, 0, 0], Claim.of("upper_bound", 0.1), ""),
        ([0, 0, 0, 0], Claim.of("lower_bound", 0.1), "disagrees"),
        ([0, 0, 1e-3, 0], exact(1e-12), "disagrees"),
        ([0, 0, 1e-3, 0], exact(0), "disagrees"),
        ([1, 1, 1, 1], exact(1 - 1e-9), ""),
        ([0.5], exact(0.5), ""),
    ],
)
def test_verdicts_on_probabilities(values, claim, verdict):
    assert Judge.among(5).probability(ratio_estimate(parts(values)), claim, looks=1e5) == verdict


@pytest.mark.parametrize(
    ("values", "claim", "verdict"),
    [
        ([0.1 + 0.2] * 4, exact(0.3), "agrees"),
        ([0.999] * 4, exact(1), ""),
        ([0.9] * 4, exact(1), "disagrees"),
        ([1.0], exact(7), ""),
        ([1.0, 1.1], exact(3), ""),
        ([1.0, 1.01, 0.99, 1.0], Claim.of("upper_bound", 5), "agrees"),
        ([1.0, 1.01, 0.99, 1.0], Claim.of("upper_bound", 0.5), "disagrees"),
        ([1.0, 1.01, 0.99, 1.0], Claim.of("lower_bound", 5), "disagrees"),
    ],
)
def test_verdicts_on_means(values, claim, verdict):
    assert Judge.among(5).mean(ratio_estimate(parts(values)), claim) == verdict


def test_mser_cuts_a_transient_and_spares_a_steady_run():
    rng, time = np.random.default_rng(4), np.linspace(0, 1, 320)
    steady = [trends.mser(10 + rng.normal(size=(4, 320))) for _ in range(100)]
    assert np.mean(np.array(steady) > 0.25) <= 0.01
    assert 0.1 <= trends.mser(10 + 50 * np.exp(-time / 0.03) + rng.normal(size=(4, 320))) <= 0.25
    assert trends.mser(100 * time + rng.normal(size=(4, 320))) == 0.5


def test_variance_of_a_mean_allows_for_correlation():
    course = 100 + lfilter([1], [1, -0.3], np.random.default_rng(5).normal(size=(50, 200)))
    assert trends.relative_variance(course) == pytest.approx(1 / 0.7**2 / 200 / 100**2, rel=0.1)


@pytest.mark.parametrize(("drift", "least", "most"), [(0.2, 0.99, 1), (0, 0, 0.01), (-0.01, 0, 0)])
def test_only_a_positive_drift_is_steady_growth(drift, least, most):
    walks = np.cumsum(np.random.default_rng(6).normal(drift, 1, (200, 8, 2000)), axis=2)
    queues = walks - np.minimum(np.minimum.accumulate(walks, axis=2), 0)
    found = [trends.grows_steadily(trends.coarsened(runs, 8), initial=0, lead=0) for runs in queues]
    assert least <= np.mean(found) <= most


def test_many_queues_that_are_still_filling_do_not_grow_steadily():
    filling = np.sqrt(np.arange(8) + 0.5) + np.random.default_rng(7).normal(0, 1e-3, (8, 8))
    assert not trends.grows_steadily(filling, initial=0, lead=0)


DELAY_UNIT = delay_unit(config_of(CONTINUOUS).transmission_time())


def histogram(delays, unit=DELAY_UNIT):
    bins = np.maximum((np.divide(delays, unit).view(np.int64) >> BIN_SHIFT) - FIRST_BIN, 0)
    return Tallies({}, delays={"q": pack(np.bincount(bins, minlength=BINS).astype(float))})


@given(st.lists(st.floats(1e-12, 1e12), min_size=2, max_size=300))
def test_quantiles_are_within_0_8_percent_of_the_pooled_sample(delays):
    found = delay_quantiles(config_of(CONTINUOUS), [histogram(delays[::2]), histogram(delays[1::2])], "all")
    for metric, p in QUANTILES.items():
        truth = np.quantile(delays, p, method="inverted_cdf")
        assert found[Key(metric)].value == pytest.approx(truth, rel=1 / 128, abs=0)


@pytest.mark.parametrize("slots", [0, 1, 63, 64, 127])
def test_quantiles_of_up_to_127_slots_are_exact(slots):
    config = config_of({**CONTINUOUS, "model": "slotted", "slot": 0.5})
    median = delay_quantiles(config, [histogram([slots] * 3, unit=1)] * 2, "q")[Key("delay_p50", "q")]
    assert (median.value, *median.bounds) == (slots / 2,) * 3


def test_quantiles_of_tiny_replications_are_not_biased():
    """Over 40 samples, so that no single 95% interval has to hold."""
    config, found = config_of(CONTINUOUS), []
    for sample in np.random.default_rng(8).exponential(size=(40, 500, 5)):
        found.append(
            delay_quantiles(config, [histogram(five) for five in sample], "q")[Key("delay_p99", "q")]
        )
    assert np.mean([one.value for one in found]) == pytest.approx(np.log(100), rel=0.02)
    assert sum(low < np.log(100) < high < 1.35 * low for low, high in (one.bounds for one in found)) >= 34


@pytest.mark.parametrize("bursts", [10, 30, 300])
def test_interval_of_a_rare_probability_covers_despite_its_skew(bursts):
    rng = np.random.default_rng(9)
    counts = rng.poisson(bursts / 8, (1500, 8))
    samples = [[rng.gamma(0.4, 1e-6, count).sum() for count in run] for run in counts]
    intervals = [ratio_estimate(parts(sample)).interval(0.95, is_probability=True) for sample in samples]
    assert 0.93 <= np.mean([low <= bursts / 8 * 0.4e-6 <= high for low, high in intervals]) <= 0.98


@pytest.mark.parametrize("correlation", [0, 0.95])
def test_start_bias_is_seen_only_where_there_is_one(correlation):
    noise = np.random.default_rng(10).normal(size=(300, 32, 108))
    courses = 50 + lfilter([1], [1, -correlation], noise)[:, :, 100:]
    assert sum(trends.start_bias(course) is not None for course in courses) <= 3
    assert all(trends.start_bias(course - 8 * (np.arange(8) == 0)) for course in courses)


def test_a_start_bias_far_inside_the_interval_is_passed_over():
    rng = np.random.default_rng(11)
    course = 50 + 0.01 * rng.normal(size=(8, 8)) - (np.arange(8) == 0)
    assert trends.start_bias(course)
    assert trends.start_bias(course + 10 * rng.normal(size=(8, 1))) is None


def test_a_few_busy_replications_among_empty_ones_are_no_start_bias():
    course = np.zeros((32, 8))
    course[:2, 0] = 20
    assert trends.start_bias(course) is None
