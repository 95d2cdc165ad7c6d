"""Hands the journal's entries to those who listen or wait."""

from collections import defaultdict, deque
from collections.abc import Callable
from typing import NamedTuple

import simpy

from simnet.engine.processes.environment import LAST, Environment
from simnet.engine.processes.sources import Process
from simnet.engine.state.journal import DEPARTURE, INJECTION
from simnet.engine.state.node import Node

_KINDS = ("arrival", "arrival", "decision", "departure", "drop", "expiry", "hop")


class Event(NamedTuple):
    """One thing that happened."""

    time: float
    kind: str
    """arrival, decision, departure, drop, expiry, or hop: a departure to another queue."""
    queue: int
    """In the flows model a seat, or -1 for a user who got none."""
    group: int
    job: int
    """The number of the packet, file or slot's batch; -1 for a decision."""
    amount: float
    """The job's size. For a decision, the service given in this slot or per unit of time."""
    delay: float


class Dispatcher:
    def __init__(self, env: Environment, node: Node, make_room: Callable[[], None]) -> None:
        self._env, self._node, self._make_room = env, node, make_room
        self._listeners: list[Callable[[Event], object]] = []
        self._waiting: list[tuple[Callable[[Event], bool], simpy.Event]] = []
        self._injected: deque[simpy.Event] = deque()
        self._followed: dict[int, list[simpy.Event]] = defaultdict(list)
        self._news: deque[Event] = deque()

    def listen(self, listener: Callable[[Event], object]) -> None:
        """Call `listener` with every event. It hears of them in batches, so it must only record them."""
        self._listeners.append(listener)
        self._switch()

    def next_departure(self, wanted: Callable[[Event], bool]) -> simpy.Event:
        self._waiting.append((wanted, self._env.event()))
        self._switch()
        return self._waiting[-1][1]

    def follow_injection(self) -> simpy.Event:
        """The exit of the job that was just injected."""
        self._injected.append(self._env.event())
        self._switch()
        return self._injected[-1]

    def has_news(self) -> bool:
        return bool(self._news)

    def collect(self) -> None:
        """Empty the journal."""
        journal, unit = self._node.journal, self._node.clock.unit
        columns = (journal.kind, journal.time, journal.queue, journal.group, journal.serial)
        rows = (column[: journal.count].tolist() for column in (*columns, journal.amount, journal.born))
        for kind, time, queue, group, job, amount, born in zip(*rows, strict=True):
            event = Event(time * unit, _KINDS[kind], queue, group, job, amount, (time - born) * unit)
            for listener in tuple(self._listeners):
                listener(event)
            if kind == INJECTION:
                self._followed[job].append(self._injected.popleft())
            elif kind >= DEPARTURE and (job in self._followed or self._waiting):
                self._news.append(event)
        journal.count, journal.wants_pause = 0, False

    def deliver(self, latest: float) -> Process:
        """Wake whoever waits for the next exit, and let them act before anything else is delivered."""
        event = self._news[0]
        if min(event.time, latest) > self._env.now:
            yield self._env.at(min(event.time, latest), LAST)
            return
        self._news.popleft()
        woken = [] if event.kind == "hop" else self._followed.pop(event.job, [])
        if event.kind in ("departure", "hop"):
            woken += [waiter for wanted, waiter in self._waiting if wanted(event)]
            self._waiting = [entry for entry in self._waiting if entry[1] not in woken]
        for waiter in woken:
            waiter.succeed(event)
        self._switch()
        yield self._env.at(self._env.now, LAST)

    def _switch(self) -> None:
        journal = self._node.journal
        journal.pause_on_exit = bool(self._waiting or self._injected or self._followed)
        journal.has_listeners = bool(self._listeners)
        journal.on = journal.pause_on_exit or journal.has_listeners
        self._make_room()
