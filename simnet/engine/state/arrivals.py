"""Future arrivals: one feed per source, merged in order of time."""

import math

import numpy as np

from simnet.common.arrays import Floats, Ints
from simnet.engine.records.primitives import prefetch
from simnet.engine.records.record import State, extend, state
from simnet.engine.records.tournament import leaves_for

INJECTED = 0
"""The feed of the initial backlog and of agents. It goes first at any instant."""
ROUTED = -1
FIRST_ROOM = 320
"""Of a feed: enough that a short replication never has to grow anything."""


@state
class FutureArrivals(State):
    """Each feed has a stretch of the arrays, ended by an infinite time."""

    time: Floats
    target: Ints
    """A queue, `ROUTED`, or in the flows model a group."""
    size: Floats
    cursor: Ints
    next_time: float
    next_feed: int
    serial: int
    """Arrivals taken so far."""

    def __init__(self, feeds: int) -> None:
        super().__init__(cursor=np.arange(feeds) * FIRST_ROOM)
        extend(self, feeds * FIRST_ROOM, time=math.inf, target=0, size=0)
        self.next_time, self.next_feed = math.inf, 1

    def take(self) -> tuple[int, float, bool]:
        feed = self.next_feed
        entry = self.cursor[feed]
        self.cursor[feed] = entry + 1
        self.serial += 1
        self.refresh(feed)
        return self.target[entry], self.size[entry], feed == INJECTED

    def next_target(self) -> int:
        return self.target[self.cursor[self.next_feed]]

    def offer(self, feed: int) -> None:
        """This feed has had arrivals added."""
        time = self.time[self.cursor[feed]]
        if time < self.next_time or (time == self.next_time and feed < self.next_feed):
            self.next_time, self.next_feed = time, feed

    def refresh(self, feed: int) -> None:
        """This feed has had arrivals taken."""
        earliest, chosen = math.inf, 1
        for other in range(len(self.cursor)):
            time = self.time[self.cursor[other]]
            if time < earliest:
                earliest, chosen = time, other
        self.next_time, self.next_feed = earliest, chosen


@state
class ManyFeeds(FutureArrivals):
    """The feeds in a tournament, where the lower number wins a tie. Leaves begin at half its length."""

    winner: Ints
    earliest: Floats

    def __init__(self, feeds: int) -> None:
        super().__init__(feeds)
        leaves = leaves_for(feeds)
        self.winner, self.earliest = np.arange(2 * leaves) % leaves, np.full(2 * leaves, math.inf)

    def offer(self, feed: int) -> None:
        node, winner, earliest = len(self.winner) // 2 + feed, self.winner, self.earliest
        earliest[node] = self.time[self.cursor[feed]]
        while node > 1:
            left, right = earliest[node & ~1], earliest[node | 1]
            winner[node >> 1], earliest[node >> 1] = winner[(node & ~1) + int(right < left)], min(left, right)
            node >>= 1
        self.next_time, self.next_feed = earliest[1], winner[1] if earliest[1] < math.inf else 1
        entry = self.cursor[self.next_feed]
        prefetch(self.time, entry + 1)
        prefetch(self.target, entry)
        prefetch(self.size, entry)

    def refresh(self, feed: int) -> None:
        self.offer(feed)
