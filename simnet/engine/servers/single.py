"""One server: it sends a packet or a slot at a time, or an allocator shares it out."""

import math

import numpy as np

from simnet.common.arrays import Floats
from simnet.config.schema import Config
from simnet.engine.inspection import may_use
from simnet.engine.policy import Policy
from simnet.engine.records.record import state
from simnet.engine.servers.carriers import BaseStation, by_carrier
from simnet.engine.servers.contract import (
    Departures,
    EventService,
    Grants,
    SlotService,
    share_out,
)
from simnet.engine.servers.sharing import job_service
from simnet.engine.servers.transmission import Transmitter
from simnet.engine.servers.virtual_time import InVirtualTime
from simnet.engine.shapes import InProportion
from simnet.engine.state.links import Links
from simnet.engine.state.queues import NONE
from simnet.engine.state.radio import radio_for
from simnet.errors import Invalid
from simnet.plugins.part import register
from simnet.plugins.spec import Positive


@register("single")
class Single(BaseStation):
    """One server, whose speed is its capacity times the served queue's channel rate."""

    layout = "single"
    chooses = True
    is_shared = True
    shapes = ("priority", "selector", "allocator", "job_priority")

    retry: Positive | None = None
    """In continuous time, how long to idle when work waits but none is served.

    Default: a mean packet, which is taken to have size 1 if all are injected.
    """

    def check(self, config: Config) -> None:
        super().check(config)
        if self.retry and not config.has_packets:
            cause = "a server with slots tries again in the next slot"
            raise Invalid(cause, "Remove 'retry'.", ("server", "retry"))
        if config.has_packets and config.service_rule.declared.shape == "allocator":
            for name in (name for name, group in config.queues.items() if group.channel.fades()):
                cause = "fluid service has no decisions at which to draw a fade"
                raise Invalid(cause, "Use the slotted model.", ("queues", name, "channel"))

    def links_class(self, config: Config) -> type[Links]:
        return radio_for(config) if "errors" in config.features() else Links

    def in_continuous_time(self, config: Config, policy: Policy) -> EventService:
        if config.service_rule.declared.shape == "job_priority":
            return job_service(config, policy, pools=1, count=1)
        # In virtual time, what is left of a packet is not up to date for a router to see.
        if isinstance(policy, InProportion) and not may_use(config.scheduler, "work", "head_size"):
            return InVirtualTime(policy)
        if config.service_rule.declared.shape == "allocator":
            speed, share = np.zeros((2, config.n))
            return SharedTime(node=policy.node, policy=policy, wake=math.inf, speed=speed, share=share)
        service = OnePacket(policy, self.retry or config.transmission_time())
        service.serving = NONE
        return service

    def in_slots(self, config: Config, policy: Policy) -> SlotService:
        if "errors" in config.features():
            return by_carrier(config, policy, sequential=False)
        is_shared = config.service_rule.declared.shape == "allocator"
        return (SharedSlot if is_shared else WholeSlot)(node=policy.node, policy=policy)


@state
class OnePacket(Transmitter):
    serving: int
    rate: float

    def receive(self, queue: int, job: int) -> None:
        self.reconsider()

    def reconsider(self) -> None:
        if self.serving == NONE:
            self._fall_idle()

    def complete(self, model: Departures) -> None:
        if self.serving != NONE:
            self.stop(self.serving)
            model.depart(self.serving, self.node.queues.head[self.serving])
        self._fall_idle()

    def release(self, queue: int, job: int) -> None:
        if queue == self.serving and job == self.node.queues.head[queue]:
            self.interrupt(queue, self.wake)
        elif self.serving != NONE:
            return
        self._fall_idle()

    def decide(self) -> None:
        if self.node.queues.active_count:
            self.next_step()
            queue, rate = self.policy.choose()
            if queue == NONE or self.node.capacity == 0:
                self.wake, self.wake_lag = self.node.clock.after(self.retry)
            else:
                self._send(queue, rate)

    def retime(self) -> None:
        """The packet goes on at the new speed. At 0 it keeps its progress, and the server moves on."""
        queue, node = self.serving, self.node
        if queue != NONE:
            speed = node.capacity * node.rate(queue)
            if speed == self.speed[queue] or self.wake == node.clock.now:
                return
            self.interrupt(queue, self.wake)
            if speed > 0:
                self._send(queue, node.rate(queue))
                return
        self._fall_idle()

    def _send(self, queue: int, rate: float) -> None:
        self.policy.averages.credit(queue, rate - self.rate)
        self.serving, self.rate, self.wake = queue, rate, self.transmit(queue, rate)
        self.wake_lag = self.lag[queue]

    def _fall_idle(self) -> None:
        if self.serving != NONE:
            self.policy.averages.credit(self.serving, -self.rate)
        self.serving, self.rate, self.undecided, self.wake = NONE, 0.0, True, math.inf


@state
class SharedTime(EventService):
    """The allocator sets the speed of every queue's oldest packet."""

    speed: Floats
    share: Floats
    since: float
    """When the packets' progress was last brought up to date."""
    since_lag: float
    is_retimed: bool
    soonest: float
    """How long after that the first of them finishes."""

    def receive(self, queue: int, job: int) -> None:
        self.undecided = True

    def reconsider(self) -> None:
        self.undecided = True

    def release(self, queue: int, job: int) -> None:
        self._catch_up()
        if self.node.queues.head[queue] == job:
            self._set_speed(queue, 0.0, 0.0)
        self.undecided, self.wake = True, math.inf

    def retime(self) -> None:
        self.undecided = self.is_retimed = True

    def complete(self, model: Departures) -> None:
        queues = self.node.queues
        for k in range(queues.active_count - 1, -1, -1):
            queue = queues.active[k]
            if self._time_left(queue) <= self.soonest:
                self._set_speed(queue, 0.0, 0.0)
                model.depart(queue, queues.head[queue])
        self.undecided, self.wake = True, math.inf

    def decide(self) -> None:
        node, queues = self.node, self.node.queues
        self._catch_up()
        self.soonest = math.inf
        if queues.active_count:
            self.next_step()
            share_out(self.policy)
            for k in range(queues.active_count):
                queue = queues.active[k]
                speed = self.policy.own.service[queue]
                if speed != self.speed[queue] or self.is_retimed:
                    self._set_speed(queue, speed, self.policy.share(queue))
                self.soonest = min(self.soonest, self._time_left(queue))
                if speed > 0:
                    node.begin(queue, queues.head[queue])
                    node.note_decision(queue, speed)
        self.wake, self.wake_lag = node.clock.after(self.soonest)
        self.is_retimed = False

    def _catch_up(self) -> None:
        clock, queues, left = self.node.clock, self.node.queues, self.node.jobs.left
        for k in range(queues.active_count):
            queue = queues.active[k]
            done = self.speed[queue] * clock.since(self.since, self.since_lag)
            left[queues.head[queue]] = max(left[queues.head[queue]] - done, 0.0)
        self.since, self.since_lag = clock.now, clock.lag

    def _set_speed(self, queue: int, speed: float, share: float) -> None:
        self.node.busy(queue, share - self.share[queue], speed - self.speed[queue])
        self.speed[queue], self.share[queue] = speed, share

    def _time_left(self, queue: int) -> float:
        speed, node = self.speed[queue], self.node
        return node.jobs.left[node.queues.head[queue]] / speed if speed > 0 else math.inf


class WholeSlot(SlotService):
    def serve(self, model: Grants) -> None:
        queue, rate = self.policy.choose()
        if queue != NONE:
            model.grant(queue, self.node.capacity * rate, 1.0)


class SharedSlot(SlotService):
    def allocate(self) -> None:
        share_out(self.policy)

    def units(self, queue: int) -> float:
        return self.policy.share(queue)
