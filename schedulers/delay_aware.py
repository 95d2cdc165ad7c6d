"""Rules that weigh a user's channel against how long its oldest work has waited."""

import math
from typing import Annotated

from pydantic import Field

import simnet


@simnet.priority("mlwdf", traits=("work_conserving",))
def mlwdf(u: simnet.User) -> float:
    """Modified largest weighted delay first: serve the largest weight × wait × rate / mean rate.

    To aim at P(wait > T) ≤ δ, give the group the weight -log(δ) / T (Andrews and others, 2001).
    """
    return u.weight * u.waited * (u.rate / u.mean_rate)


@simnet.priority("log_rule", traits=("work_conserving",))
def log_rule(u: simnet.User, urgency: simnet.Positive = 1.0, c: Annotated[float, Field(ge=1)] = 1.1) -> float:
    """The LOG rule: serve the largest log(c + a × wait) × rate / mean rate, with a = urgency × weight.

    It gives up balanced waits for good channels (Sadiq, Baek and de Veciana, 2011).
    """
    return math.log(c + urgency * u.weight * u.waited) * (u.rate / u.mean_rate)


@simnet.selector(
    "exp_rule", servers=("single", "clocked"), traits=("work_conserving", "size_blind", "weighs_waits")
)
def exp_rule(
    s: simnet.System,
    urgency: simnet.Positive = 1.0,
    c: simnet.Positive = 1.0,
    eta: Annotated[float, Field(gt=0, lt=1)] = 0.5,
) -> int:
    """The EXP rule: serve the largest exp(a × wait / (c + m^eta)) × rate / mean rate.

    Here a = urgency × weight, and m is the mean of a × wait over the queues that have work. It keeps the
    weighted waits close to each other (Shakkottai and Stolyar, 2002).
    """
    total = 0.0
    for queue in s.active:
        total += s.weight[queue] * s.waited(queue)
    steepness = urgency / (c + (urgency * total / max(len(s.active), 1)) ** eta)
    chosen, best, ties = -1, -math.inf, 0
    for queue in s.active:
        rate = s.rate(queue)
        if rate > 0:
            # Its logarithm, since the score itself overflows after a long wait.
            score = math.log(rate / s.mean_rate[queue]) + steepness * s.weight[queue] * s.waited(queue)
            if score >= best:
                ties = ties + 1 if score == best else 1
                best = score
                if ties == 1 or s.random() * ties < 1:
                    chosen = queue
    return chosen
