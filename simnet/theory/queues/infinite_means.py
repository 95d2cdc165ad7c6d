"""Traffic whose tail is so heavy that the mean occupancy and delay are infinite, even at a light load."""

import math
from typing import NamedTuple

from simnet.common.tallies import ALL
from simnet.config.schema import Config, Group
from simnet.plugins.distribution import Distribution
from simnet.plugins.source import Source
from simnet.theory import shapes
from simnet.theory.evaluation import UNBOUNDED_MEANS, judge_stability
from simnet.theory.forecast import Findings, Prediction, Values, prediction


class Periods(NamedTuple):
    """Of on/off sources. `sources` of them feed each queue, and each sends at `peak` while it is on."""

    on: Distribution
    off: Distribution
    sources: int
    peak: float
    shape: float
    """Of the on periods."""


def pareto_periods(source: Source | None) -> Periods | None:
    names = ("mean_on", "mean_off", "shape", "off_shape", "sources", "peak")
    if not getattr(source, "heavy_tailed", False) or not all(hasattr(source, name) for name in names):
        return None
    own = {name: getattr(source, name) for name in names}
    on, off = (
        Distribution.model_validate({"type": "pareto", "mean": mean, "shape": shape or own["shape"]})
        for mean, shape in ((own["mean_on"], None), (own["mean_off"], own["off_shape"]))
    )
    return Periods(on, off, own["sources"], own["peak"], own["shape"])


@prediction("infinite_means", smooth=False, holds_with=("job_rule", "expiry"))
def infinite_means(config: Config) -> Findings:
    if config.server.user_limit() < math.inf or shapes.interrupts_jobs(config):
        return
    groups = config.queues
    heavy = [name for name, group in groups.items() if _has_huge_jobs(group, config)]
    bursty = [name for name, group in groups.items() if _has_endless_bursts(group, config)]
    if not heavy and not bursty:
        return
    stability = judge_stability(config)
    stable = stability.stable if stability else {}
    held_up = [name for name in groups if any(_waits_behind(config, name, other) for other in heavy)]
    for names, title, equation, assumptions, citation in (
        (held_up, *_BEHIND_A_JOB),
        ([name for name in bursty if name not in held_up], *_IN_A_BURST),
    ):
        if names := [name for name in names if stable.get(name) is not False]:
            names += [ALL] if stable.get(ALL) is not False else []
            values: Values = {
                (metric, name): (lambda at: math.inf) if metric.endswith("by_size") else math.inf
                for metric in UNBOUNDED_MEANS
                if metric != "cost"
                for name in names
            }
            yield Prediction(title, "exact", values, equation, assumptions, citation)


def _fastest(group: Group, config: Config) -> float:
    """The most work per unit of time that any rule could give one of its queues."""
    listed = [max(map(max, state.schedules)) for state in config.server.listed_states()]
    return config.server.speed() * group.channel.peak_rate() * max(listed, default=1.0)


def _feed(group: Group, config: Config) -> Source | None:
    """A random split of the common traffic is Poisson if that is. Other routers may avoid a huge job."""
    if group.traffic or not config.traffic:
        return group.traffic
    return config.traffic if config.n == 1 or config.scheduler.has_trait("random_routing") else None


def _has_huge_jobs(group: Group, config: Config) -> bool:
    source = _feed(group, config)
    size = source.job_size() if source and source.poisson_rate() else None
    if shapes.can_expire(group):
        return False
    return size is not None and size.moment(2) == math.inf and 0 < _fastest(group, config) < math.inf


def _waits_behind(config: Config, name: str, heavy: str) -> bool:
    """Whether the group's arrivals wait for a time in proportion to the size of a job of `heavy`."""
    group, other, scheduler = config.queues[name], config.queues[heavy], config.scheduler
    source = _feed(group, config)
    work = source.work_rates(group.count, config.slot) if source else None
    if not shapes.can_grow(config, group) or work is None or not work.any():
        return False
    # A job that has begun is not passed by one of its queue. In the flows model, each is a queue of its own.
    if name == heavy and not config.has_users:
        return True
    # Only a buffer that counts jobs lets a huge one in whole.
    if not (config.server.is_shared and shapes.never_idles(config)) or (
        config.has_fluid and other.buffer is not None
    ):
        return False
    if not shapes.constant_rate(other.channel) or other.buffer == 0:
        return False
    if config.has_packets and not shapes.is_fluid(config):
        return True
    is_below = scheduler.has_trait("static_priority") and group.weight < other.weight
    return is_below or scheduler.has_trait("first_come_first_served")


def _has_endless_bursts(group: Group, config: Config) -> bool:
    """If k sources must be on together to fill the queue, its tail falls as x^(-k (shape - 1))."""
    if not shapes.can_grow(config, group) or shapes.chooses_jobs(config):
        return False
    if not (periods := pareto_periods(group.traffic)):
        return False
    mean = periods.peak * periods.on.moment(1) / (periods.on.moment(1) + periods.off.moment(1))
    together = min(math.floor(1 / (periods.shape - 1) * (1 + 1e-12)), periods.sources)
    offered = together * periods.peak + (periods.sources - together) * mean
    return together > 0 and offered > _fastest(group, config) * (1 + 1e-9)


_BEHIND_A_JOB = (
    "Infinite mean behind a huge job",
    "EE[W] >= c EE[S^2] = infinity",
    "Poisson arrivals whose sizes S have no finite variance. A job holds up, for a time in proportion to its "
    "size, a number of others in proportion to its size, and they have unlimited room. c is above 0.",
    "The residual-life argument of Pollaczek and Khinchine",
)
_IN_A_BURST = (
    "Infinite mean in long bursts",
    "P(Q > x) >= c x^(-k (alpha - 1)), quad k (alpha - 1) <= 1",
    "On periods are Pareto with shape α. With k sources on and the rest at their mean, a queue with "
    "unlimited room gets more than it could be served. c is above 0.",
    "",
)
