"""Opportunistic rules: they serve a user whose channel is good, by its own standard or outright."""

from typing import Annotated

from pydantic import Field

import simnet


def rounded(score: float) -> float:
    """To 33 bits (Veltkamp's split), so that 3 × 307.2 ties with 921.6 and chance decides between them."""
    spread = score * (2.0**20 + 1)
    return spread - (spread - score)


@simnet.priority("pf", traits=("proportional_fair",))
def pf(
    u: simnet.User, window: Annotated[float, Field(ge=1)] = 1000.0, initial_average: simnet.NonNegative = 1.0
) -> float:
    """Proportional fair: serve the largest weight × rate / smoothed throughput.

    The throughput is smoothed exponentially over `window` slots, or in continuous time over that many
    typical transmission times. A new user's starts at `initial_average` times its mean rate.
    """
    return u.weight * u.rate / u.average


@simnet.priority("s_alpha", traits=("best_relative_rate",))
def s_alpha(u: simnet.User) -> float:
    """Serve the largest α × rate / mean rate, where α is the group's weight (Borst, 2003).

    With equal weights this is the strategy S*.
    """
    return rounded(u.weight * (u.rate / u.mean_rate))


@simnet.priority("max_rate", traits=("best_rate",))
def max_rate(u: simnet.User) -> float:
    """Serve the largest weight × rate. With equal weights, no rule sends more in the present slot."""
    return rounded(u.weight * u.rate)
