"""Lists what has changed, so that an index is brought up to date once, and only when it is asked."""

import numpy as np

from simnet.common.arrays import Ints
from simnet.engine.records.record import state
from simnet.engine.state.queues import NONE, Queues, Watcher

FEW = 8
"""So many queues are looked through more quickly than an index is kept."""


@state
class Touched(Watcher):
    """The queues that have changed since they were last taken. At first that is all of them."""

    others: Watcher
    entries: Ints
    is_listed: Ints
    count: int

    def __init__(self, queues: Queues) -> None:
        n = len(queues.backlog)
        super().__init__(others=queues.watcher, entries=np.arange(n), is_listed=np.ones(n), count=n)
        queues.watcher = self

    def touch(self, queue: int, place: int) -> None:
        self.add(queue)
        self.others.touch(queue, place)

    def touch_all(self) -> None:
        for entry in range(len(self.entries)):
            self.add(entry)
        self.others.touch_all()

    def add(self, entry: int) -> None:
        if not self.is_listed[entry]:
            self.is_listed[entry], self.entries[self.count] = 1, entry
            self.count += 1

    def take(self) -> int:
        self.count -= 1
        self.is_listed[self.entries[self.count]] = 0
        return self.entries[self.count]


class TouchedPlaces(Touched):
    """Places in `Queues.active`, for an index that must meet the queues in the order that a scan does."""

    def touch(self, queue: int, place: int) -> None:
        if place != NONE:
            self.add(place)
        self.others.touch(queue, place)
