"""Chooses the values to try, so as to close in on a crossing from both sides. It knows no simulator.

A trial meets the target, fails it, or is unclear. The crossing lies between the nearest that met and the
nearest that failed. Bisection narrows that; where unclear trials fill it, only more replications can.
"""

import math
from collections.abc import Callable, Generator
from dataclasses import dataclass
from itertools import pairwise

from simnet.results import notes
from simnet.results.records import Side

GROWTH = 4
"""Of the replications, from one level of effort to the next. It halves the noise."""
_WIDE_RANGE = 100
_WORTH_SPLITTING = 0.28
"""A gap beside the unclear trials is split while it is this much of the bracket."""
_NEAR_ZERO = 1e-3


@dataclass(frozen=True)
class Range:
    low: float
    high: float
    is_whole: bool
    precision: float

    @property
    def is_wide(self) -> bool:
        return 0 < _WIDE_RANGE * self.low <= self.high

    def middle(self, a: float, b: float) -> float | None:
        """A short decimal near it, which another search is likely to try too. None if there is no room."""
        if self.is_whole:
            return None if b - a < 2 else float(max(a + 1, math.floor(self._centre(a, b))))
        if b - a <= self.tolerance(a, b) / 4:
            return None
        centre = self._centre(a, b)
        reach = min(centre - a, b - centre) / 10
        shortened = (float(f"{centre:.{digits}g}") for digits in range(1, 18))
        return next(value for value in shortened if abs(value - centre) <= reach)

    def tolerance(self, a: float, b: float) -> float:
        """The width of a bracket that has the precision."""
        floor = 0 if self.is_wide else _NEAR_ZERO * (self.high - self.low)
        return 2 * self.precision * max(abs(a + b) / 2, floor)

    def _centre(self, a: float, b: float) -> float:
        return math.sqrt(a) * math.sqrt(b) if self.is_wide else (a + b) / 2


@dataclass(frozen=True)
class Bracket:
    """Where a search ended. If there is a `note`, it has found no crossing."""

    low: float
    high: float
    meets_below: bool = True
    note: str = ""


def narrow(
    span: Range, can_afford: Callable[[float, int], bool]
) -> Generator[tuple[float, int], Side, Bracket]:
    """Yields a value with the effort to spend on it, and is sent its side."""
    sides: dict[float, Side] = {}
    efforts: dict[float, int] = {}
    effort = 1
    for value in (span.low, span.high, span.middle(span.low, span.high)):
        if value is not None:
            sides[value], efforts[value] = (yield value, effort), effort
    while True:
        bracket = _bracket(span, sides)
        low, high = bracket.low, bracket.high
        if bracket.note not in ("", notes.UNDECIDED):
            return bracket
        unclear = sorted(v for v in sides if sides[v] == "unclear" and low <= v <= high)
        is_narrow = not bracket.note and high - low <= span.tolerance(low, high)
        if is_narrow and not span.is_whole:
            return bracket
        fresh = [v for v in unclear if efforts[v] == effort]
        value = _next(span, bracket, fresh, [v for v in unclear if v not in fresh])
        if value is not None:
            sides[value], efforts[value] = (yield value, effort), effort
        elif fresh and not is_narrow and any(can_afford(v, effort * GROWTH) for v in fresh):
            effort *= GROWTH
        else:
            return bracket


def _bracket(span: Range, sides: dict[float, Side]) -> Bracket:
    meets, fails = (sorted(v for v in sides if sides[v] == side) for side in ("meets", "fails"))
    if meets and fails:
        if meets[-1] < fails[0]:
            return Bracket(meets[-1], fails[0])
        if fails[-1] < meets[0]:
            return Bracket(fails[-1], meets[0], meets_below=False)
        return Bracket(span.low, span.high, note=notes.SEVERAL_CROSSINGS)
    decided = meets or fails
    if span.low in decided and span.high in decided:
        return Bracket(span.low, span.high, note=notes.ALWAYS_MET if meets else notes.NEVER_MET)
    # A crossing, if there is one, lies towards the end that is unclear.
    low = decided[-1] if span.low in decided else span.low
    return Bracket(low, decided[0] if span.high in decided else span.high, note=notes.UNDECIDED)


def _next(span: Range, bracket: Bracket, fresh: list[float], stale: list[float]) -> float | None:
    """`fresh` trials are unclear at the present effort. `stale` ones have replications to build on."""
    low, high = bracket.low, bracket.high
    if ends := [value for value in stale if value in (low, high)]:
        return ends[0]
    # A value far from the target can be unclear too, for want of events, and so inner gaps count as well.
    for a, b in sorted(pairwise([low, *fresh, high]), key=lambda gap: gap[0] - gap[1]):
        is_last_step = span.is_whole and b - a <= GROWTH and (a == low or b == high)
        if b - a < _WORTH_SPLITTING * (high - low) and not is_last_step:
            continue
        middle, inside = span.middle(a, b), [value for value in stale if a < value < b]
        if inside:
            return min(inside, key=lambda value: abs(value - (a + b) / 2))
        if middle is not None:
            return middle
    return None
