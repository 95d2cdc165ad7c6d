"""The continuous model: packets. At one instant a departure comes first, then arrivals, then the decision."""

from simnet.config.schema import Group
from simnet.engine.models.model import Model
from simnet.engine.servers.contract import EventService
from simnet.engine.state.arrivals import INJECTED, ROUTED
from simnet.engine.state.clock import SAME_TIME
from simnet.engine.state.record import state


@state
class Continuous(Model):
    service: EventService

    def advance(self) -> None:
        clock, arrivals, service = self.node.clock, self.arrivals, self.service
        if self.loading:
            self.join_all()
        if self.changed:
            service.retime()
        self.loading = self.changed = False
        while self.may_step():
            if service.undecided and clock.now * SAME_TIME < min(arrivals.next_time, self.until):
                service.undecided = False
                service.decide()
            # An injected job arrives at `until` itself, but still after a departure at that instant.
            time = min(service.wake, arrivals.next_time)
            if not (time < self.until or arrivals.next_feed == INJECTED):
                break
            if service.wake <= arrivals.next_time * SAME_TIME:
                clock.now, clock.lag = time, (service.wake - time) + service.wake_lag
                service.complete(self)
            else:
                clock.now, clock.lag = time, 0.0
                self._arrive()

    def _arrive(self) -> None:
        node, queues = self.node, self.node.queues
        queue, size, injected = self.arrivals.take()
        if node.links.are_alike:
            queues.expect(self.arrivals.next_target())
        if queue == ROUTED:
            node.links.step_time = node.clock.now
            queue = self.policy.route()
        group = queues.group[queue]
        node.meters.arrived[group] += 1.0
        node.note_arrival((queue, group), self.arrivals.serial, size, injected)
        if queues.backlog[queue] + 1 > node.groups.buffer[group]:
            node.meters.lost[group] += 1.0
            node.note_drop((queue, group), self.arrivals.serial, size)
            return
        job = self._enqueue(queue, size)
        queues.activate(queue)
        queues.backlog[queue] += 1.0
        node.meters.change(queue, group, 1.0, queues.backlog[queue], node.clock.now)
        self.service.receive(queue, job)

    def _enqueue(self, queue: int, size: float) -> int:
        node = self.node
        job = node.jobs.create(node.clock.now, size, self.arrivals.serial)
        node.jobs.stamp[job] = self.policy.stamp(queue, size)
        node.queues.append(node.jobs, queue, job)
        return job

    def depart(self, queue: int, job: int) -> None:
        node, queues = self.node, self.node.queues
        group = queues.group[queue]
        if node.links.are_alike:
            node.jobs.expect(job)
        size = node.jobs.size[job]
        node.meters.serve(queue, group, size)
        node.meters.depart(group, 1.0, max(node.clock.since(node.jobs.born[job], 0.0), 0.0), size)
        node.remove(queue, job, node.clock.now)
        if node.groups.saturated[group]:
            node.meters.arrived[group] += 1.0
            self.arrivals.serial += 1
            self._enqueue(queue, size)
            return
        queues.backlog[queue] -= 1.0
        node.meters.change(queue, group, -1.0, queues.backlog[queue], node.clock.now)
        if queues.backlog[queue] == 0:
            queues.deactivate(queue)

    def initial_jobs(self, group: Group) -> tuple[int, float | None]:
        """Two are enough that a saturated queue still has a packet when one leaves."""
        return 2 if group.saturated else int(group.initial), None
