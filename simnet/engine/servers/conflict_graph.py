"""Links that interfere with each other."""

from functools import cached_property
from typing import Annotated

from pydantic import Field

from simnet.config.schema import Config
from simnet.config.server import MAX_SCHEDULES, ChannelState
from simnet.engine.servers.schedules import Listed
from simnet.errors import Invalid
from simnet.plugins.part import register


@register("conflict_graph")
class ConflictGraph(Listed):
    """An ad hoc network. Each queue is a link, and two links in conflict are never served together."""

    shapes = ("priority", "allocator")
    example = {"links": 4, "conflicts": [[0, 1], [1, 2], [2, 3]]}

    links: Annotated[int, Field(ge=1, le=500)]
    conflicts: list[tuple[Annotated[int, Field(ge=0)], Annotated[int, Field(ge=0)]]]
    """Pairs of links, numbered from 0."""

    def listed_states(self) -> list[ChannelState]:
        return self._states

    def check(self, config: Config) -> None:
        queues = config.n
        if queues != self.links:
            raise Invalid(f"there are {self.links} links but {queues} queues", path=("server", "links"))
        for k, (first, second) in enumerate(self.conflicts):
            if first == second or max(first, second) >= queues:
                cause = f"a conflict is between two different links from 0 to {queues - 1}"
                raise Invalid(cause, path=("server", "conflicts", k))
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
                raise Invalid(
                    f"the graph has more than {MAX_SCHEDULES:,} maximal schedules", path=("server",)
                )
            if not free and not tried:
                schedules.append([float(link in chosen) for link in range(self.links)])
                return
            pivot = min(sorted(free | tried), key=lambda link: len(free & blocked[link]))
            for link in sorted(free & blocked[pivot]):
                grow(chosen | {link}, free - blocked[link], tried - blocked[link])
                free, tried = free - {link}, tried | {link}

        grow(set(), set(range(self.links)), set())
        return [ChannelState.model_construct(p=1.0, schedules=schedules)]
