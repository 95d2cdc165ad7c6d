"""One point of an experiment, validated: a system, what to measure, and how long to run."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, SerializeAsAny, ValidationInfo, field_validator, model_validator

from simnet.common.tallies import ALL
from simnet.config.measure import Measure
from simnet.config.run import Run
from simnet.config.server import ServerSpec
from simnet.errors import Invalid
from simnet.plugins.channel import Channel
from simnet.plugins.distribution import Distribution
from simnet.plugins.observers import Agent
from simnet.plugins.part import Model
from simnet.plugins.rules import Scheduler
from simnet.plugins.source import Source
from simnet.plugins.spec import NonNegative, Positive, Spec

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
    """Each queue's backlog at time 0."""
    patience: SerializeAsAny[Distribution] | None = None
    """In continuous time, a job leaves if its service has not begun within this time."""
    deadline: NonNegative | None = None
    """A job is removed if it has not finished within this time. In slots, the longest delay."""
    cost: NonNegative = 1.0
    """Of each job present, per unit of time, in the metric `cost`."""

    @property
    def saturated(self) -> bool:
        return self.traffic is not None and self.traffic.saturated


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

    @field_validator("server", mode="before")
    @classmethod
    def _default_server(cls, server: Any, info: ValidationInfo) -> Any:
        scheduler = info.data.get("scheduler")
        default = "parallel" if scheduler and scheduler.declared.shape == "router" else "single"
        if isinstance(server, dict) and not any(str(key).strip().lower() == "type" for key in server):
            return {"type": default, **server}
        return default if server is None else server

    @model_validator(mode="after")
    def _own_scheduler_overrides(self) -> Self:
        if self.server.scheduler and self.scheduler.declared.shape != "router":
            self.__dict__["scheduler"] = self.server.scheduler
        return self

    @property
    def service_rule(self) -> Scheduler:
        """What the server asks. It differs from `scheduler` only where that is a router."""
        return self.server.scheduler or self.scheduler

    def features(self) -> set[str]:
        """What this system has that a prediction must say it `holds_with`, or it is not asked."""
        shape, groups = self.service_rule.declared.shape, self.queues.values()
        is_routed_and_scheduled = self.scheduler.declared.shape == "router" and shape != "router"
        has = {
            "agents": bool(self.agents),
            "expiry": any(group.patience is not None or group.deadline is not None for group in groups),
            "job_rule": shape == "job_priority",
            "two_rules": is_routed_and_scheduled and not self.server.is_dedicated,
        }
        return {name for name, is_there in has.items() if is_there} | set(self.server.features)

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

    def transmission_time(self, longest: bool = False) -> float:
        """Of the smallest mean job on the best channel while it is on, or of the largest on the worst."""
        laws = filter(None, (source.job_size() for source in self.sources()))
        sizes = [mean if (mean := law.moment(1)) < math.inf else law.law(2).mean for law in laws]
        rates = [rate for group in self.queues.values() if (rate := _rate_while_on(group.channel)) > 0]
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
