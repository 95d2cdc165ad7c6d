"""A server for each queue."""

import math

from simnet.common.arrays import Ints
from simnet.config.schema import Config
from simnet.engine.policy import Policy
from simnet.engine.records.calendar import Calendar
from simnet.engine.records.record import extend, state
from simnet.engine.servers.contract import (
    Departures,
    EventService,
    SlotService,
    WithCapacity,
)
from simnet.engine.servers.sharing import job_service
from simnet.engine.servers.transmission import Transmitter
from simnet.engine.state.links import Links
from simnet.plugins.part import register
from simnet.plugins.rules import Rule


@register("parallel")
class Parallel(WithCapacity):
    """A server for each queue, whose speed is the capacity times that queue's channel rate."""

    layout = "parallel"
    is_dedicated = True
    shapes = ("router", "job_priority")
    models = ("continuous", "slotted")

    def units(self, queues: int) -> float:
        return queues

    def takes(self, rule: Rule) -> bool:
        return rule.shape in self.shapes or "first_come_first_served" in rule.traits

    def links_class(self, config: Config) -> type[Links]:
        return OwnTurns if config.has_packets else Links

    def in_continuous_time(self, config: Config, policy: Policy) -> EventService:
        if config.service_rule.declared.shape == "job_priority":
            return job_service(config, policy, pools=config.n, count=1)
        service = OwnPackets(policy, config.transmission_time())
        service.calendar = Calendar(config.n)
        return service

    def in_slots(self, config: Config, policy: Policy) -> SlotService:
        return OwnSlots(node=policy.node, policy=policy)


@state
class OwnTurns(Links):
    """Each server draws its channel anew in its own time."""

    turn: Ints

    def resize(self, n: int) -> None:
        super().resize(n)
        extend(self, n, turn=0)

    def step_of(self, queue: int) -> int:
        return self.turn[queue]

    def next_turn(self, queue: int) -> None:
        self.turn[queue] += 1


@state
class OwnPackets(Transmitter):
    calendar: Calendar

    def receive(self, queue: int, job: int) -> None:
        if self.calendar.get(queue) == math.inf:
            self._start(queue)

    def complete(self, model: Departures) -> None:
        queue = self.calendar.winner[1]
        if self.stop(queue):
            model.depart(queue, self.node.queues.head[queue])
        self.node.links.next_turn(queue)
        self._start(queue)

    def release(self, queue: int, job: int) -> None:
        """The next packet starts as if after a retry, once this one is gone."""
        if job == self.node.queues.head[queue]:
            self.interrupt(queue, self.calendar.get(queue))
            self.lag[queue] = self.node.clock.lag
            self._wake_at(queue, self.node.clock.now)

    def retime(self) -> None:
        node, queues = self.node, self.node.queues
        for k in range(queues.active_count):
            queue = queues.active[k]
            finish = self.calendar.get(queue)
            if finish > node.clock.now and node.capacity * node.rate(queue) != self.speed[queue]:
                self.interrupt(queue, finish)
                self._start(queue)

    def _start(self, queue: int) -> None:
        node, finish = self.node, math.inf
        if node.queues.is_active(queue):
            node.links.step_time = node.clock.now
            finish = self.transmit(queue, node.rate(queue))
        self._wake_at(queue, finish)

    def _wake_at(self, queue: int, time: float) -> None:
        self.calendar.set(queue, time)
        self.wake, self.wake_lag = self.calendar.time[1], self.lag[self.calendar.winner[1]]


class OwnSlots(SlotService):
    def allocate(self) -> None:
        node, queues = self.node, self.node.queues
        for k in range(queues.active_count):
            self.policy.own.service[queues.active[k]] = node.capacity * node.rate(queues.active[k])
