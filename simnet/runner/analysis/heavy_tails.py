"""Which estimates a heavy tail leaves without a valid interval, judged by its law and the run's length."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from simnet.common.memory import remembered
from simnet.common.tallies import ALL, Key
from simnet.config.schema import Config
from simnet.plugins.distribution import Distribution
from simnet.plugins.law import Law
from simnet.plugins.source import Source
from simnet.results import notes
from simnet.runner.analysis import structure
from simnet.runner.analysis.observed import Observed
from simnet.stats.tails import can_stand_for
from simnet.theory import shapes
from simnet.theory.evaluation import UNBOUNDED_MEANS
from simnet.theory.queues.infinite_means import pareto_periods

_BY_WORK_OFFERED = ("loss", "sees_full", "expired")


class _Draws(NamedTuple):
    """Something random that a source draws again and again."""

    law: Distribution | Law
    draws: float
    largest: float = math.inf
    highest_order: int = 2
    is_size: bool = True


@dataclass(frozen=True)
class HeavyTails:
    """Every metric rests on the first moment of the sizes, and a mean wait on the second as well."""

    lacking: frozenset[tuple[str, str]]
    """Groups, each with the part of its metrics that is affected: "all", "means" or "loss"."""
    warnings: list[str]

    def spoil(self, key: Key) -> bool:
        part = "means" if key.metric in UNBOUNDED_MEANS else "loss" if key.metric in _BY_WORK_OFFERED else ALL
        return not self.lacking.isdisjoint({(key.group, ALL), (key.group, part)})

    @classmethod
    def of(cls, seen: Observed, unsettled: Collection[str]) -> "HeavyTails":
        config, infinite = seen.config, seen.infinite
        endless = [name for name in seen.groups if Key("delay", name) in infinite and name not in unsettled]
        lacking = frozenset(
            (name, part)
            for owner in (*seen.groups, ALL)
            for name, part in (*_lacking(seen, owner), *_lacking_on_the_way(seen, owner))
            if not (part == "means" and (name in endless or name in unsettled))
        )
        warnings = []
        if endless:
            warnings.append(
                f"{notes.INFINITE_MEANS} for {_listed(config, endless)}: the traffic is so heavy-tailed that "
                "their averages grow with the length of the run. Read the quantiles and tails instead."
            )
        if lacking:
            parts = {part for _, part in lacking}
            what = {"means": "mean occupancy and delay", "loss": "loss"}
            metrics = "estimates" if ALL in parts else " and ".join(what[part] for part in sorted(parts))
            warnings.append(
                f"{notes.HEAVY_TAILED}: it sees too few of the largest sizes or longest bursts. The "
                f"{metrics} of {_listed(config, {name for name, _ in lacking})} may be far off, with "
                "intervals that are too narrow, and get no verdict."
            )
        return cls(lacking | {(ALL, part) for _, part in lacking}, warnings)


def _lacking(seen: Observed, owner: str) -> Iterator[tuple[str, str]]:
    """What the traffic of one group spoils. That of "all" is the common traffic."""
    config = seen.config
    source = config.traffic if owner == ALL else config.queues[owner].traffic
    if source is None:
        return
    fed = config.queues.values() if owner == ALL else [config.queues[owner]]
    # In slots, a buffer or deadline cuts a large arrival down, so only the share of work that goes feels it.
    is_cut = config.has_fluid and all(shapes.is_bounded(config, group) for group in fed)
    ends_early = not config.has_fluid and all(group.deadline is not None for group in fed)
    if getattr(source, "heavy_tailed", False) and not pareto_periods(source):
        yield from ((name, ALL) for name in _exposed(config, owner))
    for law, draws, largest, highest_order, is_size in _draws(seen, owner, source):
        if is_size and ends_early:
            continue  # a job that is too large for its deadline is just one that expires
        only_lost, passes = is_size and is_cut, is_size and shapes.lets_small_jobs_pass(config)
        if not can_stand_for(law, 1, draws, math.inf if only_lost else largest):
            if only_lost:
                yield from ((name, "loss") for name in seen.groups if owner in (name, ALL))
            else:
                yield from ((name, ALL) for name in _exposed(config, owner))
        elif highest_order > 1 and not (only_lost or passes) and not can_stand_for(law, 2, draws, largest):
            yield from ((name, "means") for name in _waiting(config).intersection(_exposed(config, owner)))


def _lacking_on_the_way(seen: Observed, owner: str) -> Iterator[tuple[str, str]]:
    """What the sizes spoil that a group draws anew for the jobs that others pass on."""
    config = seen.config
    if owner == ALL or (size := config.queues[owner].size) is None or not config.is_network:
        return
    draws = seen.sample.total(Key("_arrived", owner))
    if not can_stand_for(size, 1, draws, math.inf):
        yield from ((name, ALL) for name in config.queues)
    elif not can_stand_for(size, 2, draws, math.inf):
        yield from ((name, "means") for name in _waiting(config))


def _draws(seen: Observed, owner: str, source: Source) -> Iterator[_Draws]:
    config, time = seen.config, len(seen.sample) * seen.duration
    count = 1 if owner == ALL else config.queues[owner].count
    # A time series is of its own times, and not of a steady state that takes long to form.
    age = math.inf if seen.shows_start else seen.warmup + seen.duration
    if periods := pareto_periods(source):
        cycles = time * count * periods.sources / (periods.on.moment(1) + periods.off.moment(1))
        yield _Draws(periods.on, cycles, age, is_size=False)
        yield _Draws(periods.off, cycles, age, highest_order=1, is_size=False)
    if not config.has_fluid:
        jobs = seen.sample.total(Key("_arrived", owner))
        if isinstance(batch := getattr(source, "batch", None), Distribution):
            yield _Draws(batch, jobs / batch.moment(1), is_size=False)
        if gap := source.gap_distribution():
            yield _Draws(gap, jobs, age, highest_order=1, is_size=False)
    groups = config.queues.values() if owner == ALL else [config.queues[owner]]
    largest = age * config.server.speed() * max(group.channel.mean_rate() for group in groups) or math.inf
    if (law := source.slot_law(config.slot)) is not None:
        if (is_work := law.values > 0).any():
            draws = time / config.slot * count * float(law.probs[is_work].sum())
            yield _Draws(Law.of(law.values[is_work], law.probs[is_work]), draws, largest)
    elif size := source.job_size():
        arrived = seen.sample.total(Key("_arrived", owner))
        if config.has_fluid and (work := source.work_rates(count, config.slot)) is not None:
            arrived = float(work.sum()) * time / size.moment(1)
        yield _Draws(size, arrived, largest)


def _exposed(config: Config, owner: str) -> list[str]:
    """The groups that feel this one's large jobs."""
    if owner == ALL:
        return list(config.queues)
    if structure.never_meet(config):
        return [owner]
    interrupts = not config.has_packets or shapes.is_fluid(config) or shapes.interrupts_jobs(config)
    return [name for name in config.queues if not (interrupts and structure.outranks(config, name, owner))]


@remembered
def _waiting(config: Config) -> set[str]:
    return {name for name in config.queues if _waits(config, name)}


def _waits(config: Config, name: str) -> bool:
    """Whether any number of the group's jobs can pile up behind one. Users who share the server do not."""
    group = config.queues[name]
    if group.saturated or shapes.is_bounded(config, group):
        return False
    shares = structure.is_blind_to_backlog(config) and not any(
        structure.outranks(config, other, name) for other in config.queues
    )
    return not (config.has_users and shares)


def _listed(config: Config, names: Collection[str]) -> str:
    return ", ".join(f"'{name}'" for name in config.queues if name in names)
