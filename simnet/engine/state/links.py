"""Each user's channel. A fade is computed only when someone asks for it."""

from simnet.common.arrays import Floats, Ints
from simnet.engine.state.primitives import frozen, window
from simnet.engine.state.random import subkey
from simnet.engine.state.record import State, state
from simnet.plugins.channel import Link

BLOCK = 64
"""Where every user's fade is needed in every slot, this many are drawn together, which costs less."""
ROW = BLOCK + 8
"""Rows a power of two apart would compete for the same lines of the processor's cache."""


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
    group_mean: Floats
    joined: Ints
    tables: Floats
    # Per queue.
    key: Ints
    gain: Floats
    """What channel processes and agents have posted."""
    mean_rate: Floats
    turn: Ints
    memory: Floats
    ahead: Floats
    """Only in a kernel that draws ahead: each user's fades in the current `BLOCK` of slots."""
    ahead_until: int
    slot: float

    def rate(self, queue: int, group: int) -> float:
        return self.fade(queue, group) * self.gain[queue]

    def alike_rate(self, queue: int) -> float:
        """`rate` where the queues `are_alike`, worked out without reading any of their arrays."""
        key = subkey(self.group_key[0], queue)
        link = self._keyed_link(key, queue, 0, self.step_of(queue), self.step_time)
        return self.draw(0, link) * self.group_gain[0]

    def fade(self, queue: int, group: int) -> float:
        return self.draw(self.kind[group], self.link_of(queue, group, self.step_of(queue), self.step_time))

    def prepare_newcomer(self, queue: int, group: int) -> None:
        """Replaced by `draw_rest_of_block` in a kernel that draws ahead."""

    def prepare(self, queue: int, group: int) -> None:
        """Replaced by `draw_block` in a kernel that draws ahead."""

    def join(self, queue: int, group: int, ordinal: int) -> None:
        """Give the queue the channel of the group's user number `ordinal`, whatever the scheduler."""
        self.key[queue] = subkey(self.group_key[group], ordinal)
        self.gain[queue] = self.group_gain[group]
        for cell in range(queue * self.memory_width, (queue + 1) * self.memory_width):
            self.memory[cell] = 0.0
        own_mean = self.start(
            self.kind[group], self.link_of(queue, group, self.step_of(queue), self.step_time)
        )
        self.mean_rate[queue] = own_mean if own_mean >= 0 else self.group_mean[group]
        self.prepare_newcomer(queue, group)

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

    def draw(self, kind: int, link: Link) -> float:
        """Replaced by the channels' rate functions."""
        return 0.0

    def start(self, kind: int, link: Link) -> float:
        """Replaced by the channels' join functions."""
        return 0.0


def draw_rest_of_block(links: Links, queue: int, group: int) -> None:
    for step in range(links.step, links.ahead_until):
        _draw_ahead(links, queue, group, step)


def draw_block(links: Links, queue: int, group: int) -> None:
    """In fours, so that a channel which takes four fades from one random number draws it only once."""
    for four in range(links.step >> 2, links.ahead_until >> 2):
        _draw_ahead(links, queue, group, 4 * four)
        _draw_ahead(links, queue, group, 4 * four + 1)
        _draw_ahead(links, queue, group, 4 * four + 2)
        _draw_ahead(links, queue, group, 4 * four + 3)


def _draw_ahead(links: Links, queue: int, group: int, step: int) -> None:
    link = links.link_of(queue, group, step, step * links.slot)
    links.ahead[queue * ROW + (step & (BLOCK - 1))] = links.draw(links.kind[group], link)


def drawn_fade(links: Links, queue: int, group: int) -> float:
    return links.ahead[queue * ROW + (links.step & (BLOCK - 1))]


def own_turn(links: Links, queue: int) -> int:
    """`step_of` for servers that each decide in their own time."""
    return links.turn[queue]


def no_own_mean(link: Link) -> float:
    return -1.0
