"""The root of a kernel's state: the plant, the server's progress, and the methods that vary."""

from typing import Any

from simnet.common.arrays import Floats, Ints
from simnet.engine.plant import Plant
from simnet.engine.state.primitives import rarely
from simnet.engine.state.record import State, state
from simnet.engine.system import System


@state
class Averages(State):
    """Each queue's smoothed rate of service, brought up to date only when it is looked at."""

    keep: float
    start: float
    """A new user's average, as a multiple of its mean rate."""
    value: Floats
    step: Ints


@state
class Calendar(State):
    """The earliest of n times, as a tournament tree. Leaves begin at half its length."""

    time: Floats
    winner: Ints

    def set(self, queue: int, time: float) -> None:
        node = len(self.time) // 2 + queue
        self.time[node] = time
        while node > 1:
            rival_time = self.time[node ^ 1]
            # By index, because a conditional compiles to a branch that no processor can predict.
            winner = self.winner[node ^ int(rival_time < time)]
            time = min(time, rival_time)
            node >>= 1
            self.time[node], self.winner[node] = time, winner

    def get(self, queue: int) -> float:
        return self.time[len(self.time) // 2 + queue]


@state
class Station(State):
    """`wiring` fills in the methods. Any state here lives on between calls, so pausing changes nothing."""

    plant: Plant
    system: System
    averages: Averages
    until: float
    """The kernel handles the events before this time."""
    fuel: int
    """Steps left in this call, so that Ctrl-C is heard."""
    most_jobs: int
    """With more than these present the kernel stops for good, so that memory stays bounded."""
    loading: bool
    """The initial backlog is in the inbox."""
    # Decisions.
    consulted: int
    """The user last scored, or the packet last stamped. With the next two, it explains a fault."""
    dice_before: int
    answer: float
    tied: Ints
    # Continuous time.
    wake: float
    """The server's next event."""
    undecided: bool
    changed: bool
    """A rate, weight or capacity has been changed from outside."""
    retry: float
    serving: int
    speed: Floats
    since: float
    calendar: Calendar
    clock_key: int
    clock_rate: float
    peak_rate: float
    # Slots.
    touched: Ints
    """The queues with arrivals in this slot, and in `batch_serial` the name of each one's batch."""
    touched_count: int
    batch_serial: Ints
    # Flows.
    max_users: float
    free_seats: Ints
    free_count: int
    needs_seats: bool

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"this kernel has no method '{name}'")

    def may_step(self) -> bool:
        self.fuel -= 1
        plant = self.plant
        return not rarely(self.fuel < 0 or plant.journal.wants_pause or plant.jobs.used > self.most_jobs)
