"""The CQI tables, the law of a dropped user's SNR, XR video and the QoS rule."""

import math
from itertools import islice

import numpy as np
import pytest
from scipy import stats

import simnet
from simnet.channels.cell import Cell
from simnet.channels.rate_maps import Cqi
from simnet.schedulers.qos import qos
from simnet.traffic.xr import Xr

LOW = [0.1523, 0.2344, 0.3770, 0.6016, 0.8770, 1.1758]
MIDDLE = [1.4766, 1.9141, 2.4063, 2.7305, 3.3223, 3.9023, 4.5234]
EFFICIENCIES = {
    1: [*LOW, *MIDDLE, 5.1152, 5.5547],
    2: [*LOW[::2], *MIDDLE, 5.1152, 5.5547, 6.2266, 6.9141, 7.4063],
    3: [0.0586, 0.0977, *LOW, *MIDDLE],
}


@pytest.mark.parametrize("table", EFFICIENCIES)
def test_the_cqi_is_the_highest_that_shannon_allows_with_the_gap(table):
    snr, listed = np.geomspace(1e-2, 1e4, 3000), np.array([0, *EFFICIENCIES[table]])
    allowed = np.log2(1 + snr / (-math.log(5 * 5e-5) / 1.5))
    is_clear = abs(allowed[:, None] - listed).min(axis=1) > 1e-4
    expected = [listed[listed <= most].max() for most in allowed[is_clear]]
    assert Cqi(table=table).rates(snr[is_clear]) == pytest.approx(expected, abs=5.1e-5)
    assert len(set(expected)) == 16


@pytest.mark.parametrize("options", [{}, {"shadowing_db": 0, "min_distance": 300}, {"min_snr_db": 15}])
def test_the_cell_law_is_that_of_users_thrown_on_a_map(options):
    rng, law = np.random.default_rng(1), Cell(**options)
    metres = np.hypot(*rng.uniform(-500, 500, (2, 60_000)))
    metres = metres[(metres < 500) & (metres > options.get("min_distance", 35))]
    loss = (
        128.1
        + 37.6 * np.log10(metres / 1000)
        + 6
        + rng.normal(0, options.get("shadowing_db", 8), len(metres))
    )
    snr = 46 + 95 - loss
    snr = snr[snr > options.get("min_snr_db", -math.inf)]
    assert stats.ks_2samp(snr, law.sample(rng, 10_000)).pvalue > 0.001
    assert law.moment(1) == pytest.approx(snr.mean(), abs=4 * stats.sem(snr))
    assert law.moment(2) == pytest.approx((snr**2).mean(), abs=4 * stats.sem(snr**2))


def frames(batch, batches, count=40):
    feed = simnet.Feed(count, 0.001, math.inf, lambda name: np.random.default_rng(list(name.encode())), batch)
    parts = [part[:3] for part in islice(Xr(rate=30).arrivals(feed), batches)]
    return [np.concatenate(column) for column in zip(*parts, strict=True)]


def test_xr_frames_have_the_sizes_and_jitter_of_the_standard():
    time, queue, size = frames(4096, 8)
    assert stats.kstest(size, stats.truncnorm(-0.5 / 0.105, 0.5 / 0.105, 0.5, 0.0525).cdf).pvalue > 0.001
    own = np.array([time[queue == user][:400] for user in range(40)]) - np.arange(400) / 60
    late = own - own.mean(axis=1, keepdims=True)
    assert late.std() == pytest.approx(stats.truncnorm(-2, 2, 0, 0.002).std(), rel=0.02)
    assert 0.0075 < np.ptp(own, axis=1).max() <= 0.008
    phases = np.random.default_rng(list(b"phases")).random(40)
    assert abs((own.mean(axis=1) * 60 - phases + 0.5) % 1 - 0.5).max() < 0.03


def test_xr_frames_are_in_order_whatever_the_batches_and_steady_from_the_start():
    small, large = frames(1, 30), frames(4096, 4)
    assert all(np.array_equal(few, many[: len(few)]) for few, many in zip(small, large, strict=True))
    assert (np.diff(large[0]) >= 0).all()
    time = frames(1, 4, count=20_000)[0]
    assert (time < 0.001).sum() == pytest.approx(20_000 * 60 * 0.001, abs=4 * 1200**0.5)


@pytest.mark.parametrize(
    ("waited", "left", "factor"), [(3, math.inf, 1), (0, 10, 1), (8, 2, 5), (10, 0, 100), (0, 0, 100)]
)
def test_qos_is_proportional_fair_times_the_urgency(waited, left, factor):
    user = simnet.testing.user(rate=3, average=2, weight=4, waited=waited, time_to_deadline=left)
    assert qos(user) == pytest.approx(6 * factor) and qos(user, alpha=2) == pytest.approx(18 * factor)
