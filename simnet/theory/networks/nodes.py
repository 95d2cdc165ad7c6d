"""The places at which jobs compete for service, and what each asks of its server."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simnet.common.arrays import Floats
from simnet.config.schema import Config
from simnet.theory import shapes
from simnet.theory.networks.traffic import Flow


@dataclass(frozen=True, eq=False)
class Node:
    """A server with the groups that jobs come to. Where each queue has its own server, one group."""

    flow: Flow
    name: str
    station: Config
    groups: list[str]

    @property
    def label(self) -> str:
        return f"the server '{self.name}'" if self.name else "the server"

    @cached_property
    def rows(self) -> list[int]:
        return [self.flow.number[name] for name in self.groups]

    @property
    def copies(self) -> int:
        return self.station.queues[self.groups[0]].count if self.station.server.is_dedicated else 1

    @property
    def servers(self) -> float:
        """Of each copy. 0 for a layout that is not like servers side by side."""
        if is_infinite(self.station):
            return math.inf
        return 1 if self.station.server.is_dedicated else shapes.shared_servers(self.station)

    @property
    def queues(self) -> int:
        """Of each copy."""
        return sum(self.station.queues[name].count for name in self.groups) // self.copies

    @cached_property
    def speeds(self) -> Floats:
        """By group. 0 if the channel is not constant."""
        rates = [shapes.constant_rate(self.station.queues[name].channel) or 0 for name in self.groups]
        return self.station.server.speed() * np.array(rates)

    @property
    def is_steady(self) -> bool:
        return bool(self.servers and self.speeds.all()) and "errors" not in self.station.features()

    @property
    def jobs(self) -> Floats:
        return self.flow.jobs[self.rows]

    @property
    def busy(self) -> Floats:
        """The mean number of servers that each group keeps busy, in all copies."""
        return self.flow.work[self.rows] / self.speeds

    @property
    def load(self) -> float:
        return float(self.busy.sum()) / self.copies / self.servers

    @property
    def never_idles(self) -> bool:
        return self.servers == math.inf or shapes.never_idles(self.station)

    @property
    def is_split_at_random(self) -> bool:
        """Whether its copies get like traffic, whatever their state."""
        router = self.station.scheduler
        is_blind = router.declared.shape != "router" or router.has_trait("random_routing")
        return self.copies == 1 or (is_blind and np.ptp(self.flow.outside[self.rows[0]]) == 0)

    @property
    def is_in_order(self) -> bool:
        rule = self.station.service_rule
        if shapes.chooses_jobs(self.station):
            is_level = rule.has_trait("cost_rate") and len(self.groups) == 1
            return is_level or (rule.has_trait("earliest_deadline") and not self._has_deadlines)
        return self.queues == 1 or rule.has_trait("first_come_first_served")

    @property
    def _has_deadlines(self) -> bool:
        return any(group.deadline is not None for group in self.flow.config.queues.values())

    @property
    def is_blind(self) -> bool:
        """Whether its rule can favour no job for its size or for where it goes next."""
        return self.is_in_order or (len(self.groups) == 1 and shapes.is_size_blind(self.station))

    @cached_property
    def has_one_mean(self) -> bool:
        """Whether every service has the same mean time, whatever is known of the job."""
        own = zip(self.groups, self.speeds, strict=True)
        times = [law.moment(1) / speed for name, speed in own for law in self.flow.laws_at(name)]
        return math.isclose(min(times), max(times), rel_tol=shapes.MARGIN)


def is_infinite(station: Config) -> bool:
    return station.server.units(1) == math.inf


def nodes_of(flow: Flow) -> list[Node]:
    return list(_nodes(flow))


def _nodes(flow: Flow) -> Iterator[Node]:
    for name, station in flow.config.stations().items():
        used = [group for group in station.queues if flow.jobs[flow.number[group]] > 0]
        parts = [[group] for group in used] if station.server.is_dedicated else [used]
        yield from (Node(flow, name, station, groups) for groups in parts if groups)


def between(nodes: list[Node]) -> Floats:
    """The rate of jobs from each node to each."""
    flow, home = nodes[0].flow, np.zeros(len(nodes[0].flow.jobs), int)
    for k, node in enumerate(nodes):
        home[node.rows] = k
    rates, (at, to) = np.zeros((len(nodes), len(nodes))), np.nonzero(flow.shares)
    np.add.at(rates, (home[at], home[to]), flow.jobs[at] * flow.shares[at, to])
    return rates


def carried(flow: Flow, nodes: list[Node], scale: Floats | None = None) -> dict[tuple[str, str], float]:
    """Each group's throughput and utilisation, if all is served. `scale` multiplies each group's flow."""
    config, scale = flow.config, np.ones(len(flow.jobs)) if scale is None else scale
    values = {("throughput", name): float(flow.work[k] * scale[k]) for name, k in flow.number.items()}
    for node in nodes if config.has_packets else ():
        if node.is_steady and node.servers < math.inf:
            for name, busy in zip(node.groups, node.busy * scale[node.rows], strict=True):
                values["utilisation", name] = float(busy) / node.copies / node.servers
    return values
