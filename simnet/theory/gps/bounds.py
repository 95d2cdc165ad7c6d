"""Tails of the backlog and the virtual delay with many sources: Bahadur-Rao, and the bounds for GPS."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from simnet.common.tallies import ALL
from simnet.config.schema import Config
from simnet.theory import shapes
from simnet.theory.forecast import Findings, Kind, Prediction, Withheld, prediction
from simnet.theory.gps.overflow import Overflow, Path, Queues, best, best_of_equal_scales
from simnet.theory.gps.shares import PAPER
from simnet.theory.gps.work import Superposed, Work, lattice_of, rounded, work_of

MOST_GROUPS = 12
"""The search over time scales costs about the cube of this."""
_MOST_LEVELS_WITH_FACTS = 3
_TITLES = {
    "tail": "Theorem 4.1: backlog under GPS",
    "virtual_delay_tail": "Theorem 6.1: virtual delay under GPS",
}
_SOURCES = "Many independent stationary sources, and capacity and levels in proportion to their number, N. "


class Link(NamedTuple):
    """A GPS server, divided by `scale` so that systems which differ only in size share their results."""

    groups: dict[str, Queues]
    capacity: float
    scale: float
    slot: float

    def overflow(self, name: str, metric: str, at: float) -> tuple[Overflow, list[str]]:
        """The event that a queue of the group is beyond `at`, and the group of each of its queues."""
        own = self.groups[name]
        rest = {**self.groups, name: own._replace(number=own.number - 1)}
        others = {other: queues for other, queues in rest.items() if queues.number}
        is_delay = metric == "virtual_delay_tail"
        level, lag = (
            (0.0, math.floor(at / self.slot + 1e-9) + 1) if is_delay else (rounded(at / self.scale), 0)
        )
        queues = (own._replace(number=1), *others.values())
        return Overflow(queues, self.capacity, level, lag), [name, *others]

    def pooled(self) -> Work:
        """The work of all queues together."""
        parts = [(queues.work, queues.number * queues.work.copies) for queues in self.groups.values()]

        def log_mgf(tilt: float, slots: int) -> float | None:
            logs = [(work.log_mgf(tilt, slots), copies) for work, copies in parts]
            known = [log * copies for log, copies in logs if log is not None]
            return sum(known) if len(known) == len(parts) else None

        name = repr([(work.name, copies) for work, copies in parts])
        return Work(name, 1.0, max(work.unit for work, _ in parts), log_mgf)


def link_of(config: Config, works: dict[str, Work], capacity: float, scale: float) -> Link:
    total = sum(group.weight * group.count for group in config.queues.values())
    groups = {name: Queues(works[name], g.weight / total, g.count) for name, g in config.queues.items()}
    return Link(groups, rounded(capacity / scale), scale, config.slot)


def is_gps(config: Config) -> bool:
    return shapes.is_fluid(config) and config.scheduler.has_trait("weighted_fair")


def count_sources(config: Config) -> int:
    groups = config.queues.values()
    return sum(g.count * (g.traffic.sources if isinstance(g.traffic, Superposed) else 1) for g in groups)


@prediction("many_sources", smooth=False)
def many_sources(config: Config) -> Findings:
    measure = config.measure
    if not (measure.tail or measure.virtual_delay_tail or measure.occupancy_tail) or not (
        link := link_for(config)
    ):
        return
    means = {name: queues.work.cumulants(0.0, 1).mean for name, queues in link.groups.items()}
    if sum(means[name] * queues.number for name, queues in link.groups.items()) >= link.capacity * (1 - 1e-7):
        return
    is_fluid = config.n == 1 or shapes.is_fluid(config)
    if is_fluid and config.scheduler.has_trait("work_conserving"):
        yield from _one_queue(config, link)
    if config.n == 1 or not is_gps(config) or not (measure.tail or measure.virtual_delay_tail):
        return
    heavy = [name for name, q in link.groups.items() if means[name] >= link.capacity * q.weight * (1 - 1e-7)]
    if heavy:
        reason = f"the mean traffic of {', '.join(heavy)} is not below its guaranteed share (condition 1.5)"
        yield Withheld("Many-sources bounds for GPS", reason)
    elif len(link.groups) > MOST_GROUPS:
        yield Withheld("Many-sources bounds for GPS", f"they are computed for at most {MOST_GROUPS} groups")
    else:
        yield from (_theorem(config, link, metric) for metric in _TITLES if getattr(measure, metric))


def link_for(config: Config) -> Link | None:
    rates = {shapes.constant_rate(group.channel) for group in config.queues.values()}
    if not config.has_fluid or not config.server.is_shared or len(rates) > 1 or not (rate := rates.pop()):
        return None
    scale, works = count_sources(config), {}
    for name, group in config.queues.items():
        source = group.traffic
        if not (source and isinstance(source, Superposed) and (work := work_of(source, config.slot, scale))):
            return None
        works[name] = work
    return link_of(config, works, config.server.speed() * rate * config.slot, scale)


def _tail_factor(tilt: float, span: float) -> float:
    """The sum of exp(-tilt × excess) over a tail: 1 / tilt, or its lattice form (Remark 1.3)."""
    if tilt <= 0:
        return math.inf
    return span / -math.expm1(-span * tilt) if span else 1 / tilt


def prefactor(overflow: Overflow, path: Path, scale: float, spans: list[float]) -> float:
    """The sum over the sets S of Corollary 3.1, with the Laplace integrals done in closed form.

    A queue of G is either beyond its share, which gives a tail factor, or within it, which gives the
    boundary term 1 / (θ - τ) of Theorem 3.1. Multiplying these out gives every S at once.
    """
    windows, greedy_weight = overflow.windows(path.scales), 0.0
    log_factor = free_variance = curvature = within = 0.0
    for k, (work, weight, number) in enumerate(overflow.queues):
        variance = scale * work.cumulants(path.tilts[k], windows[k]).variance
        if not path.is_greedy[k]:
            free_variance += number * variance
            continue
        beyond, gap = _tail_factor(path.tilts[k], spans[k]), path.tilt - path.tilts[k]
        if variance <= 0 or beyond == math.inf or (k > 0 and gap <= 0):
            return math.inf
        below = 1 / gap if k > 0 else 0.0
        log_factor += number * math.log((beyond + below) / math.sqrt(2 * math.pi * variance))
        greedy_weight += number * weight
        within += number * weight * below / (beyond + below)
        curvature += number * weight**2 / variance
    spread = math.sqrt(1 + free_variance * curvature / greedy_weight**2)
    return math.exp(min(log_factor, 700)) * (1 - within / greedy_weight) / spread


def tightness(overflow: Overflow, path: Path) -> str:
    """Whether the conditions of Lemma 5.1 hold, and if not, the first that fails."""
    from scipy.optimize import brentq

    if any(path.is_greedy[1:]):
        return "not shown (the minimiser is on the boundary)"
    if len(set(path.scales)) > 1:
        return "not shown (the time scales differ)"
    spare, others = [], overflow.queues[1:]
    for (work, weight, _), amount, tilt in zip(others, path.amounts[1:], path.tilts[1:], strict=True):
        # The least rate that is less likely in one slot than the queue's part in the overflow.
        cost = work.cost(amount, path.scales[0], tilt)

        def surplus(own: float, work: Work = work, cost: float = cost) -> float:
            return work.cost(work.cumulants(own, 1).mean, 1, own) - cost

        own = (
            brentq(surplus, 0, work.steepest, xtol=1e-14 * work.steepest)
            if surplus(work.steepest) > 0
            else work.steepest
        )
        spare.append(overflow.capacity * weight - max(work.cumulants(own, 1).mean, amount / path.scales[0]))
    extra = sum(left * q.number for left, q in zip(spare, others, strict=True)) / overflow.queues[0].weight
    if all(left + q.weight * extra > 0 for left, q in zip(spare, others, strict=True)):
        return "yes"
    return "not shown (another queue may exceed its share for a slot)"


def _levels(config: Config, name: str, metric: str) -> Iterator[tuple[float, str]]:
    """The levels that the queue can reach, each with the words that tell it from the others."""
    levels, buffer = getattr(config.measure, metric), config.queues[name].buffer
    for at in levels:
        if metric != "tail" or buffer is None or at < buffer:
            yield at, f" at {at:g}" if len(levels) > 1 else ""


def _per_n(config: Config, link: Link) -> float:
    """Turns a cost into a decay rate in N: the param of that name, or else the number of sources."""
    named = config.params.get("N", config.params.get("n", 0))
    return link.scale / named if named > 0 else 1.0


def _has_facts(at: float, levels: list[float]) -> bool:
    """Of many levels, only the highest has its facts printed."""
    return len(levels) <= _MOST_LEVELS_WITH_FACTS or at == levels[-1]


def _facts(
    config: Config, link: Link, overflow: Overflow, names: list[str], label: str
) -> dict[str, float | str]:
    path, equal = best(overflow), best_of_equal_scales(overflow)
    facts: dict[str, float | str] = {
        f"{label}: decay rate": path.cost * _per_n(config, link),
        f"{label}: time scales": ", ".join(str(path.scales[names.index(name)]) for name in config.queues),
        f"{label}: tight": tightness(overflow, path),
    }
    if path != equal:
        facts[f"{label}: decay rate at equal time scales"] = equal.cost * _per_n(config, link)
        facts[f"equal time scale of {label}"] = equal.scales[0]
    return facts


def _theorem(config: Config, link: Link, metric: str) -> Prediction:
    values: dict[tuple[str, str], Callable[[float], float | None]] = {}
    facts: dict[str, float | str] = {}
    for name in config.queues:
        bounds = {}
        for at, where in _levels(config, name, metric):
            overflow, names = link.overflow(name, metric, at)
            path, label = best(overflow), f"{name}{where}"
            if path.cost == math.inf:
                continue
            factor = prefactor(
                overflow,
                path,
                link.scale,
                [lattice_of(config.queues[other].traffic, config.slot) for other in names],
            )
            # Near a change of G the expansion fails, and Chernoff's factor of 1 is the better one.
            bounds[at] = min(factor, 1.0) * math.exp(-link.scale * path.cost)
            if _has_facts(at, getattr(config.measure, metric)):
                facts |= _facts(config, link, overflow, names, label)
        values[metric, name] = bounds.get
    is_delay = metric != "tail"
    event, own = ("V >= t", "J_(T - t) (") if is_delay else ("X > N B", "J_T (B +")
    return Prediction(
        _TITLES[metric],
        "upper_bound",
        values,
        equation=(
            f"P({event}) lt.tilde K(N) e^(-N I), quad I = min_(T_i >= T, u) sum_i J_(i, T_i) (u_i) + "
            f"{own} C T phi.alt + sum_i (C T_i phi.alt_i - u_i))"
        ),
        assumptions=(
            f"{_SOURCES}Each queue's mean traffic is below its share Cφ. J is the rate function of a queue's "
            "work in T slots, and the other queues i use no more than GPS offers them. The prefactor K has "
            "the lattice correction and the boundary terms. The bound holds as N grows. "
            + ("The level `at` stands for t = at + 1 slots. " if is_delay else "")
            + "Time scales are in slots, in the order of the queues."
        ),
        citation=PAPER,
        facts=facts,
        asymptotic=True,
    )


def _one_queue(config: Config, link: Link) -> Findings:
    """A server that never idles makes the total work one queue, whatever the scheduler."""
    pooled = link._replace(groups={ALL: Queues(link.pooled(), 1.0, 1)})
    span = _common_span([lattice_of(group.traffic, config.slot) for group in config.queues.values()])
    values: dict[tuple[str, str], Callable[[float], float | None]] = {}
    facts: dict[str, float | str] = {}
    room = sum(math.inf if g.buffer is None else g.buffer * g.count for g in config.queues.values())
    for metric in ("occupancy_tail", *(_TITLES if config.n == 1 else ())):
        estimates, levels = {}, getattr(config.measure, metric)
        for at in levels:
            overflow, _ = pooled.overflow(ALL, metric, at)
            if (metric == "virtual_delay_tail" or at < room) and (path := best(overflow)).cost < math.inf:
                # The work must pass the threshold, so on a lattice it must reach the next point.
                needed = link.scale * path.amounts[0]
                overshoot = (math.floor(needed / span + 1e-7) + 1) * span - needed if span else 0.0
                factor = prefactor(overflow, path, link.scale, [span]) * math.exp(-path.tilt * overshoot)
                estimates[at] = min(factor, 1.0) * math.exp(-link.scale * path.cost)
                label = f"{metric} at {at:g}" if len(levels) > 1 else metric
                if _has_facts(at, levels):
                    facts[f"{label}: decay rate"] = path.cost * _per_n(config, link)
                    facts[f"time scale of {label}"] = path.scales[0]
        if estimates:
            values[metric, ALL] = estimates.get
    kind: Kind = "limit" if shapes.is_unlimited(config) else "upper_bound"
    if values:
        yield Prediction(
            "Bahadur-Rao: one queue of many sources",
            kind,
            values,
            equation=(
                "P(X > N B) tilde (H e^(-tau delta)) / (1 - e^(-H tau)) e^(-N I) / sqrt(2 pi N sigma^2), "
                "quad I = min_T J_T (B + C T)"
            ),
            assumptions=(
                f"{_SOURCES}J is the rate function of the work in T slots, τ its slope and σ² the variance "
                "under that tilt. Work comes in multiples of H, and the first beyond N (B + C T) is δ beyond "
                "it. For the virtual delay B is 0, and the last `at` + 1 slots bring no work. Finite buffers "
                "can only shorten the tail."
            ),
            citation=f"{PAPER}, Lemma 1.1 and Remark 1.3",
            facts=facts,
            asymptotic=True,
        )


def _common_span(spans: list[float]) -> float:
    """The largest amount of which all are multiples, or 0 if there is none of any size."""
    for parts in range(1, 101) if all(spans) else ():
        span = min(spans) / parts
        if all(math.isclose(other / span, round(other / span)) for other in spans):
            return span
    return 0.0
