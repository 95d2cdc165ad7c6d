"""Poisson arrivals of packets, or of files that each bring a new user, and what other streams share."""

from collections.abc import Iterator
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, SerializeAsAny

import simnet

_LARGEST_MEAN_BATCH = 1e6


def _is_a_batch(batch: simnet.Distribution) -> simnet.Distribution:
    if batch.lowest() < 0 or not 0 < batch.moment(1) <= _LARGEST_MEAN_BATCH:
        raise simnet.Invalid("a batch cannot be negative, and its mean is above 0 and at most a million")
    return batch


Batch = Annotated[SerializeAsAny[simnet.Distribution], AfterValidator(_is_a_batch)]


class Stream(simnet.Source):
    """At each of some instants, one job arrives or a batch of them. Sizes are independent."""

    size: simnet.Size
    batch: Batch | None = None
    """How many jobs arrive at once. A fraction is rounded up or down at random, which keeps the mean."""

    def instants(self, feed: simnet.Feed) -> Iterator[simnet.Arrivals]:
        """As `arrivals`, but the sizes are ignored."""
        raise NotImplementedError

    def instant_rate(self) -> float | None:
        """In the long run, for each queue."""
        raise NotImplementedError

    def arrivals(self, feed: simnet.Feed) -> Iterator[simnet.Arrivals]:
        sizes, instants = feed.stream("sizes"), self.instants(feed)
        for jobs in _in_batches(instants, self.batch, feed) if self.batch else instants:
            yield simnet.Arrivals(jobs.time, jobs.queue, self.size.sample(sizes, len(jobs.time)), jobs.until)

    def comes_singly(self) -> bool:
        return self.batch is None or self.batch.moment(1) == self.batch.lowest() == 1

    def job_size(self) -> simnet.Distribution:
        return self.size

    def work_rates(self, count: int, slot: float) -> np.ndarray | None:
        if (rate := self.instant_rate()) is None:
            return None
        return np.full(count, rate * (self.batch.moment(1) if self.batch else 1) * self.size.moment(1))


def _in_batches(
    instants: Iterator[simnet.Arrivals], batch: simnet.Distribution, feed: simnet.Feed
) -> Iterator[simnet.Arrivals]:
    counts, rounding = feed.stream("batches"), feed.stream("rounding")
    for time, queue, _, until in instants:
        ends = np.cumsum(np.floor(batch.sample(counts, len(time)) + rounding.random(len(time))))
        total, queues = int(ends[-1]) if len(ends) else 0, np.broadcast_to(queue, time.shape)
        # In pieces, since large batches would multiply the memory.
        for first in range(0, total, feed.longest_batch):
            own = np.searchsorted(ends, np.arange(first, min(first + feed.longest_batch, total)), "right")
            yield simnet.Arrivals(time[own], queues[own], 0.0)
        yield simnet.Arrivals(time[:0], 0, 0.0, until or float(time.max(initial=0.0)))


def poisson_instants(rate: float, feed: simnet.Feed) -> Iterator[simnet.Arrivals]:
    """The group is one Poisson stream, each of whose arrivals goes to a random queue."""
    gaps, now = feed.stream("gaps"), 0.0
    queues = feed.stream("queues") if feed.count > 1 else None
    while rate > 0:
        count = feed.batch()
        time = gaps.standard_exponential(count)
        time *= 1 / (rate * feed.count)
        time[0] += now
        now = np.cumsum(time, out=time)[-1]
        queue = (queues.random(count) * feed.count).astype(np.int64) if queues else 0
        yield simnet.Arrivals(time, queue, 0.0)


class _Rated(simnet.Source):
    """A base of its own, so that `rate` is listed before `size`."""

    rate: simnet.NonNegative
    """Arrivals per unit of time. With `batch`, batches."""


class _PoissonStream(Stream, _Rated):
    def instants(self, feed: simnet.Feed) -> Iterator[simnet.Arrivals]:
        return poisson_instants(self.rate, feed)

    def instant_rate(self) -> float:
        return self.rate

    def poisson_rate(self) -> float | None:
        return self.rate if self.comes_singly() else None


@simnet.register("poisson")
class Poisson(_PoissonStream):
    """Poisson arrivals with independent sizes."""

    models = ("continuous", "slotted")


@simnet.register("files")
class Files(_PoissonStream):
    """Poisson arrivals of files. Each is a new user, who leaves when the file has been sent."""

    models = ("flows",)
