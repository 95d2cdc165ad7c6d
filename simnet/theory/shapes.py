"""Questions that many predictions ask of a config."""

import itertools

import numpy as np

from simnet.common.arrays import Floats
from simnet.config.schema import Config, Group
from simnet.plugins.channel import Channel
from simnet.plugins.law import Law


def sole_group(config: Config) -> Group | None:
    groups = list(config.queues.values())
    return groups[0] if len(groups) == 1 else None


def members(config: Config) -> dict[str, slice]:
    """Each group's queues."""
    ends = itertools.accumulate((group.count for group in config.queues.values()), initial=0)
    return {name: slice(*pair) for name, pair in zip(config.queues, itertools.pairwise(ends), strict=True)}


def memoryless_law(channel: Channel) -> Law | None:
    """The law of the rate, if it is drawn independently for each user and decision."""
    return channel.law() if channel.is_memoryless() else None


def constant_rate(channel: Channel) -> float | None:
    law = memoryless_law(channel)
    return law.mean if law and len(law.values) == 1 else None


def has_trait(config: Config, trait: str) -> bool:
    return trait in config.scheduler.declared.traits


def is_unlimited(config: Config) -> bool:
    """Whether nothing is ever dropped or blocked."""
    return config.server.user_limit() == np.inf and all(g.buffer is None for g in config.queues.values())


def work_rates(config: Config) -> dict[str, Floats] | None:
    """The mean work per unit of time that each queue's own traffic brings, by group."""
    rates = {}
    for name, group in config.queues.items():
        own = group.traffic.work_rates(group.count, config.slot) if group.traffic else np.zeros(group.count)
        if own is None:
            return None
        rates[name] = own
    return rates
