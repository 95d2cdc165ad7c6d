"""Weighted fair queueing, which follows a fluid GPS server in virtual time."""

import math

import numpy as np

import simnet

# `System.memory` holds the fluid server: two numbers, a tree over the queues, and each queue's last virtual
# finishing time. A node is two cells: the earliest finish and the weight of the queues with fluid below it.
VIRTUAL, UPDATED, EARLIEST, WEIGHTS = range(4)


def virtual_finish(s: simnet.System, queue: int, size: float) -> float:
    """The virtual time at which the fluid server will finish this packet."""
    fluid, last, rate, weight = s.memory, 4 * s.n + queue, s.mean_rate[queue], s.weight[queue]
    advance_virtual_time(s)
    fluid[last] = (fluid[last] or fluid[VIRTUAL]) + size / (weight * (rate if rate > 0 else 1.0))
    set_leaf(fluid, 2 * (s.n + queue), fluid[last] if s.backlog[queue] < math.inf else math.inf, weight)
    return fluid[last]


def advance_virtual_time(s: simnet.System) -> None:
    """Virtual time runs at capacity / Σφ of the queues with fluid, so it speeds up as each runs dry."""
    fluid, is_idle = s.memory, len(s.active) == 0
    work, fluid[UPDATED] = math.inf if is_idle else (s.now - fluid[UPDATED]) * s.capacity, s.now
    if fluid[EARLIEST] == fluid[WEIGHTS] == 0:
        fluid[EARLIEST : 4 * s.n : 2] = math.inf
    while fluid[WEIGHTS] > 0:
        needed = (fluid[EARLIEST] - fluid[VIRTUAL]) * fluid[WEIGHTS]
        if work < needed:
            fluid[VIRTUAL] += work / fluid[WEIGHTS]
            return
        work, fluid[VIRTUAL], cell = work - needed, fluid[EARLIEST], EARLIEST
        while cell < 2 * s.n:
            cell = 2 * cell + 2 * (fluid[2 * cell] > fluid[VIRTUAL])
        fluid[3 * s.n + cell // 2] = 0.0
        set_leaf(fluid, cell, math.inf, 0.0)
    fluid[VIRTUAL] *= not is_idle  # starting each busy period from 0 keeps the precision of a long run


def set_leaf(fluid: np.ndarray, cell: int, finish: float, weight: float) -> None:
    fluid[cell], fluid[cell + 1] = finish, weight
    while cell > EARLIEST:
        finish, weight = min(finish, fluid[cell ^ 2]), weight + fluid[(cell ^ 2) + 1]
        cell = cell >> 2 << 1
        fluid[cell], fluid[cell + 1] = finish, weight


@simnet.selector(
    "wfq",
    models=("continuous",),
    servers=("single",),
    memory=lambda n: 5 * n,
    stamp=virtual_finish,
    traits=("weighted_fair", "sees_sizes", "relative_weights"),
)
def wfq(s: simnet.System) -> int:
    """Weighted fair queueing: send the packet that GPS with the weights φ would finish first.

    Ties go to the earlier arrival. No packet leaves later than under GPS by more than the time of one
    largest packet (Demers, Keshav and Shenker, 1989; Parekh and Gallager, 1993).
    """
    return s.first_stamped()
