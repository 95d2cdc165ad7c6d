"""Pools of like servers that a job rule drives: one pool for all queues, or one for each queue."""

import math

import numpy as np

from simnet.common.arrays import Floats, Ints
from simnet.engine.policy import Policy
from simnet.engine.records.calendar import Calendar
from simnet.engine.records.pending import Pending
from simnet.engine.records.record import State, extend, state
from simnet.engine.servers.contract import Departures, EventService
from simnet.engine.state.heap import Heaps
from simnet.engine.state.queues import NONE

_MOST_RESCORED = 10_000


@state
class Places(State):
    of: Ints
    """Each job's server or pool, or NONE while it waits."""

    def resize(self, count: int) -> None:
        extend(self, count, of=NONE)


@state
class Waiting(State):
    """The jobs that a pool could serve but does not, the highest score first."""

    policy: Policy
    heaps: Heaps
    best: Ints
    """Of each pool."""
    stride: int
    """A queue's pool is this times its number."""
    due: Pending
    """The pools that must decide."""

    def __init__(self, policy: Policy, pools: int) -> None:
        jobs = policy.node.jobs
        super().__init__(
            policy=policy, heaps=jobs.extra("waiting", lambda: Heaps(jobs=jobs)), stride=int(pools > 1)
        )
        self.best, self.due = np.full(pools, NONE), Pending(pools)

    def score(self, job: int) -> float:
        return -self.heaps.key[job]

    def add(self, queue: int, job: int) -> None:
        """A job that cannot move is left out until a rate changes."""
        node, pool = self.policy.node, queue * self.stride
        if node.capacity * node.rate(queue) > 0:
            self.best[pool] = self.heaps.push(self.best[pool], queue, job, -self.rank(queue, job))

    def rank(self, queue: int, job: int) -> float:
        return self.policy.job_score(queue, job, self.policy.node.jobs.left[job])

    def remove(self, pool: int, job: int) -> None:
        if self.heaps.holds(job):
            self.best[pool] = self.heaps.remove(self.best[pool], job)

    def rescore(self, pool: int, place: Ints) -> None:
        """All jobs whose `place` is NONE."""
        queues, jobs = self.policy.node.queues, self.policy.node.jobs
        self.best[pool] = NONE
        for k in range(1 if self.stride else queues.active_count):
            queue = pool if self.stride else queues.active[k]
            job = queues.head[queue]
            while job != NONE:
                self.heaps.forget(job)
                if place[job] == NONE:
                    self.add(queue, job)
                job = jobs.behind[job]


@state
class Seats(EventService):
    """Each server holds one job at a time. Those of pool k are numbered from k × `count`."""

    count: int
    calendar: Calendar
    job: Ints
    queue: Ints
    speed: Floats
    lag: Floats
    free: Ints
    """For each pool, a stack of its `free_count` idle servers."""
    free_count: Ints
    places: Places

    def __init__(self, policy: Policy, pools: int, count: int) -> None:
        super().__init__(node=policy.node, policy=policy, wake=math.inf, count=count)
        self.calendar, self.free = Calendar(pools * count + 1), np.arange(pools * count)
        extend(self, pools * count + 1, job=NONE, queue=0, speed=0, lag=0)
        extend(self, pools, free_count=count)
        self.places = policy.node.jobs.extra("places", Places)

    def seat(self, pool: int, queue: int, job: int, speed: float) -> int:
        node = self.node
        self.free_count[pool] -= 1
        server = self.places.of[job] = self.free[pool * self.count + self.free_count[pool]]
        self.job[server], self.queue[server], self.speed[server] = job, queue, speed
        node.note_decision(queue, speed)
        node.begin(queue, job)
        node.busy(queue, 1.0, speed)
        self.wake_after(server, node.jobs.left[job] / speed)
        return server

    def left(self, server: int) -> float:
        return (
            max(-self.node.clock.since(self.calendar.get(server), self.lag[server]), 0.0) * self.speed[server]
        )

    def unseat(self, pool: int, server: int) -> None:
        job = self.job[server]
        self.node.jobs.left[job] = self.left(server)
        self.node.busy(self.queue[server], -1.0, -self.speed[server])
        self.job[server] = self.places.of[job] = NONE
        self.free[pool * self.count + self.free_count[pool]] = server
        self.free_count[pool] += 1
        self.wake_after(server, math.inf)
        self.undecided = True

    def wake_after(self, server: int, duration: float) -> None:
        time, self.lag[server] = self.node.clock.after(duration)
        self.calendar.set(server, time)
        self.wake, self.wake_lag = self.calendar.time[1], self.lag[self.calendar.winner[1]]


@state
class RankedJobs(Seats):
    waiting: Waiting
    preempts: bool
    scores_age: bool
    """A waiting job's score may change with the time."""

    def most_jobs(self) -> float:
        return len(self.free) + _MOST_RESCORED * len(self.free_count) if self.scores_age else math.inf

    def receive(self, queue: int, job: int) -> None:
        self.waiting.add(queue, job)
        self.waiting.due.add(queue * self.waiting.stride)
        self.undecided = True

    def complete(self, model: Departures) -> None:
        server = self.calendar.winner[1]
        queue, job = self.queue[server], self.job[server]
        self._free(queue * self.waiting.stride, server)
        model.depart(queue, job)

    def release(self, queue: int, job: int) -> None:
        if self.places.of[job] != NONE:
            self._free(queue * self.waiting.stride, self.places.of[job])
        self.waiting.remove(queue * self.waiting.stride, job)

    def retime(self) -> None:
        """A job goes on at its new speed. At 0 it keeps its progress, and gives up its server."""
        for server in range(len(self.free)):
            queue, job, pool = self.queue[server], self.job[server], server // self.count
            speed = self.node.capacity * self.node.rate(queue)
            if (
                job != NONE
                and speed != self.speed[server]
                and self.calendar.get(server) > self.node.clock.now
            ):
                self.unseat(pool, server)
                if speed > 0:
                    self.seat(pool, queue, job, speed)
        for pool in range(len(self.free_count)):
            self.waiting.rescore(pool, self.places.of)
            self.waiting.due.add(pool)
        self.undecided = True

    def decide(self) -> None:
        waiting = self.waiting
        while waiting.due.count:
            pool = waiting.due.take()
            if self.scores_age and (self.free_count[pool] or self.preempts):
                waiting.rescore(pool, self.places.of)
            # At most one change for each server, even if the rule's scores are random.
            for _ in range(self.count):
                job = waiting.best[pool]
                if job == NONE or not (self.free_count[pool] or (self.preempts and self._evict(pool, job))):
                    break
                queue = waiting.heaps.queue[job]
                waiting.remove(pool, job)
                self.policy.confirm_job(queue, job)
                self.seat(pool, queue, job, self.node.capacity * self.node.rate(queue))
        self.undecided = False

    def _evict(self, pool: int, rival: int) -> bool:
        """Free the server of the lowest score, and of those the latest arrival, if the rival's is higher."""
        lowest, worst, jobs = self.waiting.score(rival), NONE, self.node.jobs
        for server in range(pool * self.count, (pool + 1) * self.count):
            job = self.job[server]
            score = self.policy.job_score(self.queue[server], job, self.left(server))
            if score < lowest or (
                score == lowest and worst != NONE and jobs.came_before(self.job[worst], job)
            ):
                lowest, worst = score, server
        if worst != NONE:
            queue, job = self.queue[worst], self.job[worst]
            self.unseat(pool, worst)
            self.waiting.add(queue, job)
        return worst != NONE

    def _free(self, pool: int, server: int) -> None:
        self.unseat(pool, server)
        self.waiting.due.add(pool)
