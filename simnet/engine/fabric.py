"""What may be served together: a switch's matchings, or the listed schedules of a random state."""

import math

from simnet.common.arrays import Floats, Ints
from simnet.engine.state.random import Dice, uniform
from simnet.engine.state.record import State, state


@state
class Schedules(State):
    key: int
    cumulative: Floats
    """The states' cumulative probabilities."""
    first: Ints
    """State k owns the schedules from first[k] up to first[k + 1]."""
    service: Floats
    """One row of n entries per schedule."""
    start: int
    stop: int

    def draw_state(self, slot: int) -> None:
        draw, chosen = uniform(self.key, slot), 0
        while chosen < len(self.cumulative) - 1 and draw >= self.cumulative[chosen]:
            chosen += 1
        self.start, self.stop = self.first[chosen], self.first[chosen + 1]

    def mean_service(self, queue: int, n: int) -> float:
        """Of a queue under a router, where each state has one schedule."""
        total = below = 0.0
        for row in range(len(self.cumulative)):
            total += (self.cumulative[row] - below) * self.service[row * n + queue]
            below = self.cumulative[row]
        return total


@state
class Crossbar(State):
    """Maximum-weight matching by shortest augmenting paths (the Hungarian method), in O(ports³).

    Rows and columns are the inputs and outputs in a random order, which is what breaks ties. Column
    number `ports` is where each path starts.
    """

    ports: int
    score: Floats
    """Of the queue at input × ports + output."""
    inputs: Ints
    outputs: Ints
    row_of: Ints
    previous: Ints
    visited: Ints
    slack: Floats
    row_price: Floats
    column_price: Floats

    def match(self, dice: Dice) -> None:
        _shuffle(self.inputs, dice)
        _shuffle(self.outputs, dice)
        for k in range(self.ports + 1):
            self.row_of[k] = -1
            self.row_price[k] = self.column_price[k] = 0.0
        for row in range(self.ports):
            self._augment(row)

    def matched_queue(self, column: int) -> int:
        return self.inputs[self.row_of[column]] * self.ports + self.outputs[column]

    def _augment(self, row: int) -> None:
        for k in range(self.ports + 1):
            self.slack[k], self.visited[k] = math.inf, 0
        column = self.ports
        self.row_of[column] = row
        while self.row_of[column] >= 0:
            column = self._reach_nearest(column)
        while column != self.ports:
            self.row_of[column] = self.row_of[self.previous[column]]
            column = self.previous[column]

    def _reach_nearest(self, column: int) -> int:
        self.visited[column] = 1
        row = self.row_of[column]
        scores = self.inputs[row] * self.ports
        gap, nearest = math.inf, 0
        for k in range(self.ports):
            if not self.visited[k]:
                cost = -self.score[scores + self.outputs[k]] - self.row_price[row] - self.column_price[k]
                if cost < self.slack[k]:
                    self.slack[k], self.previous[k] = cost, column
                if self.slack[k] < gap:
                    gap, nearest = self.slack[k], k
        for k in range(self.ports + 1):
            if self.visited[k]:
                self.row_price[self.row_of[k]] += gap
                self.column_price[k] -= gap
            else:
                self.slack[k] -= gap
        return nearest


def _shuffle(order: Ints, dice: Dice) -> None:
    for k in range(1, len(order)):
        other = dice.below(k + 1)
        order[k], order[other] = order[other], order[k]
