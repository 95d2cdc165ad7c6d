"""Given the same arrivals and channels, the engine does step for step what a naive simulator does."""

import itertools
import math

import naive
import numpy as np
import pytest
from helpers import config_of
from hypothesis import given
from hypothesis import strategies as st

import simnet
from simnet.engine.core import Engine
from simnet.engine.kernel import Kernel
from simnet.engine.processes.readings import read
from simnet.engine.streams import Streams

N = 3
WEIGHTS = [1.0, 1.01, 1.03]
seeds, buffers = st.integers(0, 10**6), st.sampled_from([None, 1, 4])


@simnet.register("scripted")
class ScriptedSource(simnet.Source):
    jobs: list[tuple[float, float]]

    def arrivals(self, feed):
        for k in range(0, len(self.jobs), 7):
            time, size = np.array(self.jobs[k : k + 7]).T
            yield simnet.Arrivals(time, 0, size)


def scripted_rate(link):
    return link.table[link.step % len(link.table)]


@simnet.register("scripted")
class ScriptedChannel(simnet.Channel):
    rates: list[float]

    def fading(self, slot):
        return simnet.Fading(scripted_rate, self.rates)

    def law(self):
        return simnet.Law.of(self.rates, np.ones(len(self.rates)))


@simnet.priority("never_tied")
def never_tied(u):
    return u.weight * (u.backlog + 1) * u.rate


def never_tied_score(queue, jobs, rate, now):
    return WEIGHTS[queue] * (len(jobs) + 1) * rate


class Scenario:
    def __init__(self, seed, end, rates, exact_sizes=False, per_time=0.9):
        rng, count = np.random.default_rng(seed), int(end * per_time)
        sizes = rng.integers(1, 9, count) / 4 if exact_sizes else rng.exponential(1, count)
        times, queues = np.sort(rng.uniform(0, end * 1.1, count)), rng.integers(N, size=count)
        self.arrivals = list(zip(times.tolist(), queues.tolist(), sizes.tolist(), strict=True))
        self.tables, self.end = rng.choice(rates, (N, 97)).tolist(), end

    def rate(self, queue, step):
        return self.tables[queue][step % 97]

    def assert_matches(self, expected, compiled, group=(), **config):
        queues = {
            f"q{k}": {
                "traffic": {
                    "type": "scripted",
                    "jobs": [(t, size) for t, q, size in self.arrivals if q == k],
                },
                "channel": {"type": "scripted", "rates": self.tables[k]},
                "weight": WEIGHTS[k],
                **dict(group),
            }
            for k in range(N)
        }
        kernel = Kernel(config_of({"queues": queues, **config}), compiled)
        assert kernel.compiled == compiled, kernel.notice
        engine, events = Engine(kernel, 0, self.end), []
        engine.events.listen(events.append)
        engine.env.run(self.end)

        def in_order(departures):
            return np.array(sorted(departures, key=lambda d: (round(d[0], 7), d[1], -d[2])))

        departures = [(event.time, event.group, event.delay) for event in events if event.kind == "departure"]
        np.testing.assert_allclose(in_order(departures), in_order(expected.departures), atol=1e-8)
        sums = read(engine).sums
        assert sums["lost"].sum() == expected.lost
        assert sums["occupancy"].sum() == pytest.approx(expected.area)


def check_single(seed, end, buffer, compiled):
    s = Scenario(seed, end, [0.5, 1, 2])
    server = naive.one_at_a_time(s.rate, never_tied_score)
    expected = naive.continuous(s.arrivals, N, end, buffer or math.inf, server)
    s.assert_matches(expected, compiled, {"buffer": buffer}, model="continuous", scheduler="never_tied")


def check_slotted(seed, end, buffer, compiled, overflow="end_of_slot"):
    s = Scenario(seed, end, [0, 0.5, 1, 2], exact_sizes=True, per_time=1.2)

    def service(backlogs, fresh, slot):
        ready = [k for k in range(N) if backlogs[k] + fresh[k] > 0 and s.rate(k, slot) > 0]
        chosen = max(ready, key=lambda k: WEIGHTS[k] * (backlogs[k] + 1) * s.rate(k, slot), default=None)
        return [s.rate(k, slot) * (k == chosen) for k in range(N)]

    expected = naive.slotted(s.arrivals, N, end, buffer or math.inf, overflow == "on_arrival", service)
    group = {"buffer": buffer, "overflow": overflow}
    s.assert_matches(expected, compiled, group, model="slotted", scheduler="never_tied")


def check_flows(seed, end, limit, compiled):
    s = Scenario(seed, end, [0, 0.25, 0.5, 1], per_time=0.7)

    def score(user, rate):
        return WEIGHTS[user.queue] * (user.left + 1) * rate

    expected = naive.flows(s.arrivals, end, limit or math.inf, s.rate, score)
    s.assert_matches(expected, compiled, model="flows", scheduler="never_tied", server={"max_users": limit})


@pytest.mark.parametrize("check", [check_single, check_slotted, check_flows])
@given(seed=seeds, limit=buffers)
def test_each_model_uncompiled(check, seed, limit):
    check(seed, 90, limit, compiled=False)


@pytest.mark.parametrize("check", [check_single, check_slotted, check_flows])
@pytest.mark.parametrize("limit", [None, 3])
def test_each_model_compiled(check, limit):
    check(1, 700, limit, compiled=True)


@given(seeds, buffers)
def test_overflow_on_arrival(seed, buffer):
    check_slotted(seed, 60, buffer, compiled=False, overflow="on_arrival")


@given(seeds, buffers)
def test_first_come_first_served_across_queues(seed, buffer):
    s = Scenario(seed, 60, [0.5, 1, 2])
    server = naive.one_at_a_time(s.rate, lambda queue, jobs, rate, now: -jobs[0].born)
    expected = naive.continuous(s.arrivals, N, s.end, buffer or math.inf, server)
    s.assert_matches(expected, False, {"buffer": buffer}, model="continuous")


@given(seeds, buffers)
def test_fluid_sharing(seed, buffer):
    s = Scenario(seed, 60, [1])
    expected = naive.continuous(s.arrivals, N, s.end, buffer or math.inf, naive.shared_by_weight(WEIGHTS))
    s.assert_matches(expected, False, {"buffer": buffer}, model="continuous", scheduler="gps")


@given(seeds, buffers)
def test_parallel_servers(seed, buffer):
    s = Scenario(seed, 60, [1], per_time=2.5)
    expected = naive.continuous(s.arrivals, N, s.end, buffer or math.inf, lambda queues, now: [1.0] * N)
    s.assert_matches(expected, False, {"buffer": buffer}, model="continuous", server="parallel")


@given(seeds, buffers)
def test_clocked_server(seed, buffer):
    s, key = Scenario(seed, 60, [0, 1]), Streams(1, 0).key("clock")
    ticks = itertools.accumulate(-math.log(1 - simnet.uniform(key, 2 * k)) / 1.5 for k in range(300))
    expected = naive.clocked(s.arrivals, ticks, N, s.end, buffer or math.inf, s.rate, never_tied_score)
    server = {"type": "clocked", "rate": 1.5}
    s.assert_matches(
        expected, False, {"buffer": buffer}, model="continuous", server=server, scheduler="never_tied"
    )
