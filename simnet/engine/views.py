"""What a rule sees of one queue or one job."""

from typing import NamedTuple

from simnet.common.arrays import Floats
from simnet.engine.records.record import State, state
from simnet.engine.state.node import Node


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


def record_in(recorder: Recorder | None, name: str, value: float) -> None:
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
        record_in(self.recorder, name, value)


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
        record_in(self.recorder, name, value)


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
        record_in(self.recorder, name, value)
