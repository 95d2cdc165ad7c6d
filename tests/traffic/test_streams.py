"""Renewal arrivals, batches, varying rates, and the laws that came with them."""

import math
from itertools import takewhile

import numpy as np
import pytest
from scipy import stats

import simnet
from simnet.config.messages import validated
from simnet.errors import Invalid

ERLANG = {"type": "erlang", "shape": 3, "mean": 2}
SINE = {"type": "poisson_sine", "rate": 2, "amplitude": 1.5, "period": 8, "shift": 1}
TABLE = {"type": "poisson_table", "times": [0, 2, 3, 7], "rates": [1, 0, 4, 0], "scale": 0.5}
SOURCES = [
    {"type": "renewal", "gaps": ERLANG, "size": {"type": "gamma", "shape": 0.5}},
    {"type": "renewal", "gaps": 0.7, "batch": 2.5},
    {"type": "poisson", "rate": 0.5, "batch": {"type": "geometric", "mean": 3}, "size": "exponential"},
    {"type": "poisson", "rate": 2, "batch": 0.25},
    SINE,
    {**TABLE, "period": 8, "batch": 2},
]


def drawn(spec, end, count=1, batch=4096):
    """Times, queues and sizes up to `end`."""
    feed = simnet.Feed(count, 1.0, end, lambda name: np.random.default_rng([*name.encode()]), batch)
    batches = validated(simnet.Source, spec).arrivals(feed)
    parts = [np.broadcast_arrays(*b[:3]) for b in takewhile(lambda b: not (b.time[:1] > end).any(), batches)]
    time, queue, size = map(np.concatenate, zip(*parts, strict=True))
    assert (np.diff(time) >= 0).all()
    return time[time < end], queue[time < end], size[time < end]


@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize("spec", SOURCES)
def test_the_declared_work_arrives_whatever_the_batch_length(spec, count):
    np.testing.assert_array_equal(drawn(spec, 400, count, batch=7), drawn(spec, 400, count))
    _, queue, size = drawn(spec, 80_000, count)
    source = validated(simnet.Source, spec)
    assert np.bincount(queue, size) / 80_000 == pytest.approx(source.work_rates(count, 1), rel=0.03)
    assert source.poisson_rate() is None and source.slot_variances(count, 1) is None
    assert (source.gap_distribution() is not None) == (spec is SOURCES[0])


def test_exponential_gaps_and_batches_of_one_are_poisson():
    for spec in (
        {"type": "renewal", "gaps": {"type": "exponential", "mean": 0.5}},
        {"type": "poisson", "rate": 2},
    ):
        assert validated(simnet.Source, {**spec, "batch": 1}).poisson_rate() == 2


def test_each_queue_has_gaps_of_the_law():
    time, queue, _ = drawn({"type": "renewal", "gaps": ERLANG}, 3000, count=20)
    gaps = np.concatenate([np.diff(time[queue == k]) for k in range(20)])
    assert stats.kstest(gaps, stats.gamma(3, scale=2 / 3).cdf).pvalue > 1e-3


@pytest.mark.parametrize(
    "gaps",
    [2, ERLANG, {"type": "pareto", "shape": 1.1, "mean": 2}, {"type": "weibull", "shape": 0.5, "mean": 2}],
)
def test_a_renewal_stream_has_its_mean_rate_from_the_start(gaps):
    time, _, _ = drawn({"type": "renewal", "gaps": gaps}, 3, count=100_000)
    assert np.histogram(time, 6, (0, 3))[0] == pytest.approx(25_000, rel=0.04)


def test_the_rate_follows_the_sine_and_the_table():
    edges = np.arange(9.0)
    expected = 2 - 1.5 * 8 / math.tau * np.diff(np.cos(math.tau * (edges - 1) / 8))
    assert np.histogram(drawn(SINE, 160_000)[0] % 8, edges)[0] / 20_000 == pytest.approx(expected, rel=0.04)
    expected = [0.5, 0.5, 0, 2, 2, 2, 2, 0]
    repeated, once = drawn({**TABLE, "period": 8}, 160_000)[0] % 8, drawn(TABLE, math.inf, count=20_000)[0]
    for time in (repeated, once):
        assert np.histogram(time, edges)[0] / 20_000 == pytest.approx(expected, rel=0.04)
    assert once.max() < validated(simnet.Source, TABLE).end() == 7


@pytest.mark.parametrize(
    ("spec", "reference"),
    [
        (ERLANG, stats.erlang(3, scale=2 / 3)),
        ({"type": "gamma", "shape": 0.4, "mean": 2}, stats.gamma(0.4, scale=5)),
        ({"type": "weibull", "shape": 0.5, "mean": 6}, stats.weibull_min(0.5, scale=3)),
    ],
)
def test_laws_agree_with_scipy(spec, reference):
    law, p = validated(simnet.Distribution, spec), np.array([0, 0.1, 0.5, 0.999])
    assert [law.moment(k) for k in (1, 2, 3)] == pytest.approx([reference.moment(k) for k in (1, 2, 3)])
    assert law.quantile(p) == pytest.approx(reference.ppf(p))
    assert stats.kstest(law.sample(np.random.default_rng(0), 20_000), reference.cdf).pvalue > 1e-3


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ({"type": "renewal", "gaps": 0}, "above 0"),
        ({"type": "renewal", "gaps": {"type": "normal", "mean": 5, "sigma": 1}}, "cannot be negative"),
        ({"type": "poisson", "rate": 1, "batch": 0}, "mean is above 0"),
        ({**SINE, "amplitude": 3}, "below 0"),
        ({**TABLE, "rates": [1, 2]}, "4 times have 2 rates"),
        ({**TABLE, "times": [0, 2, 2, 3]}, "increase"),
        ({**TABLE, "rates": [1, 2, 3, 4]}, "how long the last rate holds"),
        ({**TABLE, "period": 7}, "longer than the last time"),
    ],
)
def test_what_makes_no_sense_is_refused(spec, message):
    with pytest.raises(Invalid, match=message):
        validated(simnet.Source, spec)
