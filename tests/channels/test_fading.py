"""Rayleigh and Markov channels, and the distributions that they draw from."""

import math

import numpy as np
import pytest
from helpers import config_of
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, linalg, special, stats

import simnet
from simnet.channels import doppler
from simnet.plugins.channel import block_for

LINEAR, LOG = {"type": "linear", "slope": 400}, {"type": "log", "scale": 800}
SPREAD = {"type": "piecewise_linear", "values": [-10, 0, 10], "cdf": [0, 0.8, 1]}


@simnet.register("test_capped_shannon")
class CappedShannon(simnet.RateMap):
    """Nothing below an SNR of 0.3, and at most 3."""

    def rates(self, snr):
        return np.minimum(np.log2(1 + snr), 3) * (snr >= 0.3)


def system(channel):
    return {"model": "slotted", "queues": {"users": {"traffic": "saturated", "channel": channel}}}


def channel_of(kind, **settings):
    return config_of(system({"type": kind, **settings})).queues["users"].channel


def draws(channel, user, steps, slot=1.0, joins=0):
    """A user's mean rate, and its rates at these steps."""
    fading = channel.fading(slot)
    table, memory = np.ravel(fading.table).astype(float), np.zeros(fading.memory)

    def link(step):
        return simnet.Link(table, memory, simnet.subkey(1, user), 2, step, step * slot)

    mean = fading.join(link(joins)) if fading.join else channel.mean_rate()
    return mean, np.array([fading.rate(link(step)) for step in steps])


@pytest.mark.parametrize(
    ("rate_map", "means"),
    [(LINEAR, (1004.8, 252.4, 400.0)), (LOG, (840.5, 344.4, 477.1)), ("evdo", (914.7, 348.2, 505.3))],
)
def test_mean_rates_are_the_papers(rate_map, means):
    for snr_db, mean in zip((4, -2, 0), means, strict=True):
        channel = channel_of("rayleigh", snr_db=snr_db, rate_map=rate_map)
        assert channel.mean_rate() == pytest.approx(mean, abs=0.051)
        assert channel.law().mean == pytest.approx(channel.mean_rate())
    _, rates = draws(channel, 0, range(10_000))
    assert abs(rates.mean() - mean) < 4 * stats.sem(rates)


@pytest.mark.parametrize("snr_db", [-20, 0, 20, 50])
def test_the_logarithmic_mean_is_the_exponential_integral(snr_db):
    inverse = 10 ** (-snr_db / 10)
    mean = channel_of("rayleigh", snr_db=snr_db, rate_map="log").mean_rate()
    assert mean == pytest.approx(math.exp(inverse) * special.exp1(inverse), rel=1e-5)


def test_an_own_rate_map_keeps_its_jump_its_slope_and_its_cap():
    channel = channel_of("rayleigh", snr_db=3, rate_map="test_capped_shannon")
    snr = 10**0.3
    sloping = integrate.quad(lambda x: math.log2(1 + x) * math.exp(-x / snr) / snr, 0.3, 7)[0]
    assert channel.mean_rate() == pytest.approx(sloping + 3 * math.exp(-7 / snr), rel=1e-5)
    assert channel.law().probs[0] == pytest.approx(1 - math.exp(-0.3 / snr), rel=1e-8)
    assert channel.peak_rate() == 3


def test_a_table_is_read_from_a_file(tmp_path):
    file = tmp_path / "rates.csv"
    file.write_text("rate,snr_db\n5,10\n2,0\n")
    law = channel_of("rayleigh", rate_map={"type": "table", "file": file}).law()
    assert law.values.tolist() == [0, 2, 5]
    assert law.probs == pytest.approx([1 - math.exp(-1), math.exp(-1) - math.exp(-10), math.exp(-10)])
    file = tmp_path / "twice.csv"
    file.write_text("snr_db,rate\n0,2\n0,3\n")
    with pytest.raises(simnet.InputError, match=r"twice.csv.*3.*given twice"):
        channel_of("rayleigh", rate_map={"type": "table", "file": file})


def test_each_user_draws_its_mean_snr_once():
    channel = channel_of("rayleigh", snr_db=SPREAD, rate_map="linear")
    decibels = 10 * np.log10([draws(channel, user, [])[0] for user in range(150)])
    assert stats.kstest(decibels, lambda x: np.interp(x, SPREAD["values"], SPREAD["cdf"])).pvalue > 0.001


@pytest.mark.parametrize("rate_map", ["evdo", LOG, "test_capped_shannon"])
def test_a_user_fades_about_its_own_mean(rate_map):
    channel = channel_of("rayleigh", snr_db={"type": "uniform", "low": -5, "high": 9}, rate_map=rate_map)
    for user in range(3):
        mean, rates = draws(channel, user, range(2500))
        assert abs(rates.mean() - mean) < 4 * stats.sem(rates)


def test_the_common_factor_is_the_same_for_all_users():
    common = {"type": "discrete", "values": [0.5, 3], "probs": [0.8, 0.2]}
    plain, shared = (channel_of("rayleigh", rate_map="linear", common=z) for z in (None, common))
    first, second = (draws(shared, u, range(2000))[1] / draws(plain, u, range(2000))[1] for u in (0, 1))
    assert first == pytest.approx(second)
    assert set(first.round(9)) == {0.5, 3}
    assert stats.binomtest(int((first > 1).sum()), 2000, 0.2).pvalue > 0.001


def test_doppler_fading_is_exponential_with_clarkes_autocorrelation():
    # Ten samples a cycle. The power's correlation is the square of the gain's, J0(2π f τ).
    channel = channel_of("rayleigh", rate_map="linear", doppler=50)
    _, power = draws(channel, 0, range(40_000), slot=0.002)
    lags = np.arange(1, 21)
    measured = [np.corrcoef(power[:-lag], power[lag:])[0, 1] for lag in lags]
    assert measured == pytest.approx(special.j0(2 * np.pi * lags / 10) ** 2, abs=0.04)
    assert stats.kstest(power[::40], "expon").pvalue > 0.001


def test_the_doppler_filter_has_the_documented_accuracy():
    bank, samples = np.vander(np.arange(256) / 256 - 0.5, doppler.TERMS) @ doppler.filters(), np.arange(40)
    assert (bank**2).sum(axis=1) == pytest.approx(1, abs=1e-4)
    for phase in (0, 77, 200):
        correlation = np.array([bank[0][k:] @ bank[phase][: bank.shape[1] - k] for k in samples])
        cycles = (samples + phase / len(bank)) / doppler.SAMPLES_PER_CYCLE
        clarke = special.j0(2 * np.pi * cycles)
        assert correlation[cycles <= 2] == pytest.approx(clarke[cycles <= 2], abs=0.01)
        assert correlation**2 == pytest.approx(clarke**2, abs=0.012)


def test_doppler_fading_is_the_noise_under_the_filter_across_runs_and_blocks():
    """Ten slots to a sample, over three blocks."""
    _, power = draws(channel_of("rayleigh", rate_map="linear", doppler=0.04), 0, range(800))
    bits = np.array([simnet.subkey(simnet.subkey(1, 0), k) for k in range(80 + doppler.TAPS)])
    noise = np.sqrt(-np.log1p(-(bits >> 8) / 2**45)) * np.exp(2j * np.pi * (bits & 255) / 256)
    gain = np.lib.stride_tricks.sliding_window_view(noise, doppler.TAPS) @ doppler.tapered_taps(10)[:-1].T
    assert np.sqrt(power) == pytest.approx(abs(gain.ravel()[:800]), abs=2e-3)


def test_the_noises_logarithm_has_the_documented_accuracy():
    for least, error in ((1e-9, 2.0**-23), (2.0**-45, 1e-5)):
        draws = np.geomspace(least, 1, 200)
        assert [*map(doppler.minus_log, draws)] == pytest.approx(-np.log(draws), rel=error)


def test_doppler_fades_are_exponential_and_independent_across_users():
    channel = channel_of("rayleigh", rate_map="linear", doppler=0.13)
    power = np.array([draws(channel, user, [3])[1][0] for user in range(300)])
    assert stats.kstest(power, "expon").pvalue > 0.001
    assert stats.spearmanr(power[:-1], power[1:]).pvalue > 0.001


@pytest.mark.parametrize("shift", [1e-320, 1, 10, 40, 400, 777])
def test_a_doppler_fade_is_the_same_in_a_run_as_alone_at_its_time(shift):
    """At 10, 40 and 400 some slots begin on a sample, but for rounding."""
    channel, slot = channel_of("rayleigh", rate_map="linear", doppler=shift), 0.001
    fading = channel.fading(slot)
    memory = np.zeros(fading.memory)
    fading.join(simnet.Link(fading.table, memory, simnet.subkey(1, 0), 2, 0, 0.0))
    # In continuous time, decisions are numbered without regard to the time.
    links = (simnet.Link(fading.table, memory, simnet.subkey(1, 0), 2, k + 1, k * slot) for k in range(130))
    assert [*map(fading.rate, links)] == draws(channel, 0, range(130), slot)[1].tolist()
    block = np.zeros(64)
    block_for(fading.rate)(simnet.Link(fading.table, memory, simnet.subkey(1, 0), 2, 64, 64 * slot), block)
    assert block.tolist() == draws(channel, 0, range(64, 128), slot)[1].tolist()


@pytest.mark.parametrize("steps", [1, 15, 16, 63, 64])
def test_a_doppler_fade_goes_through_a_table_of_any_length(steps, tmp_path):
    """The rates go up and down, so that no step can pass for another."""
    file = tmp_path / "rates.csv"
    file.write_text("snr_db,rate\n" + "".join(f"{20 * k / steps - 9},{k % 7 + 1}\n" for k in range(steps)))
    plain, stepped = (
        channel_of("rayleigh", snr_db=4, doppler=0.02, rate_map=rate_map)
        for rate_map in ("linear", {"type": "table", "file": file})
    )
    snr, rates = (draws(channel, 0, range(600))[1] for channel in (plain, stepped))
    assert rates.tolist() == stepped.rate_map.rates(snr).tolist()
    assert len(set(rates)) == min(steps, 7) + 1


TRANSITIONS = [[0.7, 0.3, 0], [0.1, 0.5, 0.4], [1, 0, 0]]
GENERATOR = [[-1, 1, 0], [0.5, -2, 1.5], [3, 0, -3]]
WITH_MEMORY = [
    {"type": "rayleigh", "doppler": 0.3, "snr_db": SPREAD},
    {"type": "markov", "values": [0, 1, 2], "transitions": TRANSITIONS},
    {"type": "markov", "values": [0, 1, 2], "generator": GENERATOR},
]


@pytest.mark.parametrize("settings", WITH_MEMORY)
@given(steps=st.lists(st.integers(0, 300), max_size=6).map(sorted))
def test_a_fade_does_not_depend_on_when_it_was_last_looked_at(settings, steps):
    channel = config_of(system(settings)).queues["users"].channel
    assert draws(channel, 0, [*steps, 300])[1][-1] == draws(channel, 0, [300])[1][0]


@pytest.mark.parametrize(
    ("settings", "one_slot"),
    [(WITH_MEMORY[1], np.array(TRANSITIONS)), (WITH_MEMORY[2], linalg.expm(0.3 * np.array(GENERATOR)))],
)
def test_a_markov_channel_starts_in_equilibrium_and_follows_its_matrix(settings, one_slot):
    channel = config_of(system(settings)).queues["users"].channel
    equilibrium = np.linalg.matrix_power(one_slot, 500)[0]
    assert channel.law().probs == pytest.approx(equilibrium)
    first = [int(draws(channel, user, [7], 0.3, joins=7)[1][0]) for user in range(300)]
    assert stats.chisquare(np.bincount(first), 300 * equilibrium).pvalue > 0.001
    states = draws(channel, 0, range(20_000), 0.3)[1].astype(int)
    counts = np.zeros((3, 3))
    np.add.at(counts, (states[:-1], states[1:]), 1)
    visits = counts.sum(axis=1, keepdims=True)
    assert (abs(counts / visits - one_slot) <= 4 * np.sqrt(one_slot * (1 - one_slot) / visits)).all()


def test_every_kind_of_channel_compiles_and_gives_the_same_results():
    channels = [
        *WITH_MEMORY,
        {"type": "rayleigh", "rate_map": "log", "common": {"type": "lognormal", "sigma": 0.5}},
        {"type": "rayleigh", "rate_map": "linear"},
    ]
    files = {"type": "files", "rate": 0.02, "size": 5}
    config = {
        "model": "flows",
        "queues": {f"class{k}": {"traffic": files, "channel": c} for k, c in enumerate(channels)},
        "scheduler": "exp_rule",
        "run": {"duration": 600, "warmup": 0, "replications": 2},
    }
    compiled, plain = (simnet.run(config, jobs=1, compile=flag) for flag in (True, False))
    assert compiled.points[0].compiled
    assert [row.estimate for row in compiled.rows] == [row.estimate for row in plain.rows]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"type": "rayleigh", "snr_db": 1000}, "between -100 and 100 dB"),
        ({"type": "rayleigh", "snr_db": -60}, "always 0"),
        ({"type": "rayleigh", "common": 2}, "mean 1"),
        ({"type": "rayleigh", "snr_db": {**SPREAD, "cdf": [0, 0.8, 0.9]}}, "ends at 1"),
        ({"type": "rayleigh", "snr_db": {**SPREAD, "values": [0, -1, 2]}}, "increasing"),
        ({"type": "markov", "values": [0, 1]}, "either"),
        ({"type": "markov", "values": [0, 1], "transitions": [[1]]}, "2 rows of 2"),
        ({"type": "markov", "values": [0, 1], "transitions": [[1, 0], [0, 1]]}, "more than one"),
        ({"type": "markov", "values": [0, 1], "transitions": [[0.5, 0.4], [0, 1]]}, "sum to 0.9"),
        ({"type": "markov", "values": [0, 1], "generator": [[1, -1], [1, -1]]}, "negative"),
    ],
)
def test_a_senseless_channel_is_refused(settings, message):
    with pytest.raises(simnet.InputError, match=message):
        config_of(system(settings))


@pytest.mark.parametrize(
    ("settings", "reference"),
    [
        ({"type": "geometric", "mean": 4}, stats.geom(0.25)),
        ({"type": "normal", "mean": 1, "sigma": 3}, stats.norm(1, 3)),
        ({"type": "uniform", "low": -1, "high": 3}, stats.uniform(-1, 4)),
        (SPREAD, stats.rv_histogram(([0.8, 0.2], [-10, 0, 10]), density=False)),
        ({"type": "pareto", "mean": 5, "shape": 5}, stats.pareto(5, scale=4)),
        ({"type": "lognormal", "mean": 2, "sigma": 1}, stats.lognorm(1, scale=2 * math.exp(-0.5))),
    ],
)
def test_a_distribution_matches_scipys(settings, reference):
    distribution, p = simnet.Distribution.model_validate(settings), np.array([0.01, 0.3, 0.9])
    assert distribution.quantile(p) == pytest.approx(reference.ppf(p))
    assert [distribution.moment(k) for k in (1, 2, 3)] == pytest.approx(
        [reference.moment(k) for k in (1, 2, 3)]
    )
    sample = distribution.sample(np.random.default_rng(0), 20_000)
    assert abs(sample.mean() - reference.mean()) < 4 * stats.sem(sample)
