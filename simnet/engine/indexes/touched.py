"""Lists what has changed, so that an index is brought up to date once, and only when it is asked."""

import numpy as np

from simnet.engine.records.pending import Pending
from simnet.engine.records.record import state
from simnet.engine.state.queues import NONE, Queues, Watcher

FEW = 8
"""So many queues are looked through more quickly than an index is kept."""


@state
class Touched(Pending, Watcher):
    """The queues that have changed since they were last taken. At first that is all of them."""

    others: Watcher

    def __init__(self, queues: Queues) -> None:
        n = len(queues.backlog)
        self.entries, self.is_listed, self.count = np.arange(n), np.ones(n, np.int64), n
        self.others, queues.watcher = queues.watcher, self

    def touch(self, queue: int, place: int) -> None:
        self.add(queue)
        self.others.touch(queue, place)

    def touch_all(self) -> None:
        for entry in range(len(self.entries)):
            self.add(entry)
        self.others.touch_all()


class TouchedPlaces(Touched):
    """Places in `Queues.active`, for an index that must meet the queues in the order that a scan does."""

    def touch(self, queue: int, place: int) -> None:
        if place != NONE:
            self.add(place)
        self.others.touch(queue, place)
