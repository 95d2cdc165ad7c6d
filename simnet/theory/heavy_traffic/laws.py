"""What the heavy-traffic results share: the exponential limit, and the bound from one pooled queue."""

from functools import partial

import numpy as np

from simnet.common.arrays import Floats
from simnet.common.tallies import ALL
from simnet.config.schema import Config
from simnet.plugins.source import Source
from simnet.theory import shapes
from simnet.theory.capacity.search import Undecided
from simnet.theory.forecast import Values

PAPER = "D. Hurtado-Lange and S. T. Maguluri, Transform Methods for Heavy-Traffic Analysis (2020)"
DRIFT_PAPER = (
    "A. Eryilmaz and R. Srikant, Asymptotically Tight Steady-State Queue Length Bounds Implied by Drift "
    "Conditions (2012)"
)
LIMIT = "Heavy-traffic limit"
BOUND = "Resource-pooled lower bound"
LEAST_LOAD = 0.5
"""Below it a heavy-traffic limit says nothing useful."""
TOO_LIGHT = f"the load is below {LEAST_LOAD}, which is far from heavy traffic"
FINITE_BUFFERS = "it needs unlimited buffers"
DEPENDENT_ARRIVALS = "it needs arrivals that are independent across slots, with a known and finite variance"

_MOST_CORRELATED = 4096


def weighted_variances(source: Source, weights: Floats, slot: float) -> Floats | None:
    """The variance of each row of weights times a slot's arrivals, if it is known and finite."""
    count = weights.shape[1]
    variances = source.slot_variances(count, slot)
    if variances is None or not np.isfinite(variances).all():
        return None
    if type(source).slot_covariance is Source.slot_covariance:
        return weights**2 @ variances
    if count > _MOST_CORRELATED:
        raise Undecided(f"the covariance of more than {_MOST_CORRELATED} queues is too large to work out")
    covariance = source.slot_covariance(count, slot)
    return None if covariance is None else (weights @ covariance * weights).sum(axis=1).clip(0)


def exponential_limit(config: Config, means: Floats, rate: float, together: bool = True) -> Values:
    """The metrics of exponential queues with these means, to which `rate` arrives in all.

    Queues that move `together` are multiples of one variable. A group that the limit leaves empty gets no
    value, since its queues are merely small.
    """
    values: Values = {("delay", ALL): means.sum() / rate}
    for name, queues in shapes.parts(config).items():
        if (total := float(means[queues].sum())) > 0:
            values["occupancy", name] = total
            values["tail", name] = partial(_mean_tail, means[queues])
            if together:
                values["occupancy_tail", name] = partial(_mean_tail, np.array([total]))
                values["max_tail", name] = partial(_mean_tail, means[queues].max(keepdims=True))
    for probe in config.measure.probes:
        values |= {(metric, ALL): mean for metric, mean in probe.linear_metrics(means).items()}
    return values


def _mean_tail(means: Floats, at: float) -> float:
    return float(np.exp(-at / means[means > 0]).sum() / len(means))


def pooled_bound(variance: float, epsilon: float, peak_service: float) -> float:
    """A lower bound on the mean of one queue whose slots add `variance` and take away ε on average."""
    return max((variance + epsilon**2) / (2 * epsilon) - peak_service / 2, 0.0)
