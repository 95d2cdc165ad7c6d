"""What networks share in both models: a station for each server, and the way from a number to a station."""

import ctypes
from collections import defaultdict
from typing import Any, Protocol, Self

import numpy as np

from simnet.common.arrays import Ints
from simnet.config.schema import Config, Group
from simnet.engine.binding import kind_of
from simnet.engine.models.model import Model, node_for
from simnet.engine.records.primitives import peer
from simnet.engine.records.record import State, extend, state
from simnet.engine.state.arrivals import FIRST_ROOM
from simnet.engine.state.links import Links, Steady, links_for
from simnet.engine.state.node import Node
from simnet.engine.state.queues import NONE, Queues
from simnet.engine.state.routes import Network, Trip
from simnet.engine.streams import Streams

Parcel = tuple[float, int, bool, Trip]
"""A job that comes to a station: its size, its serial number, whether it was injected, and its trip."""
NOTHING: Parcel = (0.0, 0, False, (0.0, 0.0, 0.0))
START, ROUTE, ENTER, JOIN, COMPLETE, DECIDE, EXPIRE, RETIME, RECONSIDER, BEGIN_SLOT, END_SLOT = range(11)


class Station(Protocol):
    def take(self, step: int, queue: int, job: int, parcel: Parcel) -> int:
        """One of the steps above. It is a constant wherever it is asked for, so only its code remains."""


@state
class Stations(State):
    """Like stations, which share their machine code however many they are."""

    sample: Station
    address: Ints
    """Of each station of the network, or 0 if it is unlike these."""

    def visit(self, server: int, step: int, queue: int, job: int, parcel: Parcel) -> int:
        return peer(self.sample, self.address[server]).take(step, queue, job, parcel)


@state
class UnlikeStations(Stations):
    others: Stations

    def visit(self, server: int, step: int, queue: int, job: int, parcel: Parcel) -> int:
        if self.address[server]:
            return peer(self.sample, self.address[server]).take(step, queue, job, parcel)
        return self.others.visit(server, step, queue, job, parcel)


def end_trip(node: Node, routes: Network, target: int, amount: float, trip: Trip, work: float) -> bool:
    """Count the whole trip of a job that leaves, or that ends a round. Tells whether it was either."""
    if target != NONE and not routes.starts_round[target]:
        return False
    whole = len(routes.starts_round)
    node.meters.served[whole] += work
    node.meters.depart(whole, amount, max(node.clock.since(trip[0], 0.0), 0.0), trip[1])
    return True


@state
class NetworkModel(Model):
    """Its node has all queues. A station's has a stretch of the same arrays, and active queues of its own."""

    routes: Network
    all_stations: Stations
    server_of: Ints
    """Each queue's."""
    first_queue: Ints
    """Each server's."""
    has_router: Ints
    entrance: int
    """The server whose router takes the top-level traffic."""
    visited: int

    def visit(self, server: int, step: int, queue: int, job: int, parcel: Parcel) -> int:
        self.visited = server
        return self.all_stations.visit(server, step, queue, job, parcel)

    def take_changes(self) -> None:
        for server in range(len(self.has_router) if self.changed else 0):
            if self.loading:
                self.visit(server, START, NONE, NONE, NOTHING)
            self.visit(server, RETIME, NONE, NONE, NOTHING)
        self.changed = False

    def route(self, server: int) -> int:
        return self.first_queue[server] + self.visit(server, ROUTE, NONE, NONE, NOTHING)

    def queue_in(self, group: int) -> int:
        server = self.server_of[self.routes.first_queue[group]]
        is_routed = self.has_router[server] and self.routes.count(group) > 1
        return self.route(server) if is_routed else self.routes.any_queue(group)

    @classmethod
    def of(cls, config: Config, compiled: bool) -> Self:
        model = cls.around(node := node_for(config, Links, compiled), config)
        node.links.are_alike, configs = False, list(config.stations().values())
        node.routes = model.routes = node.jobs.extra("routes", lambda: model.make_routes(config))
        model.first_queue = np.cumsum([0, *(one.n for one in configs)])
        model.server_of = np.repeat(np.arange(len(configs)), np.diff(model.first_queue))
        model.has_router = np.array([one.scheduler.declared.shape == "router" for one in configs])
        model.entrance = int(np.argmax(model.has_router))
        model._configs, model._stations = configs, list[Model]()
        kinds, channels = defaultdict(list), {}
        for one, first in zip(configs, model.first_queue.tolist(), strict=False):
            station_class = cls.station_class()
            if (base := station_class.links_class(one)) not in channels:
                channels[base] = links_for(config, base, compiled)
            station = station_class(
                node=_part_of(node, first, one, channels[base]),
                arrivals=model.arrivals,
                routes=model.routes,
                loading=True,
                has_deadlines=model.has_deadlines,
            )
            station.start_serving(one, config, compiled)
            kind = type(one.server), type(station.service), *map(kind_of, (one.scheduler, one.service_rule))
            kinds[kind, station.policy.indexes, station.router.indexes].append(len(model._stations))
            model._stations.append(station)
        model.all_stations = model._chain(list(kinds.values()))
        model.connect(config)
        model.resize_jobs(4 * FIRST_ROOM + model.spare_jobs())
        return model

    @classmethod
    def station_class(cls) -> type[Model]:
        raise NotImplementedError

    def make_routes(self, config: Config) -> Network:
        raise NotImplementedError

    def connect(self, config: Config) -> None:
        """The stations are there."""

    def _chain(self, kinds: list[list[int]]) -> Stations:
        like = [self._stations[number] for number in kinds[0]]
        address = np.zeros(len(self._stations), np.int64)
        address[kinds[0]] = [ctypes.addressof(station) for station in like]
        vars(like[0])["peers"] = {ctypes.addressof(station): station for station in like}
        if len(kinds) == 1:
            return Stations(sample=like[0], address=address)
        return UnlikeStations(sample=like[0], address=address, others=self._chain(kinds[1:]))

    def stations(self) -> list[Model]:
        return self._stations

    def at_work(self) -> Model:
        return self._stations[self.visited]

    def seed(self, streams: Streams) -> None:
        super().seed(streams)
        self.routes.seed(streams)

    def grow(self) -> None:
        self.node.expiry.refill()
        self.routes.sizes.refill()
        self.needs_room = False

    def initial_jobs(self, config: Config, group: Group) -> tuple[int, float | None]:
        server = list(config.servers).index(group.server) if group.server and group.saturated else 0
        return self._stations[server].initial_jobs(self._configs[server], group)


def _part_of(node: Node, first: int, config: Config, channels: Links) -> Node:
    queues, links, workload = Queues(), _copy(channels), _copy(node.workload)
    extend(queues, config.n, active=NONE, place=NONE)
    links.resize(config.n)
    links.are_alike, links.group_key, links.group_gain = False, node.links.group_key, node.links.group_gain
    links.joined = node.links.joined
    for part, whole, names in (
        (queues, node.queues, ("backlog", "arrivals", "weight", "group", "head", "tail")),
        (links, node.links, ("key", "gain", "mean_rate", *["fades"] * isinstance(links, Steady))),
        (workload, node.workload, ("work", "speed", "since")),
    ):
        for name in names:
            setattr(part, name, getattr(whole, name)[first : first + config.n])
    own = {"queues": queues, "links": links, "workload": workload, "first": first}
    return _copy(node, capacity=config.server.speed() * config.time_unit, **own)


def _copy(original: Any, **changes: Any) -> Any:
    """It shares the arrays and states that it is not given anew."""
    return type(original)(**{name: getattr(original, name) for name in original.field_kinds} | changes)
