"""The form in which sources and channels declare a random quantity to theory."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from simnet.common.arrays import Floats


@dataclass(frozen=True, eq=False)
class Law:
    """A distribution on finitely many increasing values. A continuous one is given on a fine grid."""

    values: Floats
    probs: Floats

    @classmethod
    def of(cls, values: ArrayLike, probs: ArrayLike) -> "Law":
        """Sort the values, merge repeated ones and drop impossible ones."""
        distinct, which = np.unique(np.asarray(values, dtype=float), return_inverse=True)
        merged = np.bincount(which.ravel(), np.asarray(probs, dtype=float).ravel())
        return cls(distinct[merged > 0], merged[merged > 0] / merged.sum())

    @property
    def mean(self) -> float:
        return float(self.values @ self.probs)

    @property
    def variance(self) -> float:
        return float((self.values - self.mean) ** 2 @ self.probs)

    def scaled(self, factor: float) -> "Law":
        return Law.of(self.values * factor, self.probs)

    def bernoulli(self) -> float | None:
        """P(1), if the only values are 0 and 1."""
        return self.mean if ((self.values == 0) | (self.values.round(12) == 1)).all() else None

    def log_mgf(self, theta: float) -> float:
        return float(np.logaddexp.reduce(theta * self.values + np.log(self.probs)))

    def same_as(self, other: "Law") -> bool:
        return (
            self.values.shape == other.values.shape
            and np.allclose(self.values, other.values, rtol=1e-9, atol=0)
            and np.allclose(self.probs, other.probs, rtol=1e-9, atol=1e-15)
        )
