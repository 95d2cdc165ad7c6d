"""A server's queues, with their jobs, channels and meters."""

import math
from typing import Any

from simnet.engine.records.primitives import prefetch
from simnet.engine.records.record import State, extend, state
from simnet.engine.state.clock import Clock
from simnet.engine.state.expiry import Expiry
from simnet.engine.state.journal import ARRIVAL, DECISION, DROP, INJECTION, Journal
from simnet.engine.state.links import Links
from simnet.engine.state.meters import Meters
from simnet.engine.state.queues import NONE, Groups, Jobs, Queues
from simnet.engine.state.routes import Routes
from simnet.engine.state.targets import Targets
from simnet.engine.state.workload import Workload


@state
class Node(State):
    """All that a server and its rule act on. They hold one each, so several can work in one run."""

    clock: Clock
    capacity: float
    """Work per unit of `clock.now` at channel rate 1."""
    has_packets: bool
    has_users: bool
    queues: Queues
    groups: Groups
    jobs: Jobs
    links: Links
    meters: Meters
    journal: Journal
    expiry: Expiry
    workload: Workload
    routes: Routes
    targets: Targets
    first: int
    """The number of its first queue, among all of the network's."""

    def __init__(self, **fields: Any) -> None:
        super().__init__(**{"routes": Routes(queues=fields["queues"]), "targets": Targets(), **fields})

    def resize(self, n: int) -> None:
        self.queues.resize(n)
        self.links.resize(n)
        self.workload.resize(n if self.has_packets else 0)
        extend(self.meters, n, served_by_queue=0, booked_until=0)

    def rate(self, queue: int) -> float:
        return self.links.rate(queue, self.queues.group[queue])

    def rate_of_any(self, queue: int) -> float:
        """The same, for a queue that may be picked at random from too many to stay in the cache."""
        if not self.links.are_alike:
            return self.links.rate_on(queue, self.queues.group[queue], self.links.carrier())
        self.queues.expect(queue)
        prefetch(self.links.mean_rate, queue)
        return self.links.alike_rate(queue)

    def waited(self, queue: int) -> float:
        head = self.queues.head[queue]
        return 0.0 if head == NONE else self.clock.since(self.jobs.born[head], 0.0) * self.clock.unit

    def arrived(self, queue: int) -> float:
        """When its oldest work did, in the clock's units."""
        head = self.queues.head[queue]
        return self.clock.now if head == NONE else self.jobs.born[head]

    def head_stamp(self, queue: int) -> float:
        head = self.queues.head[queue]
        return math.inf if head == NONE else self.jobs.stamp[head]

    def deadline_of(self, group: int, job: int) -> float:
        """Counted from its arrival at this queue."""
        return self.routes.deadline(job, self.jobs.born[job], self.groups.deadline[group])

    def place(self, queue: int) -> tuple[int, int]:
        """As the journal has it."""
        return self.first + queue, self.queues.group[queue]

    def begin(self, queue: int, job: int) -> None:
        """A server tells of each job that it starts on, for the first time or again."""
        if not self.jobs.has_begun[job]:
            self.jobs.has_begun[job] = 1
            wait = self.clock.since(self.jobs.born[job], self.routes.lag_of(job))
            self.meters.begin(self.queues.group[queue], max(wait, 0.0))
            self.expiry.begin(job)

    def busy(self, queue: int, servers: float, speed: float) -> None:
        """And of each change in how many of its units work for the queue, and at what speed in all."""
        self.meters.busy.add(self.queues.group[queue], servers, self.clock.now)
        self.workload.add(queue, 0.0, speed)

    def book(self, queue: int, duration: float, finish: float) -> None:
        """In place of `busy`, and cheaper: one unit, the queue's only one, is taken for a known time."""
        self.meters.busy.area[self.queues.group[queue]] += duration
        self.meters.booked_until[self.first + queue] = finish

    def note_arrival(self, place: tuple[int, int], serial: int, size: float, injected: bool) -> None:
        now = self.clock.now
        self.targets.offer(place[0], serial)
        self.journal.note(INJECTION if injected else ARRIVAL, now, place, (serial, size, now))

    def note_decision(self, queue: int, amount: float) -> None:
        now = self.clock.now
        self.journal.note(DECISION, now, self.place(queue), (NONE, amount, now))

    def note_drop(self, place: tuple[int, int], serial: int, size: float) -> None:
        self.targets.spoil(place[0])
        self.journal.note(DROP, self.clock.now, place, (serial, size, self.clock.now))

    def remove(self, queue: int, job: int, time: float, kind: int) -> None:
        jobs, place = self.jobs, self.place(queue)
        self.journal.note(kind, time, place, (jobs.serial[job], jobs.size[job], jobs.born[job]))
        self.queues.remove(jobs, queue, job)
        jobs.release(job)
