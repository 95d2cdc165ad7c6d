"""Chooses the laws that paths are drawn from. A poor choice costs precision, and never adds bias."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simnet.common.arrays import Floats
from simnet.errors import Invalid
from simnet.rare.inputs import net_of_service
from simnet.rare.model import Model
from simnet.theory.gps.overflow import Overflow, Path, best, best_of_equal_scales, cheapest, grid

PLAIN_SHARE = 0.05
"""Of the paths, those that are not tilted. It keeps every likelihood ratio below 20."""
_RELEVANT = 12.0
"""Ways to overflow that are exp(this) times less likely than the best get no tilt of their own."""
_NEGLIGIBLE = 20.0
"""A busy period longer than a path is exp(this) times less likely than the best way to overflow."""
_MOST_CELLS = 20_000_000


class Target(NamedTuple):
    """One metric, of the first queue of a group."""

    metric: str
    group: str
    at: float | None


@dataclass(frozen=True)
class Mixture:
    """Row k is drawn with probability `shares[k]`. It tilts each class of queues in its last slots."""

    groups: list[str]
    """Of the classes: the target queue by itself, and then all other queues by group."""
    numbers: list[int]
    slots: int
    lag: int
    shares: Floats
    paths: list[Path]

    def windows(self, k: int) -> tuple[np.ndarray, np.ndarray, Floats]:
        """For class k and each row: the first tilted slot, the first one after, and the tilt."""
        first = np.array([self.slots - path.scales[k] for path in self.paths])
        stop = np.maximum(first, self.slots - (self.lag if k == 0 else 0))
        return first, stop, np.array([path.tilts[k] for path in self.paths])


def mixture_for(model: Model, target: Target) -> Mixture:
    """Tilt at the large-deviation optimum of each time scale over which the event is likely to build up."""
    overflow, groups = _overflow(model, target)
    paths = list(dict.fromkeys(_relevant_paths(overflow, model.link.scale)))
    exponents = np.array([path.cost * model.link.scale for path in paths])
    least = float(exponents.min()) if paths else 0.0
    slots = max([_horizon(model, least), overflow.lag + 1, *(max(path.scales) for path in paths)])
    if slots * max((len(paths) + 1) * len(groups), model.config.n) > _MOST_CELLS:
        cause = f"rare-event estimation would need paths of over {slots:,} slots"
        raise Invalid(cause, "Lower the load or the level, or use longer slots.", ("run", "rare_events"))
    # Flatter than the bounds suggest, because they are only bounds.
    shares = np.exp((least - exponents) / 2)
    shares = np.append(shares / shares.sum() * (1 - PLAIN_SHARE), PLAIN_SHARE) if paths else np.ones(1)
    plain = Path(0.0, overflow.equal(0), tilts=(0.0,) * len(groups))
    return Mixture(groups, [q.number for q in overflow.queues], slots, overflow.lag, shares, [*paths, plain])


def _overflow(model: Model, target: Target) -> tuple[Overflow, list[str]]:
    link, group, at = model.link, model.config.queues[target.group], target.at
    if at is None:
        # Work that must fit on arrival is lost at a level that is lower by a slot's service.
        served = model.service.mean * link.groups[target.group].weight
        at = (group.buffer or 0.0) - served * (group.overflow == "on_arrival")
    overflow, groups = link.overflow(target.group, target.metric, at)
    if model.has_random_service:
        (queue,) = overflow.queues
        net = queue._replace(work=net_of_service(queue.work, model.service, overflow.lag, link.scale))
        overflow = Overflow((net,), overflow.capacity, overflow.level, overflow.lag)
    return overflow, groups


def _relevant_paths(overflow: Overflow, scale: float) -> list[Path]:
    optimum, equal = best(overflow), best_of_equal_scales(overflow)
    if optimum.cost == math.inf:
        return []
    # Neighbouring time scales differ by about one unit of log-likelihood.
    ratio, paths = 1 + 1 / min(max(optimum.cost * scale, 6), 40), [optimum]
    for step in (1 / ratio, ratio):
        length = equal.scales[0]
        while overflow.lag < length <= 30 * equal.scales[0]:
            path = cheapest(overflow, overflow.equal(length))
            if (path.cost - equal.cost) * scale > _RELEVANT:
                break
            paths.append(path)
            length = max(length + 1, int(length * step)) if step > 1 else int(length * step)
    return paths


def _horizon(model: Model, exponent: float) -> int:
    """How long a path must be for its empty start not to matter: longer than the server is ever busy."""
    pooled = model.link.pooled()
    if model.has_random_service:
        pooled = net_of_service(pooled, model.service, 0, model.link.scale)
    for slots in grid(1, 1.1):
        served = model.link.capacity * slots
        cost = pooled.cost(served, slots, pooled.tilt_for(served, slots)) * model.link.scale
        if (
            cost >= exponent + _NEGLIGIBLE + math.log(slots)
            or pooled.cumulants(math.inf, slots).mean <= served
        ):
            return slots
    return _MOST_CELLS + 1
