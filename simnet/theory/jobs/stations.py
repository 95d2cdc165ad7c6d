"""Recognises servers that can be solved one by one, and adds their results up by group."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from simnet.common.arrays import Floats
from simnet.common.tallies import ALL
from simnet.config.schema import Config, Group
from simnet.plugins.distribution import Distribution
from simnet.plugins.law import Law
from simnet.plugins.source import Source
from simnet.theory import shapes
from simnet.theory.forecast import Values
from simnet.theory.jobs.sizes import HEAVY_NEAR_ZERO, fine_law, steepness
from simnet.theory.routing.servers import farm_of

Ratio = tuple[float, float]
Ratios = dict[str, Ratio | Callable[[float], Ratio]]
"""A class's metrics as numerators and denominators, which add up over classes."""
_TOTALS = ("occupancy", "throughput", "utilisation")


@dataclass(frozen=True)
class Jobs:
    """One group's arrivals at one station."""

    name: str
    group: Group
    rate: float
    gap: Distribution | None
    """None for Poisson arrivals."""
    size: Distribution
    speed: float
    limits: tuple[float, ...]
    """Of all bands of size that are measured."""

    @property
    def mean(self) -> float:
        return self.size.moment(1) / self.speed

    @property
    def second_moment(self) -> float:
        return self.size.moment(2) / self.speed**2

    @property
    def load(self) -> float:
        return self.rate * self.mean

    @cached_property
    def sizes(self) -> Law:
        return fine_law(self.size, self.limits)

    @property
    def times(self) -> Floats:
        return self.sizes.values / self.speed

    def carried(self, share: float = 1.0) -> Ratios:
        return {
            "throughput": (share * self.load * self.speed, 1.0),
            "utilisation": (share * self.load, 1.0),
        }


@dataclass(frozen=True)
class Station:
    """Like servers with the jobs that they share. There are `copies` of it, which are alike."""

    config: Config
    classes: Sequence[Jobs]
    servers: int = 1
    copies: int = 1
    queues: int = 1

    @property
    def load(self) -> float:
        return sum(jobs.load for jobs in self.classes) / self.servers

    @property
    def rate(self) -> float:
        return sum(jobs.rate for jobs in self.classes)

    @property
    def is_poisson(self) -> bool:
        return all(jobs.gap is None for jobs in self.classes)

    @property
    def is_plain(self) -> bool:
        """Whether every job is served, and the servers keep up."""
        keeps_all = all(shapes.can_grow(self.config, jobs.group) for jobs in self.classes)
        return keeps_all and shapes.is_below_one(self.load)

    @property
    def is_in_order(self) -> bool:
        """Whether jobs begin in their order of arrival."""
        rule = self.config.service_rule
        if shapes.chooses_jobs(self.config):
            has_deadlines = any(jobs.group.deadline is not None for jobs in self.classes)
            is_by_deadline = rule.has_trait("earliest_deadline") and not has_deadlines
            return is_by_deadline or (rule.has_trait("cost_rate") and len(self.classes) == 1)
        is_apart = self.queues == 1 or self.config.server.is_dedicated
        return is_apart or rule.has_trait("first_come_first_served")

    def by_size(
        self, jobs: Jobs, waits: Floats | float, stays: Floats, share: float = 1.0, is_prompt: bool = False
    ) -> Ratios:
        """From the mean wait, and the mean time from then on, at each of `jobs.times`.

        `share` of the jobs finish. Under a rule that `is_prompt`, the wait vanishes with the size.
        """
        sizes, measure = jobs.sizes.values, self.config.measure
        rates, delays = share * jobs.rate * jobs.sizes.probs, waits + stays
        sized = rates * (sizes > 0)
        slowdowns = delays / np.where(sizes > 0, jobs.times, 1.0)
        rests_on_smallest = not is_prompt and np.any(waits) and steepness(jobs.size) > HEAVY_NEAR_ZERO
        if rests_on_smallest:
            slowdowns[np.argmax(sizes > 0)] = math.nan

        def mean(
            values: Floats, weights: Floats, limits: Sequence[float] = (), at: float = math.inf
        ) -> Ratio:
            below = max((limit for limit in limits if limit < at), default=-1.0)
            inside = (sizes > below * (1 + shapes.MARGIN)) & (sizes <= at * (1 + shapes.MARGIN))
            return float(values[inside] @ weights[inside]), float(weights[inside].sum())

        return jobs.carried(share) | {
            "occupancy": (float(delays @ rates), 1.0),
            "delay": mean(delays, rates),
            "wait": mean(np.broadcast_to(waits, sizes.shape), rates),
            "slowdown": mean(slowdowns, sized),
            "delay_by_size": partial(mean, delays, rates, measure.delay_by_size),
            "slowdown_by_size": partial(mean, slowdowns, sized, measure.slowdown_by_size),
        }

    def lengths(self, above: Callable[[int], float]) -> Ratios:
        """From P(the station holds more than so many). A total over several stations has another law."""
        is_whole = self.copies == 1 and self.queues == self.config.n
        names = ["tail"] * (self.queues == 1) + ["occupancy_tail"] * is_whole
        return dict.fromkeys(names, lambda at: (above(math.floor(at)), 1.0))


def stations_of(config: Config) -> list[Station]:
    """None of them, unless every job comes singly, with an independent size, to a steady channel."""
    if not config.has_packets or not (config.server.is_dedicated or shapes.shared_servers(config)):
        return []
    if config.traffic:
        return list(_behind_router(config))
    found = [_jobs(config, name, group, group.traffic) for name, group in config.queues.items()]
    classes = [jobs for jobs in found if jobs]
    if config.server.is_dedicated:
        return [Station(config, [jobs], copies=jobs.group.count) for jobs in classes]
    # Streams that are not Poisson lose their independent gaps when they merge.
    if len(classes) < len(found) or (config.n > 1 and any(jobs.gap for jobs in classes)):
        return []
    merged = [replace(jobs, rate=jobs.rate * jobs.group.count) for jobs in classes]
    return [Station(config, merged, shapes.shared_servers(config), queues=config.n)]


def _jobs(config: Config, name: str, group: Group, source: Source | None) -> Jobs | None:
    speed = config.server.speed() * (shapes.constant_rate(group.channel) or 0)
    if not (source and speed and (size := source.job_size()) and size.moment(1) < math.inf):
        return None
    gap = None if source.poisson_rate() is not None else source.gap_distribution()
    rate = 1 / gap.moment(1) if gap else source.poisson_rate()
    limits = (*config.measure.delay_by_size, *config.measure.slowdown_by_size)
    gap = None if gap and gap.is_exponential() else gap
    return Jobs(name, group, rate, gap, size, speed, limits) if rate else None


def _behind_router(config: Config) -> Iterator[Station]:
    farm = farm_of(config)
    if not (farm and config.server.is_dedicated and farm.has_steady_channels and len(config.sources()) == 1):
        return
    found = [_jobs(config, name, group, config.traffic) for name, group in config.queues.items()]
    if config.scheduler.has_trait("least_work"):
        # Each job starts when and where it would have from one common line.
        is_line = farm.has_like_servers and shapes.is_unlimited(config) and not shapes.chooses_jobs(config)
        if is_line and found[0]:
            yield Station(config, [replace(found[0], name=ALL)], config.n, queues=config.n)
    elif (shares := farm.blind_shares()) is not None and not config.scheduler.has_trait("cyclic_routing"):
        for jobs, part in zip(found, shapes.members(config).values(), strict=True):
            if jobs and jobs.gap is None:
                split = replace(jobs, rate=jobs.rate * float(shares[part.start]))
                yield Station(config, [split], copies=jobs.group.count)


def added_up(config: Config, solved: Sequence[tuple[Station, Mapping[str, Ratios]]]) -> Values:
    """Each station gives `Ratios` by group, or for "all" what it knows only of its total."""
    values: Values = {}
    parts = [(name, station.copies, own) for station, found in solved for name, own in found.items()]
    counts, everyone = shapes.counts(config), [part for part in parts if part[0] != ALL]
    totals = [(ALL, everyone)] if len(everyone) == len(config.queues) else []
    for name, own in [*totals, *((part[0], [part]) for part in parts)]:
        for metric in set.intersection(*(set(ratios) for _, _, ratios in own)):
            terms = [(copies, ratios[metric]) for _, copies, ratios in own]
            units = config.server.units(counts[name]) if metric == "utilisation" else 1.0
            total = partial(_ratio, terms, units if metric in _TOTALS else None)
            values[metric, name] = total if callable(terms[0][1]) else total(math.nan)
    return values


def _ratio(
    terms: Sequence[tuple[int, Ratio | Callable[[float], Ratio]]], divisor: float | None, at: float
) -> float:
    """NaN, which the finder drops, where no job is in the band."""
    top, bottom = np.sum([np.multiply(k, term(at) if callable(term) else term) for k, term in terms], axis=0)
    return float(top / (divisor or bottom)) if bottom > 0 else math.nan
