"""The slotted model. In each slot: observe, decide on what was observed, add the arrivals, serve.

Work is a fluid. What a queue receives in one slot is one batch, and a delay is that of a unit of work.
"""

import math

from simnet.common.arrays import Ints
from simnet.config.schema import Config, Group
from simnet.engine.models.model import any_deadline
from simnet.engine.models.slots import ROUNDING, Slots
from simnet.engine.records.primitives import rarely
from simnet.engine.records.record import extend, state
from simnet.engine.state.arrivals import INJECTED, ROUTED
from simnet.engine.state.journal import DEPARTURE, EXPIRY
from simnet.engine.state.queues import NONE


@state
class Slotted(Slots):
    touched: Ints
    """The queues with arrivals in this slot, and in `batch_serial` the name of each one's batch."""
    touched_count: int
    batch_serial: Ints
    backlogged: Ints
    """How many queues of each group are. Where none is, the rounding in the group's total is dropped."""

    def advance(self) -> None:
        if self.loading:
            self.join_all()
            self.service.start()
        self.take_changes()
        while self.loading or (self.may_step() and self.begin_slot()):
            self.service.begin_slot()
            self._gather_arrivals(self._route())
            self.end_slot()
            self.node.clock.now += not self.loading
            self.loading = False

    def end_slot(self) -> None:
        node = self.node
        if node.queues.active_count and not self.loading:
            self.service.serve(self)
            self.expire()
        for k in range(self.touched_count):
            self._keep_unserved(self.touched[k])
        self.touched_count = 0
        self.record_ages()

    def pass_on(self, queue: int, job: int, work: float) -> int:
        """This work of a job, or of no job yet, has been served. Gives the kind of its exit."""
        return DEPARTURE

    def welcome(self, job: int, group: int) -> None:
        """It is what is left of this slot's arrivals."""

    def expires_in_order(self) -> bool:
        return True

    def _route(self) -> int:
        """A router is asked once, before anything has arrived, and takes all of the slot's common traffic."""
        if self.arrivals.next_time <= self.node.clock.now and not self.loading:
            return self.router.route()
        return NONE

    def _gather_arrivals(self, target: int) -> None:
        node, arrivals = self.node, self.arrivals
        while arrivals.next_time <= node.clock.now and (arrivals.next_feed == INJECTED or not self.loading):
            queue, size, injected = arrivals.take()
            self.offer(target if queue == ROUTED else queue, size, injected)

    def offer(self, queue: int, size: float, injected: bool) -> None:
        node, queues, meters = self.node, self.node.queues, self.node.meters
        group = queues.group[queue]
        is_first = queues.arrivals[queue] == 0
        if is_first:
            self.batch_serial[queue] = self.arrivals.serial
        meters.arrived[group] += size
        node.note_arrival(node.place(queue), self.batch_serial[queue], size, injected)
        room = math.inf if node.groups.saturated[group] else node.groups.buffer[group] - queues.backlog[queue]
        if room <= ROUNDING * size:
            meters.saw_full[group] += size
        if node.groups.drops_on_arrival[group]:
            size = self.fit(queue, size, room - queues.arrivals[queue])
        if size > 0:
            if is_first:
                self.touched[self.touched_count] = queue
                self.touched_count += 1
            queues.arrivals[queue] += size
            queues.activate(queue)

    def fit(self, queue: int, work: float, room: float) -> float:
        """The part of the work that there is room for. The rest is lost."""
        if work - room <= ROUNDING * work:
            return work
        kept, group = room if room > ROUNDING * work else 0.0, self.node.queues.group[queue]
        self.node.meters.lost[group] += work - kept
        self.node.note_drop(self.node.place(queue), self.batch_serial[queue], work - kept)
        return kept

    def drain(self, queue: int, service: float) -> float:
        """Serve the oldest work first and this slot's arrivals last. Gives the work served."""
        node, queues, jobs = self.node, self.node.queues, self.node.jobs
        group, slack = queues.group[queue], ROUNDING * service
        if node.groups.saturated[group]:
            node.meters.serve(node.first + queue, group, service)
            self.pass_on(queue, NONE, service)
            return service
        served = 0.0
        while queues.head[queue] != NONE and service - served > slack:
            job = queues.head[queue]
            part = jobs.left[job] if jobs.left[job] <= service - served + slack else service - served
            jobs.left[job] -= part
            served += part
            node.meters.depart(group, part, node.clock.now - jobs.born[job], jobs.size[job])
            kind = self.pass_on(queue, job, part)
            if jobs.left[job] == 0:
                node.targets.finish(queue, job, node.clock.now - jobs.born[job])
                node.remove(queue, job, node.clock.now, kind)
        fresh = queues.arrivals[queue]
        if served > 0:
            self.set_backlog(queue, 0.0 if queues.head[queue] == NONE else queues.backlog[queue] - served)
        if fresh > 0 and service - served > slack:
            part = fresh if fresh <= service - served + slack else service - served
            queues.arrivals[queue] -= part
            served += part
            node.meters.depart(group, part, 0.0, fresh)
            kind = self.pass_on(queue, NONE, part)
            if part == fresh:
                node.targets.finish(queue, NONE, 0.0)
                batch = (self.batch_serial[queue], fresh, node.clock.now)
                node.journal.note(kind, node.clock.now, node.place(queue), batch)
        if queues.head[queue] == NONE and fresh == 0:
            queues.deactivate(queue)
        node.meters.serve(node.first + queue, group, served)
        return served

    def expire(self) -> None:
        if rarely(self.has_deadlines):
            self._expire()

    def _expire(self) -> None:
        """Remove the work that the next slot would serve too late. It makes room for this slot's."""
        node, queues, jobs, now = self.node, self.node.queues, self.node.jobs, self.node.clock.now
        for k in range(queues.active_count - 1, -1, -1):
            queue = queues.active[k]
            group, fresh = queues.group[queue], queues.arrivals[queue]
            behind = queues.head[queue]
            while behind != NONE:
                job, behind = behind, jobs.behind[behind]
                if self.is_overdue(now + 1 - jobs.born[job], node.deadline_of(group, job)):
                    left = jobs.size[job] = jobs.left[job]
                    jobs.left[job] = 0.0
                    node.meters.expire(group, left, now - jobs.born[job])
                    node.remove(queue, job, now, EXPIRY)
                    self.set_backlog(
                        queue, 0.0 if queues.head[queue] == NONE else queues.backlog[queue] - left
                    )
                    if queues.head[queue] == NONE and fresh == 0:
                        queues.deactivate(queue)
                elif self.expires_in_order():
                    break
            if fresh > 0 and self.is_overdue(1.0, node.groups.deadline[group]):
                node.meters.expire(group, fresh, 0.0)
                node.journal.note(EXPIRY, now, node.place(queue), (self.batch_serial[queue], fresh, now))
                queues.arrivals[queue] = 0.0

    def _keep_unserved(self, queue: int) -> None:
        node, queues = self.node, self.node.queues
        group, work = queues.group[queue], queues.arrivals[queue]
        queues.arrivals[queue] = 0.0
        if node.groups.saturated[group]:
            return
        if work > 0 and node.groups.buffer[group] < math.inf:
            work = self.fit(queue, work, node.groups.buffer[group] - queues.backlog[queue])
        if work > 0:
            job = node.jobs.create(node.clock.now, work, self.batch_serial[queue])
            queues.append(node.jobs, queue, job)
            node.targets.keep(queue, job)
            self.welcome(job, group)
            self.set_backlog(queue, queues.backlog[queue] + work)
        elif queues.head[queue] == NONE and queues.is_active(queue):
            queues.deactivate(queue)

    def set_backlog(self, queue: int, backlog: float) -> None:
        node, queues = self.node, self.node.queues
        group, before = queues.group[queue], queues.backlog[queue]
        self.backlogged[group] += int(backlog != 0) - int(before != 0)
        change = backlog - before if self.backlogged[group] else -node.meters.occupancy.level[group]
        node.meters.change(node.first + queue, group, change, backlog, node.clock.now)
        queues.set_backlog(queue, backlog)

    def record_ages(self) -> None:
        """Count each queue by the age, in slots, of the oldest work left at the end of this slot.

        That age has the law of the virtual delay: the whole slots that pass before the work ahead of an
        arrival at the start of a slot is gone.
        """
        node, queues = self.node, self.node.queues
        if not rarely(len(node.meters.age_bands.limits) > 0) or self.loading:
            return
        for k in range(queues.active_count):
            queue = queues.active[k]
            if queues.head[queue] != NONE:
                age = node.clock.now - node.jobs.born[queues.head[queue]]
                node.meters.age_bands.add(queues.group[queue], age, 1.0)

    @classmethod
    def of(cls, config: Config, compiled: bool) -> "Slotted":
        if cls is Slotted and not (any_deadline(config) or config.measure.virtual_delay_tail):
            return Ageless.of(config, compiled)
        return super().of(config, compiled)

    def resize_own(self, n: int) -> None:
        super().resize_own(n)
        extend(self, n, touched=0, batch_serial=0)
        extend(self, len(self.node.groups.weight), backlogged=0)

    def initial_jobs(self, config: Config, group: Group) -> tuple[int, float | None]:
        return int(group.saturated or group.initial > 0), group.initial or 1.0


class Ageless(Slotted):
    """Neither a deadline nor a metric needs the age of waiting work. Without that code it compiles sooner."""

    def expire(self) -> None:
        pass

    def record_ages(self) -> None:
        pass
