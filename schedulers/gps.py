"""Fluid sharing by weight: generalized processor sharing, and priority."""

import math

import numpy as np

import simnet


@simnet.allocator("gps", servers=("single",), traits=("weighted_fair", "size_blind", "relative_weights"))
@simnet.in_proportion
def gps(u: simnet.User) -> float:
    """Generalized processor sharing: share the server in proportion to the weights φ.

    What a queue cannot use is shared out again among the others (Parekh and Gallager, 1993).
    """
    return u.weight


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
    for queue in s.active:
        s.memory[queue] = s.weight[queue] if s.weight[queue] >= least_weight else 0.0
    return s.share_out(spare, s.memory)
