import simnet


@simnet.priority("maxweight", traits=("max_weight",))
def maxweight(u: simnet.User) -> float:
    """Serve the queue, schedule or matching with the largest sum of weight × backlog × rate.

    It keeps the queues stable whenever any rule can (Tassiulas and Ephremides, 1992).
    """
    return u.weight * u.backlog * u.rate
