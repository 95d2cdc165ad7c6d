"""Finds the connected queue whose oldest packet has the lowest stamp."""

import math

from simnet.engine.indexes.touched import FEW, TouchedPlaces
from simnet.engine.records.calendar import Calendar
from simnet.engine.records.primitives import rarely
from simnet.engine.records.record import State, state
from simnet.engine.state.node import Node
from simnet.engine.state.queues import NONE

_TIE = 1e-12
"""Stamps that differ only by rounding are a tie, in any units."""


@state
class Stamps(State):
    node: Node

    def first(self) -> int:
        return self.scan()

    def scan(self) -> int:
        queues, best, lowest = self.node.queues, NONE, math.inf
        if queues.active_count == 1:
            # The answer is known before the stamp is, so the processor need not wait for it.
            queue = queues.active[0]
            if rarely(not (self.node.head_stamp(queue) < lowest and self.node.rate(queue) > 0)):
                return NONE
            return queue
        for place in range(queues.active_count):
            queue = queues.active[place]
            stamp = self.node.head_stamp(queue)
            is_first = self.is_older(queue, best) if are_tied(stamp, lowest) else stamp < lowest
            if is_first and self.node.rate(queue) > 0:
                best, lowest = queue, stamp
        return best

    def is_older(self, queue: int, other: int) -> bool:
        head, born = self.node.queues.head, self.node.jobs.born
        return born[head[queue]] < born[head[other]]


def are_tied(stamp: float, other: float) -> bool:
    return rarely(abs(stamp - other) <= _TIE * min(abs(stamp), abs(other)))


@state
class IndexedStamps(Stamps):
    touched: TouchedPlaces
    calendar: Calendar

    def __init__(self, node: Node) -> None:
        n = len(node.queues.backlog)
        super().__init__(node=node, touched=TouchedPlaces(node.queues), calendar=Calendar(n))

    def first(self) -> int:
        node, queues = self.node, self.node.queues
        if queues.active_count <= FEW:
            return self.scan()
        while self.touched.count:
            place = self.touched.take()
            is_in = place < queues.active_count and node.rate(queues.active[place]) > 0
            self._set(place, node.head_stamp(queues.active[place]) if is_in else math.inf)
        return queues.active[self.calendar.winner[1]] if self.calendar.time[1] < math.inf else NONE

    def _set(self, place: int, stamp: float) -> None:
        """As `Calendar.set`, but a tie goes to the older packet, and then to the earlier place."""
        stamps, winner, active = self.calendar.time, self.calendar.winner, self.node.queues.active
        node = len(stamps) // 2 + place
        stamps[node] = stamp
        while node > 1:
            rival = stamps[node ^ 1]
            won = node ^ int(rival < stamp)
            if are_tied(stamp, rival):
                won = (node & -2) + self.is_older(active[winner[node | 1]], active[winner[node & -2]])
                stamp = stamps[won]
            else:
                stamp = min(stamp, rival)
            node >>= 1
            stamps[node], winner[node] = stamp, winner[won]
