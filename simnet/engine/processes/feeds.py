"""Hands arrivals to a kernel. A kernel never allocates: all that it can need is there first."""

import math

from simnet.common.arrays import Floats, Ints
from simnet.engine.models.model import Model
from simnet.engine.records.record import extend
from simnet.engine.state.arrivals import FIRST_ROOM
from simnet.engine.state.journal import FLUSH_AT


class Feeds:
    """Writes batches of future arrivals, and makes room for the jobs that they will become."""

    def __init__(self, model: Model) -> None:
        self._model, self._arrivals = model, (arrivals := model.arrivals)
        self._start: list[int] = arrivals.cursor.tolist()
        self._stop, self._room = list(self._start), [FIRST_ROOM] * len(self._start)
        self._used, self._stops = len(arrivals.time), sum(self._stop)

    def append(self, feed: int, time: Floats, target: Ints | int, size: Floats | float) -> None:
        """Add arrivals behind those that the feed still has."""
        arrivals, cursor = self._arrivals, self._arrivals.cursor.item(feed)
        waiting = self._stop[feed] - cursor
        if waiting + len(time) >= self._room[feed]:
            self._move(feed, 2 * (waiting + len(time)))
        start = self._start[feed]
        stop = start + waiting + len(time)
        self._stops, self._stop[feed] = self._stops + stop - self._stop[feed], stop
        for column, values in ((arrivals.time, time), (arrivals.target, target), (arrivals.size, size)):
            if waiting:
                column[start : start + waiting] = column[cursor : cursor + waiting]
            column[start + waiting : stop] = values
        arrivals.cursor[feed], arrivals.time[stop] = start, math.inf
        arrivals.offer(feed)
        self.make_room()

    def clear(self, feed: int) -> None:
        self._arrivals.cursor[feed] = self._stop[feed]
        self._arrivals.refresh(feed)

    def make_room(self) -> None:
        """For the worst case: every posted arrival stays, or all of them and all jobs exit in one step."""
        node = self._model.node
        jobs = node.jobs.used + self._stops - sum(self._arrivals.cursor.tolist()) + self._model.spare_jobs()
        if jobs > len(node.jobs.born):
            self._model.resize_jobs(jobs + jobs // 2)
        entries = FLUSH_AT + 5 * len(node.jobs.born) + 4 * len(node.queues.backlog)
        if node.journal.on and entries > len(node.journal.kind):
            extend(node.journal, entries, kind=0, time=0, queue=0, group=0, serial=0, amount=0, born=0)

    def _move(self, feed: int, room: int) -> None:
        """To a longer stretch, behind all others."""
        self._start[feed], self._room[feed] = self._used, room
        self._used += room
        if self._used > len(self._arrivals.time):
            extend(self._arrivals, 2 * self._used, time=0, target=0, size=0)
