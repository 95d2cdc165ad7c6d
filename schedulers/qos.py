import math
from typing import Annotated

from pydantic import Field

import simnet

_LEAST_LEFT = 0.01
"""Of the deadline, so that work at its last chance has a finite score."""


@simnet.priority("qos", traits=("work_conserving",))
def qos(
    u: simnet.User, alpha: simnet.NonNegative = 1.0, window: Annotated[float, Field(ge=1)] = 100.0
) -> float:
    """Serve the largest weight × rate^alpha / smoothed throughput × deadline / time left until it.

    The time left is that of the oldest work. A group without a `deadline` has no last factor, and so
    gets proportional fair. This follows the QoS scheduler of 5G-LENA, whose 100 − priority is the weight.
    """
    score = u.weight * (u.rate if alpha == 1 else u.rate**alpha) / u.average
    deadline = u.waited + u.time_to_deadline
    if deadline == math.inf:
        return score
    return score / max(u.time_to_deadline / deadline if deadline > 0 else 0.0, _LEAST_LEFT)
