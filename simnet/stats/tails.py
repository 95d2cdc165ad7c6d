"""Whether a sample of sizes can stand for a moment of their law."""

import math

import numpy as np

from simnet.plugins.distribution import Distribution
from simnet.plugins.law import Law

_EDGES = np.geomspace(1, 1e-15, 3001)
"""Probabilities of being exceeded, which divide a law into cells that shrink towards its tail."""
_MIDDLES, _WEIGHTS = np.sqrt(_EDGES[:-1] * _EDGES[1:]), -np.diff(_EDGES)
_EXPONENTIAL = Law.of(-np.log(_MIDDLES), _WEIGHTS)
_FEWEST_SEEN = 5
_MOST_LACKING = 1.25
"""Standard errors. A Pareto law passes if its shape is above about 1.75 times the order of the moment."""
_GRID_ERROR = 0.02


def can_stand_for(size: Distribution | Law, order: int, draws: float, largest: float = math.inf) -> bool:
    """Whether the mean of size^order over so many draws is close enough to normal for a t interval.

    It is not if much of the moment comes from sizes that are too rare to be drawn a few times, or that are
    above the `largest` whose effect a run has time to show. A law as light as the exponential always passes.
    """
    law = size if isinstance(size, Law) else Law.of(size.quantile(1 - _MIDDLES), _WEIGHTS)
    if not law.mean > 0:
        return True
    scaled = law.scaled(1 / law.mean)
    on_grid = float(scaled.values**order @ scaled.probs)
    moment = on_grid if isinstance(size, Law) else size.moment(order) / law.mean**order
    off_grid = max(moment - (1 + _GRID_ERROR) * on_grid, 0.0)
    light = _lacking(_EXPONENTIAL, order, draws, largest / law.mean, 0.0)
    return _lacking(scaled, order, draws, largest / law.mean, off_grid) <= max(_MOST_LACKING, 1.1 * light)


def _lacking(law: Law, order: int, draws: float, largest: float, off_grid: float) -> float:
    """What the moment has beyond the sizes that are seen, in standard errors of the part that is seen."""
    at_least = np.cumsum(law.probs[::-1])[::-1]
    seen = law.values[at_least * draws >= _FEWEST_SEEN]
    if not len(seen):
        return 0.0
    powers, capped = law.values**order, np.minimum(law.values, min(seen[-1], largest)) ** order
    error = math.sqrt(float(capped**2 @ law.probs) / draws)
    return (float((powers - capped) @ law.probs) + off_grid) / error if error else 0.0
