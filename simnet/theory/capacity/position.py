"""Where a slotted system's traffic lies in its capacity region: load, ε, the nearest facet and stability."""

import itertools
import math
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simnet.common.arrays import Floats
from simnet.common.tallies import ALL
from simnet.config.schema import Config
from simnet.theory import shapes
from simnet.theory.capacity.regions import Facet, Region, region_of
from simnet.theory.capacity.search import Undecided
from simnet.theory.forecast import Chart, Findings, Line, Prediction, Stability, prediction, stability
from simnet.theory.queues.load import is_overloaded

_MOST_RUNS_SHOWN = 12
_OUTLINE_DEPTH = 4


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
        return self.load < 1 - 1e-9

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
        laws = [law for group in groups if (law := group.channel.law())]
        if len(laws) == len(groups) and len({rate for law in laws for rate in law.values if rate}) == 1:
            return np.ones(config.n)
    return None


@stability("capacity_region")
def capacity_region(config: Config) -> Stability | None:
    if not has_own_traffic(config):
        return None
    try:
        point = operating_point(config)
    except Undecided:
        return None
    # A shared server of fixed speed has one facet, which adds nothing to the load unless MaxWeight runs it.
    is_shared = config.server.is_shared and config.n > 1 and maxweight_weights(config) is None
    is_plain = is_shared and not any(group.channel.fades() for group in config.queues.values())
    return _judge(point, config, {} if is_plain else _facts(point))


def _judge(point: OperatingPoint, config: Config, facts: dict[str, float | str]) -> Stability:
    def says(reason: str, verdict: bool | None) -> Stability:
        if verdict is None:
            return Stability(reason, {}, point.load, facts, rank=-1)
        return Stability(reason, {ALL: verdict}, point.load, facts, rank=1)

    if is_overloaded(point.load, config):
        verdict = False if shapes.is_unlimited(config) else None
        return says("the traffic is not inside the capacity region, so no scheduler can carry it", verdict)
    if point.is_inside and maxweight_weights(config) is not None:
        return says("the traffic is inside the capacity region, all of which MaxWeight carries", True)
    is_maximal = config.scheduler.has_trait("greedy_matching") and config.server.crossbar_ports() > 0
    if is_maximal and point.load < 0.5 and not any(group.channel.fades() for group in config.queues.values()):
        return says("a greedy maximal matching carries any load below 1/2", True)
    return says("the traffic is within the capacity region, so stability depends on the scheduler", None)


def _facts(point: OperatingPoint) -> dict[str, float | str]:
    facets = point.near
    facet = facets[0] if facets else point.binding
    facts: dict[str, float | str] = {
        "ε": facet.distance(point.rates),
        "facet normal c": _in_short(facet.normal),
        "capacity along c": facet.service.mean,
    }
    if len(facets) > 1:
        facts["distance to the next facet"] = facets[1].distance(point.rates)
    elif point.is_inside and not facets:
        facts["other facets"] = "too many to search; c is that of the facet that sets the load"
    return facts


def _in_short(vector: Floats) -> str:
    """Such as (0.5 × 4, 0 × 12)."""
    starts = np.flatnonzero(np.diff(vector.round(9), prepend=-1, append=-1))[: _MOST_RUNS_SHOWN + 1]
    runs = [
        f"{vector[start]:.4g} × {end - start}"
        if end - start > 3
        else ", ".join([f"{vector[start]:.4g}"] * (end - start))
        for start, end in itertools.pairwise(starts.tolist())
    ]
    return f"({', '.join(runs + ['…'] * bool(starts[-1] < len(vector)))})"


@prediction("capacity_region", smooth=False)
def carried_traffic(config: Config) -> Findings:
    """The region's picture, where there is a schedule to choose, and the throughput of a stable system."""
    if not has_own_traffic(config) or config.n == 1 or config.server.is_dedicated:
        return
    if config.server.is_shared and maxweight_weights(config) is None:
        return
    try:
        point = operating_point(config)
    except Undecided:
        return
    charts, values = [], {}
    with suppress(Undecided):
        charts = _charts(point, config)
    if _judge(point, config, {}).stable.get(ALL) and shapes.is_unlimited(config):
        parts = shapes.parts(config)
        values = {("throughput", name): point.rates[part].sum() / config.slot for name, part in parts.items()}
    yield Prediction(
        "Capacity region",
        "exact",
        values,
        equation='cal(C) = sum_t psi_t "ConvexHull"(cal(S)^((t)))',
        assumptions=(
            "The channel state is t with probability ψ(t), independently in each slot, and allows the "
            "schedules S(t). MaxWeight carries all traffic that lies inside the region, and no rule any "
            "other."
        ),
        citation=(
            "L. Tassiulas and A. Ephremides, Stability Properties of Constrained Queueing Systems (1992)"
        ),
        charts=tuple(charts),
    )


def _charts(point: OperatingPoint, config: Config) -> list[Chart]:
    """The plane in which two parts of the traffic are each scaled. With two queues it is the whole region."""
    is_first, labels = _two_parts(point, config)
    parts = np.array([point.rates * is_first, point.rates * ~is_first])
    totals = parts.sum(axis=1)
    if not totals.all() or math.isinf(point.load):
        return []
    outline = _outline(point.region, parts / totals[:, None]) / config.slot
    x, y = (totals / config.slot).tolist()
    lines = [
        Line("Capacity region", outline[:, 0].tolist(), outline[:, 1].tolist(), "region"),
        Line("Operating point", [x], [y], "point"),
    ]
    caption = "The arrival rates that some scheduler can carry, and the rates that are offered."
    if config.n > 2:
        caption += " Along each axis, the queues' rates keep their proportions."
    x_label, y_label = (f"Arrival rate of {label}" for label in labels)
    return [Chart("capacity_region", "Capacity region", x_label, y_label, lines, caption)]


def _two_parts(point: OperatingPoint, config: Config) -> tuple[np.ndarray, tuple[str, str]]:
    queues, names = np.arange(config.n), list(config.queues)
    if len(names) > 1:
        rest = names[1] if len(names) == 2 else "the other groups"
        return queues < config.queues[names[0]].count, (names[0], rest)
    on_facet = point.binding.normal > 0
    if config.n > 2 and point.rates[~on_facet].any():
        return on_facet, ("the bottleneck's queues", "the other queues")
    return queues == 0, ("queue 0", "queue 1" if config.n == 2 else "the other queues")


def _outline(region: Region, axes: Floats) -> Floats:
    """The region's cut with a plane. A ray toward where two edges would meet finds any edge between them."""

    def boundary(direction: Floats) -> tuple[Floats, Floats]:
        facet = region.facet_toward(direction @ axes)
        edge = axes @ facet.normal / facet.service.mean
        return direction / (edge @ direction), edge

    def between(first: tuple[Floats, Floats], last: tuple[Floats, Floats], depth: int) -> list[Floats]:
        edges = np.array([first[1], last[1]])
        if depth == 0 or abs(np.linalg.det(edges)) < 1e-9 * np.linalg.norm(edges, axis=1).prod():
            return []
        corner = np.linalg.solve(edges, np.ones(2)).clip(0)
        middle = boundary(corner)
        if np.allclose(middle[0], corner, atol=0):
            return [corner]
        return [*between(first, middle, depth - 1), middle[0], *between(middle, last, depth - 1)]

    right, top = (boundary(axis) for axis in np.eye(2))
    return np.array([np.zeros(2), right[0], *between(right, top, _OUTLINE_DEPTH), top[0]])
