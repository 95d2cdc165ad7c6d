"""The queues and the jobs that wait in them."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar

from simnet.common.arrays import Floats, Ints
from simnet.config.schema import Config
from simnet.engine.records.primitives import prefetch
from simnet.engine.records.record import State, extend, state

NONE = -1
_Extra = TypeVar("_Extra")


@state
class Jobs(State):
    """A pool of packets, files or slots' batches. Python keeps it large enough for all posted arrivals."""

    born: Floats
    size: Floats
    """Negative where the entry is free."""
    left: Floats
    stamp: Floats
    serial: Ints
    has_begun: Ints
    behind: Ints
    """The next job in the same queue, or the next free one."""
    ahead: Ints
    """The job before it, unless it is the first."""
    free: int
    used: int
    """The most jobs that were ever present at once."""

    def resize(self, count: int) -> None:
        extend(self, count, born=0, size=0, left=0, stamp=0, serial=0, has_begun=0, behind=0, ahead=0)
        for extra in self._extras.values():
            extra.resize(count)

    def extra(self, name: str, make: Callable[[], _Extra]) -> _Extra:
        """A state with more arrays by job, and a `resize`. Servers share it, as a job is at one only."""
        if name not in self._extras:
            self._extras[name] = make()
        return self._extras[name]

    @cached_property
    def _extras(self) -> dict[str, Any]:
        return {}

    def create(self, now: float, size: float, serial: int) -> int:
        job = self.free
        if job == NONE:
            job = self.used
            self.used += 1
        else:
            self.free = self.behind[job]
        self.born[job] = now
        self.size[job] = size
        self.left[job] = size
        self.serial[job], self.has_begun[job] = serial, 0
        return job

    def came_before(self, job: int, other: int) -> bool:
        born = self.born
        return born[job] < born[other] or (born[job] == born[other] and self.serial[job] < self.serial[other])

    def expect(self, job: int) -> None:
        """A job that leaves is the next to be created, so all of its entries will be written."""
        prefetch(self.left, job)
        prefetch(self.stamp, job)
        prefetch(self.serial, job)
        prefetch(self.ahead, job)
        prefetch(self.has_begun, job)

    def release(self, job: int) -> None:
        self.size[job] = -1.0
        self.behind[job] = self.free
        self.free = job


class Watcher(State):
    """It is told of each queue whose backlog, oldest job or place changes. The base compiles to nothing.

    In the flows model it is not told that a file has shrunk.
    """

    def touch(self, queue: int, place: int) -> None:
        pass

    def touch_all(self) -> None:
        """A rate or weight has been changed from outside."""


@state
class Queues(State):
    """One entry per queue. In the flows model a queue is a seat, held by one user at a time."""

    backlog: Floats
    arrivals: Floats
    weight: Floats
    group: Ints
    head: Ints
    tail: Ints
    active: Ints
    """Its first `active_count` entries are the queues with work, so that a decision ignores the rest."""
    place: Ints
    """Each queue's position in `active`."""
    active_count: int
    watcher: Watcher

    def __init__(self, **fields: Any) -> None:
        super().__init__(watcher=Watcher(), **fields)

    def resize(self, n: int) -> None:
        extend(self, n, backlog=0, arrivals=0, weight=0, group=0)
        extend(self, n, head=NONE, tail=NONE, active=NONE, place=NONE)

    def touch(self, queue: int) -> None:
        self.watcher.touch(queue, self.place[queue])

    def set_backlog(self, queue: int, backlog: float) -> None:
        self.backlog[queue] = backlog
        self.touch(queue)

    def append(self, jobs: Jobs, queue: int, job: int) -> None:
        self.touch(queue)
        if self.head[queue] == NONE:
            self.head[queue] = job
        else:
            jobs.behind[self.tail[queue]], jobs.ahead[job] = job, self.tail[queue]
        self.tail[queue], jobs.behind[job] = job, NONE

    def prepend(self, jobs: Jobs, queue: int, job: int) -> None:
        self.touch(queue)
        jobs.behind[job] = self.head[queue]
        if self.head[queue] == NONE:
            self.tail[queue] = job
        else:
            jobs.ahead[self.head[queue]] = job
        self.head[queue] = job

    def remove(self, jobs: Jobs, queue: int, job: int) -> None:
        """From any place in the queue. The job lives on, and may join another."""
        self.touch(queue)
        behind = jobs.behind[job]
        if job == self.head[queue]:
            self.head[queue] = behind
        elif behind == NONE:
            self.tail[queue], jobs.behind[jobs.ahead[job]] = jobs.ahead[job], NONE
        else:
            jobs.ahead[behind], jobs.behind[jobs.ahead[job]] = jobs.ahead[job], behind

    def expect(self, queue: int) -> None:
        """Among very many queues, waiting for these reads one after another would be most of an event."""
        prefetch(self.backlog, queue)
        prefetch(self.group, queue)
        prefetch(self.head, queue)
        prefetch(self.tail, queue)
        prefetch(self.place, queue)

    def is_active(self, queue: int) -> bool:
        return self.place[queue] != NONE

    def activate(self, queue: int) -> None:
        if self.place[queue] == NONE:
            self.place[queue] = self.active_count
            self.active[self.active_count] = queue
            self.active_count += 1
            self.touch(queue)

    def deactivate(self, queue: int) -> None:
        """The last active queue takes its place, so a loop that deactivates must run backwards."""
        self.active_count -= 1
        moved = self.active[self.active_count]
        self.touch(queue)
        self.watcher.touch(queue, self.active_count)
        self.active[self.place[queue]] = moved
        self.place[moved] = self.place[queue]
        self.place[queue] = NONE


@state
class Groups(State):
    """What the queues of each group have in common."""

    weight: Floats
    buffer: Floats
    drops_on_arrival: Ints
    saturated: Ints
    deadline: Floats
    """In the clock's units."""
    cost: Floats
    mean_size: Floats
    """Only in continuous time."""

    def __init__(self, config: Config) -> None:
        groups = list(config.queues.values())
        sizes = config.size_laws().values() if config.has_packets else ()
        super().__init__(
            weight=[group.weight for group in groups],
            buffer=[math.inf if group.buffer is None else group.buffer for group in groups],
            drops_on_arrival=[group.overflow == "on_arrival" for group in groups],
            deadline=[math.inf if g.deadline is None else g.deadline / config.time_unit for g in groups],
            cost=[group.cost for group in groups],
            mean_size=[size.moment(1) if size else math.nan for size in sizes],
            saturated=[group.saturated for group in groups],
        )
