"""Where served jobs go in a network, and what is kept of each job's whole trip."""

import math

import numpy as np

from simnet.common.arrays import Floats, Ints
from simnet.config.routes import cycle_starts, way_out
from simnet.config.schema import Config
from simnet.engine.records.primitives import pick
from simnet.engine.records.random import uniform
from simnet.engine.records.record import State, extend, state
from simnet.engine.state.draws import Draws
from simnet.engine.state.meters import Gauges
from simnet.engine.state.queues import NONE, Queues
from simnet.engine.streams import Streams

Trip = tuple[float, float, float]
"""When a job entered the network, its size then, and how long it may stay."""


@state
class Routes(State):
    """The base is for a system in which every served job leaves."""

    queues: Queues
    """All of them, as rules see them."""

    def downstream(self, group: int) -> float:
        return 0.0

    def deadline(self, job: int, born: float, otherwise: float) -> float:
        return otherwise

    def lag_of(self, job: int) -> float:
        """The rounding error in the time at which it joined its queue."""
        return 0.0


@state
class Network(Routes):
    levels: Gauges
    """Each group's occupancy, as rules see it."""
    first_queue: Ints
    starts_round: Ints
    sizes: Draws
    # The routes from group g are numbered from start[g] up to start[g + 1].
    start: Ints
    target: Ints
    share: Floats
    below: Floats
    """A route is taken if a uniform draw is below this, and below that of no earlier route."""
    key: Ints
    draws: Ints
    drawn: Ints
    """Where each group's next job goes."""
    # Of each job.
    entered: Floats
    first_size: Floats
    allowed: Floats
    born_lag: Floats
    # The jobs between two queues: numbers `moved` up to `moving`.
    moved: int
    moving: int
    moving_to: Ints
    moving_size: Floats
    moving_serial: Ints
    moving_trip: Floats
    exits: int
    """That the run has yet to count."""

    def __init__(self, config: Config, queues: Queues, levels: Gauges) -> None:
        groups, number, starts = (
            config.queues,
            {name: k for k, name in enumerate(config.queues)},
            cycle_starts(config),
        )
        routes = [[(number[to], share) for to, share in one.next.items() if share] for one in groups.values()]
        below = [np.cumsum([share for _, share in own]) for own in routes]
        for name, own in zip(groups, below, strict=True):
            own[-1:] = own[-1:] if way_out(config, name) else math.inf
        super().__init__(
            queues=queues,
            levels=levels,
            first_queue=np.cumsum([0, *(group.count for group in groups.values())]),
            starts_round=[name in starts for name in groups],
            sizes=Draws("size", [group.size for group in groups.values()]),
            start=np.cumsum([0, *map(len, routes)]),
            target=[*(to for own in routes for to, _ in own), NONE],
            drawn=np.zeros(len(groups)),
            share=[share for own in routes for _, share in own],
            below=np.concatenate(below),
        )
        extend(self, 2 * len(groups), key=0, draws=0)

    def resize(self, count: int) -> None:
        extend(self, count, entered=0, first_size=0, allowed=0, born_lag=0)
        extend(self, count, moving_to=0, moving_size=0, moving_serial=0)
        extend(self, 3 * count, moving_trip=0)

    def seed(self, streams: Streams) -> None:
        self.key[:] = [streams.key("routes", stream) for stream in range(len(self.key))]
        self.sizes.seed(streams)
        for group in range(len(self.drawn)):
            self.next_group(group)

    def downstream(self, group: int) -> float:
        total = 0.0
        for route in range(self.start[group], self.start[group + 1]):
            total += (
                self.share[route] * self.levels.level[self.target[route]] / self.count(self.target[route])
            )
        return total

    def deadline(self, job: int, born: float, otherwise: float) -> float:
        return self.allowed[job] - (born - self.entered[job])

    def lag_of(self, job: int) -> float:
        return self.born_lag[job]

    def count(self, group: int) -> int:
        return self.first_queue[group + 1] - self.first_queue[group]

    def next_group(self, group: int) -> int:
        """It is drawn a job ahead, so that a branch on it need not wait for the draw."""
        target, draw = self.drawn[group], self._draw(2 * group)
        route, stop = self.start[group], self.start[group + 1]
        for other in range(route, stop):
            route += draw >= self.below[other]
        self.drawn[group] = pick(route < stop, self.target[route], NONE)
        return target

    def any_queue(self, group: int) -> int:
        count = self.count(group)
        return self.first_queue[group] + (int(self._draw(2 * group + 1) * count) if count > 1 else 0)

    def trip_of(self, job: int) -> Trip:
        return self.entered[job], self.first_size[job], self.allowed[job]

    def set_trip(self, job: int, trip: Trip) -> None:
        self.entered[job], self.first_size[job], self.allowed[job] = trip

    def send(self, group: int, size: float, serial: int, trip: Trip) -> None:
        k, trips = self.moving, self.moving_trip
        self.moving += 1
        self.moving_to[k], self.moving_size[k], self.moving_serial[k] = group, size, serial
        trips[3 * k], trips[3 * k + 1], trips[3 * k + 2] = trip

    def receive(self) -> tuple[int, float, int, Trip]:
        k, trips = self.moved, self.moving_trip
        self.moved += 1
        if self.moved == self.moving:
            self.moved = self.moving = 0
        trip = trips[3 * k], trips[3 * k + 1], trips[3 * k + 2]
        return self.moving_to[k], self.moving_size[k], self.moving_serial[k], trip

    def _draw(self, stream: int) -> float:
        """The k-th job from a group goes the same way under every scheduler."""
        self.draws[stream] += 1
        return uniform(self.key[stream], self.draws[stream])
