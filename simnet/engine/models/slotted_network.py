"""Networks in slots. All servers decide on the slot's first state; what they serve moves on at its end."""

import math

import numpy as np

from simnet.config.schema import Config
from simnet.engine.models.model import Model
from simnet.engine.models.network import (
    BEGIN_SLOT,
    END_SLOT,
    ENTER,
    JOIN,
    NOTHING,
    RETIME,
    ROUTE,
    START,
    NetworkModel,
    Parcel,
    end_trip,
)
from simnet.engine.models.slots import ROUNDING
from simnet.engine.models.slotted import Slotted
from simnet.engine.records.record import state
from simnet.engine.state.arrivals import INJECTED, ROUTED
from simnet.engine.state.journal import DEPARTURE, EXPIRY, HOP
from simnet.engine.state.meters import Gauges
from simnet.engine.state.queues import NONE, Queues
from simnet.engine.state.routes import Network, Trip

_SPARE_JOBS = 4096


@state
class FluidStation(Slotted):
    routes: Network

    def take(self, step: int, queue: int, job: int, parcel: Parcel) -> int:
        """Gives its number of active queues, or what its router chooses."""
        node = self.node
        if step == ROUTE:
            return self.router.route()
        if step == START:
            self.join_all()
            self.service.start()
        elif step == RETIME:
            node.queues.watcher.touch_all()
        elif step == BEGIN_SLOT:
            node.links.step, node.links.step_time = int(node.clock.now), node.clock.now * node.clock.unit
            self.service.begin_slot()
        elif step == ENTER:
            self.offer(queue - node.first, parcel[0], parcel[2])
        elif step == END_SLOT:
            self.end_slot()
            self.loading = False
        else:
            self._join(queue - node.first, parcel[0], parcel[1], parcel[3])
        return node.queues.active_count

    def _join(self, queue: int, work: float, serial: int, trip: Trip) -> None:
        node, queues, now, group = (
            self.node,
            self.node.queues,
            self.node.clock.now,
            self.node.queues.group[queue],
        )
        allowed, room = (
            min(trip[2], node.groups.deadline[group]),
            node.groups.buffer[group] - queues.backlog[queue],
        )
        node.meters.arrived[group] += work
        node.meters.saw_full[group] += work * (room <= ROUNDING * work)
        node.note_arrival(node.place(queue), serial, work, False)
        if self.is_overdue(now + 1 - trip[0], allowed):
            node.meters.expire(group, work, 0.0)
            node.journal.note(EXPIRY, now, node.place(queue), (serial, work, now))
            return
        self.batch_serial[queue] = serial
        work = self.fit(queue, work, room)
        if work > 0:
            job = node.jobs.create(now, work, serial)
            self.routes.set_trip(job, (trip[0], trip[1], allowed))
            queues.append(node.jobs, queue, job)
            queues.activate(queue)
            self.set_backlog(queue, queues.backlog[queue] + work)

    def welcome(self, job: int, group: int) -> None:
        node = self.node
        self.routes.set_trip(job, (node.clock.now, node.jobs.size[job], node.groups.deadline[group]))

    def pass_on(self, queue: int, job: int, work: float) -> int:
        node, routes, group = self.node, self.routes, self.node.queues.group[queue]
        target, now, whole = routes.next_group(group), node.clock.now, len(routes.starts_round)
        trip = (now, work, node.groups.deadline[group]) if job == NONE else routes.trip_of(job)
        if node.groups.saturated[group] and target == NONE:
            node.meters.served[whole] += work
            return DEPARTURE
        is_new = node.groups.saturated[group] or end_trip(node, routes, target, work, trip, work)
        if target == NONE:
            return DEPARTURE
        if is_new:
            node.meters.arrived[whole] += work
            trip = now, work, math.inf
        routes.send(target, work, self.batch_serial[queue] if job == NONE else node.jobs.serial[job], trip)
        return HOP

    def expires_in_order(self) -> bool:
        return False


@state
class SlottedNetwork(NetworkModel):
    is_busy: bool
    is_routed: bool
    pieces: int
    """Sent on since Python last made room. Each may have become a job."""

    def advance(self) -> None:
        clock, servers = self.node.clock, len(self.has_router)
        self.take_changes()
        while self.loading or self.may_step():
            if not (self.is_busy or self.loading):
                clock.now = max(clock.now, min(self.arrivals.next_time, self.until))
            self.needs_room = self.pieces > _SPARE_JOBS
            if self.needs_room or not (self.loading or clock.now < self.until):
                return
            self._observe()
            for server in range(servers):
                self.visit(server, BEGIN_SLOT, NONE, NONE, NOTHING)
            self._gather_arrivals()
            self.is_busy = False
            for server in range(servers):
                self.is_busy |= self.visit(server, END_SLOT, NONE, NONE, NOTHING) > 0
            self._move_on()
            clock.now += not self.loading
            self.node.links.step += servers  # it counts the work that a run takes
            self.loading = False

    def _observe(self) -> None:
        node, routes = self.node, self.routes
        for queue in range(len(routes.queues.backlog)):
            routes.queues.backlog[queue] = node.queues.backlog[queue]
        for group in range(len(routes.levels.level)):
            routes.levels.level[group] = node.meters.occupancy.level[group]

    def _gather_arrivals(self) -> None:
        node, arrivals, routed = self.node, self.arrivals, NONE
        if arrivals.next_time <= node.clock.now and self.is_routed and not self.loading:
            routed = self.route(self.entrance)
        while arrivals.next_time <= node.clock.now and (arrivals.next_feed == INJECTED or not self.loading):
            queue, size, injected = arrivals.take()
            queue = routed if queue == ROUTED else queue
            if not node.groups.saturated[node.queues.group[queue]]:
                node.meters.arrived[len(self.routes.starts_round)] += size
            self.visit(self.server_of[queue], ENTER, queue, NONE, (size, 0, injected, NOTHING[3]))

    def _move_on(self) -> None:
        while self.routes.moving:
            group, work, serial, trip = self.routes.receive()
            queue = self.queue_in(group)
            self.is_busy |= (
                self.visit(self.server_of[queue], JOIN, queue, NONE, (work, serial, False, trip)) > 0
            )
            self.pieces += 1

    @classmethod
    def station_class(cls) -> type[Model]:
        return FluidStation

    def make_routes(self, config: Config) -> Network:
        self.is_routed = config.traffic is not None
        return Network(
            config, Queues(backlog=np.zeros(config.n)), Gauges(self.node.clock, len(config.queues))
        )

    def spare_jobs(self) -> int:
        """A slot cuts at most two pieces from each queue's work."""
        return _SPARE_JOBS + 2 * len(self.server_of) + 1

    def grow(self) -> None:
        self.pieces, self.needs_room = 0, False
