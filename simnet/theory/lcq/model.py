"""Recognises the model of Alanyali and Dashouk: like queues, Poisson arrivals and a clocked server."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from simnet.common.arrays import Floats
from simnet.config.schema import Config
from simnet.plugins.law import Law
from simnet.theory import shapes
from simnet.theory.forecast import Values

PAPER = (
    "M. Alanyali and M. Dashouk, Occupancy distributions of homogeneous queueing systems under "
    "opportunistic scheduling"
)
TRAITS = ("longest_connected", "longest_of_d", "max_weight")


@dataclass(frozen=True)
class LikeQueues:
    """In the paper's units, where a tick sends one packet if the channel is at its best."""

    n: int
    load: float
    """λ: arrivals per tick."""
    ticks: float
    """Per unit of the user's time."""
    rates: tuple[float, ...]
    """The channel rates that the rule tells apart, from 0 up."""
    probs: tuple[float, ...]
    d: int | None
    """How many connected queues are sampled. None: the rule sees them all."""
    buffer: int | None
    weight: float

    @property
    def q(self) -> float:
        return math.fsum(self.probs[1:])

    @property
    def is_multi_rate(self) -> bool:
        return len(self.rates) > 2

    @property
    def slack(self) -> float:
        """The packets per tick that the server could send beyond those that arrive."""
        return float(self.best_of(np.array([self.n]))[0]) - self.load

    @property
    def is_stable(self) -> bool:
        return self.buffer is not None or self.slack > 1e-9 * self.load

    def best_of(self, counts: Floats) -> Floats:
        """The mean of the highest rate among so many channels, relative to the best there is."""
        steps, below = np.diff(self.rates) / self.rates[-1], np.cumsum(self.probs)[:-1]
        reached = (step * (1 - p**counts) for step, p in zip(steps, below, strict=True))
        return sum(reached, np.zeros(len(counts)))


def like_queues(config: Config) -> LikeQueues | None:
    """The config in the paper's terms. Groups may differ only in their count and initial backlog."""
    if not config.server.is_clocked or not config.scheduler.has_trait(*TRAITS):
        return None
    first = next(iter(config.queues.values()))
    rate = first.traffic.poisson_rate() if first.traffic else None
    law = shapes.memoryless_law(first.channel)
    if not rate or law is None or law.mean == 0:
        return None
    alike = ("traffic", "channel", "buffer", "weight")
    if any(getattr(group, key) != getattr(first, key) for group in config.queues.values() for key in alike):
        return None
    law = law_for_rule(law, config)
    on, ticks = law.values > 0, config.server.speed() * float(law.values[-1])
    return LikeQueues(
        config.n,
        config.n * rate / ticks,
        ticks,
        (0.0, *law.values[on].tolist()),
        (float(law.probs[~on].sum()), *law.probs[on].tolist()),
        config.scheduler.trait_parameter("d"),
        None if first.buffer is None else int(first.buffer),
        first.weight,
    )


def law_for_rule(law: Law, config: Config) -> Law:
    """A rule that sees only whether a queue is connected gets its mean rate while connected."""
    connected = float(law.probs[law.values > 0].sum())
    if not config.scheduler.has_trait("rate_blind") or connected == 0:
        return law
    return Law.of([0, law.mean / connected], [float(law.probs[law.values == 0].sum()), connected])


def shared_out(
    config: Config, system: LikeQueues, total: float, tail: Callable[[int], float], loss: float = 0.0
) -> Values:
    """The metrics of each group, from the mean total and from `tail(k)` = P(a queue holds k or more)."""
    admitted, values = system.load * system.ticks * (1 - loss), Values()
    for name, count in shapes.counts(config).items():
        values["occupancy", name] = total * count / system.n
        values["throughput", name] = admitted * count / system.n
        values["delay", name] = total / admitted if admitted > 0 else math.nan
        values["tail", name] = lambda at: tail(math.floor(at) + 1)
        if system.buffer is not None:
            values["loss", name] = loss
    return values


def beyond(law: np.ndarray) -> Callable[[float], float]:
    """P(X > at) for a law on 0, 1, 2, ..."""
    return lambda at: float(law[math.floor(at) + 1 :].sum())
