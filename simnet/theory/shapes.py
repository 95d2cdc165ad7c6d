"""Questions that many predictions ask of a config."""

import itertools

import numpy as np
from numpy.typing import ArrayLike

from simnet.common.arrays import Floats
from simnet.common.tallies import ALL
from simnet.config.schema import Config, Group
from simnet.plugins.channel import Channel
from simnet.plugins.law import Law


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


def memoryless_law(channel: Channel) -> Law | None:
    """The law of the rate, if it is drawn independently for each user and decision."""
    return channel.law() if channel.is_memoryless() else None


def has_trait(config: Config, trait: str) -> bool:
    return config.scheduler.has_trait(trait)


def constant_rate(channel: Channel) -> float | None:
    law = memoryless_law(channel)
    return law.mean if law and len(law.values) == 1 else None


def is_fluid(config: Config) -> bool:
    """Whether the rule may divide a slot, or an instant, among the queues."""
    return config.scheduler.declared.shape == "allocator"


def are_served_apart(config: Config) -> bool:
    """Whether no queue has a rival for its server."""
    return config.server.is_dedicated or (config.server.is_shared and config.n == 1)


def never_idles(config: Config) -> bool:
    return config.server.is_dedicated or config.scheduler.has_trait("work_conserving")


def is_unlimited(config: Config) -> bool:
    """Whether nothing is ever dropped or blocked."""
    return config.server.user_limit() == np.inf and all(g.buffer is None for g in config.queues.values())


def utilisation(offered: ArrayLike, speed: ArrayLike) -> Floats:
    """Infinite where work comes to a dead server."""
    return np.divide(
        offered, speed, out=np.where(np.greater(offered, 0), np.inf, 0.0), where=np.greater(speed, 0)
    )


def work_rates(config: Config) -> dict[str, Floats] | None:
    """The mean work per unit of time that each queue's own traffic brings, by group."""
    rates = {}
    for name, group in config.queues.items():
        own = group.traffic.work_rates(group.count, config.slot) if group.traffic else np.zeros(group.count)
        if own is None:
            return None
        rates[name] = own
    return rates
