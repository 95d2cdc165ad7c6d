"""Weighted fair queueing, which follows a fluid GPS server in virtual time."""

import math

import numpy as np

import simnet

# `System.memory` holds the fluid server: two numbers, each queue's last virtual finishing time (0 if it has
# no fluid left), and a tree over the queues with fluid. A node has their earliest finish and their weight.
VIRTUAL, UPDATED, FINISH = range(3)


def virtual_finish(s: simnet.System, queue: int, size: float) -> float:
    """The virtual time at which the fluid server will finish this packet."""
    fluid, (_, weights) = s.memory, tree(s)
    advance_virtual_time(s)
    last, rate, weight = fluid[FINISH + queue], s.mean_rate[queue], s.weight[queue]
    finish = (last if last > 0 else fluid[VIRTUAL]) + size / (weight * (rate if rate > 0 else 1.0))
    fluid[FINISH + queue] = finish
    if weights[s.n + queue] != weight:
        set_leaf(s, queue, finish if s.backlog[queue] < math.inf else math.inf, weight)
    return finish


def advance_virtual_time(s: simnet.System) -> None:
    """Virtual time runs at capacity / Σφ of the queues with fluid, so it speeds up as each runs dry."""
    fluid, (earliest, weights) = s.memory, tree(s)
    work, fluid[UPDATED] = (s.now - fluid[UPDATED]) * s.capacity, s.now
    while weights[1] > 0:
        needed = (earliest[1] - fluid[VIRTUAL]) * weights[1]
        if work < needed and len(s.active):
            fluid[VIRTUAL] += work / weights[1]
            return
        work, fluid[VIRTUAL], node = work - needed, earliest[1], 1
        while node < s.n:
            node = 2 * node + (weights[2 * node] == 0 or earliest[2 * node] > earliest[1])
        # A leaf is brought up to date only when virtual time reaches it.
        last = fluid[FINISH + node - s.n]
        if last > fluid[VIRTUAL] and len(s.active):
            set_leaf(s, node - s.n, last, weights[node])
        else:
            set_leaf(s, node - s.n, math.inf, 0.0)
            fluid[FINISH + node - s.n] = 0.0
    if len(s.active) == 0:
        fluid[VIRTUAL] = 0.0  # starting each busy period from 0 keeps the precision of a long run


def tree(s: simnet.System) -> tuple[np.ndarray, np.ndarray]:
    return s.memory[FINISH + s.n : FINISH + 3 * s.n], s.memory[FINISH + 3 * s.n :]


def set_leaf(s: simnet.System, queue: int, finish: float, weight: float) -> None:
    (earliest, weights), node = tree(s), s.n + queue
    while node:
        earliest[node], weights[node] = finish, weight
        finish, weight = (
            min(finish, earliest[node ^ 1] if weights[node ^ 1] else finish),
            weight + weights[node ^ 1],
        )
        node >>= 1


@simnet.selector(
    "wfq",
    models=("continuous",),
    servers=("single",),
    memory=lambda n: FINISH + 5 * n,
    stamp=virtual_finish,
    traits=("weighted_fair", "sees_sizes", "relative_weights"),
)
def wfq(s: simnet.System) -> int:
    """Weighted fair queueing: send the packet that GPS with the weights φ would finish first.

    Ties go to the earlier arrival. No packet leaves later than under GPS by more than the time of one
    largest packet (Demers, Keshav and Shenker, 1989; Parekh and Gallager, 1993).
    """
    return s.first_stamped()
