"""Users' throughputs pooled over drops, and the share of users who meet a target."""

import numpy as np
import pytest
from helpers import EXPONENTIAL, config_of, poisson
from scipy import stats

import simnet
from simnet.common.tallies import Key, Tallies
from simnet.engine.processes.users import throughputs
from simnet.stats.intervals import Sample
from simnet.stats.users import user_percentiles


def percentiles(*groups):
    """Each group is an array of throughputs, by drop and user."""
    queues = {f"g{k}": {"count": users.shape[1], "traffic": "saturated"} for k, users in enumerate(groups)}
    config = config_of({"model": "slotted", "queues": queues})
    return lambda *drawn: user_percentiles(
        config,
        Sample([Tallies(dict(throughputs(config, 0 * work, 2 * work, 2))) for work in np.hstack(drawn)]),
    )


@pytest.mark.parametrize(("counts", "within"), [((20,), 1e-12), ((7, 300), 1e-12), ((30_000, 50), 2e-3)])
def test_percentiles_are_those_of_all_users_of_all_drops(counts, within):
    rng = np.random.default_rng(0)
    groups = [rng.lognormal(k, 1, (6, count)) for k, count in enumerate(counts)]
    found = percentiles(*groups)(*groups)
    for name, users in (("all", np.hstack(groups)), ("g0", groups[0])):
        for percent in (5, 50, 95):
            expected = np.percentile(users, percent, method="averaged_inverted_cdf")
            assert found[Key(f"user_throughput_p{percent}", name)].value == pytest.approx(
                expected, rel=within
            )


@pytest.mark.parametrize("shared", [0, 0.7])
def test_intervals_cover_though_the_users_of_a_drop_share_their_luck(shared):
    rng, pooled = np.random.default_rng(1), percentiles(np.zeros((1, 10)))
    covered = np.zeros(3)
    for _ in range(150):
        found = pooled(np.exp(rng.normal(0, shared, (40, 1)) + rng.normal(0, 1, (40, 10))))
        for k, percent in enumerate((5, 50, 95)):
            low, high = found[Key(f"user_throughput_p{percent}")].interval(0.95)
            covered[k] += low <= np.exp(stats.norm.ppf(percent / 100) * np.hypot(shared, 1)) <= high
    assert (covered >= 134).all() and covered.sum() < 445


@pytest.mark.parametrize(("size", "satisfied"), [(3, 1), (3.5, 0)])
def test_a_frame_that_the_buffer_cuts_is_missed_and_one_on_its_way_is_not(size, satisfied):
    frames = {"type": "xr", "rate": size / 5, "frame_rate": 0.2, "size_spread": 0, "jitter": 0}
    data = {
        "model": "slotted",
        "queues": {"q": {"traffic": frames, "buffer": 2}},
        "measure": {"target": {"share": 1}},
    }
    simulation = simnet.Simulation(data, compile=False)
    assert {simulation.run(end)["satisfied"] for end in range(20, 26)} == {satisfied}


def test_a_user_who_is_never_served_is_not_satisfied():
    queues = {
        "dead": {"traffic": poisson(0.3), "channel": {"type": "constant", "rate": 0}},
        "live": {"traffic": poisson(0.3)},
    }
    data = {"model": "slotted", "queues": queues, "measure": {"target": {"delay": 8}}}
    found = simnet.Simulation(data, compile=False).run(100)
    assert [found["satisfied", name] for name in ("dead", "live", "all")] == [0, 1, 0.5]


@pytest.mark.parametrize(("share", "satisfied"), [(0.55, 1), (0.75, 0.5), (0.95, 0)])
def test_a_target_for_delay_in_continuous_time(share, satisfied):
    """Alone at a server, P(delay ≤ 2) is 1 - exp(-2 (1 - load)): 0.63 and 0.83."""
    queues = {name: {"traffic": poisson(load, EXPONENTIAL)} for name, load in (("a", 0.5), ("b", 0.1))}
    data = {"model": "continuous", "server": {"type": "parallel"}, "queues": queues}
    data["measure"] = {"target": {"delay": 2, "share": share}}
    assert simnet.Simulation(data, compile=False).run(3000)["satisfied"] == satisfied


def test_only_users_whose_throughput_is_measured_are_pooled():
    dropped = {"type": "rayleigh", "snr_db": "cell", "rate_map": "cqi"}
    queues = {"full": {"traffic": "saturated", "channel": dropped}, "light": {"traffic": poisson(0.1)}}
    found = simnet.Simulation(
        {"model": "slotted", "server": "carriers", "queues": queues}, compile=False
    ).run(20)
    assert found["user_throughput_p5"] == found["throughput", "full"] > 0
    files = {"files": {"traffic": {"type": "files", "rate": 0.1}, "channel": dropped}}
    data = {"model": "flows", "server": "carriers", "queues": files, "measure": {"per_user": True}}
    assert not config_of(data).measure.user_throughput_cdf
