"""What a server must be. `tests/engine/test_servers.py` holds every registered one to it.

A `Server` is what the config says. For each run it starts a `Service`: its own state, and the steps
that the model calls. A service decides who is served and when; the model moves and counts the jobs.
"""

import math
from typing import Any, ClassVar, Protocol

from simnet.common.arrays import Floats
from simnet.config.schema import Config
from simnet.config.server import ServerSpec
from simnet.engine.policy import BadAnswer, Policy
from simnet.engine.records.record import State, state
from simnet.engine.state.links import Links
from simnet.engine.state.node import Node
from simnet.engine.streams import Streams
from simnet.plugins.spec import Positive

SLACK = 1 + 1e-9
"""An allocation may exceed what is feasible by this factor, which is rounding."""


class Departures(Protocol):
    def depart(self, queue: int, job: int) -> None:
        """The job is done, wherever it stands in its queue."""


class Grants(Protocol):
    def grant(self, queue: int, work: float, units: float) -> None:
        """Serve up to this much in this slot, on so many of the server's units. The queue may go idle."""


@state
class Service(State):
    """All its state lives on between calls, so that pausing a kernel changes nothing."""

    node: Node
    policy: Policy

    def seed(self, streams: Streams) -> None:
        """Take the keys of its own random streams. This and the next four run in Python."""

    def amplify(self, factor: float) -> None:
        """Agents have multiplied channels by up to this factor."""

    def resize(self, n: int) -> None:
        """In the flows model, there are now this many seats."""

    def unbooked(self, now: float) -> Floats | float:
        """For each queue, the busy time that it has not yet put on the meters."""
        return 0.0

    def most_jobs(self) -> float:
        """How many it can bear, if an event takes longer with every job present."""
        return math.inf


@state
class EventService(Service):
    """In continuous time. At one instant `complete` comes first, then each `receive`, then `decide`.

    It tells its node when a job's service `begin`s, and how `busy` it is.
    """

    wake: float
    """When `complete` is due. Infinite if never."""
    wake_lag: float
    """As `Clock.after` gives it."""
    undecided: bool
    """Whether `decide` is due."""

    def receive(self, queue: int, job: int) -> None:
        """The job has joined the queue."""

    def complete(self, model: Departures) -> None:
        raise NotImplementedError

    def release(self, queue: int, job: int) -> None:
        """The job is about to be taken from the queue, done or not. Its `left` must be up to date."""

    def reconsider(self) -> None:
        """A backlog elsewhere has changed, which the rule can see."""

    def decide(self) -> None:
        pass

    def retime(self) -> None:
        """The run has begun, or a rate, weight or capacity has been changed from outside."""
        raise NotImplementedError

    def next_step(self) -> None:
        """Have the channels drawn anew."""
        self.node.links.step += 1
        self.node.links.step_time = self.node.clock.now


class SlotService(Service):
    """In slots. Either `serve` is overridden, or `allocate`."""

    def start(self) -> None:
        """Every queue has got its channel."""

    def begin_slot(self) -> None:
        """Before anything arrives. Slots in which no queue has work may be skipped."""

    def allocate(self) -> None:
        """Put each active queue's service into `policy.own.service`."""
        raise NotImplementedError

    def units(self, queue: int) -> float:
        """How many of the server's units that service takes."""
        return 1.0

    def serve(self, model: Grants) -> None:
        self.allocate()
        queues, service = self.node.queues, self.policy.own.service
        for k in range(queues.active_count - 1, -1, -1):
            if service[queues.active[k]] > 0:
                model.grant(queues.active[k], service[queues.active[k]], self.units(queues.active[k]))


class Server(ServerSpec):
    """It overrides `in_continuous_time`, `in_slots` or both, as its `models` say."""

    example: ClassVar[dict[str, Any]] = {}
    """Parameters with which it serves four queues, for tests of rules and of itself."""

    chooses: ClassVar[bool] = False
    """Whether it calls `Policy.choose`, so that keeping the rule's scores pays."""

    def links_class(self, config: Config) -> type[Links]:
        return Links

    def in_continuous_time(self, config: Config, policy: Policy) -> EventService:
        raise NotImplementedError

    def in_slots(self, config: Config, policy: Policy) -> SlotService:
        raise NotImplementedError


class WithCapacity(Server):
    capacity: Positive = 1.0
    """Work per unit of time at channel rate 1."""

    def speed(self) -> float:
        return self.capacity


def share_out(policy: Policy) -> None:
    """Ask an allocator how one server's time is divided."""
    total = policy.divide_time()
    if total > SLACK:
        policy.question.fault = total
        raise BadAnswer("gave an infeasible allocation: {} times what the server can do")
