"""GPS, WFQ, deficit round robin and priority over packets, against exact references in fractions."""

from collections import deque
from fractions import Fraction

import numpy as np
import pytest
from helpers import config_of, poisson
from hypothesis import given
from hypothesis import strategies as st

import simnet
from simnet.runner.planning.plan import Task
from simnet.runner.replication import Replicator

PAREKH_GALLAGER = [(0, 1, 3), (1, 0, 1), (2, 0, 1), (3, 0, 2), (5, 1, 2), (9, 1, 2), (11, 0, 2)]
"""(time, queue, size)"""
SILENT = poisson(0)

weights_of_three = st.lists(st.sampled_from([1, 2, 3, 5]), min_size=3, max_size=3)
packet_lists = st.lists(
    st.tuples(st.integers(0, 25), st.integers(0, 2), st.integers(1, 6)), min_size=1, max_size=14
).map(lambda packets: sorted((time + Fraction(k, 64), *rest) for k, (time, *rest) in enumerate(packets)))


def finish_times(scheduler, packets, weights, capacity=1, compile=False):
    queues = {f"q{k}": {"weight": weight, "traffic": SILENT} for k, weight in enumerate(weights)}
    config = {
        "model": "continuous",
        "queues": queues,
        "scheduler": scheduler,
        "server": {"capacity": capacity},
    }
    return inject_all(config, packets, compile)


def inject_all(config, packets, compile):
    simulation, exits = simnet.Simulation(config, compile=compile), []

    def send():
        for time, queue, size in packets:
            yield simulation.env.timeout(float(time) - simulation.env.now)
            exits.append(simulation.inject(queue, size))

    simulation.env.process(send())
    simulation.env.run(2000)
    return [done.value.time for done in exits]


def fluid_reference(packets, shares):
    """`shares(heads)` gives the speed of each queue that has a packet."""
    now, left, finished = Fraction(0), [Fraction(size) for _, _, size in packets], {}
    while len(finished) < len(packets):
        heads = {}
        for k, (time, queue, _) in enumerate(packets):
            if time <= now and k not in finished:
                heads.setdefault(queue, k)
        speeds = shares(heads) if heads else {}
        arrivals = [time - now for time, _, _ in packets if time > now]
        step = min(arrivals + [left[heads[queue]] / speed for queue, speed in speeds.items()])
        now += step
        for queue, speed in speeds.items():
            left[heads[queue]] -= step * speed
            if left[heads[queue]] == 0:
                finished[heads[queue]] = now
    return [finished[k] for k in range(len(packets))]


def gps_reference(packets, weights):
    return fluid_reference(
        packets, lambda busy: {q: Fraction(weights[q], sum(weights[b] for b in busy)) for q in busy}
    )


def packet_reference(packets, choose):
    """`choose(waiting, now)` gives the next packet to send."""
    now, finished = Fraction(0), {}
    while unsent := [k for k in range(len(packets)) if k not in finished]:
        now = max(now, packets[unsent[0]][0])
        chosen = choose([k for k in unsent if packets[k][0] <= now], now)
        finished[chosen] = now = now + packets[chosen][2]
    return [finished[k] for k in range(len(packets))]


def wfq_reference(packets, weights):
    """By its definition, without virtual time: the first to finish under GPS if nothing more arrived."""

    def choose(waiting, now):
        under_gps = gps_reference([packet for packet in packets if packet[0] <= now], weights)
        return min(waiting, key=lambda k: (under_gps[k], k))

    return packet_reference(packets, choose)


def drr_reference(packets, quanta):
    """Shreedhar and Varghese's loop, with arrivals taken in while a packet is sent."""
    coming, queues, turn = deque(enumerate(packets)), [deque() for _ in quanta], deque()
    deficit, finished, now = [0] * len(quanta), {}, 0

    def admit(sending=None):
        """A departure comes before the arrivals of the same instant."""
        while coming and (coming[0][1][0] < now or (coming[0][1][0] == now and sending is None)):
            k, (_, queue, size) = coming.popleft()
            if queue not in turn and queue != sending:
                turn.append(queue)
            queues[queue].append((k, size))

    while coming or turn:
        now = now if turn else max(now, coming[0][1][0])
        admit()
        queue = turn.popleft()
        deficit[queue] += quanta[queue]
        while queues[queue] and queues[queue][0][1] <= deficit[queue]:
            k, size = queues[queue].popleft()
            deficit[queue] -= size
            finished[k] = now = now + size
            admit(queue)
        if queues[queue]:
            turn.append(queue)
        else:
            deficit[queue] = 0
    return [finished[k] for k in range(len(packets))]


def close_to(times):
    return pytest.approx([float(time) for time in times], rel=1e-9)


@pytest.mark.parametrize("scale", [1, 1000, 0.001, 1 / 3])
@pytest.mark.parametrize(
    ("scheduler", "expected"), [("gps", [5, 3, 5, 9, 9, 11, 13]), ("wfq", [3, 4, 5, 7, 9, 11, 13])]
)
def test_parekh_and_gallagers_example_in_any_units(scheduler, expected, scale):
    packets = [(time, queue, size * scale) for time, queue, size in PAREKH_GALLAGER]
    assert finish_times(scheduler, packets, [1, 1], capacity=scale) == close_to(expected)


def test_a_thousand_jobs_sharing_equally_finish_together():
    config = {
        "model": "continuous",
        "queues": {"jobs": {"count": 1000, "traffic": SILENT}},
        "scheduler": "gps",
    }
    assert inject_all(config, [(0, k, 1) for k in range(1000)], compile=False) == close_to([1000] * 1000)


@given(packet_lists, weights_of_three)
def test_gps_and_wfq_follow_their_definitions(packets, weights):
    fluid, sent = (finish_times(name, packets, weights) for name in ("gps", "wfq"))
    assert fluid == close_to(gps_reference(packets, weights))
    assert sent == close_to(wfq_reference(packets, weights))
    assert max(np.subtract(sent, fluid)) <= max(size for _, _, size in packets) + 1e-9


@given(packet_lists, weights_of_three, st.sampled_from([0.125, 1, 4]))
def test_drr_follows_its_definition(packets, weights, quantum):
    expected = drr_reference(packets, [quantum * weight for weight in weights])
    assert finish_times({"type": "drr", "quantum": quantum}, packets, weights) == close_to(expected)


@given(packet_lists)
def test_priority_follows_its_definition(packets):
    expected = packet_reference(packets, lambda waiting, now: min(waiting, key=lambda k: (packets[k][1], k)))
    assert finish_times("strict_priority", packets, [3, 2, 1]) == close_to(expected)
    expected = fluid_reference(packets, lambda busy: {min(busy): 1})
    assert finish_times("preemptive_priority", packets, [3, 2, 1]) == close_to(expected)


@given(packet_lists, weights_of_three, st.sampled_from(["gps", "wfq", "drr", "preemptive_priority"]))
def test_work_is_conserved(packets, weights, scheduler):
    """Every busy period ends when it would under FIFO."""
    times, free = finish_times(scheduler, packets, weights), 0
    for k, (time, _, size) in enumerate(packets):
        free = max(free, time) + size
        if k + 1 == len(packets) or packets[k + 1][0] > free:
            assert max(times[: k + 1]) == pytest.approx(free)


@given(packet_lists, weights_of_three)
def test_gps_gives_a_backlogged_queue_its_share(packets, weights):
    previous = [0, 0, 0]
    for (time, queue, size), done in zip(packets, finish_times("gps", packets, weights), strict=True):
        assert done <= max(time, previous[queue]) + size * sum(weights) / weights[queue] + 1e-9
        previous[queue] = done


def test_drr_with_a_tiny_quantum_does_not_count_out_the_rounds():
    assert finish_times({"type": "drr", "quantum": 1e-9}, [(0, 0, 3), (0, 1, 2)], [1, 1]) == close_to([5, 2])


@pytest.mark.parametrize("scheduler", ["gps", "wfq", "drr"])
def test_saturated_queues_share_by_weight_what_a_light_one_leaves(scheduler):
    queues = {
        "long": {"weight": 1, "traffic": {"type": "saturated", "size": 5}},
        "short": {"weight": 3, "traffic": {"type": "saturated", "size": 0.5}},
        "light": {"weight": 4, "traffic": poisson(0.2)},
    }
    config = config_of({"model": "continuous", "queues": queues, "scheduler": scheduler})
    replicate = Replicator(config, compiled=scheduler != "gps")
    assert not replicate.kernel.notice
    ratios = replicate(Task(0, 100, 5000)).ratios
    for group, share in {"long": 0.2, "short": 0.6, "light": 0.2}.items():
        assert np.divide(*ratios["throughput", group, None, None]) == pytest.approx(share, abs=0.02)


def test_saturated_queues_keep_their_shares_when_virtual_time_runs_ahead_of_a_slow_channel():
    queues = {name: {"traffic": {"type": "saturated", "size": size}} for name, size in (("a", 1), ("b", 5))}
    simulation = simnet.Simulation(
        {"model": "continuous", "queues": queues, "scheduler": "wfq"}, compile=False
    )
    simulation.scale_channel(None, 0.25)
    metrics = simulation.run(800)
    assert [metrics["throughput", name] for name in "ab"] == pytest.approx([0.125, 0.125], abs=5 / 800)
