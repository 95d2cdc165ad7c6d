"""What a server declares to the config and to theory. The servers themselves are in `engine/servers/`."""

import math
from typing import TYPE_CHECKING, Annotated, ClassVar

from pydantic import Field, SerializeAsAny

from simnet.plugins.part import Part
from simnet.plugins.rules import Rule, Scheduler, Shape
from simnet.plugins.spec import NonNegative, Probability, Spec

if TYPE_CHECKING:
    from simnet.config.schema import Config

MAX_SCHEDULES = 100_000


class ChannelState(Spec):
    p: Probability = 1.0
    """The probability of this state in a slot."""
    schedules: Annotated[list[list[NonNegative]], Field(min_length=1, max_length=MAX_SCHEDULES)]
    """The feasible service vectors, each with one entry per queue."""


class ServerSpec(Part):
    plugin_kind = "server"
    layout: ClassVar[str]
    """The name under which a rule's `servers` admits it, beside its own."""
    shapes: ClassVar[tuple[Shape, ...]]
    """The kinds of scheduler that can drive it."""
    is_shared: ClassVar[bool] = False
    """One server, which serves one queue at a time or divides its time among them."""
    is_dedicated: ClassVar[bool] = False
    """Each queue has a server to itself."""
    is_clocked: ClassVar[bool] = False
    """One packet leaves at each tick of a Poisson clock, and takes no time to send."""

    can_fail: ClassVar[bool] = False
    """In slots, it heeds a group's `feedback_delay` and `error_rate`."""

    features: ClassVar[tuple[str, ...]] = ()
    """As in `Config.features`."""

    scheduler: SerializeAsAny[Scheduler] | None = None
    """Its own rule, in place of the top-level one. A top-level router still routes."""

    def units(self, queues: int) -> float:
        """How many servers, links or ports can be busy at once with this many of its queues."""
        return 1

    def speed(self) -> float:
        """Work per unit of time at channel rate 1."""
        raise NotImplementedError

    def carriers(self) -> int:
        """How many it gives out in a slot, each at that speed."""
        return 1

    def fading_together(self) -> int:
        """How many neighbouring carriers have the same fade."""
        return 1

    def listed_states(self) -> list[ChannelState]:
        return []

    def crossbar_ports(self) -> int:
        """Above 0 if it serves a matching of this many inputs and outputs in each slot."""
        return 0

    def user_limit(self) -> float:
        return math.inf

    def takes(self, rule: Rule) -> bool:
        return rule.shape in self.shapes

    def check(self, config: "Config") -> None:
        """Raise `Invalid`, with a path from the top of the config, if it cannot serve this system."""


class Network(ServerSpec):
    """Several servers, each with its own queues."""

    layout = "network"
    shapes = ()

    slowest: float

    def speed(self) -> float:
        return self.slowest
