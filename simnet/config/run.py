"""The `run:` section: how long and how often to simulate."""

import math
from typing import TYPE_CHECKING, Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from simnet.errors import Invalid
from simnet.plugins.blame import blaming_plugins
from simnet.plugins.source import Feed, Source
from simnet.plugins.spec import Count, NonNegative, Positive, Spec
from simnet.plugins.trace import Trace

if TYPE_CHECKING:
    from simnet.config.schema import Config

MAX_REPLICATIONS = 1_000_000


class Run(Spec):
    duration: Positive | None = None
    """The measured time of each replication, which follows the warm-up. Default: sized by pilot runs."""
    jobs: Annotated[int, Field(ge=1, le=10**15)] | None = None
    """In place of a duration, a replication ends when this many jobs have left since the warm-up."""
    warmup: NonNegative | Literal["auto"] | None = None
    """The time discarded at the start. Default: none if a duration or jobs are given, otherwise `auto`."""
    replications: Annotated[int, Field(ge=1, le=MAX_REPLICATIONS)] | None = None
    """Independent runs. With a precision, the least number. Default: 8, or what the precision needs."""
    precision: Annotated[float, Field(gt=0, lt=1)] | None = None
    """The relative half-width to reach. Without a length or replications, 0.01 (rare events: 0.05)."""
    budget: Positive = 1e9
    """The most events that pilot runs and a precision may spend on one point. 1e9 take about a minute."""
    confidence: Annotated[float, Field(ge=0.5, lt=1)] = 0.95
    """The level of the intervals."""
    rare_events: bool = False
    """Estimate `tail`, `virtual_delay_tail` and `loss` by importance sampling."""
    paths: Annotated[int, Field(ge=1, le=10**9)] | None = None
    """With `rare_events`, the paths per level and replication. Default: 2000, or 100 for periodic traffic."""
    event_log: Count | None = None
    """Write up to this many events of each point's first replication to a CSV file."""

    @model_validator(mode="after")
    def _paths_are_used(self) -> Self:
        if self.paths and not self.rare_events:
            raise Invalid("only importance sampling draws paths", "Add 'rare_events: true'.", ("paths",))
        return self

    @model_validator(mode="after")
    def _has_one_end(self) -> Self:
        if self.jobs and self.duration:
            raise Invalid("'jobs' and 'duration' both say when a run ends", "Keep one.", ("jobs",))
        if self.jobs and self.event_log and self.warmup == "auto":
            cause = "the log of a run that counts jobs needs a known warm-up"
            raise Invalid(cause, "Give 'warmup' a number.", ("event_log",))
        return self

    @property
    def has_length(self) -> bool:
        return bool(self.duration or self.jobs)

    @property
    def aim(self) -> float:
        """The precision that an automatic duration is sized for."""
        return self.precision or (0.05 if self.rare_events else 0.01)

    @property
    def goal(self) -> float | None:
        """The precision that replications are added to reach, if any."""
        is_open = not self.has_length and self.replications is None
        return self.aim if is_open else self.precision

    @property
    def fixed_warmup(self) -> float | None:
        """None if pilot runs must find it."""
        if self.warmup is None:
            return 0.0 if self.has_length else None
        return None if self.warmup == "auto" else self.warmup


def check_count(config: "Config") -> None:
    """Refuse a `run.jobs` that the system cannot count, or could never reach."""
    from simnet.config.routes import trapped

    jobs, path, hint = config.run.jobs, ("run", "jobs"), "Set 'run.duration' in its place."
    if not jobs:
        return
    if config.has_fluid:
        raise Invalid("work in the slotted model is a fluid, without jobs to count", hint, path)
    if config.measure.every or config.measure.probes:
        subject = "a time series needs" if config.measure.every else "probes need"
        raise Invalid(f"{subject} a run of known length", hint, path)
    groups = config.queues.values()
    # The jobs of a closed network are counted at every round.
    if config.agents or any(config.queues[name].initial for name in trapped(config)):
        return
    feeds = [(config.traffic, 1), *((group.traffic, group.count) for group in groups)]
    most = sum(group.initial * group.count for group in groups)
    most += sum(_most_jobs(source, count, config) for source, count in feeds if source)
    if most < jobs:
        raise Invalid(
            f"the traffic brings {most:,.0f} jobs at most", "Ask for fewer, or for no length.", path
        )


@blaming_plugins()
def _most_jobs(source: Source, count: int, config: "Config") -> float:
    if source.saturated:
        # A saturated user of the flows model never leaves.
        return math.inf if config.has_packets else 0
    if isinstance(source, Trace) and source.end() is not None:
        feed = Feed(
            count, config.slot, math.inf, lambda name: np.random.default_rng(0), 1 << 16, config.model
        )
        return sum(np.size(batch.time) for batch in source.arrivals(feed))
    rates = source.work_rates(count, config.slot)
    return math.inf if rates is None or rates.any() else 0
