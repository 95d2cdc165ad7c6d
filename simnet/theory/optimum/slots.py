"""The slotted model as a decision problem. A step is a slot."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import islice, permutations, product

import numpy as np

from simnet.common.arrays import Floats
from simnet.config.schema import Config
from simnet.plugins.channel import Channel
from simnet.plugins.law import Law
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

_FINEST = 100
"""The smallest amount of work is at most this many units."""
_MOST_OPTIONS = 5000
_MOST_CHANNEL_STATES = 256
_NEGLIGIBLE = 1e-13


def slotted_problem(config: Config) -> Problem:
    n, server, capacity = config.n, config.server, config.server.speed() * config.slot
    groups = [(name, group) for name, group in config.queues.items() for _ in range(group.count)]
    own = [_work(group.traffic, config.slot, ("queues", name, "traffic")) for name, group in groups]
    common = _work(config.traffic, config.slot, ("traffic",))
    chains = [_chain(group.channel, config.slot, ("queues", name, "channel")) for name, group in groups]
    rates = [values for values, _ in chains]
    check_count(
        math.prod(len(r) * (2 if g.buffer else LEAST_TOP) for r, (_, g) in zip(rates, groups, strict=True))
    )
    listed = _listed(config)
    served = [
        capacity * rate * row[queue]
        for _, rows in listed
        for row in rows
        for queue in range(n)
        for rate in rates[queue]
    ]
    buffers = [math.inf if group.buffer is None else group.buffer for _, group in groups]
    unit = _unit([*served, *buffers, *(value for law in (*own, common) for value in law.values)])

    def arrivals(law: Law, queue: int) -> Stage:
        pairs = zip(law.values.tolist(), law.probs.tolist(), strict=True)
        return Stage(tuple(Move(p, unit_vector(n, queue, round(work / unit))) for work, p in pairs if work))

    def serving(amounts: Sequence[int]) -> Stage:
        return Stage((Move(1.0, tuple(-amount for amount in amounts)),), trims=True)

    def options(rows: list[list[float]], seen: Floats) -> Iterator[Option]:
        most = np.rint(capacity * seen * np.array(rows) / unit).astype(int).tolist()
        if config.traffic:
            for queue in range(n):
                yield Option((arrivals(common, queue), *own_stages, serving(most[0])), queue)
            return
        for amounts in _splits(most[0]) if server.is_shared else dict.fromkeys(map(tuple, most)):
            yield Option((serving(amounts),), service=tuple(unit * amount for amount in amounts))

    own_stages = tuple(arrivals(law, queue) for queue, law in enumerate(own) if law.mean)
    remembered = [len(matrix) for _, matrix in chains]
    if math.prod(remembered) > _MOST_CHANNEL_STATES:
        cause = f"the Markov channels have {math.prod(remembered):,} states together"
        raise refusal(f"{cause}, and the limit is {_MOST_CHANNEL_STATES}")
    events, spare = [], _MOST_OPTIONS
    for (chance, rows), states in product(listed, product(*(range(len(values)) for values in rates))):
        channels = 0
        for state, (_, matrix) in zip(states, chains, strict=True):
            chance *= matrix[0, state] if len(matrix) == 1 else 1.0
            channels = channels * len(matrix) + state % len(matrix)
        seen = np.array([values[state] for values, state in zip(rates, states, strict=True)])
        events.append(Event(float(chance), tuple(islice(options(rows, seen), spare + 1)), channels))
        if (spare := spare - len(events[-1].options)) < 0:
            raise refusal(f"there are more than {_MOST_OPTIONS:,} ways to serve a slot", "Use fewer rates.")

    # Of a slot's arrivals, only as much as can be served may exceed a buffer.
    kept = np.rint(np.array(buffers) / unit)
    largest = -np.min([o.stages[-1].moves[0].change for event in events for o in event.options], axis=0)
    coming = np.rint([(law.values[-1] + common.values[-1]) / unit for law in own])
    is_late = np.array([group.overflow == "end_of_slot" for _, group in groups])
    joint: Floats = np.ones((1, 1))
    for _, matrix in chains:
        joint = np.kron(joint, matrix).astype(float) if len(matrix) > 1 else joint
    if np.linalg.matrix_rank(joint - np.eye(len(joint)), tol=1e-12) < len(joint) - 1:
        raise refusal("the Markov channels cycle in step, so the mean cost depends on how they start")
    return Problem(
        costs=tuple(group.cost * unit for _, group in groups),
        buffers=tuple(kept.tolist()),
        room=tuple((kept + is_late * np.minimum(largest, coming)).tolist()),
        events=tuple(events),
        arrivals=() if config.traffic else own_stages,
        transitions=tuple(map(tuple, joint.tolist())),
        unit=unit,
        rates=tuple(tuple(values.tolist()) for values in rates),
        listings=tuple(tuple(np.ravel(rows).tolist()) for _, rows in listed),
        first_events=(0,) * n,
    )


def _work(source: Source | None, slot: float, path: tuple[str, ...]) -> Law:
    if source is None:
        return Law.of([0], [1])
    if law := source.slot_law(slot):
        return law
    rate, size = source.poisson_rate(), source.job_size()
    if rate is None or size is None:
        cause = f"the traffic '{source.type}' is not known to be independent from slot to slot"
        raise refusal(cause, "Use bernoulli, discrete or poisson.", path)
    if not size.is_constant():
        raise refusal("in slots, Poisson arrivals must have one size", "Or use 'discrete' traffic.", path)
    from scipy.stats import poisson

    check_count(math.ceil(rate * slot))
    counts = np.arange(poisson.isf(_NEGLIGIBLE, rate * slot) + 1 if rate else 1)
    return Law.of(counts * size.moment(1), poisson.pmf(counts, rate * slot))


def _chain(channel: Channel, slot: float, path: tuple[str, ...]) -> tuple[Floats, Floats]:
    """The rates, and the chances of each after each. One row stands for all if the past does not count."""
    if law := shapes.memoryless_law(channel):
        return law.values, law.probs[None]
    if (chain := channel.transition_law(slot)) is None:
        cause = f"the channel '{channel.type}' is neither independent from slot to slot nor a Markov chain"
        raise refusal(cause, "Use constant, on_off, discrete or markov.", path)
    if len(set(chain[0].tolist())) < len(chain[0]):
        raise refusal("two states of this channel have one rate, so a rule cannot tell them apart", path=path)
    return chain


def _listed(config: Config) -> list[tuple[float, list[list[float]]]]:
    """The server's states: the chance of each, and its schedules. Equal ones are one."""
    server, n = config.server, config.n
    if config.traffic and not server.is_dedicated:
        raise refusal("it routes only to a server for each queue", "Use 'type: parallel'.", ("server",))
    if server.is_shared or config.traffic:
        return [(1.0, [[1.0] * n])]
    if ports := server.crossbar_ports():
        return [(1.0, [np.eye(ports)[list(order)].ravel().tolist() for order in permutations(range(ports))])]
    merged: dict[tuple[tuple[float, ...], ...], float] = {}
    for state in server.listed_states():
        rows = tuple(map(tuple, state.schedules))
        merged[rows] = merged.get(rows, 0.0) + state.p
    if not merged:
        hint = "Use single, switch, schedules or conflict_graph, or give it traffic to route."
        raise refusal(f"it has no model of a {server.type} server in slots", hint, ("server",))
    return [(chance, list(map(list, rows))) for rows, chance in merged.items()]


def _unit(amounts: Sequence[float]) -> float:
    """The largest amount of which all are whole multiples."""
    distinct = np.unique([amount for amount in amounts if 0 < amount < math.inf] or [1.0])
    parts = 1
    for ratio in (distinct / distinct[0]).tolist():
        parts = math.lcm(parts, Fraction(ratio).limit_denominator(_FINEST).denominator)
        if parts > _FINEST or not shapes.are_whole(ratio * parts):
            cause = "arrivals, service and buffers must be whole multiples of one amount of work"
            found = f"{distinct[0]:.6g} and {ratio * distinct[0]:.6g}"
            raise refusal(f"{cause}, and this system has {found}", "Round the rates and sizes.")
    return float(distinct[0]) / parts


def _splits(most: list[int]) -> Iterator[tuple[int, ...]]:
    """The ways to divide a slot that leave no time for another unit. A whole slot carries `most`."""
    shortest = Fraction(1, max(*most, 1))

    def rest(queue: int, time: Fraction) -> Iterator[tuple[int, ...]]:
        if queue == len(most):
            yield from [()] * (time < shortest or not any(most))
            return
        fits = int(time * most[queue])
        for amount in range(fits, -1 if any(most[queue + 1 :]) else fits - 1, -1):
            left = time - Fraction(amount, most[queue] or 1)
            yield from ((amount, *others) for others in rest(queue + 1, left))

    return rest(0, Fraction(1))
