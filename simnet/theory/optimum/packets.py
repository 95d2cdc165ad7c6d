"""The continuous model as a decision problem. A step is a tick of a clock as fast as all events together."""

import math
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from simnet.config.schema import Config, Group
from simnet.config.server import ServerSpec
from simnet.plugins.law import Law
from simnet.plugins.rules import Scheduler
from simnet.plugins.source import Source
from simnet.theory import shapes
from simnet.theory.optimum.problem import (
    LEAST_TOP,
    Event,
    Move,
    Option,
    Problem,
    Stage,
    check_count,
    refusal,
    unit_vector,
)

_BLIND_ORDERS = ("first_come_first_served", "last_come_first_served", "processor_sharing", "least_attained")


class _Queue(NamedTuple):
    name: str
    group: Group
    channel: Law
    mean_size: float
    onward: dict[int, float]
    """The share of its jobs that each other queue gets."""


class _Station(NamedTuple):
    server: ServerSpec
    rule: Scheduler
    members: range
    path: tuple[str, ...]


def continuous_problem(config: Config) -> Problem:
    stations, queues = _layout(config)
    n = len(queues)
    check_count(math.prod(len(q.channel.values) * (2 if q.group.buffer else LEAST_TOP) for q in queues))

    def joining(queue: int) -> Option:
        return Option((Stage((Move(1.0, unit_vector(n, queue)),)),), queue)

    events, first_events = [], [0] * n
    if config.traffic:
        events.append(Event(_rate(config.traffic, ("traffic",)), tuple(map(joining, range(n)))))
    for station in stations:
        for queue in () if config.traffic else station.members:
            first_events[queue] = len(events)
        events += _service(station, queues, is_routed=config.traffic is not None)
    for number, (name, group, *_) in enumerate(queues):
        if group.traffic:
            rate = _rate(group.traffic, ("queues", name, "traffic"))
            events.append(Event(rate, (joining(number),)))
    pace = sum(event.chance for event in events)
    if not pace:
        raise refusal("nothing ever arrives or is served")
    buffers = tuple(math.inf if queue.group.buffer is None else queue.group.buffer for queue in queues)
    return Problem(
        costs=tuple(queue.group.cost for queue in queues),
        buffers=buffers,
        room=buffers,
        events=tuple(event._replace(chance=event.chance / pace) for event in events),
        rates=tuple(tuple(queue.channel.values.tolist()) for queue in queues),
        first_events=tuple(first_events),
    )


def _layout(config: Config) -> tuple[list[_Station], list[_Queue]]:
    stations, queues, members = [], list[_Queue](), shapes.members(config)
    for label, one in config.stations().items():
        path = ("servers", label) if label else ("server",)
        stations.append(_Station(one.server, one.service_rule, range(len(queues), len(queues) + one.n), path))
        for name in one.queues:
            group = config.queues[name]
            size = 1.0 if one.server.is_clocked else _mean_size(config, name)
            onward = {
                queue: share / config.queues[target].count
                for target, share in group.next.items()
                for queue in range(config.n)[members[target]]
            }
            queues += [_Queue(name, group, _channel(name, group, one.server), size, onward)] * group.count
    return stations, queues


def _rate(source: Source, path: tuple[str, ...]) -> float:
    if (rate := source.poisson_rate()) is None:
        raise refusal(f"the traffic '{source.type}' is not Poisson", path=path)
    return rate


def _mean_size(config: Config, name: str) -> float:
    group, path = config.queues[name], ("queues", name)
    laws = [source.job_size() for source in (group.traffic, config.traffic) if source]
    if any(other.next.get(name) for other in config.queues.values()):
        if group.size is None:
            cause = "a job that keeps its size on the way tells what its next service will take"
            raise refusal(cause, "Give this group 'size: exponential'.", path)
        laws.append(group.size)
    laws = laws or [group.size]
    means = {law.moment(1) if law and law.is_exponential() else None for law in laws}
    if None in means or not means:
        raise refusal("this group's jobs do not have exponential sizes", "Add 'size: exponential'.", path)
    if len(means) > 1:
        raise refusal("jobs of different mean sizes meet in this group", "Give each kind a group.", path)
    return float(means.pop() or 0)


def _channel(name: str, group: Group, server: ServerSpec) -> Law:
    law = shapes.memoryless_law(group.channel)
    if law is None or (len(law.values) > 1 and not server.is_clocked):
        cause = (
            "in continuous time a channel must be constant, or drawn anew at each tick of a clocked server"
        )
        raise refusal(cause, "Use the slotted model.", ("queues", name, "channel"))
    return law


def _service(station: _Station, queues: list[_Queue], is_routed: bool) -> Iterator[Event]:
    """With rates for chances."""
    server, rule, members, path = station

    def speed(queue: int, rate: float) -> float:
        return server.speed() * rate / queues[queue].mean_size

    def finishing(queue: int, chance: float, seats: int = 1) -> tuple[Stage]:
        onward = {**queues[queue].onward, -1: 1 - sum(queues[queue].onward.values())}
        changes = {to: tuple((k == to) - (k == queue) for k in range(len(queues))) for to in onward}
        moves = (Move(chance * p, changes[to], queue, seats) for to, p in onward.items() if p > 1e-12)
        return (Stage(tuple(moves)),)

    decides = rule.has_trait("least_cost") and not is_routed
    if decides and (server.is_shared or server.is_clocked):
        laws = (queues[queue].channel for queue in members)
        for seen in product(*(zip(law.values.tolist(), law.probs.tolist(), strict=True) for law in laws)):
            rates = {queue: rate for queue, (rate, _) in zip(members, seen, strict=True)}
            fastest = max(speed(*pair) for pair in rates.items()) or server.speed()
            options = [
                Option(
                    finishing(queue, speed(queue, rate) / fastest),
                    queue - members.start,
                    tuple(server.speed() * rate * (other == queue) for other in members),
                )
                for queue, rate in rates.items()
            ]
            yield Event(fastest * math.prod(p for _, p in seen), (*options, Option(())))
        return
    if is_routed and not server.is_dedicated:
        raise refusal("it routes only to a server for each queue", "Use 'type: parallel'.", path)
    if server.units(1) == math.inf:
        raise refusal("it has no model of servers without number", "Use a pool.", path)
    if len(members) > 1 and not server.is_dedicated:
        cause = f"a {server.type} server has several queues"
        raise refusal(cause if decides else f"{cause} under another rule", "Give it one queue.", path)
    is_plain = rule.has_trait("size_blind") and rule.has_trait("work_conserving")
    if not (rule.has_trait("least_cost", *_BLIND_ORDERS) or is_plain):
        cause = f"'{rule.type}' may idle, or look at sizes"
        raise refusal(cause, "Use fifo, or the optimal policy, on this server.", (*path, "scheduler"))
    for queue in members:
        if len(queues[queue].channel.values) > 1:
            raise refusal("a channel fades at a server that has another rule", path=path)
        seats = int(server.units(1))
        yield Event(seats * speed(queue, queues[queue].channel.mean), (Option(finishing(queue, 1.0, seats)),))
