"""Like servers that share all queues."""

import math
from typing import Annotated

from pydantic import Field

from simnet.common.arrays import Floats
from simnet.config.schema import Config
from simnet.engine.policy import Policy
from simnet.engine.records.record import extend, state
from simnet.engine.servers.contract import Departures, EventService, WithCapacity
from simnet.engine.servers.ranking import Seats
from simnet.engine.servers.sharing import job_service
from simnet.engine.state.queues import NONE
from simnet.plugins.part import register

MAX_SERVERS = 1_000_000


@register("pool")
class Pool(WithCapacity):
    """Like servers that share all queues, as in M/M/c. A job uses one at most, at `capacity` each."""

    layout = "pool"
    chooses = True
    features = ("pool",)
    shapes = ("priority", "selector", "job_priority")
    models = ("continuous",)
    example = {"count": 2}

    count: Annotated[int, Field(ge=1, le=MAX_SERVERS)]
    """How many servers."""

    def units(self, queues: int) -> float:
        return self.count

    def in_continuous_time(self, config: Config, policy: Policy) -> EventService:
        if config.service_rule.declared.shape == "job_priority":
            return job_service(config, policy, pools=1, count=self.count)
        service = NextInLine(policy, pools=1, count=self.count)
        service.retry = config.transmission_time()
        extend(service, self.count, fade=0, rate=0)
        return service


@state
class NextInLine(Seats):
    """A free server takes the oldest job of the chosen queue out of line, so the rule sees those that wait.

    The calendar's last entry is for trying again.
    """

    retry: float
    fade: Floats
    rate: Floats

    def receive(self, queue: int, job: int) -> None:
        self.undecided = True

    def reconsider(self) -> None:
        self.undecided = True

    def complete(self, model: Departures) -> None:
        server = self.calendar.winner[1]
        queue, job = self.queue[server], self.job[server]
        if job == NONE:
            self.wake_after(server, math.inf)
            self.undecided = True
        else:
            self._put_back(server)
            model.depart(queue, job)

    def release(self, queue: int, job: int) -> None:
        if self.places.of[job] != NONE:
            self._put_back(self.places.of[job])

    def retime(self) -> None:
        """A job goes on at its new speed. At 0 it keeps its progress, and is first in line again."""
        node = self.node
        for server in range(self.count):
            queue, fade = self.queue[server], self.fade[server]
            speed = node.capacity * (fade * node.links.gain[queue])
            if (
                self.job[server] != NONE
                and speed != self.speed[server]
                and self.calendar.get(server) > node.clock.now
            ):
                self._put_back(server)
                if speed > 0:
                    self._take(queue, fade * node.links.gain[queue], fade)
        self.undecided = True

    def decide(self) -> None:
        node, retry = self.node, math.inf
        while self.free_count[0] and node.queues.active_count:
            self.next_step()
            queue, rate = self.policy.choose()
            if queue == NONE or node.capacity == 0:
                retry = self.retry
                break
            self._take(queue, rate, node.links.fade(queue, node.queues.group[queue]))
        if retry < math.inf or self.calendar.get(self.count) < math.inf:
            self.wake_after(self.count, retry)

    def _take(self, queue: int, rate: float, fade: float) -> None:
        queues, job = self.node.queues, self.node.queues.head[queue]
        queues.remove(self.node.jobs, queue, job)
        if queues.head[queue] == NONE:
            queues.deactivate(queue)
        server = self.seat(0, queue, job, self.node.capacity * rate)
        self.fade[server], self.rate[server] = fade, rate
        self.policy.averages.credit(queue, rate)

    def _put_back(self, server: int) -> None:
        queue, job = self.queue[server], self.job[server]
        self.unseat(0, server)
        self.policy.averages.credit(queue, -self.rate[server])
        self.node.queues.prepend(self.node.jobs, queue, job)
        self.node.queues.activate(queue)
