"""Poisson arrivals at a rate that varies over time."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

import simnet

from .poisson import Stream, poisson_instants


@simnet.register("poisson_sine")
class PoissonSine(Stream):
    """Poisson arrivals at the rate `rate` + `amplitude` × sin(2π (t − `shift`) / `period`)."""

    rate: simnet.NonNegative
    """The mean, per unit of time."""
    amplitude: simnet.NonNegative
    """At most `rate`."""
    period: simnet.Positive
    shift: float = 0.0
    """A time at which the rate rises through its mean."""

    @model_validator(mode="after")
    def _is_never_negative(self) -> Self:
        if self.amplitude > self.rate:
            hint = f"The amplitude is at most the rate, which is {self.rate:g}."
            raise simnet.Invalid("the rate would fall below 0", hint, ("amplitude",))
        return self

    def instants(self, feed: simnet.Feed) -> Iterator[simnet.Arrivals]:
        rng, peak = feed.stream("thinning"), self.rate + self.amplitude
        for time, queue, *_ in poisson_instants(peak, feed):
            rate = self.rate + self.amplitude * np.sin(math.tau * ((time - self.shift) / self.period))
            kept = rng.random(len(time)) * peak < rate
            yield simnet.Arrivals(time[kept], np.broadcast_to(queue, time.shape)[kept], 0.0, time[-1])

    def instant_rate(self) -> float:
        return self.rate

    def period_of_rate(self) -> float | None:
        return self.period if self.amplitude else None


@simnet.register("poisson_table")
class PoissonTable(Stream):
    """Poisson arrivals at a rate that steps through a table, once or again in every `period`."""

    times: Annotated[list[simnet.NonNegative], Field(min_length=1)]
    """When each rate begins. The first is 0."""
    rates: list[simnet.NonNegative]
    """Per unit of time. Without a period, the last is 0, and the traffic ends there."""
    period: simnet.Positive | None = None
    """The table starts again after this time."""
    scale: simnet.NonNegative = 1.0
    """Multiplies the rates."""

    @model_validator(mode="after")
    def _is_a_table(self) -> Self:
        if len(self.times) != len(self.rates):
            raise simnet.Invalid(f"{len(self.times)} times have {len(self.rates)} rates", path=("rates",))
        if self.times[0] != 0 or any(later <= earlier for earlier, later in pairwise(self.times)):
            raise simnet.Invalid("the times start at 0 and increase", path=("times",))
        if self.period is None and self.rates[-1] > 0:
            hint = "Give a 'period' after which the table repeats, or add a last time with the rate 0."
            raise simnet.Invalid("nothing says how long the last rate holds", hint, ("rates",))
        if self.period is not None and self.period <= self.times[-1]:
            cause = f"the period must be longer than the last time, which is {self.times[-1]:g}"
            raise simnet.Invalid(cause, path=("period",))
        return self

    def instants(self, feed: simnet.Feed) -> Iterator[simnet.Arrivals]:
        # A stream of rate 1, on a clock that counts the arrivals expected so far.
        expected, latest = self._expected(), 0.0
        starts, rates = np.array(self.times), np.array(self.rates) * self.scale
        for ticks, queue, *_ in poisson_instants(float(expected[-1] > 0), feed):
            loops, within = np.divmod(ticks, expected[-1])
            row = np.searchsorted(expected, within, "right") - 1
            time = loops * (self.period or 0.0) + starts[row] + (within - expected[row]) / rates[row]
            kept = len(time) if self.period else np.count_nonzero(loops == 0)
            # Rounding must not put the start of a row before the end of the last one.
            time = np.maximum.accumulate(np.maximum(time[:kept], latest))
            yield simnet.Arrivals(time, np.broadcast_to(queue, ticks.shape)[:kept], 0.0)
            if kept < len(ticks):
                return
            latest = time[-1]

    def instant_rate(self) -> float | None:
        return self._expected()[-1] / self.period if self.period else None

    def period_of_rate(self) -> float | None:
        return self.period

    def end(self) -> float | None:
        return None if self.period else self.times[-1]

    def _expected(self) -> np.ndarray:
        """One queue's mean number of arrivals up to each time, and up to the end of the table."""
        lengths = np.diff(self.times, append=self.period or self.times[-1])
        return np.append(0, np.cumsum(lengths * self.rates * self.scale))
