import simnet


@simnet.priority("backpressure", idles=True, traits=("max_pressure",))
def backpressure(u: simnet.User) -> float:
    """Serve the largest weight × service rate × (backlog − the backlog that its work goes to), if above 0.

    It keeps a network stable whenever any rule can (Tassiulas and Ephremides, 1992; Dai and Lin, 2005).
    """
    return u.weight * u.rate / u.mean_size * (u.backlog - u.downstream)
