"""Weighted fair queueing, which follows a fluid GPS server in virtual time."""

import math

import simnet

# `System.memory` holds the fluid server: three numbers, then each queue's last virtual finishing time
# (0 if it has no fluid left), then a list of the queues that have some.
VIRTUAL, UPDATED, BUSY, FINISH = range(4)
# Finishing times that differ only by rounding are a tie, in any units.
TIE = 1e-12


def virtual_finish(s: simnet.System, queue: int, size: float) -> float:
    """The virtual time at which the fluid server will finish this packet."""
    fluid = s.memory
    advance_virtual_time(s)
    last, rate = fluid[FINISH + queue], s.mean_rate[queue]
    finish = (last if last > 0 else fluid[VIRTUAL]) + size / (s.weight[queue] * (rate if rate > 0 else 1.0))
    if last == 0 and finish > 0:
        fluid[FINISH + s.n + int(fluid[BUSY])] = queue
        fluid[BUSY] += 1
    fluid[FINISH + queue] = finish
    return finish


def advance_virtual_time(s: simnet.System) -> None:
    """Virtual time runs at capacity / Σφ of the queues with fluid, so it speeds up as each runs dry."""
    fluid, listed = s.memory, FINISH + s.n
    work, fluid[UPDATED] = (s.now - fluid[UPDATED]) * s.capacity, s.now
    if len(s.active) == 0:
        # Starting each busy period from 0 keeps the precision of a long run.
        for place in range(listed, listed + int(fluid[BUSY])):
            fluid[FINISH + int(fluid[place])] = 0.0
        fluid[VIRTUAL] = fluid[BUSY] = 0.0
    while fluid[BUSY] > 0:
        weights, first, first_place = 0.0, math.inf, listed
        for place in range(listed, listed + int(fluid[BUSY])):
            queue = int(fluid[place])
            weights += s.weight[queue]
            if fluid[FINISH + queue] < first and s.backlog[queue] < math.inf:
                first, first_place = fluid[FINISH + queue], place
        needed = (first - fluid[VIRTUAL]) * weights
        if work < needed:
            fluid[VIRTUAL] += work / weights
            return
        work, fluid[VIRTUAL] = work - needed, first
        fluid[FINISH + int(fluid[first_place])] = 0.0
        fluid[BUSY] -= 1
        fluid[first_place] = fluid[listed + int(fluid[BUSY])]


@simnet.selector(
    "wfq",
    models=("continuous",),
    servers=("single",),
    memory=lambda n: FINISH + 2 * n,
    stamp=virtual_finish,
    traits=("weighted_fair", "sees_sizes", "relative_weights"),
)
def wfq(s: simnet.System) -> int:
    """Weighted fair queueing: send the packet that GPS with the weights φ would finish first.

    Ties go to the earlier arrival. No packet leaves later than under GPS by more than the time of one
    largest packet (Demers, Keshav and Shenker, 1989; Parekh and Gallager, 1993).
    """
    best, earliest = -1, math.inf
    for queue in s.active:
        finish = s.head_stamp(queue)
        is_first = finish < earliest * (1 - TIE) or (
            finish <= earliest * (1 + TIE) and s.waited(queue) > s.waited(best)
        )
        if is_first and s.rate(queue) > 0:
            best, earliest = queue, finish
    return best
