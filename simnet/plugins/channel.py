"""Channels: the rate at which a queue can be served, and what theory may assume about it."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from simnet.common.arrays import Floats
from simnet.plugins.law import Law
from simnet.plugins.part import Part

Factor = float | Floats


class Link(NamedTuple):
    """One user's channel at one decision. Draw its fade with `simnet.uniform(link.key, link.step)`."""

    table: Floats
    """The numbers that the channel put in its `Fading`."""
    memory: Floats
    """This user's own numbers, zero when it joins."""
    key: int
    shared_key: int
    """The same for all users of all groups, for fading that they have in common."""
    step: int
    """The slot, or in continuous time the number of the decision."""
    now: float


class Fading(NamedTuple):
    """How the engine finds a user's rate. The functions are compiled, like a scheduler's rule."""

    rate: Callable[[Link], float]
    """Called any number of times per step, or never: the answer must not depend on how often."""
    table: ArrayLike = ()
    join: Callable[[Link], float] | None = None
    """Called once per user, to fill its memory. Gives that user's mean rate."""
    memory: int = 0


Block = Callable[[Link, Floats], None]


def block_of(rate: Callable[[Link], float]) -> Callable[[Block], Block]:
    """Declare, for speed, a function that fills in what `rate` gives in the 64 steps from `link.step` on.

    That step is a multiple of 64. Where it writes nothing, or a negative number, `rate` is asked.
    """

    def declare(block: Block) -> Block:
        vars(rate)["_block"] = rate, block
        return block

    return declare


def block_for(rate: Callable[[Link], float]) -> Block | None:
    """A function that wraps another has its attributes, but not its rates."""
    owner, block = getattr(rate, "_block", (None, None))
    return block if owner is rate else None


class Factors(NamedTuple):
    """A user's rate as C × Y × Z: its own mean, its own fade, and a factor that all users share."""

    means: Law
    """Of C, across users."""
    fades: Law | None
    """Of Y, which has mean 1 and is independent across users. None if it differs between them."""
    peak: float
    """The highest C × Y, which every user reaches."""
    common: Law | None = None
    """Of Z, which has mean 1."""


class Channel(Part):
    """The channel of each queue in a group. Only `fading` and one of `law` and `mean_rate` are required."""

    plugin_kind = "channel"

    def fading(self, slot: float) -> Fading:
        raise NotImplementedError

    def changes(self, stream: Callable[[str], np.random.Generator]) -> Iterator[tuple[float, Factor]]:
        """(time, factor) in order of time: from then on, every rate in the group is multiplied by factor.

        A channel with several `mean_rates` may give an array, with a factor for each queue.
        `stream(name)` gives a random generator of the channel's own.
        """
        return iter(())

    def end(self) -> float | None:
        """The time of the last change, if it is a recording that stops. An automatic run covers it once."""
        return None

    def law(self) -> Law | None:
        """The long-run distribution of a user's rate, if it is the same for all users."""
        return None

    def is_memoryless(self) -> bool:
        """Whether rates are independent across users and decisions.

        By default they are not if there are changes, or `fading` uses memory, the time or the shared key.
        """
        if self.posts_changes():
            return False
        fading = self.fading(1.0)
        reads = getattr(getattr(fading.rate, "__code__", None), "co_names", ())
        return not (fading.join or fading.memory or "now" in reads or "shared_key" in reads)

    def transition_law(self, slot: float) -> tuple[Floats, Floats] | None:
        """If each user's rate is a Markov chain of its own: the states' rates, and the matrix of one slot."""
        return None

    def posts_changes(self) -> bool:
        return type(self).changes is not Channel.changes

    def fades_afresh(self) -> bool:
        """Whether a user's fade is independent across decisions. Its mean may be its own."""
        return self.is_memoryless()

    def stand_in(self, channels: Sequence["Channel"], shares: Sequence[float]) -> "Channel | None":
        """One channel that is typical of users who have these channels in these proportions."""
        return None

    def factors(self) -> Factors | None:
        """What theory of opportunistic scheduling needs. Unlike `is_memoryless`, it allows memory in time."""
        law = self.law()
        if law is None or law.mean == 0 or not self.is_memoryless():
            return None
        return Factors(Law.of([law.mean], [1]), law.scaled(1 / law.mean), self.peak_rate())

    def fades(self) -> bool:
        """Whether the rate can differ from one decision to the next without a posted change."""
        law = self.law()
        return law is None or len(law.values) > 1

    def mean_rate(self) -> float:
        law = self.law()
        if law is None:
            raise NotImplementedError(f"the channel '{self.type}' needs a law() or a mean_rate()")
        return law.mean

    def mean_rates(self) -> Sequence[float]:
        """One for the whole group, or one for each of its queues."""
        return [self.mean_rate()]

    def peak_rate(self) -> float:
        law = self.law()
        return float(law.values[-1]) if law else np.inf


class RateMap(Part):
    """The rate that a signal-to-noise ratio supports."""

    plugin_kind = "rate_map"

    def rates(self, snr: Floats) -> Floats:
        """`snr` is a ratio, not in dB."""
        raise NotImplementedError
