"""The work that a queue receives in a window of slots, as large deviations see it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol, runtime_checkable

from simnet.plugins.source import Source

_STEEPEST = 200.0
"""A tilt of this many per unit of work is as good as infinite."""


@runtime_checkable
class Superposed(Protocol):
    """A source that is the sum of this many independent copies of itself."""

    sources: int


class Cumulants(NamedTuple):
    """The log-MGF at a tilt, and the mean and variance of the work under that tilt."""

    log_mgf: float
    mean: float
    variance: float


@dataclass(frozen=True)
class Work:
    """`copies` independent streams. It is equal to any other of the same name, so results can be cached."""

    name: str
    copies: float
    unit: float
    """About what one stream sends in a slot when it sends anything."""
    log_mgf: Callable[[float, int], float | None] = field(compare=False)
    """Of one stream, by tilt and number of slots. None where it is unknown."""

    @property
    def steepest(self) -> float:
        return _STEEPEST / self.unit

    def cumulants(self, tilt: float, slots: int) -> Cumulants:
        tilt, step = min(tilt, self.steepest), 1e-4 / (self.unit * math.sqrt(slots))
        low, middle, high = (self.log_mgf(tilt + k * step, slots) or 0.0 for k in (-1, 0, 1))
        slope, bend = (high - low) / (2 * step), max((high - 2 * middle + low) / step**2, 0.0)
        return Cumulants(self.copies * middle, self.copies * slope, self.copies * bend)

    def tilt_for(self, amount: float, slots: int, guess: float = 0.0) -> float:
        """The tilt that makes `amount` the mean: 0 below the true mean, and `steepest` beyond the peak."""
        low, high, tilt = 0.0, self.steepest, guess if 0 < guess < self.steepest else 0.0
        for _ in range(100):
            _, mean, variance = self.cumulants(tilt, slots)
            low, high = (tilt, high) if mean < amount else (low, tilt)
            step = (amount - mean) / variance if variance > 0 else math.inf
            if high - low <= 1e-9 * self.steepest / _STEEPEST or abs(step) <= 1e-6 * tilt:
                break
            # Newton's step, held back where the log-MGF bends sharply.
            tilt = min(tilt + step, 2 * tilt + 1 / self.unit)
            if not low < tilt < high:
                tilt = (low + high) / 2
        return min(max(tilt + step, low), high)

    def cost(self, amount: float, slots: int, tilt: float) -> float:
        """The rate function at `amount`, given its tilt."""
        return max(tilt * amount - self.cumulants(tilt, slots).log_mgf, 0.0)


def rounded(number: float) -> float:
    """So that systems which differ only in scale are equal."""
    return float(f"{number:.12g}")


def lattice_of(source: Source | None, slot: float) -> float:
    """The span of the source's work, or 0 if it declares none."""
    return float(source.lattice(slot)) if source and hasattr(source, "lattice") else 0.0


def work_of(source: Source, slot: float, scale: float) -> Work | None:
    """The source's work divided among `scale` equal systems, if it declares a log-MGF."""
    copies, single = 1, source
    if isinstance(source, Superposed):
        copies, single = source.sources, source.model_copy(update={"sources": 1})
    rates = single.work_rates(1, slot)
    if rates is None or single.log_mgf(0.0, 1, slot) is None:
        return None
    law = single.slot_law(slot)
    unit = lattice_of(single, slot) or float(law.values[-1] if law else rates[0] * slot) or 1.0
    name = f"{id(type(single))} {single!r} {slot}"
    return Work(name, rounded(copies / scale), unit, lambda tilt, slots: single.log_mgf(tilt, slots, slot))
