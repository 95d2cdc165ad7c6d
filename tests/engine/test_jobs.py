"""Pools, job rules, patience and deadlines: step for step against a naive simulator, and by hand."""

import math

import naive_jobs as naive
import numpy as np
import pytest
from helpers import EXPONENTIAL, assert_covers, config_of, poisson, row, simulate
from hypothesis import given, settings
from hypothesis import strategies as st

import simnet
from simnet.common.tallies import Key
from simnet.engine.core import Engine
from simnet.engine.kernel import Kernel
from simnet.engine.processes.readings import read
from simnet.runner.replication import Replicator
from simnet.runner.task import Task

RATES, DEADLINES, COSTS = [1.0, 0.7, 1.9], [4.1, math.inf, 2.3], [1.0, 3.0, 0.4]


@simnet.register("listed_jobs")
class ListedJobs(simnet.Source):
    jobs: list[tuple[float, float]]

    def arrivals(self, feed):
        for time, size in self.jobs:
            yield simnet.Arrivals(np.array([time]), 0, size)

    def job_size(self):
        return simnet.Distribution.model_validate(1)


@simnet.job_priority("response_ratio", preemptive=True)
def response_ratio(j):
    return (j.waited + j.size) / j.left


@simnet.job_priority("shared_by_class", ties="shared")
def shared_by_class(j):
    return j.cost


@simnet.job_priority("least_served_by_class", ties="least_served")
def least_served_by_class(j):
    return j.cost > 0.5


def catching_up(shares):
    shares.by_served_time = True
    return shares


RULES = {
    "fifo": naive.by_score(lambda job, now: -job.born, False),
    "lifo": naive.by_score(lambda job, now: job.born, False),
    "lifo preemptive": naive.by_score(lambda job, now: job.born, True),
    "sjf": naive.by_score(lambda job, now: -job.size / job.rate, False),
    "srpt": naive.by_score(lambda job, now: -job.left / job.rate, True),
    "edf": naive.by_score(lambda job, now: -job.born - job.deadline, True),
    "c_mu": naive.by_score(lambda job, now: COSTS[job.queue] * job.rate, False),
    "ps": naive.by_level(lambda job: 0),
    "las": catching_up(naive.by_level(lambda job: -job.served_time)),
    "shared_by_class": naive.by_level(lambda job: COSTS[job.queue]),
    "least_served_by_class": catching_up(naive.by_level(lambda j: 1e3 * (j.queue < 2) - j.served_time)),
}
SERVERS = {"single": 1, "parallel": 1, "pool": 3}


def spec(rule):
    return {"type": rule.split()[0], **({"preemptive": True} if " " in rule else {})}


def compare(system, expected, end, compiled=False):
    kernel = Kernel(config_of({"model": "continuous", **system}), compiled)
    assert kernel.compiled == compiled, kernel.notice
    engine, events = Engine(kernel, 0, end), []
    engine.events.listen(events.append)
    engine.env.run(end)
    exits = [(e.time, e.kind, e.queue, e.delay) for e in events if e.kind not in ("arrival", "decision")]
    assert len(exits) == len(expected.exits) > 5
    for found, wanted in zip(sorted(exits), sorted(expected.exits), strict=True):
        assert found == pytest.approx(wanted, abs=1e-7)
    sums = read(engine).sums
    measured = [sums[name].sum() for name in ("occupancy", "busy", "wait", "begun")]
    assert measured == pytest.approx([expected.area, expected.busy, sum(expected.waits), len(expected.waits)])


def check(rule, server, seed, buffer=None, expire=False, end=25, compiled=False):
    rng, count = np.random.default_rng(seed), int(end * (1.1 if server == "single" else 3))
    draws = np.sort(rng.uniform(0, end, count)), rng.integers(3, size=count), rng.exponential(1, count)
    arrivals = [(float(time), int(queue), float(size)) for time, queue, size in zip(*draws, strict=True)]
    limits = [{"patience": 1.3, "deadline": deadline} if expire else {} for deadline in DEADLINES]
    queues = {
        f"q{k}": {
            "traffic": {"type": "listed_jobs", "jobs": [(t, size) for t, q, size in arrivals if q == k]},
            "channel": {"type": "constant", "rate": RATES[k]},
            "cost": COSTS[k],
            "buffer": buffer,
            **{key: limit for key, limit in limits[k].items() if limit < math.inf},
        }
        for k in range(3)
    }
    jobs = [naive.Job(time, k, size, RATES[k], **limits[k]) for time, k, size in arrivals]
    expected = naive.run(jobs, end, SERVERS[server], RULES[rule], buffer or math.inf, server == "parallel")
    server = {"type": server, **({"count": 3} if server == "pool" else {})}
    compare({"queues": queues, "server": server, "scheduler": spec(rule)}, expected, end, compiled)


@pytest.mark.parametrize("server", SERVERS)
@pytest.mark.parametrize("rule", RULES)
@settings(max_examples=5)
@given(seed=st.integers(0, 10**6), buffer=st.sampled_from([None, 2]), expire=st.booleans())
def test_the_engine_does_what_the_naive_simulator_does(rule, server, seed, buffer, expire):
    check(rule, server, seed, buffer, expire)


@pytest.mark.parametrize("rule", ["fifo", "srpt", "las"])
def test_and_so_does_the_machine_code(rule):
    check(rule, "pool", 1, expire=True, end=150, compiled=True)


@pytest.mark.parametrize("rule", ["fifo", "srpt", "ps"])
def test_least_work_left_sees_the_progress_of_every_job(rule):
    """Each server starts with work that outlasts the run, so no two ever tie."""
    rng = np.random.default_rng(2)
    arrivals = list(
        zip(np.sort(rng.uniform(0, 20, 80)).tolist(), rng.exponential(1, 80).tolist(), strict=True)
    )
    first = [naive.Job(0.0, k, 2.0 + k, 1.0, deadline=6.5) for k in range(3)]

    def route(jobs):
        if len(jobs) < 3 and not jobs[2:] and all(job.born == 0 for job in jobs):
            return len(jobs)
        return min(range(3), key=lambda k: sum(job.left for job in jobs if job.queue == k))

    jobs = [*first, *(naive.Job(time, 0, size, 1.0, deadline=6.5) for time, size in arrivals)]
    expected = naive.run(jobs, 20, 1, RULES[rule], own_servers=True, route=route)
    queues = {
        f"q{k}": {"traffic": {"type": "listed_jobs", "jobs": [(0, 2 + k)]}, "deadline": 6.5} for k in range(3)
    }
    system = {"queues": queues, "traffic": {"type": "listed_jobs", "jobs": arrivals}}
    compare({**system, "scheduler": "least_work_left", "server": {"scheduler": rule}}, expected, 20)


def by_hand(jobs, until=20, agent=None, group=(), **system):
    queues = {"q": {"traffic": {"type": "listed_jobs", "jobs": jobs}, **dict(group)}}
    simulation = simnet.Simulation({"model": "continuous", "queues": queues, **system}, compile=False)
    if agent:
        simulation.env.process(agent(simulation))
    return simulation.run(until)


def test_a_score_that_grows_with_the_wait_is_taken_anew():
    """At time 4 the ratios are (3 + 3) / 3 and (1 + 2) / 2, though each was 1 on arrival."""
    metrics = by_hand([(0, 4), (1, 3), (3, 2)], scheduler="response_ratio")
    assert metrics["delay"] == pytest.approx((4 + 6 + 6) / 3)


def test_wait_slowdown_utilisation_and_cost():
    measure = {"wait_tail": [0], "slowdown_by_size": [2, 9]}
    metrics = by_hand([(0, 8), (1, 2)], group={"cost": 3}, server={"capacity": 2}, measure=measure)
    assert (metrics["wait"], metrics["wait_tail", "all", 0]) == (1.5, 0.5)
    assert [metrics["slowdown_by_size", "all", at] for at in (2, 9)] == [4, 1]
    assert (metrics["slowdown"], metrics["utilisation"], metrics["cost"]) == (2.5, 5 / 20, 3 * 8 / 20)


@pytest.mark.parametrize(
    "system", [{}, {"server": "parallel"}, *({"scheduler": r} for r in ("gps", "ps", "srpt"))]
)
def test_a_job_that_ends_at_its_deadline_is_in_time_and_one_that_begins_at_once_needs_no_patience(system):
    jobs = [(0.1, 0.3), (1.1, 0.4), (2, 0.3)]
    metrics = by_hand(jobs, group={"deadline": 0.3, "patience": 0}, **system)
    assert (metrics["expired"], metrics["delay"]) == pytest.approx((1 / 3, 0.3))
    assert metrics["utilisation"] == pytest.approx(0.9 / 20)


@pytest.mark.parametrize("rule, delay", [("fifo", 7), ("srpt", 7), ("ps", 7), ("las", 7)])
def test_jobs_keep_their_progress_through_an_outage(rule, delay):
    def outage(simulation):
        for wait, factor in ((1, 0), (2, 0.5), (2, 1)):
            yield simulation.env.timeout(wait)
            simulation.scale_channel(None, factor)

    metrics = by_hand([(0, 4), (0, 4)], agent=outage, scheduler=rule, server={"type": "pool", "count": 2})
    assert (metrics["delay"], metrics["utilisation"]) == pytest.approx((delay, 5 / 20))


def test_a_saturated_queue_fills_a_pool():
    system = {"queues": {"q": {"traffic": "saturated"}}, "server": {"type": "pool", "count": 3}}
    metrics = simnet.Simulation({"model": "continuous", **system}, compile=False).run(10.5)
    assert (metrics["throughput"], metrics["utilisation"]) == pytest.approx((30 / 10.5, 1))


def test_erlang_a():
    calls = {"traffic": poisson(10, EXPONENTIAL), "patience": {"type": "exponential", "mean": 2}}
    system = {"model": "continuous", "queues": {"calls": calls}, "server": {"type": "pool", "count": 10}}
    results = simulate(system, duration=20000, warmup=50)
    assert_covers(row(results, "occupancy"), 11.0391, within=0.02)
    assert_covers(row(results, "expired"), 0.103913, within=0.05)


def test_a_deadline_in_slots():
    queue = {"traffic": {"type": "bernoulli", "p": 0.4}, "channel": {"type": "on_off", "p_on": 0.5}}
    results = simulate({"model": "slotted", "queues": {"q": {**queue, "deadline": 2}}}, duration=1e5)
    assert_covers(row(results, "expired"), 0.215517, within=0.03)
    assert row(results, "delay_p99").estimate == 2


@pytest.mark.parametrize("deadline, expired", [(0.3, 0), (0.29, 1)])
def test_a_file_may_take_as_long_as_its_deadline(deadline, expired):
    metrics = by_hand([(0, 0.3)], model="flows", slot=0.1, group={"deadline": deadline})
    assert metrics["expired"] == expired


@given(
    st.sampled_from(["continuous", "slotted", "flows"]),
    st.sampled_from(["maxweight", "gps", "round_robin"]),
    st.sampled_from([0, 1, 2.5]),
    st.integers(0, 10**6),
)
def test_arrived_equals_departed_plus_lost_plus_expired_plus_present(model, rule, deadline, seed):
    traffic = {**poisson(0.7, EXPONENTIAL), "type": "files" if model == "flows" else "poisson"}
    group = {"count": 2, "traffic": traffic, "buffer": 3, "deadline": deadline + (model == "flows")}
    queues = {"a": group, "b": {"traffic": traffic}}
    config = config_of({"model": model, "queues": queues, "scheduler": rule, "seed": seed})
    ratios = Replicator(config, compiled=False)(Task(0, 0, 30)).ratios
    arrived, *rest = (
        ratios[Key(name)][0] for name in ("_arrived", "_departed", "_lost", "_expired", "unfinished")
    )
    assert arrived == pytest.approx(sum(rest)) and ratios[Key("_expired", "b")][0] == 0
    assert np.isclose(*ratios[Key("_little")])


@pytest.mark.parametrize(
    "change, message",
    [
        ({"scheduler": "srpt", "model": "slotted"}, "makes no sense in the slotted model"),
        ({"scheduler": "ps", "group": {"channel": {"type": "on_off", "p_on": 0.5}}}, "no turn at which"),
        ({"scheduler": "ps", "group": {"traffic": "saturated"}}, "is saturated"),
        ({"scheduler": "drr", "group": {"deadline": 1}}, "one that expires"),
        ({"model": "slotted", "group": {"patience": 1}}, "queues.q.patience: only a job in continuous"),
        ({"scheduler": "c_mu", "group": {"traffic": "injected"}}, "needs the mean size of the jobs of 'q'"),
        ({"server": {"scheduler": "jsq"}}, "server.scheduler: 'jsq' routes"),
        ({"scheduler": "gps", "server": {"type": "pool", "count": 2}}, "cannot drive a pool"),
    ],
)
def test_what_is_not_supported_is_refused(change, message):
    change = dict(change)
    with pytest.raises(simnet.InputError, match=message):
        by_hand([(0, 1)], group=change.pop("group", {}), **change)
