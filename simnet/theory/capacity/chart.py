"""The capacity region's picture, and the throughput of traffic that lies inside it."""

import math
from contextlib import suppress

import numpy as np

from simnet.common.arrays import Floats
from simnet.config.schema import Config
from simnet.theory import shapes
from simnet.theory.capacity.position import (
    OperatingPoint,
    has_own_traffic,
    maxweight_weights,
    operating_point,
)
from simnet.theory.capacity.regions import Region
from simnet.theory.capacity.search import Undecided
from simnet.theory.capacity.stability import why_carried
from simnet.theory.forecast import Chart, Findings, Line, Prediction, prediction

_OUTLINE_DEPTH = 4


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
    if shapes.is_unlimited(config) and why_carried(point, config):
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
    edge = outline(point.region, parts / totals[:, None]) / config.slot
    x, y = (totals / config.slot).tolist()
    lines = [
        Line("Capacity region", edge[:, 0].tolist(), edge[:, 1].tolist(), "region"),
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


def outline(region: Region, axes: Floats) -> Floats:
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
