"""Everything that is simulated, apart from the server's own progress."""

from simnet.common.arrays import Floats
from simnet.engine.fabric import Crossbar, Schedules
from simnet.engine.state.arrivals import Inbox
from simnet.engine.state.journal import ARRIVAL, DECISION, DEPARTURE, DROP, INJECTION, Journal
from simnet.engine.state.links import Links
from simnet.engine.state.meters import Meters
from simnet.engine.state.queues import NONE, Groups, Jobs, Queues
from simnet.engine.state.random import Dice
from simnet.engine.state.record import State, state


@state
class Plant(State):
    now: float
    """In slots, where there are slots, so that whole slots are exact."""
    unit: float
    """The user's time per unit of `now`."""
    capacity: float
    """Work per unit of `now` at channel rate 1."""
    is_continuous: bool
    is_flows: bool
    queues: Queues
    groups: Groups
    jobs: Jobs
    links: Links
    inbox: Inbox
    meters: Meters
    journal: Journal
    schedules: Schedules
    crossbar: Crossbar
    # The scheduler's own.
    dice: Dice
    arguments: Floats
    memory: Floats
    service: Floats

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
        return 0.0 if head == NONE else (self.now - self.jobs.born[head]) * self.unit

    def note_arrival(self, place: tuple[int, int], serial: int, size: float, injected: bool) -> None:
        self.journal.note(INJECTION if injected else ARRIVAL, self.now, place, (serial, size, self.now))

    def note_decision(self, queue: int, amount: float) -> None:
        place = (queue, self.queues.group[queue])
        self.journal.note(DECISION, self.now, place, (NONE, amount, self.now))

    def note_drop(self, place: tuple[int, int], serial: int, size: float) -> None:
        self.journal.note(DROP, self.now, place, (serial, size, self.now))

    def remove_head(self, queue: int, time: float) -> None:
        jobs, job = self.jobs, self.queues.head[queue]
        place = (queue, self.queues.group[queue])
        self.journal.note(DEPARTURE, time, place, (jobs.serial[job], jobs.size[job], jobs.born[job]))
        self.queues.remove_head(jobs, queue)
