import simnet


@simnet.router("jsq", traits=("shortest_queue",))
def jsq(s: simnet.System) -> int:
    """Join a shortest queue, counting the job in service."""
    return s.shortest()
