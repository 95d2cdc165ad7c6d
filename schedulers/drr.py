"""Deficit round robin."""

import math

import simnet

# `System.memory` holds the round as a ring of queues: where it starts, its length, and whether the first
# queue has had its quantum. The ring follows, then each queue's deficit, then whether it is in the ring.
START, LENGTH, CREDITED, RING = range(4)
# Ten quanta of 0.1 pay for a packet of 1.
ROUNDING = 1 + 1e-12


def join_round(s: simnet.System, queue: int, size: float, quantum: float) -> float:
    """A queue that had no packet goes to the end of the round, with nothing saved."""
    is_listed = s.memory[RING + 2 * s.n + queue] > 0
    if is_listed and s.backlog[queue] > 0:
        return 0.0
    if is_listed:
        pop(s)  # it has just sent its last packet, so it is the first
    s.memory[RING + s.n + queue] = 0.0
    push(s, queue)
    return 0.0


def push(s: simnet.System, queue: int) -> None:
    memory = s.memory
    memory[RING + int(memory[START] + memory[LENGTH]) % s.n] = queue
    memory[LENGTH] += 1
    memory[RING + 2 * s.n + queue] = 1


def pop(s: simnet.System) -> None:
    memory = s.memory
    memory[RING + 2 * s.n + int(memory[RING + int(memory[START])])] = 0
    memory[START] = (int(memory[START]) + 1) % s.n
    memory[LENGTH] -= 1
    memory[CREDITED] = 0


def skip_idle_rounds(s: simnet.System, quantum: float) -> bool:
    """Credit at once the rounds in which no queue could send. False if none ever could."""
    deficit, rounds = s.memory[RING + s.n :], math.inf
    for queue in s.active:
        if s.rate(queue) > 0:
            rounds = min(rounds, (s.head_size(queue) - deficit[queue]) / (quantum * s.weight[queue]))
    if rounds == math.inf:
        return False
    for queue in s.active:
        if s.rate(queue) > 0:
            deficit[queue] += max(rounds // 1 - 1, 0.0) * quantum * s.weight[queue]
    return True


@simnet.selector(
    "drr",
    models=("continuous",),
    servers=("single",),
    memory=lambda n: RING + 3 * n,
    stamp=join_round,
    traits=("weighted_fair", "sees_sizes"),
)
def drr(s: simnet.System, quantum: simnet.Positive = 1.0) -> int:
    """Deficit round robin: in its turn a queue earns quantum × weight, and sends what it can pay for.

    It keeps the change for its next turn, unless it has run empty (Shreedhar and Varghese, 1996).
    """
    memory, deficit, passed = s.memory, s.memory[RING + s.n :], 0
    while True:
        queue = int(memory[RING + int(memory[START])])
        if s.backlog[queue] > 0 and s.rate(queue) > 0:
            if not memory[CREDITED]:
                deficit[queue] += quantum * s.weight[queue]
                memory[CREDITED] = 1
            if s.head_size(queue) <= deficit[queue] * ROUNDING:
                deficit[queue] -= s.head_size(queue)
                return queue
        pop(s)
        if s.backlog[queue] > 0:
            push(s, queue)
            passed += 1
        if passed > memory[LENGTH]:
            if not skip_idle_rounds(s, quantum):
                return -1
            passed = 0
