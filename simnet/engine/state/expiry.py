"""In continuous time, when each job's patience or deadline runs out."""

import math

from simnet.common.arrays import Floats
from simnet.config.schema import Config
from simnet.engine.records.record import State, extend, state
from simnet.engine.state.clock import Clock
from simnet.engine.state.draws import Draws
from simnet.engine.state.heap import Heaps
from simnet.engine.state.queues import NONE, Jobs
from simnet.engine.streams import Streams


class Expiry(State):
    """The base is for jobs that never expire, and compiles to nothing."""

    def patience(self, group: int) -> float:
        return math.inf

    def is_low(self) -> bool:
        return False

    def watch(self, queue: int, job: int, patience: float, deadline: float) -> None:
        pass

    def begin(self, job: int) -> None:
        """Its service has begun, so only its deadline is left."""

    def forget(self, job: int) -> None:
        pass

    def due(self) -> float:
        return math.inf

    def take_time(self) -> tuple[int, int]:
        """Move the clock to when it is due, and give that queue and job."""
        return NONE, NONE

    def resize(self, count: int) -> None:
        pass

    def seed(self, streams: Streams) -> None:
        pass

    def refill(self) -> None:
        pass


@state
class Timers(Expiry):
    clock: Clock
    draws: Draws
    heaps: Heaps
    root: int
    lag: Floats
    deadline: Floats
    deadline_lag: Floats

    def patience(self, group: int) -> float:
        return self.draws.take(group, math.inf)

    def is_low(self) -> bool:
        return self.draws.is_low

    def watch(self, queue: int, job: int, patience: float, deadline: float) -> None:
        self.deadline[job], self.deadline_lag[job] = self.clock.after(deadline)
        if min(patience, deadline) < math.inf:
            time, self.lag[job] = self.clock.after(min(patience, deadline))
            self.root = self.heaps.push(self.root, queue, job, time)

    def begin(self, job: int) -> None:
        if self.heaps.holds(job) and self.heaps.key[job] < self.deadline[job]:
            self.forget(job)
            if self.deadline[job] < math.inf:
                self.root = self.heaps.push(self.root, self.heaps.queue[job], job, self.deadline[job])
                self.lag[job] = self.deadline_lag[job]

    def forget(self, job: int) -> None:
        if self.heaps.holds(job):
            self.root = self.heaps.remove(self.root, job)

    def due(self) -> float:
        return math.inf if self.root == NONE else self.heaps.key[self.root]

    def take_time(self) -> tuple[int, int]:
        if self.due() > self.clock.now:
            self.clock.now, self.clock.lag = self.due(), self.lag[self.root]
        return self.heaps.queue[self.root], self.root

    def resize(self, count: int) -> None:
        self.heaps.resize(count)
        extend(self, count, lag=0, deadline=0, deadline_lag=0)

    def seed(self, streams: Streams) -> None:
        self.draws.seed(streams)

    def refill(self) -> None:
        self.draws.refill()


def expiry_for(config: Config, clock: Clock, jobs: Jobs) -> Expiry:
    groups = config.queues.values()
    if not config.has_packets or all(group.patience is None and group.deadline is None for group in groups):
        return Expiry()
    draws = Draws("patience", [group.patience for group in config.queues.values()])
    return Timers(clock=clock, draws=draws, heaps=Heaps(jobs=jobs), root=NONE)
