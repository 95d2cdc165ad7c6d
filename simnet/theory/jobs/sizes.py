"""Integrals over a distribution, of which only the quantiles and moments are declared."""

import math
from collections.abc import Sequence

import numpy as np

from simnet.common.arrays import Floats
from simnet.plugins.distribution import Distribution
from simnet.plugins.law import Law

_EDGES = 1 / (1 + np.exp(-np.linspace(-28, 28, 5601)))
"""Probabilities that crowd toward both ends, where the smallest and the largest jobs are."""
_STEPS = np.linspace(0, 1, 33)
HEAVY_NEAR_ZERO = 0.55
"""Of `steepness`. From 1/2 on, 1/X has no finite variance, and from about here that shows in a run."""


def share_up_to(law: Distribution, limits: Floats) -> Floats:
    """P(X ≤ limit), by searching the quantiles."""
    low, width = np.zeros(len(limits)), _EDGES[-1]
    for _ in range(10 if len(limits) else 0):
        tried = low[:, None] + width * _STEPS[1:-1]
        width *= _STEPS[1]
        low += width * (law.quantile(tried.ravel()).reshape(tried.shape) <= limits[:, None]).sum(axis=1)
    return low


def fine_law(law: Distribution, limits: Sequence[float] = ()) -> Law:
    """On a grid with the right mean, in which no cell straddles an atom or one of the limits."""
    if type(law).law is not Distribution.law:
        return law.law(len(_EDGES))
    values = law.quantile(_EDGES)
    atoms = np.unique(values[1:][np.diff(values) == 0])[:200]
    cuts = share_up_to(law, np.concatenate([atoms, limits]))
    edges = np.unique([0, *_EDGES, *cuts[(cuts > _EDGES[0]) & (cuts < _EDGES[-2])], 1])
    probs, values = np.diff(edges), law.quantile((edges[:-1] + edges[1:]) / 2)
    if (mean := law.moment(1)) < math.inf and (missing := mean - values @ probs) > 1e-4 * mean:
        values[-1] += missing / probs[-1]  # a heavy tail holds work beyond any grid
    return Law.of(values, probs)


def steepness(law: Distribution) -> float:
    """The k for which the smallest positive quantiles go as p^k. E[1/X] is finite if it is below 1."""
    if law.lowest() > 0:
        return 0.0
    low, high = law.quantile(np.array([1e-60, 2e-60]))
    if low == 0:
        low, high = law.quantile(share_up_to(law, np.zeros(1)) + np.array([1e-9, 2e-9]))
    return round(math.log2(high / low), 3) if low > 0 else math.inf


def mean_inverse(law: Distribution) -> float | None:
    """E[1/X] where X > 0. None if it is infinite, or rests on values too rare for a run to see."""
    if steepness(law) > HEAVY_NEAR_ZERO:
        return None
    grid = fine_law(law)
    return float(np.average(1 / grid.values[grid.values > 0], weights=grid.probs[grid.values > 0]))
