import math

import simnet


@simnet.router("least_work_left", traits=("least_work",))
def least_work_left(s: simnet.System) -> int:
    """Join the server that will be through with its present work soonest, at its mean rate."""
    best, soonest, ties = 0, math.inf, 0
    for queue in range(s.n):
        time = s.work(queue) / s.mean_rate[queue] if s.mean_rate[queue] > 0 else math.inf
        ties = 1 if time < soonest else ties + (time == soonest)
        if time < soonest or (time == soonest and s.random() * ties < 1):
            best, soonest = queue, time
    return best
