"""Networks: step for step against naive simulators, by hand, and against a solved Markov chain."""

import math

import naive_jobs
import naive_network as naive
import numpy as np
import pytest
from helpers import EXPONENTIAL, assert_covers, config_of, poisson, row, simulate
from hypothesis import given, settings
from hypothesis import strategies as st

import simnet
from simnet.common.tallies import Key
from simnet.runner.replication import Replicator
from simnet.runner.task import Task


@simnet.register("timetable")
class Timetable(simnet.Source):
    jobs: list[tuple[float, float]]

    def arrivals(self, feed):
        for time, size in self.jobs:
            yield simnet.Arrivals(np.array([time]), 0, size)


def listed(jobs):
    return {"type": "timetable", "jobs": jobs}


def start(system, model="continuous", compile=False):
    return simnet.Simulation({"model": model, **system}, compile=compile)


FIFO = naive_jobs.by_score(lambda job, now: -job.born, False)
SERVERS = {
    "single": ({}, (1, FIFO)),
    "pool": ({"type": "pool", "count": 2}, (2, FIFO)),
    "infinite": ({"type": "infinite"}, (99, FIFO)),
    "ps": ({"scheduler": "ps"}, (1, naive_jobs.by_level(lambda job: 0))),
    "srpt": ({"scheduler": "srpt"}, (1, naive_jobs.by_score(lambda job, now: -job.left, True))),
    "edf": ({"scheduler": "edf"}, (1, naive_jobs.by_score(lambda job, now: -job.entered, True))),
}


@settings(max_examples=30)
@given(st.lists(st.sampled_from(list(SERVERS)), min_size=3, max_size=3), st.integers(0, 10**6), st.booleans())
def test_crossing_routes_do_what_the_naive_simulator_does(kinds, seed, has_buffers):
    rng, end, buffer = np.random.default_rng(seed), 30, 3 if has_buffers else None
    arrivals = list(
        zip(rng.uniform(0, end, 30), rng.choice([0, 2], 30), rng.exponential(0.7, 30), strict=True)
    )
    home, following = [0, 0, 1, 1, 2], [(3, 0.61), None, (4, None), None, (1, 0.37)]
    queues = {f"g{k}": {"server": f"s{home[k]}", "buffer": buffer} for k in range(5)}
    for k, (target, size) in ((k, hop) for k, hop in enumerate(following) if hop):
        queues[f"g{k}"]["next"], queues[f"g{target}"]["size"] = f"g{target}", size
    for k in (0, 2):
        jobs = sorted((time, size) for time, group, size in arrivals if group == k)
        queues[f"g{k}"] |= {"traffic": listed(jobs), "deadline": 3.3}
    servers = {f"s{k}": SERVERS[kind][0] for k, kind in enumerate(kinds)}
    simulation, events = start({"servers": servers, "queues": dict(reversed(queues.items()))}), []
    simulation._engine.events.listen(events.append)
    metrics, names = simulation.run(end), list(simulation.config.queues)
    references = [SERVERS[kind][1] for kind in kinds]
    expected, delays = naive.continuous(arrivals, end, home, following, references, buffer or math.inf, 3.3)
    found = [
        (e.time, e.kind, int(names[e.group][1])) for e in events if e.kind not in ("arrival", "decision")
    ]

    def in_order(exits):
        return sorted((round(time, 7), kind, group) for time, kind, group in exits)

    assert in_order(found) == in_order(expected)
    assert metrics["delay"] == pytest.approx(np.mean(delays))


@pytest.mark.parametrize("several", [True, False])
@settings(max_examples=8)
@given(seed=st.integers(0, 10**6))
def test_a_slotted_line_under_backpressure_does_what_the_naive_simulator_does(several, seed):
    slots = np.flatnonzero(np.random.default_rng(seed).random(80) < 0.3).tolist()
    weights, names = [1.0, 1.013, 1.031], "abc"
    queues = {name: {"weight": weight} for name, weight in zip(names, weights, strict=True)}
    queues["a"] |= {"traffic": listed([(slot, 1) for slot in slots]), "next": "b"}
    queues["b"]["next"] = "c"
    system = {"server": {"type": "conflict_graph", "links": 3, "conflicts": [[0, 1], [1, 2]]}}
    if several:
        system = {"servers": dict.fromkeys(names)}
        queues = {name: {**queue, "server": name} for name, queue in queues.items()}

    def chosen(backlogs):
        gains = [
            w * max(own - ahead, 0)
            for w, own, ahead in zip(weights, backlogs, [*backlogs[1:], 0], strict=True)
        ]
        best = range(3) if several else max([(0, 2), (1,)], key=lambda links: sum(gains[k] for k in links))
        return [k for k in best if gains[k] > 0]

    delays, area = naive.slotted([(slot, 0) for slot in slots], 80, [1, 2, None], chosen)
    metrics = start({**system, "queues": queues, "scheduler": "backpressure"}, "slotted").run(80)
    assert (metrics["delay"], metrics["occupancy"]) == pytest.approx((np.mean(delays), area / 80))
    assert metrics["throughput"] == len(delays) / 80


def test_a_network_without_a_product_form_matches_its_markov_chain():
    """Criss-cross with preemptive priority to the first class, finite buffers, and feedback."""

    def moves(state):
        a, c, b = state
        yield 0.6, (min(a + 1, 6), c, b)
        yield 0.5, (a, min(c + 1, 6), b)
        if a or c:
            yield (2.0, (a - 1, c, min(b + 1, 6))) if a else (1.25, (a, c - 1, b))
        if b:
            yield 0.7, (a, c, b - 1)
            yield 0.3, (a, min(c + 1, 6), b - 1)

    slow = {"type": "exponential", "mean": 1.6}
    queues = {
        "a": {"server": "first", "traffic": poisson(0.6, EXPONENTIAL), "weight": 2, "next": "b"},
        "c": {"server": "first", "traffic": poisson(0.5, slow), "size": slow},
        "b": {"server": "second", "size": EXPONENTIAL, "next": {"c": 0.3}},
    }
    servers = {"first": {"capacity": 2, "scheduler": "preemptive_priority"}, "second": {}}
    queues = {name: {**queue, "buffer": 6} for name, queue in queues.items()}
    results = simulate(
        {"model": "continuous", "servers": servers, "queues": queues}, duration=5e4, warmup=100
    )
    assert results.points[0].compiled
    for name, truth in zip("acb", naive.mean_lengths([6, 6, 6], moves), strict=True):
        assert_covers(row(results, "occupancy", name), truth, within=0.05)


TANDEM = {
    "servers": {"front": {}, "back": {"capacity": 0.5}},
    "queues": {
        "a": {"server": "front", "traffic": listed([(1, 1), (1, 1)]), "next": "b"},
        "b": {"server": "back"},
    },
    "measure": {"delay_tail": [4]},
}


def test_a_group_counts_visits_and_all_counts_each_job_once():
    metrics = start(TANDEM).run(10)
    assert [metrics["delay", name] for name in ("a", "b", "all")] == [1.5, 2.5, 4]
    assert [metrics["throughput", name] for name in ("a", "b", "all")] == [0.2, 0.2, 0.2]
    assert (metrics["delay_tail", "all", 4], metrics["delay_tail", "b", 4]) == (0.5, 0)
    assert metrics["delay_p99"] == pytest.approx(5, rel=0.01)
    assert (metrics["utilisation", "a"], metrics["utilisation", "b"]) == (0.2, 0.4)


def test_an_agent_follows_its_job_to_the_end_and_can_change_one_server():
    simulation = start(TANDEM)
    simulation.set_capacity(4, server="back")
    assert simulation.env.run(simulation.inject("a", 0.5)).time == 0.625
    with pytest.raises(simnet.InputError, match="several servers"):
        simulation.set_capacity(1)


@pytest.mark.parametrize("size", [0.1, 0.3, 1e-7])
def test_a_job_moves_into_the_room_that_another_leaves_at_that_instant(size):
    queues = {name: {"server": name, "buffer": 1, "next": to} for name, to in (("b", "c"), ("c", None))}
    queues["a"] = {"server": "a", "initial": 50, "size": size, "next": "b"}
    metrics = start({"servers": dict.fromkeys("cba"), "queues": queues}).run(60 * size)
    assert metrics["throughput"] == pytest.approx(50 / 60)


def test_a_closed_network_counts_rounds():
    queues = {
        "work": {"server": "cpu", "size": 1, "next": "think"},
        "think": {"server": "users", "initial": 3, "size": 1.5, "next": "work"},
    }
    system = {"servers": {"cpu": {}, "users": "infinite"}, "queues": queues, "run": {"warmup": 10.2}}
    metrics = start(system).run(40.2)
    assert [metrics[name] for name in ("delay", "occupancy")] == pytest.approx([3, 3])
    assert (metrics["utilisation", "work"], metrics["occupancy", "think"]) == pytest.approx((1, 1.5))


@pytest.mark.parametrize("router, spread", [({"scheduler": "jsq"}, True), ({}, False)])
def test_a_group_of_several_queues_is_entered_by_its_router_or_at_random(router, spread):
    queues = {
        "a": {"server": "a", "initial": 40, "size": 0.01, "next": "b"},
        "b": {"server": "b", "count": 4, "size": 9},
    }
    simulation = start({"servers": {"a": {}, "b": {"type": "parallel", **router}}, "queues": queues})
    simulation.run(1)
    assert simulation.backlog.sum() == 40 and simulation.backlog[1:].min() > 0
    assert (simulation.backlog[1:] == 10).all() == spread


def test_backpressure_resumes_as_soon_as_the_next_queue_has_drained():
    queues = {
        "a": {"server": "a", "initial": 1, "size": 5, "next": "b"},
        "b": {"server": "b", "initial": 1, "size": 0.7},
    }
    metrics = start({"servers": dict.fromkeys("ab"), "queues": queues, "scheduler": "backpressure"}).run(9)
    assert metrics["wait", "a"] == pytest.approx(0.7)


def ring(model, count, **group):
    traffic = poisson(0.15, EXPONENTIAL)
    routes = ({f"g{(k + 1) % count}": 0.4, f"g{k}": 0.2} for k in range(count))
    queues = {
        f"g{k}": {"server": f"s{k}", "traffic": traffic, "next": to, **group} for k, to in enumerate(routes)
    }
    return {"model": model, "servers": {f"s{k}": {} for k in range(count)}, "queues": queues}


@pytest.mark.parametrize("model", ["continuous", "slotted"])
@pytest.mark.parametrize("count", [2, 20])
def test_no_job_appears_or_vanishes_whatever_the_batch_or_the_replication_before(model, count):
    config = config_of(ring(model, count, buffer=2, deadline=6))
    used = Replicator(config, compiled=False, batch=3)
    used(Task(0, 0, 5))
    tallies = used(Task(1, 0, 400 / count))
    assert tallies == Replicator(config, compiled=False)(Task(1, 0, 400 / count))
    for group in ("all", "g1"):
        names = ("_arrived", "_departed", "_lost", "_expired", "unfinished")
        arrived, *rest = (tallies.ratios[Key(name, group)][0] for name in names)
        assert arrived == pytest.approx(sum(rest)) and arrived > 0
    assert np.isclose(*tallies.ratios[Key("_little")])


def test_a_slotted_network_compiles_to_the_same_results():
    config = config_of(ring("slotted", 20, deadline=9))
    compiled = Replicator(config)
    assert compiled.kernel.compiled, compiled.kernel.notice
    assert compiled(Task(0, 5, 60)) == Replicator(config, compiled=False)(Task(0, 5, 60))
    assert np.isclose(*compiled(Task(0, 0, 30000)).ratios[Key("_little")])


@pytest.mark.parametrize(
    "a, more, message",
    [
        ({"next": "bb"}, {}, "queues.a.next.bb: there is no group 'bb'\n  Did you mean 'b'"),
        ({"next": {"a": 0.5, "b": "2/3"}}, {}, "queues.a.next: the shares sum to 1.16"),
        ({"next": {"a": 1, "b": 0}}, {}, "queues.a.next: jobs come in from outside, but have no way out"),
        ({"server": "back"}, {}, "servers.front: this server has no queue"),
        ({"server": "frnt"}, {}, "queues.a.server: there is no server 'frnt'"),
        ({"server": None}, {}, "queues.a: this group names no 'server'"),
        ({"size": 2}, {}, "queues.a.size: no job comes here"),
        ({}, {"server": "single"}, "server: 'server' and 'servers' are both given"),
        ({}, {"model": "flows"}, "servers: the flows model is of one cell"),
        ({}, {"servers": {"front": {"retry": 1}, "back": {}}, "model": "slotted"}, "servers.front.retry: a"),
    ],
)
def test_a_network_that_makes_no_sense_is_refused(a, more, message):
    with pytest.raises(simnet.InputError, match=message):
        start({**TANDEM, "queues": {**TANDEM["queues"], "a": TANDEM["queues"]["a"] | a}, **more})
