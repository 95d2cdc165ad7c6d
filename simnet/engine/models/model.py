"""The root of a kernel's state, and what the three models share."""

import math
from typing import Self, cast

import numpy as np

from simnet.config.schema import Config, Group
from simnet.engine.binding import policy_for
from simnet.engine.inspection import may_use
from simnet.engine.policy import Policy
from simnet.engine.records.primitives import rarely
from simnet.engine.records.record import State, state
from simnet.engine.servers.contract import Server, Service
from simnet.engine.state.arrivals import FIRST_ROOM, FutureArrivals, ManyFeeds
from simnet.engine.state.clock import Clock
from simnet.engine.state.expiry import expiry_for
from simnet.engine.state.journal import Journal
from simnet.engine.state.links import Links, links_for
from simnet.engine.state.meters import meters_for
from simnet.engine.state.node import Node
from simnet.engine.state.queues import NONE, Groups, Jobs, Queues
from simnet.engine.state.targets import targets_for
from simnet.engine.state.workload import KeptWorkload, Workload
from simnet.engine.streams import Streams

_FEW_FEEDS = 16


@state
class Model(State):
    """`advance` is the kernel. The methods after `may_step` run in Python."""

    node: Node
    arrivals: FutureArrivals
    policy: Policy
    router: Policy
    """The same, unless the server has a rule of its own."""
    service: Service
    capacity: float
    """The config's, whatever agents make of it."""
    has_deadlines: bool
    until: float
    """The kernel handles the events before this time."""
    fuel: int
    """Steps left in this call, so that Ctrl-C is heard."""
    most_jobs: int
    """With more than these present the kernel stops for good, so that memory stays bounded."""
    loading: bool
    """The initial backlog has yet to be taken from the arrivals."""
    changed: bool
    """A rate, weight or capacity has been changed from outside."""
    needs_room: bool
    """The kernel has stopped until Python calls `grow`."""
    countdown: int
    """When this many more jobs have left, in any way, the kernel stops with `has_counted`."""
    has_counted: bool

    def advance(self) -> None:
        raise NotImplementedError

    def join(self, queue: int, ordinal: int) -> None:
        """Give a queue the channel and starting average of its group's user number `ordinal`."""
        self.node.links.join(queue, self.node.queues.group[queue], ordinal)
        self.policy.averages.join(queue)

    def join_all(self) -> None:
        groups, joined = self.node.queues.group, self.node.links.joined
        for queue in range(len(groups)):
            self.join(queue, joined[groups[queue]])
            joined[groups[queue]] += 1

    def count_exit(self) -> None:
        self.countdown -= 1
        if rarely(self.countdown == 0):
            self.has_counted, self.fuel = True, 0

    def may_step(self) -> bool:
        self.fuel -= 1
        node = self.node
        return not rarely(self.fuel < 0 or node.journal.wants_pause or node.jobs.used > self.most_jobs)

    @classmethod
    def of(cls, config: Config, compiled: bool) -> Self:
        """At time 0, before the initial backlog."""
        model = cls.around(node_for(config, cls.links_class(config), compiled), config)
        model.start_serving(config, config, compiled)
        model.resize_jobs(4 * FIRST_ROOM)
        return model

    @classmethod
    def around(cls, node: Node, config: Config) -> Self:
        feeds = len(config.queues) + 2
        arrivals = (ManyFeeds if feeds > _FEW_FEEDS else FutureArrivals)(feeds)
        model = cls(node=node, arrivals=arrivals, loading=True, changed=True)
        model.has_deadlines = any_deadline(config)
        model.make_queues(config)
        return model

    def start_serving(self, config: Config, whole: Config, compiled: bool) -> None:
        self.capacity, server = self.node.capacity, cast(Server, config.server)
        self.policy = self.router = policy_for(
            config, whole, config.service_rule, self.node, compiled, indexed=True
        )
        if config.scheduler.declared.shape == "router" and config.server.scheduler:
            self.router = policy_for(config, whole, config.scheduler, self.node, compiled, indexed=True)
        self.resize_own(len(self.node.queues.group))
        self.service = (server.in_continuous_time if config.has_packets else server.in_slots)(
            config, self.policy
        )

    @classmethod
    def links_class(cls, config: Config) -> type[Links]:
        return cast(Server, config.server).links_class(config)

    def make_queues(self, config: Config) -> None:
        self.node.resize(config.n)
        groups, queues = self.node.groups, self.node.queues
        queues.group[:] = np.repeat(range(len(config.queues)), [one.count for one in config.queues.values()])
        queues.weight[:] = groups.weight[queues.group]
        queues.backlog[groups.saturated[queues.group] > 0] = math.inf

    def resize_own(self, n: int) -> None:
        """All arrays by queue but the node's."""
        self.policy.resize(n)
        self.router.resize(n)

    def resize_jobs(self, count: int) -> None:
        self.node.jobs.resize(count)
        self.node.expiry.resize(count)
        self.node.targets.resize(count)

    def policies(self) -> list[Policy]:
        """The one that is named at the top level comes first."""
        return [self.router] if self.router is self.policy else [self.router, self.policy]

    def spare_jobs(self) -> int:
        """How many jobs may come to be, beyond those that arrive, before the kernel asks for room."""
        return 1

    def stations(self) -> list["Model"]:
        """For each server, what holds its node, rule and service."""
        return [self]

    def at_work(self) -> "Model":
        """The station that the kernel was at when it stopped."""
        return self

    def grow(self) -> None:
        raise NotImplementedError

    def seed(self, streams: Streams) -> None:
        links = self.node.links
        links.group_key[:] = [streams.key("fades", group) for group in range(len(links.group_key))]
        self.node.expiry.seed(streams)
        for number, station in enumerate(self.stations()):
            station.node.links.shared_key = streams.key("common fades")
            station.seed_server(streams.of_server(number) if number else streams)

    def seed_server(self, streams: Streams) -> None:
        for number, policy in enumerate(self.policies()):
            policy.own.random.key = streams.key("scheduler", number) if number else streams.key("scheduler")
            policy.renew()
        self.service.seed(streams)

    def initial_jobs(self, config: Config, group: Group) -> tuple[int, float | None]:
        """How many each queue starts with, and their size, unless that is drawn like any other."""
        raise NotImplementedError


def any_deadline(config: Config) -> bool:
    return any(group.deadline is not None for group in config.queues.values())


def node_for(config: Config, links_class: type[Links], compiled: bool) -> Node:
    """With no queues yet."""
    clock, jobs = Clock(unit=config.time_unit), Jobs(free=NONE)
    kinds = {type(scheduler): scheduler for scheduler in config.schedulers()}
    keeps_work = not compiled or any(may_use(scheduler, "work") for scheduler in kinds.values())
    return Node(
        clock=clock,
        capacity=config.server.speed() * config.time_unit,
        has_packets=config.has_packets,
        has_users=config.has_users,
        queues=Queues(),
        groups=Groups(config),
        jobs=jobs,
        links=links_for(config, links_class, compiled),
        meters=meters_for(config, clock),
        journal=Journal(),
        expiry=expiry_for(config, clock, jobs),
        targets=targets_for(config, jobs),
        workload=(KeptWorkload if keeps_work else Workload)(clock=clock),
    )
