"""A weight-based rule that finds its own weights."""

import math

import simnet


@simnet.selector(
    "target_throughput",
    models=("slotted",),
    servers=("single",),
    memory=lambda n: n,
    traits=("work_conserving", "reaches_targets"),
)
def target_throughput(s: simnet.System, step: simnet.Positive = 0.001) -> int:
    """Give saturated users throughputs in proportion to their weights, and as large as can be.

    It serves the largest price × rate, and lowers a user's price with all that it has received for its
    weight. The prices settle at the w* of Borst (2003), Proposition 2.2: sooner with a larger `step`,
    and closer with a smaller one.
    """
    chosen, best, ties, effort = -1, -math.inf, 0, 0.0
    for queue in s.active:
        if s.mean_rate[queue] > 0:
            effort += s.weight[queue] / s.mean_rate[queue] / len(s.active)
        rate = s.rate(queue)
        if rate > 0:
            score = math.log(rate / s.mean_rate[queue]) - step * s.memory[queue]
            if score >= best:
                ties = ties + 1 if score == best else 1
                best = score
                if ties == 1 or s.random() * ties < 1:
                    chosen = queue
    if chosen >= 0:
        # `effort` cancels the units of rates and weights, so that one step suits all.
        s.memory[chosen] += min(s.rate(chosen), s.demand(chosen) / s.capacity) / s.weight[chosen] * effort
    return chosen
