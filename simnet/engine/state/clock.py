"""The time inside a kernel. A double loses digits as it grows, so what it loses is kept beside it."""

import math

from simnet.config.schema import Config
from simnet.engine.records.record import State, state

SAME_TIME = 1 + 2.0**-50
"""Times within this factor are one instant. Sources give theirs as doubles, in which 3 × 0.1 is not 0.3."""
COARSEST = 1e-4
"""The share of a job's time that such rounding may be without a warning."""


@state
class Clock(State):
    now: float
    lag: float
    """The true time is `now + lag`. A source's or an agent's time has no lag."""
    unit: float
    """The user's time per unit of `now`."""

    def after(self, duration: float) -> tuple[float, float]:
        """That time and its lag."""
        ahead = duration + self.lag
        time = self.now + ahead
        return time, ahead - (time - self.now)

    def since(self, time: float, lag: float) -> float:
        return (self.now - time) + (self.lag - lag)

    def at_least(self, delay: float) -> float:
        """What a delay that ends now is known to reach, since it may span two rounded arrival times."""
        return delay - min(self.now * (SAME_TIME - 1), COARSEST * delay)


def rounding_warning(config: Config, end: float) -> str:
    """Empty unless doubles cannot tell apart the times of a run this long."""
    step = config.transmission_time() if config.has_packets else config.slot
    if math.ulp(end) <= COARSEST * step * (1 if config.has_packets else 0.1):
        return ""
    return (
        f"Near time {end:g}, arrival times are rounded to steps of {math.ulp(end):.2g}, while "
        f"{'a job' if config.has_packets else 'a slot'} takes {step:.3g}. Which jobs meet, and so their "
        "waits, may be wrong. Use a shorter run with more replications, or count time from the first arrival."
    )
