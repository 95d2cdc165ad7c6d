"""A server's queues, with their jobs, channels and meters."""

from simnet.engine.state.clock import Clock
from simnet.engine.state.journal import ARRIVAL, DECISION, DEPARTURE, DROP, INJECTION, Journal
from simnet.engine.state.links import Links
from simnet.engine.state.meters import Meters
from simnet.engine.state.queues import NONE, Groups, Jobs, Queues
from simnet.engine.state.record import State, extend, state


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

    def resize(self, n: int) -> None:
        self.queues.resize(n)
        self.links.resize(n)
        extend(self.meters, n, served_by_queue=0)

    def rate(self, queue: int) -> float:
        return self.links.rate(queue, self.queues.group[queue])

    def rate_of_any(self, queue: int) -> float:
        """The same, for a queue that may be picked at random from too many to stay in the cache."""
        if not self.links.are_alike:
            return self.rate(queue)
        self.queues.expect(queue)
        return self.links.alike_rate(queue)

    def waited(self, queue: int) -> float:
        head = self.queues.head[queue]
        return 0.0 if head == NONE else self.clock.since(self.jobs.born[head], 0.0) * self.clock.unit

    def note_arrival(self, place: tuple[int, int], serial: int, size: float, injected: bool) -> None:
        now = self.clock.now
        self.journal.note(INJECTION if injected else ARRIVAL, now, place, (serial, size, now))

    def note_decision(self, queue: int, amount: float) -> None:
        now = self.clock.now
        self.journal.note(DECISION, now, (queue, self.queues.group[queue]), (NONE, amount, now))

    def note_drop(self, place: tuple[int, int], serial: int, size: float) -> None:
        self.journal.note(DROP, self.clock.now, place, (serial, size, self.clock.now))

    def remove(self, queue: int, job: int, time: float) -> None:
        jobs, place = self.jobs, (queue, self.queues.group[queue])
        self.journal.note(DEPARTURE, time, place, (jobs.serial[job], jobs.size[job], jobs.born[job]))
        self.queues.remove(jobs, queue, job)
        jobs.release(job)
