"""`System.shortest` among many queues, and `System.first_stamped`."""

import numpy as np
import pytest
from helpers import EXPONENTIAL, poisson
from hypothesis import given, settings
from hypothesis import strategies as st
from indexing import assert_same_as_a_scan, history, indexes_of, simulation

import simnet
from simnet.engine.indexes.backlogs import IndexedBacklogs
from simnet.engine.state.queues import Queues

levels = st.sampled_from([0, 1, 2, 3, 7, np.inf])


@given(st.integers(1, 9), st.lists(st.lists(st.tuples(st.integers(0, 8), levels), max_size=4), min_size=1))
def test_each_shortest_queue_gets_an_equal_part_of_the_draws(n, rounds):
    queues = Queues()
    queues.resize(n)
    index = IndexedBacklogs(queues)
    for changes in rounds:
        for queue, backlog in changes:
            queues.set_backlog(queue % n, backlog)
        tied = np.flatnonzero(queues.backlog == queues.backlog.min()).tolist()
        draws = (np.arange(2 * len(tied)) + 0.5) / (2 * len(tied))
        assert sorted(index.shortest(draw, None) for draw in draws) == sorted(2 * tied)


@simnet.router("audited_jsq", records=("excess",))
def audited_jsq(s):
    queue = s.shortest()
    s.record("excess", s.backlog[queue] - s.backlog.min())
    return queue


def farm(server="parallel", **group):
    queues = {
        "slow": {"count": 20, **group},
        "fast": {"count": 20, "channel": {"type": "constant", "rate": 2}},
    }
    system = {"queues": queues, "traffic": poisson(62, EXPONENTIAL), "server": server}
    return {"model": "continuous", **system, "scheduler": "audited_jsq"}


def behind_a_gate():
    gate = {"server": "gate", "traffic": poisson(36, EXPONENTIAL), "next": "farm"}
    servers = {"gate": {"capacity": 50}, "farm": {"type": "parallel", "scheduler": "audited_jsq"}}
    return {
        "model": "continuous",
        "servers": servers,
        "queues": {"gate": gate, "farm": {"server": "farm", "count": 40}},
    }


@pytest.mark.parametrize(
    "config",
    [
        farm(initial=3, buffer=3),
        farm(patience=0.3, deadline=1),
        farm({"type": "parallel", "scheduler": "ps"}),
        behind_a_gate(),
    ],
)
def test_no_job_joins_a_longer_queue(config):
    assert "IndexedBacklogs" in indexes_of(config)
    metrics = simnet.Simulation(config, compile=False).run(12)
    assert metrics["excess"] == 0
    assert metrics["throughput"] > 25


def test_the_machine_code_routes_alike():
    compiled, plain = (history(simnet.Simulation(farm(), compile=c), 20, True) for c in (True, False))
    assert compiled == plain


@settings(max_examples=12)
@given(st.integers(0, 1000), st.sampled_from([1, EXPONENTIAL]), st.booleans(), st.booleans())
def test_indexed_stamps_choose_as_a_scan_does(seed, size, is_saturated, meddles):
    """Packets of one size that begin together tie on their stamps, and on their age."""
    like = {"count": 17, "traffic": poisson(0.04, size), "initial": 2, "buffer": 4}
    other = {"count": 17, "traffic": "saturated"} if is_saturated else like
    config = {"model": "continuous", "queues": {"a": like, "b": {**other, "weight": 3}}, "scheduler": "wfq"}
    assert_same_as_a_scan({**config, "seed": seed}, "IndexedStamps", 150, meddles)


def test_a_stamp_is_not_indexed_where_its_queue_may_fade_away():
    queues = {"a": {"count": 40, "traffic": poisson(0.01), "channel": {"type": "on_off", "p_on": 0.5}}}
    config = {"model": "continuous", "queues": queues, "scheduler": "wfq"}
    assert not simulation(config, indexed=True)._engine.model.policy.indexes
