"""Trees over n entries, in which a change costs the logarithm of n. Leaves begin at half their length."""

import math

import numpy as np

from simnet.common.arrays import Floats
from simnet.engine.records.record import State, state


def leaves_for(count: int) -> int:
    return 1 << (count - 1).bit_length()


@state
class Tournament(State):
    """The highest key, and all entries that have it."""

    nodes: Floats
    """Of each node, its highest key and how many have it: side by side, to share a line of the cache."""

    def __init__(self, count: int) -> None:
        super().__init__(nodes=np.tile([-math.inf, 0.0], 2 * leaves_for(count)))

    @property
    def best(self) -> float:
        return self.nodes[2]

    @property
    def ties(self) -> int:
        return int(self.nodes[3])

    def set(self, entry: int, key: float, takes_part: bool) -> None:
        nodes, cell = self.nodes, len(self.nodes) // 2 + 2 * entry
        key, ties = key if takes_part else -math.inf, 1.0 * takes_part
        nodes[cell], nodes[cell + 1] = key, ties
        while cell > 2:
            rival, rival_ties = nodes[cell ^ 2], nodes[(cell ^ 2) + 1]
            ties = ties * (key >= rival) + rival_ties * (rival >= key)
            key = max(key, rival)
            cell = (cell >> 2) << 1
            nodes[cell], nodes[cell + 1] = key, ties

    def tied(self, rank: int) -> int:
        """Of the entries with the highest key, in their order, number `rank`."""
        nodes, best, cell, ahead = self.nodes, self.best, 2, float(rank)
        while cell < len(nodes) // 2:
            on_the_left = nodes[2 * cell + 1] * (nodes[2 * cell] == best)
            goes_right = ahead >= on_the_left
            ahead -= on_the_left * goes_right
            cell = 2 * cell + 2 * goes_right
        return (cell - len(nodes) // 2) >> 1


@state
class Sum(State):
    """The sum of n numbers. Unlike a running total, it keeps no rounding from numbers that are gone."""

    nodes: Floats

    def __init__(self, count: int) -> None:
        super().__init__(nodes=np.zeros(2 * leaves_for(count)))

    @property
    def total(self) -> float:
        return self.nodes[1]

    def get(self, entry: int) -> float:
        return self.nodes[len(self.nodes) // 2 + entry]

    def set(self, entry: int, value: float) -> None:
        node = len(self.nodes) // 2 + entry
        self.nodes[node] = value
        while node > 1:
            value += self.nodes[node ^ 1]
            node >>= 1
            self.nodes[node] = value
