"""Networks in continuous time. At one instant all departures come first, then the jobs that move on."""

import math

import numpy as np

from simnet.common.arrays import Floats, Ints
from simnet.config.schema import Config
from simnet.engine.inspection import may_use
from simnet.engine.models.continuous import Continuous
from simnet.engine.models.model import Model
from simnet.engine.models.network import (
    COMPLETE,
    DECIDE,
    EXPIRE,
    JOIN,
    NOTHING,
    RECONSIDER,
    RETIME,
    ROUTE,
    START,
    NetworkModel,
    Parcel,
    end_trip,
)
from simnet.engine.records.calendar import Calendar
from simnet.engine.records.pending import Pending
from simnet.engine.records.primitives import rarely
from simnet.engine.records.record import State, state
from simnet.engine.state.arrivals import INJECTED, ROUTED
from simnet.engine.state.clock import SAME_TIME
from simnet.engine.state.journal import DEPARTURE, HOP
from simnet.engine.state.queues import NONE
from simnet.engine.state.routes import Network


@state
class Agenda(State):
    """When each server wakes, and which must decide."""

    calendar: Calendar
    lag: Floats
    due: Pending


@state
class PacketStation(Continuous):
    routes: Network
    agenda: Agenda
    number: int
    # The trip of the job that is being admitted.
    entered: float
    first_size: float
    allowed: float

    def take(self, step: int, queue: int, job: int, parcel: Parcel) -> int:
        node, service, agenda = self.node, self.service, self.agenda
        if step == ROUTE:
            node.links.step_time = node.clock.now
            return self.router.route()
        if step == START:
            self.join_all()
        elif step == JOIN:
            size, serial, injected, (self.entered, self.first_size, allowed) = parcel
            self.allowed = min(allowed, node.groups.deadline[node.queues.group[queue - node.first]])
            deadline = max(self.allowed - node.clock.since(self.entered, 0.0), 0.0)
            self.admit(queue - node.first, size, serial, injected, deadline)
        elif step == COMPLETE:
            service.complete(self)
        elif step == DECIDE:
            service.undecided = False
            service.decide()
        elif step == EXPIRE:
            self.expire(queue - node.first, job)
        elif step == RETIME:
            self.retime()
        else:
            service.reconsider()
        if service.wake != agenda.calendar.get(self.number):
            agenda.calendar.set(self.number, service.wake)
        agenda.lag[self.number] = service.wake_lag
        if service.undecided:
            agenda.due.add(self.number)
        return NONE

    def welcome(self, job: int) -> None:
        self.routes.set_trip(job, (self.entered, self.first_size, self.allowed))
        self.routes.born_lag[job] = self.node.clock.lag

    def age(self, job: int) -> float:
        return max(self.node.clock.since(self.node.jobs.born[job], self.routes.born_lag[job]), 0.0)

    def depart(self, queue: int, job: int) -> None:
        node, routes, group = self.node, self.routes, self.node.queues.group[queue]
        target, trip, size = routes.next_group(group), routes.trip_of(job), node.jobs.size[job]
        is_new = True
        if not node.groups.saturated[group]:
            is_new = end_trip(node, routes, target, 1.0, trip, trip[1])
        elif target == NONE:
            node.meters.served[len(routes.starts_round)] += size
        if target != NONE:
            routes.send(target, size, node.jobs.serial[job], (math.nan, size, math.inf) if is_new else trip)
        if target == NONE or routes.starts_round[target]:
            self.count_exit()
        self.finish(queue, job, DEPARTURE if target == NONE else HOP)

    def count_exit(self) -> None:
        self.routes.exits += 1


@state
class ContinuousNetwork(NetworkModel):
    agenda: Agenda
    watchers: Ints
    """The servers whose rules see the backlogs of server k: numbers `first_watcher[k]` up to the next."""
    first_watcher: Ints

    def advance(self) -> None:
        clock, arrivals, calendar = self.node.clock, self.arrivals, self.agenda.calendar
        self.take_changes()
        self.loading = False
        while self.may_step():
            is_moving, later = self.routes.moving > 0, clock.now * SAME_TIME
            if not is_moving and later < min(calendar.time[1], arrivals.next_time, self.until):
                self._decide()
            wake, due = calendar.time[1], self.node.expiry.due()
            coming = clock.now if is_moving else arrivals.next_time
            time = min(wake, coming)
            if not is_moving and due * SAME_TIME < min(time, self.until):
                queue, job = self.node.expiry.take_time()
                self.visit(self.server_of[queue], EXPIRE, queue, job, NOTHING)
            elif not (is_moving or time < self.until or arrivals.next_feed == INJECTED):
                break
            elif wake <= coming * SAME_TIME:
                clock.now, clock.lag = time, (wake - time) + self.agenda.lag[calendar.winner[1]]
                self.visit(calendar.winner[1], COMPLETE, NONE, NONE, NOTHING)
            else:
                self._arrive(is_moving)
            self._end_step()

    def _decide(self) -> None:
        while self.agenda.due.count:
            self.visit(self.agenda.due.take(), DECIDE, NONE, NONE, NOTHING)

    def _arrive(self, is_moving: bool) -> None:
        """A trip that has no time of entry begins here."""
        node, injected = self.node, False
        if is_moving:
            group, size, serial, trip = self.routes.receive()
            queue, size = self.queue_in(group), self.routes.sizes.take(group, size)
        else:
            node.clock.now, node.clock.lag = self.arrivals.next_time, 0.0
            queue, size, injected = self.arrivals.take()
            serial, trip = self.arrivals.serial, (math.nan, size, math.inf)
            queue = self.route(self.entrance) if queue == ROUTED else queue
        if math.isnan(trip[0]):
            trip = node.clock.now, size, math.inf
            node.meters.arrived[len(self.routes.starts_round)] += not node.groups.saturated[
                node.queues.group[queue]
            ]
        self.visit(self.server_of[queue], JOIN, queue, NONE, (size, serial, injected, trip))

    def _end_step(self) -> None:
        routes, server = self.routes, self.visited
        self.node.links.step += 1  # it counts the work that a run takes
        for k in range(self.first_watcher[server], self.first_watcher[server + 1]):
            self.visit(self.watchers[k], RECONSIDER, NONE, NONE, NOTHING)
        while routes.exits:
            routes.exits -= 1
            self.count_exit()
        if rarely(routes.sizes.is_low or self.node.expiry.is_low()):
            self.needs_room, self.fuel = True, 0

    @classmethod
    def station_class(cls) -> type[Model]:
        return PacketStation

    def make_routes(self, config: Config) -> Network:
        return Network(config, self.node.queues, self.node.meters.occupancy)

    def connect(self, config: Config) -> None:
        count = len(self._stations)
        self.agenda = Agenda(calendar=Calendar(count), lag=np.zeros(count), due=Pending(count))
        home = {name: number for number, one in enumerate(self._configs) for name in one.queues}
        rules = {type(one.service_rule): one.service_rule for one in self._configs}
        sees = {
            kind: [may_use(one, name) for name in ("downstream", "network_backlog")]
            for kind, one in rules.items()
        }
        watchers: list[set[int]] = [set() for _ in range(count)]
        for number, (station, one) in enumerate(zip(self._stations, self._configs, strict=True)):
            station.agenda, station.number = self.agenda, number
            sees_next, sees_all = sees[type(one.service_rule)]
            targets = [home[target] for group in one.queues.values() for target in group.next] * sees_next
            for watched in range(count) if sees_all else targets:
                watchers[watched] |= {number} - {watched}
        self.watchers = np.array([number for own in watchers for number in sorted(own)])
        self.first_watcher = np.cumsum([0, *map(len, watchers)])
