"""Single events, written down only while an event log or a waiting agent wants them."""

from simnet.common.arrays import Floats, Ints
from simnet.engine.records.primitives import rarely
from simnet.engine.records.record import State, state

ARRIVAL, INJECTION, DECISION, DEPARTURE, DROP, EXPIRY, HOP = range(7)
FLUSH_AT = 4096


@state
class Journal(State):
    on: bool
    has_listeners: bool
    pause_on_exit: bool
    """Someone waits for a departure or a drop, and must act before the server goes on."""
    wants_pause: bool
    count: int
    kind: Ints
    time: Floats
    queue: Ints
    group: Ints
    serial: Ints
    amount: Floats
    born: Floats

    def note(self, kind: int, time: float, place: tuple[int, int], job: tuple[int, float, float]) -> None:
        """`place` is (queue, group) and `job` is (serial, amount, time of arrival)."""
        if rarely(self.on) and (kind != DECISION or self.has_listeners):
            self._write(kind, time, place, job)

    def _write(self, kind: int, time: float, place: tuple[int, int], job: tuple[int, float, float]) -> None:
        entry = self.count
        self.count += 1
        self.kind[entry], self.time[entry] = kind, time
        self.queue[entry], self.group[entry] = place
        self.serial[entry], self.amount[entry], self.born[entry] = job
        if self.count >= FLUSH_AT or (self.pause_on_exit and kind >= DEPARTURE):
            self.wants_pause = True
