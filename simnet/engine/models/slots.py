"""What the two models with slots share: the start of a slot, and its service."""

from simnet.engine.models.model import Model
from simnet.engine.records.primitives import rarely
from simnet.engine.records.record import state
from simnet.engine.servers.contract import SlotService

ROUNDING = 1e-9
"""Work this small, relative to a slot's service, is served too: ten slots of 0.1 finish a job of 1."""


@state
class Slots(Model):
    service: SlotService

    def take_changes(self) -> None:
        if self.changed:
            self.node.queues.watcher.touch_all()
        self.changed = False

    def begin_slot(self) -> bool:
        """Skip the slots in which nothing can happen. Tells whether a slot is left before `until`."""
        node, clock = self.node, self.node.clock
        if node.queues.active_count == 0:
            clock.now = max(clock.now, min(self.arrivals.next_time, self.until))
        node.links.step, node.links.step_time = int(clock.now), clock.now * clock.unit
        return clock.now < self.until

    def grant(self, queue: int, work: float, units: float) -> None:
        busy, group = self.node.meters.busy.area, self.node.queues.group[queue]
        self.node.note_decision(queue, work)
        busy[group] += units
        used = self.drain(queue, work)
        if rarely(used < work or work == 0):
            busy[group] -= units * (1 - used / work) if used > 0 else units
        self.policy.averages.credit(queue, used / self.node.capacity if used > 0 else 0.0)

    def is_overdue(self, age: float, deadline: float) -> bool:
        """Whether a delay of this many slots would pass the deadline."""
        return age > deadline + ROUNDING * age

    def drain(self, queue: int, service: float) -> float:
        """Gives the work served."""
        raise NotImplementedError
