"""The flows model. Each file is a user with a channel of its own, served slot by slot.

A user takes a seat at the start of the slot in which it arrives, and leaves at the end of the slot in
which its file is complete.
"""

import math
from typing import cast

import numpy as np

from simnet.common.arrays import Ints
from simnet.config.schema import Config, Group
from simnet.engine.indexes.fades import BLOCK, DrawnAhead
from simnet.engine.models.slots import ROUNDING, Slots
from simnet.engine.records.primitives import rarely
from simnet.engine.records.record import extend, state
from simnet.engine.state.arrivals import INJECTED
from simnet.engine.state.journal import DEPARTURE, EXPIRY
from simnet.engine.state.links import Blocks, Links
from simnet.engine.state.queues import NONE

_FIRST_SEATS = 32


@state
class Flows(Slots):
    links: Blocks
    max_users: float
    free_seats: Ints
    free_count: int

    def advance(self) -> None:
        node, arrivals = self.node, self.arrivals
        self.take_changes()
        while self.loading or (self.may_step() and self.begin_slot()):
            if rarely(self.links.step >= self.links.ahead_until):
                self._begin_block()
            while rarely(arrivals.next_time <= node.clock.now) and (
                arrivals.next_feed == INJECTED or not self.loading
            ):
                if self.free_count == 0 and node.queues.active_count < self.max_users:
                    self.needs_room = True
                    return
                self._arrive()
            if self.loading:
                self.loading = False
            elif node.queues.active_count:
                self._serve_same_users()
            else:
                node.clock.now += 1

    def _serve_same_users(self) -> None:
        """Slot after slot, with nothing else to check, until a user comes or goes or the block ends."""
        node, links = self.node, self.links
        users, first = node.queues.active_count, links.step
        stop = int(min(self.arrivals.next_time, self.until, links.ahead_until))
        if self.has_deadlines or node.jobs.used > self.most_jobs:
            stop = first + 1  # where an overloaded run ends must not depend on `until`
        for step in range(first, self.policy.look_ahead(stop)):
            node.clock.now = float(step)
            links.step, links.step_time = step, node.clock.now * node.clock.unit
            self.service.serve(self)
            if rarely(node.queues.active_count != users or node.journal.wants_pause):
                break
        if self.has_deadlines:
            self._expire()
        node.clock.now += 1
        self.fuel -= links.step - first

    def _expire(self) -> None:
        """Remove the users who would finish too late in the next slot."""
        node, queues = self.node, self.node.queues
        for k in range(queues.active_count - 1, -1, -1):
            seat = queues.active[k]
            age = node.clock.now + 1 - node.jobs.born[queues.head[seat]]
            if self.is_overdue(age + 1, node.groups.deadline[queues.group[seat]]):
                node.meters.expire(queues.group[seat], 1.0, age)
                self._leave(seat, EXPIRY)

    def _begin_block(self) -> None:
        links, queues = self.links, self.node.queues
        links.ahead_until = (links.step & -BLOCK) + BLOCK
        for k in range(queues.active_count):
            links.prepare_block(queues.active[k], queues.group[queues.active[k]])

    def _arrive(self) -> None:
        node, queues, meters = self.node, self.node.queues, self.node.meters
        group, size, injected = self.arrivals.take()
        # Blocked users count too, so that the k-th file meets the same fades under every scheduler.
        ordinal = node.links.joined[group]
        node.links.joined[group] += 1
        meters.arrived[group] += 1.0
        users = meters.occupancy.level[group]
        if queues.active_count >= self.max_users or users + 1 > node.groups.buffer[group]:
            meters.lost[group] += 1.0
            node.note_arrival((NONE, group), self.arrivals.serial, size, injected)
            node.note_drop((NONE, group), self.arrivals.serial, size)
            self.count_exit()
            return
        self.free_count -= 1
        seat = self.free_seats[self.free_count]
        queues.group[seat], queues.weight[seat], queues.backlog[seat] = group, node.groups.weight[group], size
        queues.append(node.jobs, seat, node.jobs.create(node.clock.now, size, self.arrivals.serial))
        queues.activate(seat)
        self.join(seat, ordinal)
        node.note_arrival((seat, group), self.arrivals.serial, size, injected)
        meters.change(group, group, 1.0, users + 1, node.clock.now)

    def drain(self, queue: int, service: float) -> float:
        node, queues = self.node, self.node.queues
        left = queues.backlog[queue]
        if rarely(left <= service * (1 + ROUNDING)):
            node.meters.serve(queue, queues.group[queue], left)
            self._finish(queue)
            return left
        queues.backlog[queue] = left - service
        node.meters.serve(queue, queues.group[queue], service)
        return service

    def _finish(self, seat: int) -> None:
        node, job, group = self.node, self.node.queues.head[seat], self.node.queues.group[seat]
        delay, size = node.clock.now + 1 - node.jobs.born[job], node.jobs.size[job]
        node.meters.depart(group, 1.0, delay, size)
        node.meters.slow_down(
            group, delay, size, self.capacity * node.links.carrier_count() * node.links.mean_rate[seat]
        )
        self._leave(seat, DEPARTURE)

    def _leave(self, seat: int, kind: int) -> None:
        node, queues, meters = self.node, self.node.queues, self.node.meters
        group, slot_end = queues.group[seat], node.clock.now + 1
        meters.change(group, group, -1.0, meters.occupancy.level[group] - 1, slot_end)
        node.remove(seat, queues.head[seat], slot_end, kind)
        self.count_exit()
        queues.deactivate(seat)
        queues.backlog[seat] = node.links.gain[seat] = 0.0
        self.free_seats[self.free_count] = seat
        self.free_count += 1

    @classmethod
    def links_class(cls, config: Config) -> type[Links]:
        if (own := super().links_class(config)) is not Links:
            return own
        return DrawnAhead if config.service_rule.declared.shape == "priority" else Blocks

    def make_queues(self, config: Config) -> None:
        self.links, self.max_users = cast(Blocks, self.node.links), config.server.user_limit()
        self.links.slot = config.slot
        permanent = [group.count for group in config.queues.values() if group.saturated]
        self._seat(sum(permanent) + (_FIRST_SEATS if len(permanent) < len(config.queues) else 0))

    def grow(self) -> None:
        self._seat(2 * len(self.free_seats))
        self.resize_own(len(self.free_seats))
        self.service.resize(len(self.free_seats))

    def _seat(self, wanted: int) -> None:
        """Add seats to those that there are, which are all taken."""
        seated, seats = len(self.free_seats), int(min(wanted, self.max_users))
        self.node.resize(seats)
        extend(self, seats, free_seats=0)
        self.free_count, self.needs_room = seats - seated, False
        self.free_seats[: seats - seated] = np.arange(seats - 1, seated - 1, -1)

    def initial_jobs(self, config: Config, group: Group) -> tuple[int, float | None]:
        return (1, math.inf) if group.saturated else (int(group.initial), None)
