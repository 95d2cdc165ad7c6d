import simnet


@simnet.selector("round_robin", servers=("single", "clocked"), memory=lambda n: 1, traits=("cyclic_service",))
def round_robin(s: simnet.System) -> int:
    """Serve the queues that have work in turn, blind to their channels.

    A turn is one slot, or one packet. A queue whose rate is 0 in its turn wastes it.
    """
    queue = next_with_work(s, int(s.memory[0]))
    s.memory[0] = queue + 1
    return queue


def next_with_work(s: simnet.System, start: int) -> int:
    """Walks on from `start`, until looking through the queues with work would have been quicker."""
    for queue in range(start, min(start + len(s.active), s.n)):
        if s.demand(queue) > 0:
            return queue
    nearest = 2 * s.n
    for queue in s.active:
        nearest = min(nearest, queue if queue >= start else queue + s.n)
    return nearest % s.n if len(s.active) else -1
