"""Arrivals after independent gaps of any law."""

import itertools
import math
from collections.abc import Iterator
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, SerializeAsAny

import simnet

from .poisson import Stream
from .sizes import pick

# Edges of cells of probability, which get finer towards the longest gaps.
_EDGES = 1 - np.append(np.linspace(1, 1 / 16, 3840, endpoint=False), np.geomspace(1 / 16, 1e-14, 1024))
_FEWEST_AT_ONCE, _DOUBLINGS = 256, 6


def _is_a_gap(gap: simnet.Distribution) -> simnet.Distribution:
    if gap.lowest() < 0 or not 0 < gap.moment(1) < math.inf:
        raise simnet.Invalid("gaps cannot be negative, and their mean is finite and above 0")
    return gap


@simnet.register("renewal")
class Renewal(Stream):
    """Arrivals after independent gaps, as in G/G/1. Each queue's stream starts in its steady state."""

    gaps: Annotated[SerializeAsAny[simnet.Distribution], AfterValidator(_is_a_gap)]
    """The time from one arrival, or batch, to the next."""

    def instants(self, feed: simnet.Feed) -> Iterator[simnet.Arrivals]:
        # The queues share a generator, so the stretches of time must not follow the feed's batch length.
        rng, horizon = feed.stream("gaps"), 0.0
        due = _residuals(self.gaps, feed.stream("start"), feed.count)
        for turn in itertools.count():
            each = max((_FEWEST_AT_ONCE << min(turn, _DOUBLINGS)) / feed.count, 1 / 8)
            horizon = max(horizon, due.min()) + each * self.gaps.moment(1)
            horizon, times, queues = np.nextafter(horizon, math.inf), [], []
            while len(late := np.flatnonzero(due < horizon)):
                gaps = self.gaps.sample(rng, len(late) * math.ceil(each / 2)).reshape(len(late), -1)
                ahead = np.cumsum(np.column_stack([due[late], gaps]), axis=1)
                has_come = ahead[:, :-1] < horizon
                arrived = has_come.sum(axis=1)
                times.append(ahead[:, :-1][has_come])
                queues.append(late.repeat(arrived))
                due[late] = ahead[np.arange(len(late)), arrived]
            time = np.concatenate(times)
            order = np.argsort(time, kind="stable")
            yield simnet.Arrivals(time[order], np.concatenate(queues)[order], 0.0)

    def instant_rate(self) -> float:
        return 1 / self.gaps.moment(1)

    def gap_distribution(self) -> simnet.Distribution | None:
        return self.gaps if self.comes_singly() else None

    def poisson_rate(self) -> float | None:
        return self.instant_rate() if self.comes_singly() and self.gaps.is_exponential() else None


def _residuals(gap: simnet.Distribution, rng: np.random.Generator, count: int) -> np.ndarray:
    """Time 0 falls in a gap with a chance in proportion to its length, and anywhere within it."""
    widths = np.diff(_EDGES)
    shares = gap.quantile(_EDGES[:-1] + widths / 2) * widths / gap.moment(1)
    # The last cell takes what a heavy tail has beyond it.
    cell = pick(shares / max(shares.sum(), 1), rng.random(count))
    return gap.quantile(_EDGES[cell] + widths[cell] * rng.random(count)) * rng.random(count)
