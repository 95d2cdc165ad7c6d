"""One point of an experiment, validated: a system, what to measure, and how long to run."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, SerializeAsAny, ValidationInfo, field_validator, model_validator

from simnet.common.memory import remembered
from simnet.common.tallies import ALL
from simnet.config.measure import Measure, levels_around
from simnet.config.run import Run
from simnet.config.server import Network, ServerSpec
from simnet.errors import Invalid
from simnet.plugins.channel import Channel
from simnet.plugins.distribution import Distribution
from simnet.plugins.observers import Agent
from simnet.plugins.part import Model
from simnet.plugins.rules import Scheduler
from simnet.plugins.sizes import typical, typical_job
from simnet.plugins.source import Source
from simnet.plugins.spec import NonNegative, Positive, Probability, Spec
from simnet.reading.expression import evaluate

MAX_QUEUES = 10_000_000
MAX_GROUPS = 1024
FEATURES = {
    "agents": "agents change the system as it runs",
    "expiry": "jobs expire",
    "job_rule": "the rule chooses among jobs",
    "pool": "several servers share the queues",
    "two_rules": "one rule routes and another serves",
    "network": "jobs move on to other queues",
    "carriers": "a slot has several carriers",
    "errors": "transmissions can fail",
}
"""What would make a result for a plainer system wrong, each with the words that say so."""


def _as_shares(value: Any, info: ValidationInfo) -> Any:
    if not isinstance(value, dict):
        return {} if value is None else {value: 1} if isinstance(value, str | int) else value
    params = (info.context or {}).get("params", {})
    return {
        name: evaluate(share, params) if isinstance(share, str) else share for name, share in value.items()
    }


class Group(Spec):
    """Queues that are alike. In the flows model, a class of users."""

    count: Annotated[int, Field(ge=1, le=MAX_QUEUES)] = 1
    """How many queues."""
    traffic: SerializeAsAny[Source] | None = None
    """Of each queue."""
    channel: SerializeAsAny[Channel] = Field(default="constant", validate_default=True)  # type: ignore[assignment]
    """Of each queue."""
    weight: Positive = 1.0
    """α in `s_alpha`, w in `max_rate` and `maxweight`, φ in `gps` and `wfq`."""
    buffer: NonNegative | None = None
    """The most that a queue holds, with what is in service. In the flows model, the most users."""
    overflow: Literal["end_of_slot", "on_arrival"] = "end_of_slot"
    """In the slotted model, whether the buffer is trimmed after the slot's service or before it."""
    initial: NonNegative = 0.0
    """Each queue's backlog at time 0. Its jobs' sizes follow `size`, else the traffic's law, else are 1."""
    patience: SerializeAsAny[Distribution] | None = None
    """In continuous time, a job leaves if its service has not begun within this time."""
    deadline: NonNegative | None = None
    """A job is removed if it has not finished within this time. In slots, the longest delay."""
    cost: NonNegative = 1.0
    """Of each job present, per unit of time, in the metric `cost`."""
    feedback_delay: Annotated[int, Field(ge=0, le=100_000)] = 0
    """In slots. The rule sees the rate of so long ago and sends at it, in vain if the true one is lower."""
    error_rate: Annotated[float, Field(ge=0, lt=1)] = 0.0
    """The probability that a transmission fails at random. Failed work stays in its queue."""
    server: str | None = None
    """Its server's name, if there are `servers`."""
    next: Annotated[dict[str, Probability], BeforeValidator(_as_shares)] = {}
    """The group that a served job goes on to, or a share for each of several. The rest leave."""
    size: SerializeAsAny[Distribution] | None = None
    """Drawn anew for each job that comes by `next` or `initial`. Without it a job keeps its size."""

    @property
    def saturated(self) -> bool:
        return self.traffic is not None and self.traffic.saturated

    @property
    def can_fail(self) -> bool:
        return self.feedback_delay > 0 or self.error_rate > 0


class Config(Spec):
    seed: Annotated[int, Field(ge=0)] = 1
    """The only source of randomness."""
    params: dict[str, float] = {}
    """Names that any number in the file may use."""
    model: Model
    """How time passes, and what a queue holds."""
    slot: Positive = 1.0
    """The length of a slot."""
    queues: Annotated[dict[str, Group], Field(min_length=1, max_length=MAX_GROUPS)]
    """The groups, by name."""
    traffic: SerializeAsAny[Source] | None = None
    """The common traffic that a router spreads over the queues."""
    scheduler: SerializeAsAny[Scheduler] = Field(default="fifo", validate_default=True)  # type: ignore[assignment]
    """The rule that serves or routes."""
    server: SerializeAsAny[ServerSpec] = Field(default=None, validate_default=True)  # type: ignore[assignment]
    """Default: `parallel` with a router, otherwise `single`."""
    servers: Annotated[dict[str, SerializeAsAny[ServerSpec]], Field(max_length=MAX_GROUPS)] = {}
    """In place of one `server`, several by name."""
    agents: list[SerializeAsAny[Agent]] = []
    """SimPy processes that take part in each run."""
    measure: Measure = Measure()
    """Metrics beyond the means."""
    run: Run = Run()
    """How long and how often to simulate."""

    @field_validator("queues", mode="before")
    @classmethod
    def _named_groups(cls, groups: Any) -> Any:
        if not isinstance(groups, dict):
            raise Invalid("expected named groups", "For example: queues: {users: {count: 2, traffic: ...}}")
        if ALL in groups:
            raise Invalid(f"'{ALL}' stands for all groups together", "Choose another name.", (ALL,))
        return {name: {} if group is None else group for name, group in groups.items()}

    @field_validator("scheduler")
    @classmethod
    def _routes_if_it_can(cls, scheduler: Scheduler, info: ValidationInfo) -> Scheduler:
        return scheduler.suited_to(("router",)) if info.data.get("traffic") else scheduler

    @field_validator("server", mode="before")
    @classmethod
    def _default_server(cls, server: Any, info: ValidationInfo) -> Any:
        scheduler = info.data.get("scheduler")
        default = "parallel" if scheduler and scheduler.declared.shape == "router" else "single"
        return _typed(server, default)

    @field_validator("servers", mode="before")
    @classmethod
    def _single_by_default(cls, servers: Any) -> Any:
        if not isinstance(servers, dict):
            raise Invalid("expected named servers", "For example: servers: {front: single, back: single}")
        return {name: _typed(server, "single") for name, server in servers.items()}

    @model_validator(mode="after")
    def _one_server_or_several(self) -> Self:
        """Groups are put in the order of their servers, so that a server's queues are numbered in a row."""
        if self.servers and not isinstance(self.server, Network):
            if "server" in self.model_fields_set:
                raise Invalid("'server' and 'servers' are both given", "Keep one of the two.", ("server",))
            order = {name: number for number, name in enumerate(self.servers)}
            groups = sorted(self.queues.items(), key=lambda item: order.get(item[1].server or "", 0))
            slowest = min(server.speed() for server in self.servers.values())
            self.__dict__.update(
                queues=dict(groups), server=Network.model_construct(type="network", slowest=slowest)
            )
        return self

    @model_validator(mode="after")
    def _own_scheduler_overrides(self) -> Self:
        if self.server.scheduler and self.scheduler.declared.shape != "router":
            self.__dict__["scheduler"] = self.server.scheduler
        return self

    @model_validator(mode="after")
    def _cells_have_a_distribution(self) -> Self:
        """Dropped users on carriers get levels round the throughput that equal shares would give."""
        wants_all = self.measure.per_user and not self.has_users
        groups = [group for group in self.queues.values() if group.saturated or wants_all]
        has_none = "user_throughput_cdf" not in self.measure.model_fields_set
        if has_none and "carriers" in self.server.features and any(g.channel.law() is None for g in groups):
            rate = sum(group.channel.mean_rate() * group.count for group in groups) / self.n
            levels = levels_around(self.server.speed() * self.server.carriers() * rate / self.n)
            self.__dict__["measure"] = self.measure.model_copy(update={"user_throughput_cdf": levels})
        return self

    @property
    def service_rule(self) -> Scheduler:
        """What the server asks. It differs from `scheduler` only where that is a router."""
        return (self.server.scheduler or self.scheduler).suited_to(self.server.shapes)

    @property
    def is_network(self) -> bool:
        return bool(self.servers) or any(group.next for group in self.queues.values())

    def server_of(self, group: str) -> ServerSpec:
        return self.servers[self.queues[group].server or ""] if self.servers else self.server

    def size_laws(self) -> dict[str, Distribution | None]:
        """Of each group's jobs: its `size`, its traffic's, or else that of the first group that feeds it."""
        laws = {}
        for name, group in self.queues.items():
            source = group.traffic or (None if self.servers else self.traffic)
            laws[name] = group.size or (source.job_size() if source else None)
        known = [name for name, law in laws.items() if law]
        for name in known:
            for target in self.queues[name].next:
                if target in laws and laws[target] is None and self.queues[target].traffic is None:
                    laws[target] = laws[name]
                    known.append(target)
        return laws

    def stations(self) -> dict[str, "Config"]:
        """For each server, a config of it alone with its groups and rules. An only server's name is empty."""
        return self._stations() if self.servers else {"": self}

    @remembered
    def _stations(self) -> dict[str, "Config"]:
        laws, groups = self.size_laws(), {name: dict[str, Group]() for name in self.servers}
        for name, group in self.queues.items():
            groups[group.server or ""][name] = group.model_copy(update={"size": laws[name]})
        fifo = Scheduler.model_validate("fifo")
        return {name: self._station(server, groups[name], fifo) for name, server in self.servers.items()}

    def _station(self, server: ServerSpec, groups: dict[str, Group], fifo: Scheduler) -> "Config":
        """The top-level rule is each server's default, unless the server has no choice of that kind."""
        rules = [rule for rule in (server.scheduler, self.scheduler) if rule]
        routers = [rule for rule in rules if rule.declared.shape == "router"]
        routers = routers if "router" in server.shapes or server.scheduler in routers else []
        serving = next((rule for rule in rules if rule.declared.shape != "router"), None)
        if (
            serving
            and serving is not server.scheduler
            and not server.takes(serving.suited_to(server.shapes).declared)
        ):
            serving = serving if "priority" in server.shapes and not routers else None
        if serving is None and not (routers and "router" in server.shapes):
            serving = fifo
        return self.model_copy(
            update={
                "queues": groups,
                "servers": {},
                "server": server.model_copy(update={"scheduler": serving}),
                "scheduler": routers[0] if routers else serving,
                "traffic": self.traffic if routers else None,
            }
        )

    def schedulers(self) -> list[Scheduler]:
        """All that are named."""
        own = (server.scheduler for server in (self.server, *self.servers.values()))
        return [self.scheduler, *filter(None, own)]

    @remembered
    def _stations_features(self) -> set[str]:
        return {name for station in self.stations().values() for name in station.features()}

    def features(self) -> set[str]:
        """What this system has that a prediction must say it `holds_with`, or it is not asked."""
        shape, groups = self.service_rule.declared.shape, self.queues.values()
        is_routed_and_scheduled = self.scheduler.declared.shape == "router" and shape != "router"
        has = {
            "agents": bool(self.agents),
            "expiry": any(group.patience is not None or group.deadline is not None for group in groups),
            "errors": any(group.can_fail for group in groups),
            "job_rule": shape == "job_priority",
            "network": self.is_network,
            "two_rules": is_routed_and_scheduled and not self.server.is_dedicated,
        }
        within = self._stations_features() if self.servers else ()
        return {name for name, is_there in has.items() if is_there}.union(self.server.features, within)

    @property
    def n(self) -> int:
        return sum(group.count for group in self.queues.values())

    @property
    def has_packets(self) -> bool:
        """Time is continuous, and a queue holds whole jobs."""
        return self.model == "continuous"

    @property
    def has_fluid(self) -> bool:
        """Time passes in slots, and a queue holds an amount of work."""
        return self.model == "slotted"

    @property
    def has_users(self) -> bool:
        """Time passes in slots, and each job is a user with a channel of its own, who comes and goes."""
        return self.model == "flows"

    @property
    def time_unit(self) -> float:
        """What the engine counts time in: slots where there are slots, so that whole slots are exact."""
        return 1.0 if self.has_packets else self.slot

    @remembered
    def _network_transmission_time(self, longest: bool) -> float:
        times = (station.transmission_time(longest) for station in self.stations().values())
        return max(times) if longest else min(times)

    @remembered
    def _typical_sizes(self) -> list[float]:
        groups = self.queues.values()
        feeds = [(self.traffic, 1), *((group.traffic, group.count) for group in groups)]
        arriving = (typical_job(source, count, self.slot, self.model) for source, count in feeds if source)
        return [*(typical(group.size) for group in groups if group.size), *filter(None, arriving)]

    @remembered
    def _rates_while_on(self) -> list[float]:
        return [rate for group in self.queues.values() if (rate := _rate_while_on(group.channel)) > 0]

    def transmission_time(self, longest: bool = False) -> float:
        """Of the smallest mean job on the best channel while it is on, or of the largest on the worst."""
        if self.servers:
            return self._network_transmission_time(longest)
        sizes, rates = self._typical_sizes(), self._rates_while_on()
        if longest:
            return max(sizes, default=1.0) / (self.server.speed() * min(rates, default=1.0))
        return min(sizes, default=1.0) / (self.server.speed() * max(rates, default=1.0))

    @property
    def total_limits(self) -> list[float]:
        """The levels at which the groups' totals are watched."""
        return sorted({*self.measure.occupancy_tail, *(self.measure.tail if self.has_users else ())})

    def sample_times(self) -> list[float]:
        """Of the time series, if there is one."""
        if not self.measure.every:
            return []
        end = float(self.run.warmup or 0) + (self.run.duration or 0)
        count = int(end / self.measure.every * (1 + 1e-12)) + 1
        return [float(f"{k * self.measure.every:.12g}") for k in range(count)]

    def sources(self) -> list[Source]:
        candidates = [self.traffic, *(group.traffic for group in self.queues.values())]
        return [source for source in candidates if source is not None]


def _rate_while_on(channel: Channel) -> float:
    law = channel.law()
    return law.mean / float(law.probs[law.values > 0].sum()) if law and law.mean else channel.mean_rate()


def _typed(server: Any, default: str) -> Any:
    if isinstance(server, dict) and not any(str(key).strip().lower() == "type" for key in server):
        return {"type": default, **server}
    return default if server is None else server
