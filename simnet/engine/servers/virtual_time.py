"""One server, shared as a fluid in proportion to the queues' claims (Parekh and Gallager, 1993)."""

import math

import numpy as np

from simnet.common.arrays import Floats, Ints
from simnet.engine.indexes.touched import Touched
from simnet.engine.policy import Policy
from simnet.engine.records.calendar import Calendar
from simnet.engine.records.primitives import rarely
from simnet.engine.records.record import extend, state
from simnet.engine.records.tournament import Sum
from simnet.engine.servers.contract import Departures, EventService
from simnet.engine.state.clock import SAME_TIME
from simnet.engine.state.queues import NONE

_MOST_LENGTHS = 2.0**16
"""Virtual time starts again from 0 before it is this many times a packet's length, which it would round."""


@state
class InVirtualTime(EventService):
    """Virtual time is the server time that a claim of 1 has had.

    In it a packet's end does not move when other queues come and go, so an event costs the logarithm of n.
    """

    touched: Touched
    claims: Sum
    ends: Calendar
    virtual: float
    since: float
    since_lag: float
    # Of each queue.
    job: Ints
    speed: Floats
    """Work per unit of virtual time."""
    began: Floats

    def __init__(self, policy: Policy) -> None:
        super().__init__(node=policy.node, policy=policy, wake=math.inf)
        n = policy.system.n
        self.touched, self.claims, self.ends = Touched(policy.node.queues), Sum(n), Calendar(n)
        extend(self, n, job=NONE, speed=0, began=0)

    def receive(self, queue: int, job: int) -> None:
        self.undecided = True

    def reconsider(self) -> None:
        self.undecided = True

    def retime(self) -> None:
        self.undecided = True

    def release(self, queue: int, job: int) -> None:
        self._catch_up()
        if job == self.job[queue]:
            self._stop(queue)
        self.undecided, self.wake = True, math.inf

    def complete(self, model: Departures) -> None:
        clock, ends = self.node.clock, self.ends
        self.virtual, self.since, self.since_lag = ends.time[1], clock.now, clock.lag
        while ends.time[1] <= self.virtual * SAME_TIME:
            queue = ends.winner[1]
            job = self.job[queue]
            self._stop(queue)
            model.depart(queue, job)
        self.undecided, self.wake = True, math.inf

    def decide(self) -> None:
        node, queues, touched = self.node, self.node.queues, self.touched
        self._catch_up()
        if queues.active_count:
            self.next_step()
        # The touched queues come first, so that it rounds alike whether or not claims are kept.
        others = 0 if self.policy.keeps_claims() else queues.active_count
        while touched.count or others:
            others -= touched.count == 0
            self._review(touched.take() if touched.count else queues.active[others])
        total = self.claims.total
        if total > 0:
            self.wake, self.wake_lag = node.clock.after(max(self.ends.time[1] - self.virtual, 0.0) * total)
        else:
            self.wake, self.virtual = math.inf, 0.0
        for k in range(queues.active_count if rarely(node.journal.on) else 0):
            if self.job[queues.active[k]] != NONE:
                node.note_decision(queues.active[k], self.speed[queues.active[k]] / total)

    def unbooked(self, now: float) -> Floats:
        claims, total = self.claims.nodes[len(self.claims.nodes) // 2 :][: len(self.job)], self.claims.total
        virtual = self.virtual + ((now - self.since) / total if total > 0 else 0.0)
        return np.where(self.job == NONE, 0.0, claims * (virtual - self.began))

    def _catch_up(self) -> None:
        clock = self.node.clock
        if self.claims.total > 0:
            self.virtual += clock.since(self.since, self.since_lag) / self.claims.total
        self.since, self.since_lag = clock.now, clock.lag

    def _review(self, queue: int) -> None:
        node, head = self.node, self.node.queues.head[queue]
        claim = self.policy.claim(queue) if head != NONE and node.capacity > 0 else 0.0
        speed = claim * node.capacity * node.rate(queue)
        if self.job[queue] != NONE:
            if claim == self.claims.get(queue) and speed == self.speed[queue]:
                return
            self._stop(queue)
        if claim != self.claims.get(queue):
            self.claims.set(queue, claim)
        if claim > 0:
            length = node.jobs.left[head] / speed
            if rarely(self.virtual > _MOST_LENGTHS * length > 0):
                self._restart_virtual_time()
            self.job[queue], self.speed[queue], self.began[queue] = head, speed, self.virtual
            self.ends.set(queue, self.virtual + length)
            node.begin(queue, head)

    def _stop(self, queue: int) -> None:
        node = self.node
        node.jobs.left[self.job[queue]] = max(self.ends.get(queue) - self.virtual, 0.0) * self.speed[queue]
        had = self.claims.get(queue) * (self.virtual - self.began[queue])
        node.meters.busy.area[node.queues.group[queue]] += had
        self.job[queue] = NONE
        self.ends.set(queue, math.inf)

    def _restart_virtual_time(self) -> None:
        for node in range(len(self.ends.time)):
            self.ends.time[node] -= self.virtual
        for queue in range(len(self.began)):
            self.began[queue] -= self.virtual
        self.virtual = 0.0
