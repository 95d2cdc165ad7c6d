"""Stability from the capacity region, in slots and at a clocked server."""

import itertools
from contextlib import suppress

import numpy as np

from simnet.common.arrays import Floats
from simnet.common.tallies import ALL
from simnet.config.schema import Config
from simnet.theory import shapes
from simnet.theory.capacity.position import OperatingPoint, maxweight_weights, operating_point
from simnet.theory.capacity.regions import Region, region_of
from simnet.theory.capacity.search import Undecided
from simnet.theory.forecast import Stability, stability
from simnet.theory.lcq.model import law_for_rule, like_queues
from simnet.theory.queues.load import NOISE, groups_among, is_overloaded, live_groups, traffic_varies

_MOST_RUNS_SHOWN = 12
_MOST_CUTS = 40


@stability("capacity_region")
def capacity_region(config: Config) -> Stability | None:
    if not (config.has_fluid or config.server.is_clocked) or config.traffic:
        return None
    whole, reason, stable = None, "", dict[str, bool]()
    with suppress(Undecided):
        whole = operating_point(config)
    with suppress(Undecided):
        reason, stable = _judge(config, whole)
    if whole is None:
        return Stability(reason, stable, rank=1) if stable else None
    if not stable and whole.is_inside:
        reason = "the traffic is within the capacity region, so stability depends on the scheduler"
    elif not stable:
        reason = "the traffic is not inside the capacity region, but no result tells which queues grow"
    # A shared server of fixed speed has one facet, which adds nothing to the load unless MaxWeight runs it.
    is_shared = config.server.is_shared and config.n > 1 and maxweight_weights(config) is None
    is_plain = is_shared and not any(group.channel.fades() for group in config.queues.values())
    facts = _facts(whole) if config.has_fluid and not is_plain else {}
    return Stability(reason, stable, whole.load, facts, rank=1 if stable else -1)


def _judge(config: Config, whole: OperatingPoint | None) -> tuple[str, dict[str, bool]]:
    """By the traffic that cannot be dropped: a long queue comes before any that has a buffer."""
    kept = shapes.kept_rates(config) * config.slot
    if not kept.any() or not np.isfinite(kept).all():
        return "", {}
    point = own = whole if whole and np.array_equal(kept, whole.rates) else _point(config, kept, False)
    if _wastes_fades(config):
        own = _point(config, kept, True)
    if not _is_overloaded(own, config):
        reason = why_carried(point, config, own) if whole else ""
        return reason, dict.fromkeys(live_groups(config) if reason else (), True)
    reason = "the traffic is not inside the capacity region, so no scheduler can carry it"
    if not _is_overloaded(point, config):
        reason = f"{config.scheduler.type} ignores how good a connected channel is"
        reason += f", which makes its load {own.load:.4g}"
    growing = []
    if len(config.queues) > 1 and (weights := _weights(config)) is not None:
        with suppress(Undecided):
            growing = groups_among(config, _grow(own.region, kept, weights))
    return reason, dict.fromkeys([*growing, ALL], False)


def why_carried(point: OperatingPoint, config: Config, own: OperatingPoint | None = None) -> str:
    """Empty unless the rule is proved to carry the traffic. `own` is its place in the rule's own region."""
    if point.is_inside and maxweight_weights(config) is not None:
        return "the traffic is inside the capacity region, all of which MaxWeight carries"
    if own and own.is_inside and (_weights(config) is not None or like_queues(config)):
        return f"the traffic is within what {config.scheduler.type} can carry"
    is_maximal = config.scheduler.has_trait("greedy_matching") and config.server.crossbar_ports() > 0
    if (
        is_maximal
        and shapes.is_below_one(2 * point.load)
        and not any(g.channel.fades() for g in config.queues.values())
    ):
        return "a greedy maximal matching carries any load below 1/2"
    return ""


def _point(config: Config, rates: Floats, as_rule_sees: bool) -> OperatingPoint:
    region = region_of(config, (rates > 0).astype(float), as_rule_sees)
    return OperatingPoint(rates, region, region.facet_toward(rates))


def _wastes_fades(config: Config) -> bool:
    """Whether the rule cannot tell apart rates that the channels have."""
    laws = [shapes.memoryless_law(group.channel) for group in config.queues.values()]
    is_blind = config.scheduler.has_trait("rate_blind") and not shapes.is_fluid(config)
    return is_blind and config.n > 1 and any(law and np.count_nonzero(law.values) > 1 for law in laws)


def _is_overloaded(point: OperatingPoint, config: Config) -> bool:
    service, prices = point.binding.service, point.binding.normal * (point.rates > 0)
    is_random = config.server.is_clocked or service.variance > NOISE * service.mean**2
    return is_overloaded(point.load, lambda: is_random or traffic_varies(config, prices))


def _weights(config: Config) -> Floats | None:
    """Those with which the rule is MaxWeight in its own region. For LCQ they cancel the rates."""
    groups = config.queues.values()
    if config.scheduler.has_trait("max_weight"):
        return shapes.per_queue(config, [group.weight for group in groups])
    if not config.scheduler.has_trait("longest_connected") or config.server.listed_states():
        return None
    laws = [law_for_rule(law, config) for group in groups if (law := shapes.memoryless_law(group.channel))]
    return 1 / shapes.per_queue(config, [law.values[-1] or 1.0 for law in laws])


def _grow(region: Region, rates: Floats, weights: Floats) -> np.ndarray:
    """Which queues grow in proportion to time under MaxWeight.

    The growth g has the least Σ weight × g² for which rates − g can be carried. The facets found so far give
    a sum that is too low and scaling down gives one that is too high; the gap bounds the error in g.
    """
    from scipy.optimize import nnls

    unit, stretch = rates.max(), np.sqrt(weights / weights[rates > 0].max())
    cuts, x, grows = [], np.zeros(len(rates)), np.zeros(len(rates), bool)
    for _ in range(_MOST_CUTS):
        carried = (rates - unit * x / stretch).clip(0)
        carried[carried < NOISE * rates] = 0
        facet = region.facet_toward(carried if carried.any() else rates)
        load = max(facet.load(carried), 1)
        enough = (rates - carried / load) * stretch / unit
        grows |= x**2 > max(enough @ enough - x @ x, 0) + NOISE * (x @ x)
        if load < 1 + NOISE or grows[rates > 0].all():
            break
        normal = facet.normal * (carried > 0)
        cuts.append(np.append(normal / stretch, (normal @ rates - facet.service.mean) / unit))
        # The shortest x beyond all cuts, as a problem of non-negative least squares.
        columns = np.array(cuts).T
        mixed = (columns * nnls(columns, np.eye(1, len(columns), len(rates))[0])[0]).sum(axis=1)
        x = mixed[:-1] / (1 - mixed[-1])
    return grows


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
