"""Future arrivals: one feed per source, merged in order of time."""

import math

import numpy as np

from simnet.common.arrays import Floats, Ints
from simnet.engine.records.primitives import pick, prefetch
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
    is_alone: bool
    """No other feed has arrivals."""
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
        time, self.is_alone = self.time[self.cursor[feed]], False
        if time < self.next_time or (time == self.next_time and feed < self.next_feed):
            self.next_time, self.next_feed = time, feed

    def refresh(self, feed: int) -> None:
        """This feed has had arrivals taken."""
        own = self.time[self.cursor[feed]]
        if self.is_alone and feed == self.next_feed and own < math.inf:
            self.next_time = own
            return
        earliest, chosen, waiting = math.inf, 1, 0
        for other in range(len(self.cursor)):
            time = self.time[self.cursor[other]]
            chosen, earliest = pick(time < earliest, other, chosen), min(earliest, time)
            waiting += time < math.inf
        self.next_time, self.next_feed, self.is_alone = earliest, chosen, waiting == 1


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
        node, winner, earliest = len(self.winner) // 2 + feed, feed, self.time[self.cursor[feed]]
        self.earliest[node] = earliest
        while node > 1:
            rival = self.earliest[node ^ 1]
            is_beaten = (rival < earliest) | ((rival == earliest) & (node & 1 == 1))
            winner, earliest = pick(is_beaten, self.winner[node ^ 1], winner), min(earliest, rival)
            node >>= 1
            self.winner[node], self.earliest[node] = winner, earliest
        self.next_time, self.next_feed = earliest, winner if earliest < math.inf else 1
        entry = self.cursor[self.next_feed]
        prefetch(self.time, entry + 1)
        prefetch(self.target, entry)
        prefetch(self.size, entry)

    def refresh(self, feed: int) -> None:
        self.offer(feed)
