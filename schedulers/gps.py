"""Fluid sharing by weight: generalized processor sharing, and priority."""

import math

import numpy as np

import simnet


@simnet.allocator("gps", servers=("single",), traits=("weighted_fair", "size_blind", "relative_weights"))
def gps(s: simnet.System) -> np.ndarray:
    """Generalized processor sharing: share the server in proportion to the weights φ.

    What a queue cannot use is shared out again among the others (Parekh and Gallager, 1993).
    """
    share_out(s, s.capacity, 0.0)
    return s.service


@simnet.priority("strict_priority", traits=("static_priority", "rate_blind"))
def strict_priority(u: simnet.User) -> float:
    """Serve the queue with the largest weight. A packet or slot that has begun is not interrupted."""
    return u.weight


@simnet.allocator("preemptive_priority", servers=("single",), traits=("static_priority", "size_blind"))
def preemptive_priority(s: simnet.System) -> np.ndarray:
    """Give the queue with the largest weight all that it can use, and pass the rest down.

    An interrupted packet resumes where it stopped. Queues of equal weight share equally.
    """
    spare, ceiling = s.capacity, math.inf
    while spare > 0:
        top = 0.0
        for queue in s.active:
            if top < s.weight[queue] < ceiling:
                top = s.weight[queue]
        if top == 0:
            break
        spare, ceiling = share_out(s, spare, top), top
    return s.service


def share_out(s: simnet.System, spare: float, least_weight: float) -> float:
    """Share `spare` by weight among the unserved queues of at least this weight. Gives what is left."""
    service = s.service
    while True:
        weights = 0.0
        for queue in s.active:
            if is_unserved(s, queue, least_weight):
                weights += s.weight[queue]
        if weights == 0:
            return spare
        per_weight, satisfied = max(spare, 0.0) / weights, 0
        for queue in s.active:
            if is_unserved(s, queue, least_weight):
                rate = s.rate(queue)
                if s.demand(queue) <= per_weight * s.weight[queue] * rate:
                    service[queue] = s.demand(queue)
                    spare -= service[queue] / rate
                    satisfied += 1
        if satisfied == 0:
            for queue in s.active:
                if is_unserved(s, queue, least_weight):
                    service[queue] = per_weight * s.weight[queue] * s.rate(queue)
            return 0.0


def is_unserved(s: simnet.System, queue: int, least_weight: float) -> bool:
    is_waiting = s.service[queue] == 0 and s.weight[queue] >= least_weight
    return is_waiting and s.demand(queue) > 0 and s.rate(queue) > 0
