"""What a scheduler sees."""

import math
from typing import Any, NamedTuple

from simnet.common.arrays import Floats, Ints
from simnet.engine.indexes.backlogs import Backlogs
from simnet.engine.indexes.stamps import Stamps
from simnet.engine.proportion import share_out
from simnet.engine.records.primitives import frozen, window
from simnet.engine.records.random import Random
from simnet.engine.records.record import State, state
from simnet.engine.state.node import Node
from simnet.engine.state.queues import NONE


@state
class Recorder(State):
    """The sums of a rule's own metrics."""

    is_on: bool
    sums: Floats

    def place_of(self, name: str) -> int:
        raise KeyError(f"'{name}' is not among the rule's records=(...)")

    def add(self, place: int, value: float) -> None:
        if self.is_on:
            self.sums[place] += value


def _record(recorder: Recorder | None, name: str, value: float) -> None:
    if recorder is not None:
        recorder.add(recorder.place_of(name), value)


class _User(NamedTuple):
    index: int  # type: ignore[assignment]
    backlog: float
    """Packets (continuous), work before this slot's arrivals (slotted), or what is left of the file."""
    rate: float
    """The channel's rate now. On a `schedules` server, times the service that the schedule gives."""
    mean_rate: float
    average: float
    """The rate that it has been served at, smoothed over the rule's `window` of slots or packet times."""
    weight: float
    waited: float
    """How long its oldest work has waited."""


class User(_User):
    """One queue that has work and a rate above 0. What it records counts only if it is served."""

    time_to_deadline: float
    """Of its oldest work. Infinite without a deadline."""
    downstream: float
    """The backlog that its work goes to: the mean over its routes, where leaving counts as 0."""
    mean_size: float
    """Of its group's packets. It is 1 where there are slots, or if nothing says."""
    carrier: int
    """The one that is being given out. 0 on a server without carriers."""
    last_failed: float
    """The share of its transmissions that failed, in the last slot in which it had any."""
    arrived: float
    """When its oldest work did. Unlike `waited` it stays the same, so that a score made of it can be kept."""
    recorder: Recorder | None

    def record(self, name: str, value: float) -> None:
        """Add to the metric `name`, which is the sum of such values per unit of time."""
        _record(self.recorder, name, value)


def user_at(node: Node, queue: int, rate: float, average: float) -> User:
    queues = node.queues
    backlog, weight, waited = queues.backlog[queue], queues.weight[queue], node.waited(queue)
    # Uncompiled, NumPy's numbers would not behave as a rule's author expects of Python's.
    rates = float(rate), float(node.links.mean_rate[queue]), float(average)
    return User(int(queue), float(backlog), *rates, float(weight), float(waited))


class FullUser(NamedTuple):
    """What a rule gets that uses more of a `User` than the seven values into which it unpacks."""

    index: int  # type: ignore[assignment]
    backlog: float
    rate: float
    mean_rate: float
    average: float
    weight: float
    waited: float
    time_to_deadline: float
    downstream: float
    mean_size: float
    carrier: int
    last_failed: float
    arrived: float
    recorder: Recorder

    def record(self, name: str, value: float) -> None:
        _record(self.recorder, name, value)


class Job(NamedTuple):
    """One job, waiting or in service. What it records counts each time that it is taken into service."""

    size: float
    left: float
    attained: float
    """The work done on it so far."""
    waited: float
    """Since it arrived. With this or the next, all waiting jobs are scored anew at every decision."""
    time_to_deadline: float
    weight: float
    queue: int
    arrived: float
    """The time. It and `deadline` never change, so that a rule on them scores a waiting job only once."""
    deadline: float
    """The time at which it is removed, or infinity."""
    cost: float
    """Its group's."""
    mean_size: float
    """Of its group's jobs. NaN if their source does not say."""
    rate: float
    """Of its queue's channel."""
    recorder: Recorder | None = None

    def record(self, name: str, value: float) -> None:
        """Add to the metric `name`, which is the sum of such values per unit of time."""
        _record(self.recorder, name, value)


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
        _record(self.recorder, name, value)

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

    def _user(self, queue: int, rate: float, average: float) -> User:
        return user_at(self._node, queue, rate, average)

    def _checked(self, queue: int) -> int:
        if not 0 <= queue < self.n:
            raise IndexError("there is no such queue")
        return queue
