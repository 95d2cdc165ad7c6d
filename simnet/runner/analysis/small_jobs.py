"""Mean slowdowns that the smallest jobs rule: a delay that does not vanish with the size is divided by it."""

from collections.abc import Iterator
from typing import Literal

from simnet.common.tallies import ALL, Key
from simnet.config.schema import Config
from simnet.stats.intervals import Sample
from simnet.theory import shapes
from simnet.theory.jobs.sizes import HEAVY_NEAR_ZERO, steepness

Effect = Literal["infinite", "doubtful"]
_ROUNDING = 1e-9
_BLIND_PREEMPTION = (
    *("earliest_deadline", "cost_rate", "size_blind"),
    *("processor_sharing", "least_attained", "last_come_first_served"),
)


def spoilt_slowdowns(config: Config, sample: Sample) -> dict[Key, Effect]:
    """Infinite where E[1/size] is, and doubtful where 1/size has no variance or the rule is unknown."""
    first_band = [at for at in config.measure.slowdown_by_size if at > 0][:1]
    found: dict[Key, Effect] = {}
    for name, effect in sorted(_effects(config, sample), key=lambda pair: pair[1] == "infinite"):
        for group in (name, ALL):
            found[Key("slowdown", group)] = effect
            found |= {Key("slowdown_by_size", group, at): effect for at in first_band}
    return found


def _effects(config: Config, sample: Sample) -> Iterator[tuple[str, Effect]]:
    laws = config.size_laws() if config.is_network else {}
    for station in config.stations().values():
        for name, group in station.queues.items():
            sizes = [laws.get(name), *(own.job_size() for own in (group.traffic, station.traffic) if own)]
            steepest = max((steepness(size) for size in sizes if size), default=0.0)
            if steepest <= HEAVY_NEAR_ZERO or Key("slowdown", name) not in sample.columns:
                continue
            if (is_held := _holds_small_jobs(station, name, sample)) is not False:
                yield name, "infinite" if is_held and steepest >= 1 else "doubtful"


def _holds_small_jobs(config: Config, name: str, sample: Sample) -> bool | None:
    """Whether a job may be delayed for a time that does not shrink with its size. None if unknown."""
    if config.has_users:
        return True  # a file takes at least a slot
    if sample.total(Key("wait", name)) <= _ROUNDING * sample.total(Key("delay", name)):
        return False
    rule = config.service_rule
    if not shapes.interrupts_jobs(config) or rule.has_trait(*_BLIND_PREEMPTION):
        return True
    if not rule.has_trait("shortest_remaining", "shortest_job"):
        return None
    channel = config.queues[name].channel
    if channel.posts_changes():
        law = shapes.long_run_law(channel)
        return bool(law.values[0] == 0) if law else None
    return None if config.agents else False
