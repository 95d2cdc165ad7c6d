"""The continuous model: packets. At one instant: departures, arrivals, the decision, and last expiries."""

from simnet.config.schema import Config, Group
from simnet.engine.models.model import Model
from simnet.engine.records.primitives import rarely
from simnet.engine.records.record import state
from simnet.engine.servers.contract import EventService
from simnet.engine.state.arrivals import INJECTED, ROUTED
from simnet.engine.state.clock import SAME_TIME
from simnet.engine.state.journal import DEPARTURE, EXPIRY
from simnet.engine.state.queues import NONE


@state
class Continuous(Model):
    service: EventService

    def advance(self) -> None:
        clock, arrivals, service = self.node.clock, self.arrivals, self.service
        if self.loading:
            self.join_all()
        if self.changed:
            self.retime()
        self.loading = self.changed = False
        while self.may_step():
            if service.undecided and clock.now * SAME_TIME < min(arrivals.next_time, self.until):
                service.undecided = False
                service.decide()
            # An injected job arrives at `until` itself, but still after a departure at that instant.
            time = min(service.wake, arrivals.next_time)
            due = self.node.expiry.due()
            if due * SAME_TIME < min(time, self.until):
                queue, job = self.node.expiry.take_time()
                self.expire(queue, job)
            elif not (time < self.until or arrivals.next_feed == INJECTED):
                break
            elif service.wake <= arrivals.next_time * SAME_TIME:
                clock.now, clock.lag = time, (service.wake - time) + service.wake_lag
                service.complete(self)
            else:
                clock.now, clock.lag = time, 0.0
                self._arrive()

    def retime(self) -> None:
        self.node.queues.watcher.touch_all()
        self.service.retime()

    def _arrive(self) -> None:
        node, queues = self.node, self.node.queues
        queue, size, injected = self.arrivals.take()
        if node.links.are_alike:
            queues.expect(self.arrivals.next_target())
        if queue == ROUTED:
            node.links.step_time = node.clock.now
            queue = self.router.route()
        self.admit(queue, size, self.arrivals.serial, injected, node.groups.deadline[queues.group[queue]])
        if rarely(node.expiry.is_low()):
            self.needs_room, self.fuel = True, 0

    def admit(self, queue: int, size: float, serial: int, injected: bool, deadline: float) -> None:
        node, queues, group = self.node, self.node.queues, self.node.queues.group[queue]
        patience = node.expiry.patience(group)
        node.meters.arrived[group] += 1.0
        node.note_arrival(node.place(queue), serial, size, injected)
        if queues.backlog[queue] + 1 > node.groups.buffer[group]:
            node.meters.lost[group] += 1.0
            node.note_drop(node.place(queue), serial, size)
            self.count_exit()
            return
        job = self._enqueue(queue, size, serial)
        self.welcome(job)
        node.expiry.watch(node.first + queue, job, patience, deadline)
        queues.set_backlog(queue, queues.backlog[queue] + 1.0)
        node.meters.change(node.first + queue, group, 1.0, queues.backlog[queue], node.clock.now)
        self.service.receive(queue, job)

    def welcome(self, job: int) -> None:
        """Before the server sees it."""

    def age(self, job: int) -> float:
        return max(self.node.clock.since(self.node.jobs.born[job], 0.0), 0.0)

    def _enqueue(self, queue: int, size: float, serial: int) -> int:
        node = self.node
        job = node.jobs.create(node.clock.now, size, serial)
        node.jobs.stamp[job] = self.policy.stamp(queue, size)
        node.queues.append(node.jobs, queue, job)
        node.queues.activate(queue)
        node.targets.keep(queue, job)
        node.workload.add(queue, size, 0.0)
        return job

    def depart(self, queue: int, job: int) -> None:
        self.finish(queue, job, DEPARTURE)
        self.count_exit()

    def finish(self, queue: int, job: int, kind: int) -> None:
        node, queues = self.node, self.node.queues
        group = queues.group[queue]
        if node.links.are_alike:
            node.jobs.expect(job)
        size, delay = node.jobs.size[job], self.age(job)
        mean_rate = node.links.mean_rate[queue]
        node.meters.serve(node.first + queue, group, size)
        node.meters.depart(group, 1.0, delay, size)
        node.targets.finish(queue, job, node.clock.at_least(delay))
        node.meters.slow_down(group, delay, size, self.capacity * mean_rate)
        if node.groups.saturated[group]:
            node.remove(queue, job, node.clock.now, kind)
            node.meters.arrived[group] += 1.0
            self.arrivals.serial += 1
            self._enqueue(queue, size, self.arrivals.serial)
        else:
            self._leave(queue, job, kind)

    def expire(self, queue: int, job: int) -> None:
        node = self.node
        self.service.release(queue, job)
        node.workload.add(queue, -node.jobs.left[job], 0.0)
        node.meters.expire(node.queues.group[queue], 1.0, self.age(job))
        self._leave(queue, job, EXPIRY)
        self.count_exit()

    def _leave(self, queue: int, job: int, kind: int) -> None:
        node, queues = self.node, self.node.queues
        node.expiry.forget(job)
        node.remove(queue, job, node.clock.now, kind)
        queues.set_backlog(queue, queues.backlog[queue] - 1.0)
        node.meters.change(
            node.first + queue, queues.group[queue], -1.0, queues.backlog[queue], node.clock.now
        )
        if queues.head[queue] == NONE:
            queues.deactivate(queue)
        if queues.backlog[queue] == 0:
            node.workload.clear(queue)

    def grow(self) -> None:
        self.node.expiry.refill()
        self.needs_room = False

    def initial_jobs(self, config: Config, group: Group) -> tuple[int, float | None]:
        """A saturated queue has a packet for each server that it can use, and one more."""
        return int(config.server.units(1) + 1 if group.saturated else group.initial), None
