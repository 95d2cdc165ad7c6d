"""What the servers share that send whole packets, each at the rate that it started with."""

import numpy as np

from simnet.common.arrays import Floats
from simnet.engine.policy import Policy
from simnet.engine.records.record import state
from simnet.engine.servers.contract import EventService


@state
class Transmitter(EventService):
    retry: float
    """How long to wait when there is work but nothing moves."""
    speed: Floats
    """Of each queue's oldest packet, while it is sent."""
    lag: Floats
    """Of the time at which it will finish."""

    def __init__(self, policy: Policy, retry: float) -> None:
        speed, lag = np.zeros((2, policy.system.n))
        super().__init__(node=policy.node, policy=policy, wake=np.inf, retry=retry, speed=speed, lag=lag)

    def transmit(self, queue: int, rate: float) -> float:
        """Start on the queue's oldest packet. Gives the time to finish, or to try again."""
        node = self.node
        speed = self.speed[queue] = max(node.capacity * rate, 0.0)
        duration = node.jobs.left[node.queues.head[queue]] / speed if speed > 0 else self.retry
        finish, self.lag[queue] = node.clock.after(duration)
        if speed > 0:
            node.note_decision(queue, speed)
            node.begin(queue, node.queues.head[queue])
            node.book(queue, duration, finish)
            node.workload.add(queue, 0.0, speed)
        return finish

    def stop(self, queue: int) -> bool:
        """Tells whether a packet was being sent."""
        speed, self.speed[queue] = self.speed[queue], 0.0
        self.node.workload.add(queue, 0.0, -speed)
        return speed > 0

    def interrupt(self, queue: int, finish: float) -> None:
        node, speed = self.node, self.speed[queue]
        if self.stop(queue):
            spared = -node.clock.since(finish, self.lag[queue])
            node.jobs.left[node.queues.head[queue]] = spared * speed
            node.book(queue, -spared, 0.0)
