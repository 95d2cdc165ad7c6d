"""Student-t intervals over independent replications."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from simnet.common.arrays import Floats
from simnet.common.tallies import Key, Tallies
from simnet.stats.packed import stack

ROUNDING = 1e-9
"""A relative difference this small comes from floating point."""


@lru_cache(maxsize=1024)
def t_quantile(confidence: float, degrees: int) -> float:
    """How many standard errors a two-sided interval reaches."""
    from scipy.special import stdtrit  # slow to import, and workers never need it

    return -float(stdtrit(degrees, (1 - confidence) / 2))


@dataclass(frozen=True)
class Estimate:
    value: float
    error: float | None
    """The standard error, which one replication cannot give."""
    replications: int
    signed: bool = False
    """Negative values occur, as in a difference or some probes."""

    def half_width(self, confidence: float) -> float | None:
        return None if self.error is None else t_quantile(confidence, self.replications - 1) * self.error

    def interval(self, confidence: float, is_probability: bool = False) -> tuple[float, float] | None:
        """Cut off at 0, unless the quantity is signed."""
        if (half := self.half_width(confidence)) is None or self.error is None:
            return None
        value = self.value
        if is_probability and 0 < value < 1 and half > 0:
            # Rare events come in bursts, and a run that missed the long ones also underrates its error.
            # So each side reaches further by the relative error of the outcome that it makes more likely.
            down, up = 1 + self.error / (1 - value), 1 + self.error / value
            return odds_interval(value, half * down, half * up)
        lowest = -math.inf if self.signed else 0.0
        return max(value - half, lowest), min(value + half, 1.0 if is_probability else math.inf)


def odds_interval(p: float, below: float, above: float) -> tuple[float, float]:
    """From p - below to p + above, taken on the scale of the log-odds so that it stays within 0 and 1."""
    down, up = (math.exp(-min(reach / (p * (1 - p)), 700)) for reach in (below, above))
    return p * down / (p * down + (1 - p)), p / (p + (1 - p) * up)


class Sample:
    """The replications of one point as a table, with a row for each and a column for each metric."""

    def __init__(self, replications: Sequence[Tallies]) -> None:
        keys, self._table = stack(replications)
        self.columns = {key: column for column, key in enumerate(keys)}

    def __len__(self) -> int:
        return len(self._table)

    def parts(self, key: Key) -> Floats:
        """Each replication's numerator and denominator."""
        return self._table[:, self.columns[key]] if key in self.columns else np.zeros((len(self), 2))

    def rank(self, keys: Sequence[Key]) -> None:
        """Sort these metrics within each replication, the lowest first. They share their denominator."""
        columns = [self.columns[key] for key in keys]
        self._table[:, columns, 0] = np.sort(self._table[:, columns, 0], axis=1)

    def is_uniform(self) -> bool:
        """Whether all replications have the same results."""
        columns = [column for key, column in self.columns.items() if not key.metric.startswith("_")]
        return all((row[columns] == self._table[0, columns]).all() for row in self._table)

    def total(self, key: Key) -> float:
        """Of the numerators."""
        return float(self.parts(key)[:, 0].sum())

    def estimate(self, key: Key) -> Estimate | None:
        """None if nothing was observed."""
        return ratio_estimate(self.parts(key))


def linearised(parts: Floats) -> tuple[float, Floats] | None:
    """A ratio of sums, and each replication's part in its error by the delta method."""
    top, bottom = parts.sum(axis=0).tolist()
    if not bottom > 0:
        return None
    return top / bottom, (parts[:, 0] - top / bottom * parts[:, 1]) / bottom


def ratio_estimate(parts: Floats) -> Estimate | None:
    if (found := linearised(parts)) is None:
        return None
    value, residuals = found
    count = int(np.count_nonzero(parts[:, 1]))
    return Estimate(value, _error(residuals, count, abs(value)), count, bool(parts[:, 0].min() < 0))


def paired_difference(parts: Floats, baseline: Floats) -> Estimate | None:
    """Over the replications that both have. Noise that they share cancels."""
    shared = min(len(parts), len(baseline))
    parts, baseline = parts[:shared], baseline[:shared]
    own, other = linearised(parts), linearised(baseline)
    if own is None or other is None:
        return None
    count = int(min(np.count_nonzero(parts[:, 1]), np.count_nonzero(baseline[:, 1])))
    difference, scale = own[0] - other[0], abs(other[0])
    difference = difference if abs(difference) > ROUNDING * scale else 0.0
    return Estimate(difference, _error(own[1] - other[1], count, scale), count, signed=True)


def _error(residuals: Floats, count: int, scale: float) -> float | None:
    if count < 2:
        return None
    # hypot does not underflow on the squares of very small probabilities.
    error = float(np.hypot.reduce(residuals)) * math.sqrt(count / (count - 1))
    return error if error > 1e-13 * scale else 0.0
