"""Finds the next of many events."""

import math

import numpy as np

from simnet.common.arrays import Floats, Ints
from simnet.engine.records.primitives import pick
from simnet.engine.records.record import State, state
from simnet.engine.records.tournament import leaves_for


@state
class Calendar(State):
    """The earliest of n times, as a tournament tree. Leaves begin at half its length."""

    time: Floats
    winner: Ints

    def __init__(self, count: int) -> None:
        leaves = leaves_for(count)
        winners = np.concatenate([np.zeros(leaves, np.int64), np.arange(leaves)])
        super().__init__(time=np.full(2 * leaves, math.inf), winner=winners)

    def set(self, entry: int, time: float) -> None:
        node, winner = len(self.time) // 2 + entry, entry
        self.time[node] = time
        while node > 1:
            rival_time = self.time[node ^ 1]
            winner = pick(rival_time < time, self.winner[node ^ 1], winner)
            time = min(time, rival_time)
            node >>= 1
            self.time[node], self.winner[node] = time, winner

    def get(self, entry: int) -> float:
        return self.time[len(self.time) // 2 + entry]
