"""Each user's channel. A fade is computed only when someone asks for it."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from simnet.common.arrays import Floats, Ints
from simnet.config.schema import Config
from simnet.engine.inspection import is_steady
from simnet.engine.records.primitives import frozen, window
from simnet.engine.records.random import subkey
from simnet.engine.records.record import State, extend, state
from simnet.plugins.channel import Block, Link, block_for

MANY_QUEUES = 4096


@state
class Links(State):
    step: int
    step_time: float
    shared_key: int
    memory_width: int
    are_alike: bool
    """There are many queues, of one group and with one gain."""
    # Per group.
    kind: Ints
    table_start: Ints
    table_length: Ints
    group_key: Ints
    group_gain: Floats
    mean_start: Ints
    mean_count: Ints
    joined: Ints
    tables: Floats
    means: Floats
    # Per queue.
    key: Ints
    gain: Floats
    """What channel processes and agents have posted."""
    mean_rate: Floats
    memory: Floats

    def adapt(self, config: Config) -> None:
        """Take what else it needs from the config. This and the next two run in Python."""

    def keep_gains(self, group: int, members: slice, slot: int) -> None:
        """The gains of the group and its queues are about to change, from this slot on."""

    def resize(self, n: int) -> None:
        extend(self, n, key=0, gain=0, mean_rate=0)
        extend(self, n * self.memory_width, memory=0)

    def rate(self, queue: int, group: int) -> float:
        return self.fade(queue, group) * self.gain[queue]

    def carrier(self) -> int:
        """The one that `rate` is of."""
        return 0

    def carrier_count(self) -> int:
        return 1

    def rate_on(self, queue: int, group: int, carrier: int) -> float:
        """Also for a queue without work, and between slots."""
        return self.rate(queue, group)

    def last_failed(self, queue: int) -> float:
        return 0.0

    def alike_rate(self, queue: int) -> float:
        """`rate` where the queues `are_alike`, worked out without reading any of their arrays."""
        key = subkey(self.group_key[0], queue)
        link = self._keyed_link(key, queue, 0, self.step_of(queue), self.step_time)
        return self.draw(0, link) * self.group_gain[0]

    def fade(self, queue: int, group: int) -> float:
        return self.draw(self.kind[group], self.link_of(queue, group, self.step_of(queue), self.step_time))

    def prepare(self, queue: int, group: int) -> None:
        """A new user has joined."""

    def join(self, queue: int, group: int, ordinal: int) -> None:
        """Give the queue the channel of the group's user number `ordinal`, whatever the scheduler."""
        self.key[queue] = subkey(self.group_key[group], ordinal)
        self.gain[queue] = self.group_gain[group]
        for cell in range(queue * self.memory_width, (queue + 1) * self.memory_width):
            self.memory[cell] = 0.0
        own_mean = self.start(
            self.kind[group], self.link_of(queue, group, self.step_of(queue), self.step_time)
        )
        self.set_mean(queue, group, ordinal, own_mean)
        self.prepare(queue, group)

    def set_mean(self, queue: int, group: int, ordinal: int, own_mean: float) -> None:
        listed = self.means[self.mean_start[group] + ordinal % self.mean_count[group]]
        self.mean_rate[queue] = own_mean if own_mean >= 0 else listed

    def link_of(self, queue: int, group: int, step: int, time: float) -> Link:
        return self._keyed_link(self.key[queue], queue, group, step, time)

    def _keyed_link(self, key: int, queue: int, group: int, step: int, time: float) -> Link:
        return Link(
            frozen(self.tables, self.table_start[group], self.table_length[group]),
            window(self.memory, queue * self.memory_width, self.memory_width),
            key,
            self.shared_key,
            step,
            time,
        )

    def step_of(self, queue: int) -> int:
        return self.step

    def next_turn(self, queue: int) -> None:
        """Have this queue's channel drawn anew, and with it those that share its steps."""
        self.step += 1

    def draw(self, kind: int, link: Link) -> float:
        raise NotImplementedError

    def fill(self, kind: int, link: Link, rates: Floats) -> float:
        """A block of rates. Gives 0 if the channel has no function for that."""
        raise NotImplementedError

    def start(self, kind: int, link: Link) -> float:
        raise NotImplementedError


@state
class Blocks(Links):
    ahead_until: int
    """The end of the current block of slots, in the flows model."""
    slot: float

    def prepare_block(self, queue: int, group: int) -> None:
        pass


@state
class Steady(Links):
    """No fade ever changes, so each is drawn once."""

    fades: Floats

    def resize(self, n: int) -> None:
        super().resize(n)
        extend(self, n, fades=0)

    def prepare(self, queue: int, group: int) -> None:
        self.fades[queue] = self.draw(self.kind[group], self.link_of(queue, group, self.step, self.step_time))

    def fade(self, queue: int, group: int) -> float:
        return self.fades[queue]


def links_for(config: Config, base: type[Links], compiled: bool) -> Links:
    """With the config's channels built in."""
    channels = [group.channel for group in config.queues.values()]
    fadings = [channel.fading(config.slot) for channel in channels]
    kinds = list(dict.fromkeys((fading.rate, fading.join) for fading in fadings))
    tables = [np.asarray(fading.table, dtype=float).ravel() for fading in fadings]
    means = [channel.mean_rates() for channel in channels]
    rate_of = _by_kind([rate for rate, _ in kinds])
    mean_of = _by_kind([join or _no_own_mean for _, join in kinds])
    fill_of = _by_kind([_filling(block_for(rate)) for rate, _ in kinds])

    # Uncompiled, a channel might read a global that changes.
    if base is Links and compiled and all(is_steady(rate, "step", "now") for rate, _ in kinds):
        base = Steady

    class Channels(base):  # type: ignore[valid-type,misc]
        def draw(self, kind: int, link: Link) -> float:
            return rate_of(kind, link)

        def fill(self, kind: int, link: Link, rates: Floats) -> float:
            return fill_of(kind, (link, rates))

        def start(self, kind: int, link: Link) -> float:
            return mean_of(kind, link)

    links = Channels(
        are_alike=len(channels) == 1 and not config.has_users and config.n >= MANY_QUEUES,
        memory_width=max(fading.memory for fading in fadings),
        kind=[kinds.index((fading.rate, fading.join)) for fading in fadings],
        table_start=np.cumsum([0, *map(len, tables[:-1])]),
        table_length=[len(table) for table in tables],
        tables=np.concatenate(tables),
        group_key=np.zeros(len(channels)),
        group_gain=np.ones(len(channels)),
        mean_start=np.cumsum([0, *map(len, means[:-1])]),
        mean_count=[len(own) for own in means],
        means=np.concatenate(means),
        joined=np.zeros(len(channels)),
    )
    links.adapt(config)
    return links


def _by_kind(functions: Sequence[Callable[[Any], float]]) -> Callable[[int, Any], float]:
    """Calls `functions[kind]`, as a chain of tests that can be inlined."""
    last, number = functions[-1], len(functions) - 1
    if number == 0:
        return lambda kind, link: float(last(link))
    earlier = _by_kind(functions[:-1])
    return lambda kind, link: float(last(link)) if kind == number else earlier(kind, link)


def _filling(block: Block | None) -> Callable[[tuple[Link, Floats]], float]:
    if block is None:
        return lambda arguments: 0.0

    def fill(arguments: tuple[Link, Floats]) -> float:
        block(arguments[0], arguments[1])
        return 1.0

    return fill


def _no_own_mean(link: Link) -> float:
    return -1.0
