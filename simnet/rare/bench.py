"""Shares a server by weight, as `gps` does, on many short paths of arrivals, each from an empty start."""

import ctypes
import math

import numpy as np

from simnet.common.arrays import Floats, Ints
from simnet.config.schema import Group
from simnet.engine.proportion import share_out
from simnet.engine.records.primitives import frozen, window
from simnet.engine.records.record import State, state


@state
class Bench(State):
    """The queues of one path. It offers `share_out` what that asks of a `System`."""

    capacity: float
    present: Floats
    """Each queue's work, with this slot's arrivals."""
    weights: Floats
    granted: Floats
    queues: Ints
    room_on_arrival: Floats
    room_at_end: Floats
    # The paths, flattened: arrivals by (queue, path, slot), and capacities by (path, slot).
    slots: int
    lag: int
    arrivals: Floats
    capacities: Floats
    # What became of the first queue on each path.
    backlog: Floats
    overdue: Floats
    """The part of the backlog that arrived before the last `lag` slots."""
    lost: Floats
    """In the last slot."""

    @property
    def active(self) -> Ints:
        return frozen(self.queues, 0, len(self.queues))

    @property
    def service(self) -> Floats:
        return window(self.granted, 0, len(self.granted))

    def demand(self, queue: int) -> float:
        return self.present[queue]

    def rate(self, queue: int) -> float:
        return 1.0

    def advance(self) -> None:
        for path in range(len(self.backlog)):
            for queue in range(len(self.queues)):
                self.present[queue] = 0.0
            overdue = 0.0
            for slot in range(self.slots):
                self.lost[path] = self.run_slot(path * self.slots + slot)
                overdue = self.present[0] if slot < self.slots - self.lag else overdue - self.granted[0]
            self.backlog[path], self.overdue[path] = self.present[0], overdue

    def run_slot(self, cell: int) -> float:
        """Gives the work that the first queue lost."""
        offered = self.present[0] + self.arrivals[cell]
        for queue in range(len(self.queues)):
            work = self.present[queue] + self.arrivals[queue * len(self.capacities) + cell]
            self.present[queue], self.granted[queue] = min(work, self.room_on_arrival[queue]), 0.0
        refused = offered - self.present[0]
        self.capacity = self.capacities[cell]
        share_out(self, self.capacity, self.weights)
        trimmed = max(self.present[0] - self.granted[0] - self.room_at_end[0], 0.0)
        for queue in range(len(self.queues)):
            self.present[queue] = min(self.present[queue] - self.granted[queue], self.room_at_end[queue])
        return refused + trimmed


class Runner:
    """A bench for these queues, of which the first is watched."""

    def __init__(self, queues: list[Group], lag: int, compiled: bool) -> None:
        rooms = [math.inf if queue.buffer is None else queue.buffer for queue in queues]
        self._bench = Bench(
            present=np.zeros(len(queues)),
            weights=[queue.weight for queue in queues],
            granted=np.zeros(len(queues)),
            queues=np.arange(len(queues)),
            room_on_arrival=np.where([queue.overflow == "on_arrival" for queue in queues], rooms, math.inf),
            room_at_end=rooms,
            lag=lag,
        )
        self._native = None
        if compiled:
            from simnet.engine.jit.kernels import kernel_for
            from simnet.engine.jit.states import type_of

            self._native = kernel_for(type_of(self._bench))

    def run(self, arrivals: Floats, capacities: Floats) -> tuple[Floats, Floats, Floats]:
        """The backlog, the overdue work and the last slot's loss at the end of each path."""
        bench, (paths, slots) = self._bench, capacities.shape
        bench.slots, bench.arrivals, bench.capacities = slots, arrivals.ravel(), capacities.ravel()
        bench.backlog, bench.overdue, bench.lost = np.zeros((3, paths))
        if self._native:
            self._native(ctypes.addressof(bench))
        else:
            bench.advance()
        return bench.backlog, bench.overdue, bench.lost
