"""The carriers server, stale feedback and errors, against a naive cell and against closed forms."""

import numpy as np
import pytest
from helpers import config_of
from hypothesis import given, settings
from hypothesis import strategies as st
from naive_cell import naive_cell

import simnet
from simnet.channels.rate_maps import Cqi
from simnet.plugins import registry
from simnet.plugins.origin import is_built_in

FADING = {"type": "rayleigh", "rate_map": "log", "snr_db": 3}
DROPPED = {"type": "rayleigh", "rate_map": "linear", "snr_db": "cell"}
MARKOV = {
    "type": "markov",
    "values": [0, 1, 3],
    "transitions": [[0.8, 0.2, 0], [0.1, 0.8, 0.1], [0, 0.3, 0.7]],
}
MODULATED = {
    "type": "modulated",
    "rates": [1, 2, 4],
    "switching": [[0, 0.2, 0.1], [0.1, 0, 0.2], [0.2, 0.1, 0]],
}
SEEN = []


def cell(carriers=3, scheduler="pf", model="slotted", server=None, **group):
    return {
        "model": model,
        "server": {"type": "carriers", "count": carriers, **(server or {})},
        "queues": {"ue": {"count": 3, "traffic": "saturated", "channel": FADING, **group}},
        "scheduler": scheduler,
    }


def run(data, slots, **options):
    return simnet.Simulation(data, **{"compile": False, **options}).run(slots)


@simnet.selector("onlooker")
def onlooker(s):
    if s.carrier == 0:
        SEEN.append([[s.rate_on(queue, carrier) for carrier in range(s.carriers)] for queue in range(s.n)])
    assert [s.rate(queue) for queue in range(s.n)] == [own[s.carrier] for own in SEEN[-1]]
    return -1


@simnet.router("first_connected")
def first_connected(s):
    return next(queue for queue in range(s.n) if s.rate(queue) > 0)


def rates_of(data, slots):
    """By slot, user and carrier, as a rule hears them."""
    SEEN.clear()
    run({**data, "scheduler": "onlooker"}, slots)
    return np.array(SEEN)


def mixed(u):
    """Uses all that a rule can see."""
    return u.rate * (1 + u.backlog + u.waited) / u.average / (1 + u.last_failed) + u.index * u.carrier / 97


@simnet.priority("mixed")
def mixed_rule(u, window=50):
    return mixed(u)


@pytest.mark.parametrize(("sequential", "delay"), [(True, 0), (False, 0), (True, 2), (False, 3)])
def test_it_serves_as_a_naive_cell_does(sequential, delay):
    slots, channel = 150, {**FADING, "doppler": 0.02}
    rates, rng = rates_of(cell(4, channel=channel), slots), np.random.default_rng(delay)
    arrivals = rng.exponential(3, (slots, 3)) * (rng.random((slots, 3)) < 0.4)
    data = cell(
        4, "mixed", server={"sequential": sequential}, channel=channel, traffic="injected", deadline=5
    )
    data["queues"]["ue"]["feedback_delay"] = delay
    mean = config_of(data).queues["ue"].channel.mean_rate()
    options = {"sequential": sequential, "mean_rate": mean, "deadline": 5, "within": 2}
    naive = naive_cell(rates, arrivals, mixed, [delay] * 3, **options)

    def feed(simulation):
        for fresh in arrivals:
            for user in np.flatnonzero(fresh):
                simulation.inject(int(user), fresh[user])
            yield simulation.env.timeout(1)

    for share, expected in ((np.median(naive.shares), 2 / 3), (np.median(naive.shares) + 1e-6, 1 / 3)):
        measure = {"per_user": True, "target": {"delay": 2, "share": float(share)}}
        simulation = simnet.Simulation({**data, "measure": measure}, compile=False)
        simulation.env.process(feed(simulation))
        found = simulation.run(slots)
        assert found["satisfied"] == expected
    assert [found["user_throughput", "ue", user] * slots for user in range(3)] == pytest.approx(naive.served)
    assert found["delay"] == pytest.approx(naive.delay / sum(naive.served))
    assert found["expired"] == pytest.approx(naive.expired / arrivals.sum())
    assert found["utilisation"] == pytest.approx(naive.busy / slots / 4)
    assert not delay or found["failed"] == naive.failed / naive.sent > 0.1


@pytest.mark.parametrize("scheduler", ["pf", "round_robin", "gps"])
@pytest.mark.parametrize("model", ["slotted", "flows"])
def test_one_carrier_is_a_single_server(model, scheduler):
    traffic = {"type": "files" if model == "flows" else "poisson", "rate": 0.08, "size": 2.5}
    data = cell(1, scheduler, model, traffic=traffic)
    assert run(data, 200) == pytest.approx(run({**data, "server": "single"}, 200), nan_ok=True)


RULES = [
    name
    for name, entry in registry.entries("scheduler").items()
    if is_built_in(entry.definition)
    and (rule := getattr(entry.plugin, "declared", None))
    and rule.shape in ("priority", "selector", "allocator")
    and "slotted" in entry.plugin.models
    and "single" in (rule.servers or ["single"])
    and name != "optimal"
]


@pytest.mark.parametrize("name", RULES)
def test_every_rule_of_a_single_slotted_server_drives_it(name):
    found = run(cell(scheduler=name, traffic={"type": "poisson", "rate": 0.2}, error_rate=0.1), 60)
    assert found["throughput"] > 0.3 and found["unfinished"] < 10


@pytest.mark.parametrize(
    "channel", [MARKOV, {**FADING, "doppler": 0.1}, FADING], ids=["markov", "doppler", "fresh"]
)
def test_carriers_fade_apart_from_the_first_slot_unless_they_are_neighbours(channel):
    rates = rates_of(cell(5, server={"fade_together": 2}, count=300, channel=channel), 1)[0]
    together = np.corrcoef(rates.T)
    assert together[0, 1] == pytest.approx(1) and together[2, 3] == pytest.approx(1)
    assert abs(together[[0, 0, 2], [2, 4, 4]]).max() < 0.2


def test_a_dropped_user_has_the_cqi_of_the_fade_that_it_would_have_under_any_map():
    snr, rates = (
        rates_of(cell(count=10, channel={**DROPPED, "rate_map": m}), 100) for m in ("linear", "cqi")
    )
    assert np.array_equal(Cqi().rates(snr), rates) and len(np.unique(rates)) == 16


def test_an_agent_and_a_router_see_the_rates_of_queues_without_work():
    data = cell(channel={"type": "constant", "rate": 2}, traffic="injected")
    assert simnet.Simulation(data, compile=False).rate(1) == 2
    data = {**data, "scheduler": "first_connected", "traffic": TRAFFIC}
    data["server"]["scheduler"] = "pf"
    assert run(data, 50)["throughput"] > 0


def test_a_dropped_user_has_one_mean_on_all_carriers():
    means = rates_of(cell(count=6, channel=DROPPED), 200).mean(axis=0)
    assert (means.max(axis=1) < 1.5 * means.min(axis=1)).all() and means.max() > 10 * means.min()


@pytest.mark.parametrize("model", ["slotted", "flows"])
@pytest.mark.parametrize("channel", [MARKOV, MODULATED, FADING], ids=["markov", "posted", "fresh"])
def test_the_rule_hears_the_rates_of_earlier_slots_and_fails_where_they_have_fallen(channel, model):
    true = rates_of(cell(2, model=model, count=1, channel=channel), 100)
    late = cell(2, model=model, count=1, channel=channel, feedback_delay=4)
    heard = rates_of(late, 100)
    assert np.array_equal(heard, true[np.maximum(np.arange(100) - 4, 0)])
    found = run(late, 100)
    assert found["throughput"] == pytest.approx(heard[heard <= true].sum() / 100)
    assert found["failed"] == (heard > true).sum() / (heard > 0).sum() > 0


def test_a_rule_hears_late_of_an_outage_that_began_while_all_was_idle():
    simulation = simnet.Simulation(
        cell(1, count=1, traffic="injected", channel="constant", feedback_delay=3), compile=False
    )
    simulation.run(10)
    simulation.scale_channel("ue", 0)
    simulation.run(11)
    simulation.inject("ue", 2)
    simulation.run(20)
    simulation.scale_channel("ue", 1)
    found = simulation.run(30)
    # It sends in vain in slots 11 and 12, and hears in slot 23 that the channel is back.
    assert (found["failed"], found["delay"]) == (0.5, 12.5)


def test_a_file_alone_has_all_carriers_and_seats_can_be_added():
    files = {"type": "files", "rate": 1e-9, "size": 12}
    alone = run(cell(4, model="flows", count=1, initial=1, traffic=files, channel="constant"), 10)
    assert (alone["delay"], alone["slowdown"]) == (3, 1)
    crowd = run(
        cell(40, model="flows", count=1, initial=40, traffic=files, channel="constant", error_rate=0.2), 25
    )
    assert crowd["throughput"] * 25 == pytest.approx(480) and crowd["unfinished"] == 0


def test_work_that_fails_on_a_relay_is_sent_again():
    hop = {"channel": "constant", "error_rate": 0.3}
    data = {**cell(2, "maxweight"), "queues": {"a": {**hop, "initial": 20, "next": "b"}, "b": hop}}
    found = run(data, 100)
    assert found["throughput", "b"] * 100 == pytest.approx(20) and 0.1 < found["failed"] < 0.5


@settings(max_examples=15, deadline=None, derandomize=True)
@given(
    st.integers(1, 5),
    st.booleans(),
    st.integers(0, 3),
    st.sampled_from([0, 0.3]),
    st.sampled_from(["maxweight", "qos", "round_robin", "gps", "lcq_d"]),
    st.sampled_from([{}, {"buffer": 2.5}, {"deadline": 2}]),
)
def test_no_work_is_made_or_lost(carriers, sequential, delay, errors, scheduler, limits):
    arrived = np.zeros(1)
    traffic = {"type": "poisson", "rate": 0.3 * carriers, "size": "exponential"}
    options = {"traffic": traffic, "channel": MARKOV, "feedback_delay": delay, "error_rate": errors, **limits}
    simulation = simnet.Simulation(
        cell(carriers, scheduler, server={"sequential": sequential}, **options), compile=False
    )
    simulation._engine.events.listen(
        lambda event: np.add.at(arrived, 0, event.amount * (event.kind == "arrival"))
    )
    found = simulation.run(40)
    kept = arrived[0] * (1 - found["loss"] - found.get(("expired", "all", None, None), 0))
    assert kept == pytest.approx(40 * found["throughput"] + simulation.backlog.sum())
    assert 0 <= found["utilisation"] <= 1 + 1e-9


def test_it_gives_the_same_compiled():
    data = cell(4, "qos", traffic={"type": "xr", "rate": 1, "frame_rate": 0.2}, deadline=6, channel=MARKOV)
    data["queues"]["ue"] |= {"feedback_delay": 2, "error_rate": 0.1}
    data["measure"] = {"target": {"share": 0.8}}
    assert run(data, 150, compile=True) == pytest.approx(run(data, 150))


TRAFFIC = {"type": "poisson", "rate": 0.1}
REFUSED = {
    "only 3 carriers": cell(server={"fade_together": 4}),
    "makes no sense in the continuous": cell(model="continuous"),
    "only a transmission in a slot": {**cell(model="continuous", error_rate=0.1), "server": "single"},
    "cannot fail on a conflict_graph": {
        **cell(feedback_delay=1),
        "server": {"type": "conflict_graph", "links": 3, "conflicts": []},
    },
    "one of several": {
        "model": "slotted",
        "servers": {"s": "carriers"},
        "queues": {"q": {"server": "s", "traffic": TRAFFIC}},
    },
    "several servers": {
        "model": "slotted",
        "servers": {"s": "single"},
        "queues": {"q": {"server": "s", "traffic": TRAFFIC, "error_rate": 0.1}},
    },
    "over 2 GB": cell(10_000, count=100_000),
    "no jobs to deliver": {**cell(), "measure": {"target": {"delay": 1}}},
    "could miss this target": {**cell(traffic=TRAFFIC), "measure": {"target": {"share": 0.9}}},
    "frames would come in every slot": cell(traffic={"type": "xr", "rate": 1}),
    "must exceed the 'min_distance'": cell(channel={**DROPPED, "snr_db": {"type": "cell", "radius": 0.5}}),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_makes_no_sense_is_refused(cause):
    with pytest.raises(simnet.InputError, match=cause):
        config_of(REFUSED[cause])
