"""Questions that many predictions ask of a config."""

import itertools
import math

import numpy as np
from numpy.typing import ArrayLike

from simnet.common.arrays import Floats
from simnet.common.tallies import ALL
from simnet.config.schema import Config, Group
from simnet.plugins.channel import Channel
from simnet.plugins.law import Law
from simnet.plugins.rules import preempts

MARGIN = 1e-9
"""A load this close to 1 is 1: 0.1 + 0.2 + 0.7 must be judged as 0.5 + 0.5 is."""
MAY_IDLE = "the rule may idle while work waits: it does not have the trait 'work_conserving'"
_BLIND_JOB_RULES = (
    *("last_come_first_served", "earliest_deadline", "cost_rate"),
    *("processor_sharing", "least_attained"),
)


def is_below_one(load: float) -> bool:
    return load < 1 - MARGIN


def are_whole(numbers: ArrayLike) -> bool:
    return bool(np.allclose(numbers, np.round(np.asarray(numbers)), rtol=MARGIN, atol=0))


def sole_group(config: Config) -> Group | None:
    return next(iter(config.queues.values())) if len(config.queues) == 1 else None


def members(config: Config) -> dict[str, slice]:
    """Each group's queues."""
    ends = itertools.accumulate((group.count for group in config.queues.values()), initial=0)
    return {name: slice(*pair) for name, pair in zip(config.queues, itertools.pairwise(ends), strict=True)}


def parts(config: Config) -> dict[str, slice]:
    """Each group's queues, and all of them."""
    return {**members(config), ALL: slice(0, config.n)}


def counts(config: Config) -> dict[str, int]:
    return {name: part.stop - part.start for name, part in parts(config).items()}


def per_queue(config: Config, by_group: ArrayLike) -> np.ndarray:
    return np.repeat(by_group, [group.count for group in config.queues.values()])


def long_run_law(channel: Channel) -> Law | None:
    """A single rate cannot be the law of a channel that posts changes."""
    law = channel.law()
    return None if law and len(law.values) == 1 and channel.posts_changes() else law


def is_dead(group: Group) -> bool:
    return (law := long_run_law(group.channel)) is not None and law.mean == 0


def memoryless_law(channel: Channel) -> Law | None:
    """The law of the rate, if it is drawn independently for each user and decision."""
    return channel.law() if channel.is_memoryless() else None


def constant_rate(channel: Channel) -> float | None:
    law = memoryless_law(channel)
    return law.mean if law and len(law.values) == 1 else None


def packet_size(config: Config) -> float:
    """The work of an arrival, if each slot brings a queue that much or nothing. Otherwise 1."""
    laws = [source.slot_law(config.slot) for source in config.sources()]
    sizes = {float(value) for law in laws if law for value in law.values if value}
    return sizes.pop() if len(sizes) == 1 and all(laws) else 1.0


def is_fluid(config: Config) -> bool:
    """Whether the rule may divide a slot, or an instant, among the queues."""
    return config.scheduler.declared.shape == "allocator"


def chooses_jobs(config: Config) -> bool:
    return config.service_rule.declared.shape == "job_priority"


def interrupts_jobs(config: Config) -> bool:
    """Whether a job rule may set aside a job that has begun."""
    return chooses_jobs(config) and preempts(config.service_rule)


def lets_small_jobs_pass(config: Config) -> bool:
    """Whether a huge job holds up no crowd of others, so that mean delays need only the mean size."""
    if config.servers:
        return all(lets_small_jobs_pass(station) for station in config.stations().values())
    return interrupts_jobs(config) and config.service_rule.has_trait(
        "processor_sharing", "least_attained", "shortest_remaining", "shortest_job", "last_come_first_served"
    )


def cost_rate(group: Group) -> float | None:
    size, rate = group.traffic and group.traffic.job_size(), constant_rate(group.channel)
    return group.cost * group.weight * rate / size.moment(1) if size and rate is not None else None


def rank(config: Config, group: Group) -> float | None:
    """Under a rule that gives the groups a fixed order, the higher comes first."""
    if config.scheduler.has_trait("cost_rate"):
        return cost_rate(group)
    return group.weight if config.scheduler.has_trait("static_priority") else None


def shared_servers(config: Config) -> int:
    """How many like servers serve all queues. 0 for any other layout, and if there is no end to them."""
    is_pool = config.server.is_shared or "pool" in config.server.features
    count = config.server.units(config.n) if is_pool else 0
    return int(count) if count < math.inf else 0


def is_size_blind(config: Config) -> bool:
    """A priority rule sees a count of packets, and a clock sends a packet of any size."""
    rule = config.scheduler
    if chooses_jobs(config):
        return config.service_rule.has_trait("size_blind", *_BLIND_JOB_RULES)
    cannot_see = config.server.is_clocked or (config.has_packets and rule.declared.shape == "priority")
    return (cannot_see or rule.has_trait("size_blind")) and not rule.has_trait("sees_sizes")


def fills_slots(config: Config, group: Group) -> bool:
    """Whether a connected queue that has work always has enough for the whole of its slot."""
    work, rates = group.traffic and group.traffic.slot_law(config.slot), memoryless_law(group.channel)
    if not work or not rates or np.count_nonzero(rates.values) != 1:
        return False
    amounts = np.append(work.values, [group.initial, group.buffer or 0])
    return are_whole(amounts / (rates.values[-1] * config.server.speed() * config.slot))


def are_served_apart(config: Config) -> bool:
    """Whether no queue has a rival for its server."""
    return config.server.is_dedicated or (config.server.is_shared and config.n == 1)


def never_idles(config: Config) -> bool:
    is_forced = config.server.is_dedicated or chooses_jobs(config)
    return is_forced or config.service_rule.has_trait("work_conserving")


def can_expire(group: Group) -> bool:
    return group.patience is not None or group.deadline is not None


def is_bounded(config: Config, group: Group) -> bool:
    """Whether its backlog has a steady state at any load. Patience does not remove a job that has begun."""
    if group.buffer is not None or config.server.user_limit() < math.inf or group.deadline is not None:
        return True
    station = config.stations()[group.server or ""] if group.patience and config.servers else config
    may_set_aside = interrupts_jobs(station) or (chooses_jobs(station) and group.channel.posts_changes())
    return group.patience is not None and group.patience.moment(1) < math.inf and not may_set_aside


def is_unlimited(config: Config) -> bool:
    """Whether nothing is ever dropped, blocked or removed."""
    keeps_all = all(group.buffer is None and not can_expire(group) for group in config.queues.values())
    return keeps_all and config.server.user_limit() == math.inf


def can_grow(config: Config, group: Group) -> bool:
    """Whether all its traffic stays until it is served."""
    keeps_all = group.buffer is None and not can_expire(group) and config.server.user_limit() == math.inf
    return keeps_all and not group.saturated


def utilisation(offered: ArrayLike, speed: ArrayLike) -> Floats:
    """Infinite where work comes to a dead server."""
    return np.divide(
        offered, speed, out=np.where(np.greater(offered, 0), np.inf, 0.0), where=np.greater(speed, 0)
    )


def own_rates(config: Config, group: Group) -> Floats | None:
    """The mean work per unit of time that each queue's own traffic brings."""
    if group.traffic is None:
        return np.zeros(group.count)
    if config.server.is_clocked and group.traffic.job_size() is None:
        return None  # a tick sends a packet, and this work may not be counted in packets
    return group.traffic.work_rates(group.count, config.slot)


def work_rates(config: Config) -> dict[str, Floats] | None:
    """By group, if all are known."""
    found = {name: own_rates(config, group) for name, group in config.queues.items()}
    known = {name: rates for name, rates in found.items() if rates is not None}
    return known if len(known) == len(found) else None


def kept_rates(config: Config) -> Floats:
    """By queue, the traffic that is known, cannot be dropped and can be served. The rest counts as 0."""
    counted = [(g, can_grow(config, g) and not is_dead(g)) for g in config.queues.values()]
    rates = [(g, own_rates(config, g) if counts else None) for g, counts in counted]
    return np.concatenate([np.zeros(g.count) if own is None else own for g, own in rates])
