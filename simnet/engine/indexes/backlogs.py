"""Finds a shortest queue."""

import math

import numpy as np

from simnet.common.arrays import Floats, Ints
from simnet.engine.indexes.touched import Touched
from simnet.engine.records.record import State, extend, state
from simnet.engine.state.queues import NONE, Queues


@state
class Backlogs(State):
    queues: Queues

    def shortest(self, draw: float, tied: Ints) -> int:
        """Ties are frequent, so they are listed without a branch."""
        backlog, least, ties = self.queues.backlog, math.inf, 0
        for queue in range(len(backlog)):
            ties *= backlog[queue] >= least
            tied[ties] = queue
            ties += backlog[queue] <= least
            least = min(least, backlog[queue])
        return tied[int(draw * ties)]


@state
class IndexedBacklogs(Backlogs):
    """The queues in order of backlog, where those that tie are a run. It is for backlogs that count packets.

    A packet moves its queue to the end of the run, and over the border: a few steps, however many there are.
    """

    touched: Touched
    order: Ints
    position: Ints
    run: Ints
    # Of each run.
    level: Floats
    first: Ints
    """Or the next free run."""
    last: Ints
    free: int

    def __init__(self, queues: Queues) -> None:
        n = len(queues.backlog)
        super().__init__(queues=queues, touched=Touched(queues), order=np.arange(n), position=np.arange(n))
        extend(self, n + 1, run=0, level=0, last=n - 1)
        self.first, self.free = np.append(0, np.arange(2, n + 2)), 1

    def shortest(self, draw: float, tied: Ints) -> int:
        while self.touched.count:
            queue = self.touched.take()
            while self.level[self.run[queue]] != self.queues.backlog[queue]:
                self._move(queue, self.queues.backlog[queue])
        return self.order[int(draw * (self.last[self.run[self.order[0]]] + 1))]

    def _move(self, queue: int, backlog: float) -> None:
        """Into the next run on its way, or into a new one if that would be too far."""
        order, first, last, old = self.order, self.first, self.last, self.run[queue]
        step = 1 if backlog > self.level[old] else -1
        edge = last[old] if step > 0 else first[old]
        order[self.position[queue]], self.position[order[edge]] = order[edge], self.position[queue]
        order[edge], self.position[queue] = queue, edge
        first[old], last[old] = first[old] + (step < 0), last[old] - (step > 0)
        if first[old] > last[old]:
            first[old], self.free = self.free, old
        new = self.run[order[edge + step]] if 0 <= edge + step < len(order) else NONE
        if new == NONE or step * self.level[new] > step * backlog:
            new, self.free = self.free, first[self.free]
            self.level[new], first[new], last[new] = backlog, edge, edge
        self.run[queue], first[new], last[new] = new, min(first[new], edge), max(last[new], edge)
