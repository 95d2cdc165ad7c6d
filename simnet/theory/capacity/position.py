"""Where a slotted system's traffic lies in its capacity region: its load, and the facets near it."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simnet.common.arrays import Floats
from simnet.config.schema import Config
from simnet.theory import shapes
from simnet.theory.capacity.regions import Facet, Region, region_of
from simnet.theory.capacity.search import Undecided


@dataclass(frozen=True, eq=False)
class OperatingPoint:
    rates: Floats
    """Each queue's mean work per slot."""
    region: Region
    binding: Facet
    """The facet that sets the load."""

    @property
    def load(self) -> float:
        return self.binding.load(self.rates)

    @property
    def is_inside(self) -> bool:
        return shapes.is_below_one(self.load)

    @cached_property
    def near(self) -> list[Facet]:
        """The facets around a point that is inside, the nearest first. Empty if they are too many."""
        with suppress(Undecided):
            return self.region.facets_near(self.rates) if self.is_inside else []
        return []


def has_own_traffic(config: Config) -> bool:
    """Whether this is a slotted system of queues that each have their own, finite traffic."""
    saturated = any(group.saturated for group in config.queues.values())
    return config.has_fluid and config.traffic is None and not saturated


_latest: list[tuple[Config, OperatingPoint]] = []
"""Several results ask about one config in a row, and the search for facets is slow."""


def operating_point(config: Config) -> OperatingPoint:
    """Raises `Undecided`."""
    for known, point in _latest:
        if known is config:
            return point
    offered = shapes.work_rates(config)
    if offered is None:
        raise Undecided("the traffic has no known mean rate")
    rates = np.concatenate(list(offered.values())) * config.slot
    if not rates.any() or not np.isfinite(rates).all():
        raise Undecided("the mean traffic is 0 or infinite")
    region = region_of(config, (rates > 0).astype(float))
    point = OperatingPoint(rates, region, region.facet_toward(rates))
    _latest[:] = [(config, point)]
    return point


def maxweight_weights(config: Config) -> Floats | None:
    """Each queue's weight, if the scheduler is MaxWeight or makes the same decisions."""
    groups = config.queues.values()
    if config.scheduler.has_trait("max_weight"):
        return shapes.per_queue(config, [group.weight for group in groups])
    if config.scheduler.has_trait("longest_connected") and (
        config.server.is_shared or config.server.crossbar_ports()
    ):
        laws = [law for group in groups if (law := shapes.long_run_law(group.channel))]
        if len(laws) == len(groups) and len({rate for law in laws for rate in law.values if rate}) == 1:
            return np.ones(config.n)
    return None
