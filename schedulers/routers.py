"""Routers that look at fewer queues than `jsq` does. An arrival costs the same however many there are."""

import numpy as np

import simnet

# The sampler's memory is four tables of n numbers, and then the count of decisions.
_ORDER, _CUMULATIVE, _GUIDE, _TAKEN_AT, _DECISIONS = range(5)
_MOST_REJECTIONS = 16


def sampler_memory(n: int) -> int:
    return _DECISIONS * n + 1


@simnet.router("power_of_d", memory=sampler_memory, traits=("shortest_of_d",))
def power_of_d(s: simnet.System, d: simnet.Count = 2, replace: bool = False, by_rate: bool = False) -> int:
    """Join the shortest of d sampled queues, counting the job in service (Mitzenmacher, 2001).

    The samples are distinct unless `replace` is set. With `by_rate`, a queue is sampled in proportion to
    its mean service rate, which keeps unequal servers stable. A tie goes to the earlier sample.
    """
    begin_decision(s)
    backlog, shortest = s.backlog, -1
    for taken in range(d if replace else min(d, s.n)):
        if by_rate:
            queue = draw_by_rate(s) if replace else draw_new_by_rate(s)
        else:
            queue = int(s.random() * s.n) if replace else draw_new(s, taken)
        if shortest < 0 or (queue >= 0 and backlog[queue] < backlog[shortest]):
            shortest = queue
    return shortest


@simnet.router("random", memory=sampler_memory, traits=("random_routing",))
def random(s: simnet.System, by_rate: bool = False) -> int:
    """Join a queue at random: uniformly, or with `by_rate` in proportion to its mean service rate."""
    if not by_rate:
        return int(s.random() * s.n)
    begin_decision(s)
    return draw_by_rate(s)


@simnet.router("round_robin_router", traits=("cyclic_routing",))
def round_robin_router(s: simnet.System) -> int:
    """Join the queues in turn. In the slotted model a turn is a slot that has arrivals."""
    queue = int(s.memory[0])
    s.memory[0] = (queue + 1) % s.n
    return queue


@simnet.router("jiq", traits=("idle_first",))
def jiq(s: simnet.System) -> int:
    """Join the idle queue: a random empty one, or any at random if none is empty (Lu and others, 2011)."""
    all_busy = len(s.active) == s.n
    while True:
        queue = int(s.random() * s.n)
        if all_busy or s.backlog[queue] == 0:
            return queue


def table(s: simnet.System, which: int) -> np.ndarray:
    return s.memory[which * s.n : (which + 1) * s.n]


def begin_decision(s: simnet.System) -> None:
    if s.memory[_DECISIONS * s.n] == 0:
        fill_tables(s)
    s.memory[_DECISIONS * s.n] += 1


def fill_tables(s: simnet.System) -> None:
    """The guide says where to start searching the cumulative rates (Chen and Asau, 1974)."""
    order, cumulative, guide = table(s, _ORDER), table(s, _CUMULATIVE), table(s, _GUIDE)
    total = 0.0
    for queue in range(s.n):
        total += s.mean_rate[queue]
        order[queue], cumulative[queue] = queue, total
    for queue in range(s.n):
        cumulative[queue] = cumulative[queue] / total if total > 0 else (queue + 1) / s.n
    queue = 0
    for cell in range(s.n):
        while cumulative[queue] <= cell / s.n:
            queue += 1
        guide[cell] = queue


def draw_new(s: simnet.System, taken: int) -> int:
    """One step of a Fisher–Yates shuffle, which may start from any order."""
    order, other = table(s, _ORDER), taken + int(s.random() * (s.n - taken))
    order[taken], order[other] = order[other], order[taken]
    return int(order[taken])


def draw_by_rate(s: simnet.System) -> int:
    cumulative, draw = table(s, _CUMULATIVE), s.random()
    queue = int(table(s, _GUIDE)[int(draw * s.n)])
    while cumulative[queue] <= draw:
        queue += 1
    return queue


def draw_new_by_rate(s: simnet.System) -> int:
    """A queue that this decision has not sampled, or -1 if all that are left have rate 0."""
    taken_at, decision = table(s, _TAKEN_AT), s.memory[_DECISIONS * s.n]
    for _ in range(_MOST_REJECTIONS):
        queue = draw_by_rate(s)
        if taken_at[queue] != decision:
            taken_at[queue] = decision
            return queue
    # The samples so far hold nearly all of the rate, so go through the rest.
    chosen, total = -1, 0.0
    for queue in range(s.n):
        if taken_at[queue] != decision:
            total += s.mean_rate[queue]
            if s.random() * total < s.mean_rate[queue]:
                chosen = queue
    if chosen >= 0:
        taken_at[chosen] = decision
    return chosen
