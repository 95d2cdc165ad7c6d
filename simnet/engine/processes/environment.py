"""SimPy's environment, with exact times and a place for the server at the end of each instant."""

from heapq import heappush
from typing import Any

import simpy
from simpy.events import NORMAL, EventPriority

from simnet.plugins.blame import blaming_plugins

BEFORE_SERVER = EventPriority(NORMAL + 1)
LAST = EventPriority(NORMAL + 2)


class Environment(simpy.Environment):
    def run(self, until: Any = None) -> Any:
        with blaming_plugins(lambda: self.now):
            return super().run(until)

    def at(self, time: float, priority: EventPriority = NORMAL) -> simpy.Event:
        """An event at exactly `time`. A timeout would round, and results would depend on where it did."""
        event = self.event()
        event._ok, event._value = True, None
        heappush(self._queue, (max(time, self.now), priority, next(self._eid), event))
        return event
