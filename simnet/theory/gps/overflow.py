"""The most likely way for one queue of a GPS server to overflow (Kotopoulos and Mazumdar, §3 and §4).

Queue i receives u_i in its last T_i slots. The others leave the target queue the service φ γ beyond its
share, so it overflows if u > B + φ (C T + γ). The cheapest such u is found from its optimality conditions:
the queues that use less than their share have one tilt θ, and the rest have tilts whose φ-weighted mean is θ.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import NamedTuple

from simnet.theory.gps.shares import water_level
from simnet.theory.gps.work import Work

LONGEST_SCALE = 1 << 20
_GRID_RATIO = 1.25

Scales = tuple[int, ...]


class Queues(NamedTuple):
    """Like queues. Each has this work and this share of the total weight."""

    work: Work
    weight: float
    number: int


@dataclass(frozen=True)
class Overflow:
    """The first queue holds more than `level`, beyond what it received in the last `lag` slots."""

    queues: tuple[Queues, ...]
    capacity: float
    level: float
    lag: int = 0

    def windows(self, scales: Scales) -> Scales:
        """The slots over which each queue's arrivals count."""
        return (scales[0] - self.lag, *scales[1:])

    def equal(self, scale: int) -> Scales:
        return (scale,) * len(self.queues)


class Path(NamedTuple):
    """The cheapest overflow over some time scales. Its cost is infinite if there is none."""

    cost: float
    scales: Scales
    tilt: float = 0.0
    tilts: tuple[float, ...] = ()
    amounts: tuple[float, ...] = ()
    is_greedy: tuple[bool, ...] = ()
    """The target, and the queues that use all that they are offered: the paper's set G."""


@lru_cache(maxsize=1 << 16)
def cheapest(overflow: Overflow, scales: Scales) -> Path:
    from scipy.optimize import brentq

    queues, windows = overflow.queues, overflow.windows(scales)
    if any(queue.work.log_mgf(0.0, slots) is None for queue, slots in zip(queues, windows, strict=True)):
        return Path(math.inf, scales)
    shares = [overflow.capacity * queue.weight * scale for queue, scale in zip(queues, scales, strict=True)]
    weights, tilts = [queue.weight * queue.number for queue in queues], [0.0] * len(queues)

    def amounts_at(tilt: float) -> tuple[list[float], list[bool]]:
        wanted = [math.inf] + [queues[k].work.cumulants(tilt, windows[k]).mean for k in range(1, len(queues))]
        excess = [(u - share) * queue.number for u, share, queue in zip(wanted, shares, queues, strict=True)]
        extra = water_level(excess, weights, 0.0)
        offered = [share + queue.weight * extra for share, queue in zip(shares, queues, strict=True)]
        amounts = [offered[0] + overflow.level, *map(min, wanted[1:], offered[1:])]
        return amounts, [u > most for u, most in zip(wanted, offered, strict=True)]

    def imbalance(tilt: float) -> float:
        for k, (amount, is_greedy) in enumerate(zip(*amounts_at(tilt), strict=True)):
            tilts[k] = queues[k].work.tilt_for(amount, windows[k], tilts[k]) if is_greedy else tilt
        return sum(weight * (own - tilt) for weight, own in zip(weights, tilts, strict=True))

    target = queues[0].work
    peak = target.cumulants(math.inf, windows[0]).mean
    if amounts_at(math.inf)[0][0] >= peak * (1 - 1e-7):
        return Path(math.inf, scales)
    # Each answer starts from the last, so only a cache gives the root finder the same signs twice.
    tilt, known = 0.0, cache(imbalance)
    if known(0.0) > 0:
        high = min(tilts[0], 1 / target.unit)
        while known(high) > 0:
            high *= 4
        tilt = brentq(known, 0.0, high, xtol=1e-9 * high, rtol=1e-6)
        imbalance(tilt)
    amounts, is_greedy = amounts_at(tilt)
    own = tuple(min(own, queue.work.steepest) for own, queue in zip(tilts, queues, strict=True))
    costs = (q.number * q.work.cost(amounts[k], windows[k], own[k]) for k, q in enumerate(queues))
    return Path(sum(costs), scales, tilt, own, tuple(amounts), tuple(is_greedy))


def grid(first: int, ratio: float = _GRID_RATIO) -> Iterator[int]:
    """Time scales from `first`: each whole number at first, and then a geometric sequence."""
    length = 1
    while length <= LONGEST_SCALE:
        yield first + length - 1
        length = length + 1 if length < 12 else math.ceil(length * ratio)


@lru_cache(maxsize=4096)
def best_of_equal_scales(overflow: Overflow) -> Path:
    return _best_along(overflow, overflow.lag + 1, None, overflow.equal(0))


@lru_cache(maxsize=4096)
def best(overflow: Overflow) -> Path:
    """Over all T_i ≥ T, by improving one time scale at a time from the best equal ones."""
    found = best_of_equal_scales(overflow)
    while len(overflow.queues) > 1 and found.cost < math.inf:
        before = found
        for k in range(1, len(overflow.queues)):
            found = _cheaper(found, _best_along(overflow, found.scales[0], k, found.scales))
        if found.scales != overflow.equal(found.scales[0]):
            for kept in (found.scales, tuple(t if t > found.scales[0] else 0 for t in found.scales)):
                found = _cheaper(found, _best_along(overflow, overflow.lag + 1, None, kept))
        if found is before:
            break
    return found


def _cheaper(old: Path, new: Path) -> Path:
    return new if new.cost < old.cost * (1 - 1e-7) else old


def _best_along(overflow: Overflow, first: int, queue: int | None, others: Scales) -> Path:
    """Vary one queue's time scale from `first`: with None the target's, which drags shorter ones along."""

    def path(scale: int) -> Path:
        if queue is None:
            return cheapest(overflow, (scale, *(max(scale, other) for other in others[1:])))
        return cheapest(overflow, (*others[:queue], scale, *others[queue + 1 :]))

    def lowest(scales: Iterable[int]) -> int:
        return min(scales, key=lambda scale: path(scale).cost)

    tried: list[int] = []
    for scale in grid(first):
        tried.append(scale)
        top = lowest(tried)
        if path(top).cost < math.inf and scale > 3 * top + 8:
            break
    low, high = tried[max(tried.index(top) - 1, 0)], tried[min(tried.index(top) + 1, len(tried) - 1)]
    while high - low > 2 and path(top).cost < math.inf:
        probes = [(low + top) // 2, (top + high + 1) // 2]
        points = sorted({low, top, high, *probes})
        top = lowest([top, *probes])
        low, high = points[max(points.index(top) - 1, 0)], points[min(points.index(top) + 1, len(points) - 1)]
    return path(top)
