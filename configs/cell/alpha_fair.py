"""The rules between max-rate and max-min fairness."""

import simnet


@simnet.priority("alpha_fair")
def alpha_fair(u: simnet.User, alpha: simnet.NonNegative = 1.0, window: simnet.Positive = 100.0) -> float:
    """Serve the largest rate / smoothed throughput^alpha. At 0 it is max-rate, at 1 proportional fair."""
    return u.rate / max(u.average, 1e-9) ** alpha
