"""The servers that the engine knows. `layout` says which of its kernels runs one."""

import math
from functools import cached_property
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from simnet.errors import Invalid
from simnet.plugins.part import Part, register
from simnet.plugins.rules import Shape
from simnet.plugins.spec import Count, NonNegative, Positive, Probability, Spec

MAX_SCHEDULES = 100_000


class ChannelState(Spec):
    p: Probability = 1.0
    """The probability of this state in a slot."""
    schedules: Annotated[list[list[NonNegative]], Field(min_length=1, max_length=MAX_SCHEDULES)]
    """The feasible service vectors, each with one entry per queue."""


class Server(Part):
    plugin_kind = "server"
    layout: ClassVar[Literal["single", "parallel", "clocked", "switch", "schedules"]]
    shapes: ClassVar[tuple[Shape, ...]]
    """The kinds of scheduler that can drive it."""
    is_shared: ClassVar[bool] = False
    """One server, which serves one queue at a time or divides its time among them."""
    is_dedicated: ClassVar[bool] = False
    """Each queue has a server to itself."""
    is_clocked: ClassVar[bool] = False
    """One packet leaves at each tick of a Poisson clock, and takes no time to send."""

    def speed(self) -> float:
        """Work per unit of time at channel rate 1."""
        raise NotImplementedError

    def listed_states(self) -> list[ChannelState]:
        return []

    def crossbar_ports(self) -> int:
        """Above 0 if it serves a matching of this many inputs and outputs in each slot."""
        return 0

    def user_limit(self) -> float:
        return math.inf

    def retry_time(self) -> float | None:
        return None

    def check(self, queues: int) -> None:
        """Raise `Invalid` if it cannot serve this many queues."""


class _WithCapacity(Server):
    capacity: Positive = 1.0
    """Work per unit of time at channel rate 1."""

    def speed(self) -> float:
        return self.capacity


@register("single")
class Single(_WithCapacity):
    """One server, whose speed is its capacity times the served queue's channel rate."""

    layout = "single"
    is_shared = True
    shapes = ("priority", "selector", "allocator")

    max_users: Count | None = None
    """In the flows model, a user who finds this many others is blocked."""
    retry: Positive | None = None
    """In continuous time, how long to idle when work waits but none is served. Default: a mean packet."""

    def user_limit(self) -> float:
        return self.max_users or math.inf

    def retry_time(self) -> float | None:
        return self.retry


@register("parallel")
class Parallel(_WithCapacity):
    """A server for each queue, whose speed is the capacity times that queue's channel rate."""

    layout = "parallel"
    is_dedicated = True
    shapes = ("router",)
    models = ("continuous", "slotted")


@register("clocked")
class Clocked(Server):
    """A Poisson clock. At each tick channels are drawn anew, and one packet leaves the chosen queue.

    A queue whose channel rate is r, not 0 or 1, loses packets at r times the clock's rate while chosen.
    """

    layout = "clocked"
    is_clocked = True
    shapes = ("priority", "selector")
    models = ("continuous",)

    rate: Positive
    """Ticks per unit of time."""

    def speed(self) -> float:
        return self.rate


@register("switch")
class Switch(_WithCapacity):
    """An input-queued switch. In each slot it serves a matching; queue number input × ports + output."""

    layout = "switch"
    shapes = ("priority", "allocator")
    models = ("slotted",)

    ports: Count

    def crossbar_ports(self) -> int:
        return self.ports

    def check(self, queues: int) -> None:
        if queues != self.ports**2:
            cause = f"a switch with {self.ports} ports has {self.ports**2} queues, not {queues}"
            raise Invalid(cause, f"Give the group 'count: {self.ports**2}'.", ("ports",))


class _Listed(_WithCapacity):
    layout = "schedules"
    models = ("slotted",)


@register("schedules")
class Schedules(_Listed):
    """A generalized switch. Each slot draws a state, and serves one of that state's schedules."""

    shapes = ("priority", "allocator", "router")

    states: Annotated[list[ChannelState], Field(min_length=1)]

    @model_validator(mode="after")
    def _is_a_distribution(self) -> Self:
        if not math.isclose(total := math.fsum(state.p for state in self.states), 1, abs_tol=1e-9):
            raise Invalid(f"the states' probabilities sum to {total:.10g}, not 1", path=("states",))
        return self

    def listed_states(self) -> list[ChannelState]:
        return self.states

    def check(self, queues: int) -> None:
        for k, state in enumerate(self.states):
            for row, schedule in enumerate(state.schedules):
                if len(schedule) != queues:
                    cause = f"this schedule has {len(schedule)} entries for {queues} queues"
                    raise Invalid(cause, "Give one amount per queue.", ("states", k, "schedules", row))


@register("conflict_graph")
class ConflictGraph(_Listed):
    """An ad hoc network. Each queue is a link, and two links in conflict are never served together."""

    shapes = ("priority", "allocator")

    links: Annotated[int, Field(ge=1, le=500)]
    conflicts: list[tuple[Annotated[int, Field(ge=0)], Annotated[int, Field(ge=0)]]]
    """Pairs of links, numbered from 0."""

    def listed_states(self) -> list[ChannelState]:
        return self._states

    def check(self, queues: int) -> None:
        if queues != self.links:
            raise Invalid(f"there are {self.links} links but {queues} queues", path=("links",))
        for k, (first, second) in enumerate(self.conflicts):
            if first == second or max(first, second) >= queues:
                cause = f"a conflict is between two different links from 0 to {queues - 1}"
                raise Invalid(cause, path=("conflicts", k))
        self.listed_states()

    @cached_property
    def _states(self) -> list[ChannelState]:
        """One state, whose schedules are the maximal independent sets (Bron and Kerbosch, with a pivot)."""
        blocked = [{link} for link in range(self.links)]
        for first, second in self.conflicts:
            blocked[first].add(second)
            blocked[second].add(first)
        schedules: list[list[float]] = []

        def grow(chosen: set[int], free: set[int], tried: set[int]) -> None:
            if len(schedules) > MAX_SCHEDULES:
                raise Invalid(f"the graph has more than {MAX_SCHEDULES:,} maximal schedules")
            if not free and not tried:
                schedules.append([float(link in chosen) for link in range(self.links)])
                return
            pivot = min(sorted(free | tried), key=lambda link: len(free & blocked[link]))
            for link in sorted(free & blocked[pivot]):
                grow(chosen | {link}, free - blocked[link], tried - blocked[link])
                free, tried = free - {link}, tried | {link}

        grow(set(), set(range(self.links)), set())
        return [ChannelState.model_construct(p=1.0, schedules=schedules)]
