"""The course of a backlog when the longest connected queue is served, without the noise."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gammainc

from simnet.common.arrays import Floats
from simnet.theory.lcq.model import LikeQueues

_ARRIVALS_PER_STEP = 0.01
_MOST_STEPS = 20_000


@dataclass(frozen=True)
class Tiers:
    """The queues by their initial length, from the longest down. Times are the paper's: n ticks each."""

    system: LikeQueues
    initial: Floats
    counts: Floats

    @cached_property
    def served(self) -> Floats:
        """The packets per unit of time that each tier and those above it send, while they are the longest."""
        return self.system.n * self.system.best_of(np.cumsum(self.counts))

    def empty_time(self) -> float:
        """That of the set of longest queues which takes longest."""
        net = self.served - self.system.load * np.cumsum(self.counts)
        return float(np.max(np.cumsum(self.counts * self.initial) / net))

    def lengths(self, times: Floats) -> Floats:
        """A row per tier. Each moves at its own pace until it meets another, and then they move as one."""
        pace = self.system.load - np.diff(self.served, prepend=0) / self.counts
        apart = self.counts[:, None] * (self.initial[:, None] + pace[:, None] * times)
        work, queues = np.cumsum(np.vstack([0 * times, apart]), axis=0), np.cumsum([0, *self.counts])
        lengths = np.full(apart.shape, np.inf)
        # The min-max formula of isotonic regression, for all times at once.
        for first in range(len(apart)):
            pooled = (work[first + 1 :] - work[first]) / (queues[first + 1 :, None] - queues[first])
            lengths[first:] = np.minimum(lengths[first:], np.maximum.accumulate(pooled[::-1])[::-1])
        return np.maximum(lengths, 0)

    def levels(self, first: int, times: Floats, count: int) -> Floats:
        """Of the queues from tier `first` down, the share with 1, 2, ... `count` packets or more, by time.

        Every queue receives its Poisson arrivals, and the service comes off the top. That is exact in one
        step while the top level falls, and needs short steps while these queues are overloaded.
        """
        shares, k = self.counts[first:] / self.counts[first:].sum(), np.arange(1, count + 1)
        grid = np.union1d(times, self._short_steps(first, float(times[-1])))
        v, found = shares @ (k <= self.initial[first:, None]), []
        means = shares @ self.lengths(grid)[first:]
        for step, mean, is_wanted in zip(np.diff(grid, prepend=0), means, np.isin(grid, times), strict=True):
            at_least = gammainc(k, self.system.load * step)
            v = v + np.convolve(-np.diff(v, prepend=1), at_least[: 1 + np.sum(at_least > 1e-17)])[:count]
            v = np.clip(mean - (np.cumsum(v) - v), 0, v)
            if is_wanted:
                found.append(v)
        return np.transpose(found)

    def _short_steps(self, first: int, end: float) -> Floats:
        left = self.served[-1] - (self.served[first - 1] if first else 0)
        if self.system.load * self.counts[first:].sum() <= left:
            return np.zeros(1)
        end = min(end, self.empty_time())
        return np.linspace(
            0, end, min(math.ceil(end * self.system.load / _ARRIVALS_PER_STEP), _MOST_STEPS) + 1
        )
