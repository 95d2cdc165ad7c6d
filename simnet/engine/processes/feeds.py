"""Hands arrivals to a kernel. A kernel never allocates: all that it can need is there first."""

import math

import numpy as np

from simnet.common.arrays import Floats, Ints
from simnet.engine.models.model import Model
from simnet.engine.state.journal import FLUSH_AT
from simnet.engine.state.record import extend


class Feeds:
    """Writes batches of future arrivals, and makes room for the jobs that they will become."""

    def __init__(self, model: Model) -> None:
        self._model, self._arrivals = model, (arrivals := model.arrivals)
        self._stop: list[int] = arrivals.cursor.tolist()
        self._edges = [*self._stop, len(arrivals.time)]

    def append(self, feed: int, time: Floats, target: Ints | int, size: Floats | float) -> None:
        """Add arrivals behind those that the feed still has."""
        arrivals = self._arrivals
        waiting = self._stop[feed] - arrivals.cursor.item(feed)
        if self._edges[feed] + waiting + len(time) >= self._edges[feed + 1]:
            self._widen(feed, 2 * (waiting + len(time)))
        start, cursor = self._edges[feed], arrivals.cursor.item(feed)
        self._stop[feed] = stop = start + waiting + len(time)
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
        jobs = (
            node.jobs.used + sum(self._stop) - sum(self._arrivals.cursor.tolist()) + self._model.spare_jobs()
        )
        if jobs > len(node.jobs.born):
            self._model.resize_jobs(jobs + jobs // 2)
        entries = FLUSH_AT + 5 * len(node.jobs.born) + 4 * len(node.queues.backlog)
        if node.journal.on and entries > len(node.journal.kind):
            extend(node.journal, entries, kind=0, time=0, queue=0, group=0, serial=0, amount=0, born=0)

    def _widen(self, feed: int, room: int) -> None:
        arrivals, end = self._arrivals, self._edges[feed + 1]
        extra = self._edges[feed] + room - end
        for name in ("time", "target", "size"):
            column = getattr(arrivals, name)
            setattr(
                arrivals, name, np.concatenate([column[:end], np.empty(extra, column.dtype), column[end:]])
            )
        arrivals.cursor[feed + 1 :] += extra
        for positions in (self._edges, self._stop):
            positions[feed + 1 :] = [position + extra for position in positions[feed + 1 :]]
