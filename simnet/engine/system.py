"""What a rule sees of all queues at once."""

import math
from typing import Any

from simnet.common.arrays import Floats, Ints
from simnet.engine.indexes.backlogs import Backlogs
from simnet.engine.indexes.stamps import Stamps
from simnet.engine.proportion import share_out
from simnet.engine.records.primitives import frozen, window
from simnet.engine.records.random import Random
from simnet.engine.records.record import State, state
from simnet.engine.state.node import Node
from simnet.engine.state.queues import NONE
from simnet.engine.views import Recorder, record_in


@state
class Workspace(State):
    """What a rule may change."""

    random: Random
    memory: Floats
    service: Floats
    # Scratch for the engine, within one call.
    amounts: Floats
    tied: Ints


@state
class Feasible(State):
    """What the server says can be served together: a matching of ports, or one of some schedules."""

    ports: int
    service: Floats
    """One row of n entries per schedule. Those from `start` up to `stop` are feasible now."""
    start: int
    stop: int


@state
class System(State):
    """All queues at one decision. Only `memory` and `service` can be written."""

    _node: Node
    _own: Workspace
    _feasible: Feasible
    _backlogs: Backlogs
    _stamps: Stamps
    recorder: Recorder

    def __init__(self, _node: Node, **fields: Any) -> None:
        super().__init__(
            _node=_node, _backlogs=Backlogs(queues=_node.queues), _stamps=Stamps(node=_node), **fields
        )

    def record(self, name: str, value: float) -> None:
        """Add to the metric `name`, which is the sum of such values per unit of time."""
        record_in(self.recorder, name, value)

    @property
    def n(self) -> int:
        """The number of queues. In the flows model they are seats, some of them empty."""
        return len(self._node.queues.backlog)

    @property
    def now(self) -> float:
        return self._node.clock.now * self._node.clock.unit

    @property
    def capacity(self) -> float:
        """Work per slot (in continuous time, per unit of time) at channel rate 1."""
        return self._node.capacity

    @property
    def backlog(self) -> Floats:
        """As `User.backlog`, for each queue."""
        return frozen(self._node.queues.backlog, 0, self.n)

    @property
    def network_backlog(self) -> Floats:
        """That of every queue of the network, in the order of their servers."""
        backlog = self._node.routes.queues.backlog
        return frozen(backlog, 0, len(backlog))

    @property
    def first_queue(self) -> int:
        """Where this server's queues begin in `network_backlog`."""
        return self._node.first

    @property
    def arrivals(self) -> Floats:
        """The work that has arrived in this slot. A router decides before any has."""
        return frozen(self._node.queues.arrivals, 0, self.n)

    @property
    def weight(self) -> Floats:
        return frozen(self._node.queues.weight, 0, self.n)

    @property
    def mean_rate(self) -> Floats:
        return frozen(self._node.links.mean_rate, 0, self.n)

    @property
    def active(self) -> Ints:
        """The queues that have work, in no particular order."""
        return frozen(self._node.queues.active, 0, self._node.queues.active_count)

    @property
    def memory(self) -> Floats:
        """The rule's own numbers, zero at the start of a replication: n + 16 unless it asks otherwise."""
        return window(self._own.memory, 0, len(self._own.memory))

    @property
    def service(self) -> Floats:
        """n zeros for an allocator to fill and return, which is quicker than making an array."""
        return window(self._own.service, 0, self.n)

    @property
    def ports(self) -> int:
        """Of a switch, whose queue number input × ports + output. Otherwise 0."""
        return self._feasible.ports

    @property
    def schedules(self) -> Floats:
        """On a `schedules` server, one row for each schedule that is feasible in this slot."""
        listed = self._feasible
        count = listed.stop - listed.start
        return frozen(listed.service, listed.start * self.n, count * self.n).reshape((count, self.n))

    @property
    def carriers(self) -> int:
        """How many there are in a slot. 1 on a server without carriers."""
        return self._node.links.carrier_count()

    @property
    def carrier(self) -> int:
        """The one that is being given out. They come in order, from 0."""
        return self._node.links.carrier()

    def random(self) -> float:
        """Uniform on [0, 1), from a stream that only the scheduler uses."""
        return self._own.random.draw()

    def rate(self, queue: int) -> float:
        """The queue's channel rate now, on the carrier that is being given out, as the rule has heard it."""
        return self._node.rate_of_any(self._checked(queue))

    def rate_on(self, queue: int, carrier: int) -> float:
        """The same on any of the slot's carriers."""
        if not 0 <= carrier < self.carriers:
            raise IndexError("there is no such carrier")
        return self._node.links.rate_on(queue, self._node.queues.group[self._checked(queue)], carrier)

    def last_failed(self, queue: int) -> float:
        """As `User.last_failed`."""
        return self._node.links.last_failed(self._checked(queue))

    def waited(self, queue: int) -> float:
        """How long the queue's oldest work has waited."""
        return self._node.waited(self._checked(queue))

    def demand(self, queue: int) -> float:
        """The most service that the queue can use. In continuous time, infinite if it has any work."""
        queues = self._node.queues
        work = queues.backlog[self._checked(queue)] + queues.arrivals[queue]
        if self._node.has_packets:
            return math.inf if queues.is_active(queue) else 0.0
        return work

    def work(self, queue: int) -> float:
        """The work that is left in the queue, with what is in service. In slots, that is its backlog."""
        backlog = self._node.queues.backlog[self._checked(queue)]
        return self._node.workload.of(queue) if self._node.has_packets and backlog < math.inf else backlog

    def head_size(self, queue: int) -> float:
        """What is left of the queue's oldest job, or 0."""
        head = self._node.queues.head[self._checked(queue)]
        if self._node.has_users:
            return self._node.queues.backlog[queue]
        return 0.0 if head == NONE else self._node.jobs.left[head]

    def head_stamp(self, queue: int) -> float:
        """What the rule's `stamp` function gave the queue's oldest packet, or infinity."""
        return self._node.head_stamp(self._checked(queue))

    def shortest(self) -> int:
        """A queue with the least backlog, at random among those that tie."""
        return int(self._backlogs.shortest(self.random(), self._own.tied))

    def first_stamped(self) -> int:
        """The connected queue with the lowest `head_stamp`, or -1. A tie goes to the earlier arrival."""
        return int(self._stamps.first())

    def share_out(self, capacity: float, claims: Floats) -> float:
        """Add to `service`: so much capacity, in proportion to the claims of the queues not yet served.

        What a queue cannot use is shared out again among the others. Gives what none of them can use.
        """
        if len(claims) < self.n:
            raise IndexError("share_out needs a claim for each queue")
        return share_out(self, capacity, claims)

    def _checked(self, queue: int) -> int:
        if not 0 <= queue < self.n:
            raise IndexError("there is no such queue")
        return queue
