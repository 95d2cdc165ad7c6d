"""Sources: what arrives, and what theory may assume about it."""

from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, NamedTuple

import numpy as np
from pydantic import AfterValidator, Field, SerializeAsAny

from simnet.common.arrays import Floats, Ints
from simnet.errors import Invalid
from simnet.plugins.distribution import Distribution
from simnet.plugins.law import Law
from simnet.plugins.part import Model, Part


def _is_a_size(size: Distribution) -> Distribution:
    if size.lowest() < 0 or size.moment(1) <= 0:
        raise Invalid("sizes must be above 0")
    return size


Size = Annotated[
    SerializeAsAny[Distribution], AfterValidator(_is_a_size), Field(default=1, validate_default=True)
]


class Arrivals(NamedTuple):
    """A batch of arrivals in order of time. `queue` counts from 0 within the group."""

    time: Floats
    queue: Ints | int
    size: Floats | float
    until: float | None = None
    """No later batch has an arrival before this time. It lets a batch be empty."""


@dataclass
class Feed:
    """What a source is told about the group that it feeds."""

    count: int
    slot: float
    end: float
    """When the run ends. A source may stop here, but what it yields before must not depend on it."""
    stream: Callable[[str], np.random.Generator]
    """The generator of a name. Keep one per quantity, so that batch lengths cannot change the draws."""
    longest_batch: int
    model: Model = "slotted"
    _batch: int = 128

    def batch(self) -> int:
        """How many arrivals to prepare next. It starts small, so that a short run stays cheap."""
        self._batch = min(2 * self._batch, self.longest_batch)
        return self._batch

    def per_slot(self, work: Callable[[int, int], Floats]) -> Iterator[Arrivals]:
        """Batches from `work(first_slot, slots)`, which gives an array of shape (slots, count)."""
        first = 0
        while True:
            slots = max(1, self.batch() // self.count)
            amounts = np.asarray(work(first, slots), dtype=float).ravel()
            cells = np.flatnonzero(amounts > 0)
            when, queue = np.divmod(cells, self.count) if self.count > 1 else (cells, 0)
            time = np.multiply(first + when, self.slot)
            yield Arrivals(time, queue, amounts[cells], (first + slots) * self.slot)
            first += slots


class Source(Part):
    """The traffic of each queue in a group. It needs `arrivals` or `process`; the rest is for theory."""

    plugin_kind = "traffic"
    saturated: ClassVar[bool] = False
    """The queues never run out of work."""
    ergodic: ClassVar[bool] = True
    """One long run sees all that the source can do."""
    has_poisson_sessions: ClassVar[bool] = False
    """Sessions arrive as a Poisson process, and each asks for one file after another."""

    def arrivals(self, feed: Feed) -> Iterator[Arrivals]:
        """Batches of future arrivals, without end if the source has none."""
        return iter(())

    def process(self, simulation: Any, group: str, feed: Feed) -> Generator[Any, Any, None] | None:
        """A SimPy process that injects work, for a source that reacts to the system."""
        return None

    def check(self, model: str, count: int, slot: float) -> None:
        """Raise `Invalid` if this source cannot feed `count` queues in this model."""

    def end(self) -> float | None:
        """The time of the last arrival, if the traffic stops for good. An automatic run covers it once."""
        return None

    def period_of_rate(self) -> float | None:
        """The period of a rate that rises and falls with the clock. An automatic run covers whole ones."""
        return None

    def job_size(self) -> Distribution | None:
        """The size of a packet or file, if sizes are independent draws."""
        return None

    def poisson_rate(self) -> float | None:
        """Arrivals per queue and unit of time, if they are Poisson."""
        return None

    def gap_distribution(self) -> Distribution | None:
        """The time between a queue's arrivals, if they come singly after independent gaps.

        A source that gives `poisson_rate` need not.
        """
        return None

    def slot_law(self, slot: float) -> Law | None:
        """A queue's work in one slot, if that is independent across slots and queues."""
        return None

    def work_rates(self, count: int, slot: float) -> Floats | None:
        """Each queue's mean work per unit of time."""
        if (rate := self.poisson_rate()) is not None and (size := self.job_size()):
            return np.full(count, rate * size.moment(1))
        law = self.slot_law(slot)
        return np.full(count, law.mean / slot) if law else None

    def slot_variances(self, count: int, slot: float) -> Floats | None:
        """The variance of each queue's work in one slot, if slots are independent."""
        if (rate := self.poisson_rate()) is not None and (size := self.job_size()):
            return np.full(count, rate * slot * size.moment(2))
        law = self.slot_law(slot)
        return np.full(count, law.variance) if law else None

    def slot_covariance(self, count: int, slot: float) -> Floats | None:
        """The covariance matrix of the queues' work in one slot, if slots are independent."""
        variances = self.slot_variances(count, slot)
        return None if variances is None else np.diag(variances)

    def log_mgf(self, theta: float, slots: int, slot: float) -> float | None:
        """log E exp(theta × one queue's work in `slots` consecutive slots)."""
        law = self.slot_law(slot)
        return slots * law.log_mgf(theta) if law else None
