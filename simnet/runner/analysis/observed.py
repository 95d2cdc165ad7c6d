"""The replications of one point, with what is needed to read them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simnet.common.arrays import Floats
from simnet.common.tallies import Key, Tallies
from simnet.config.schema import Config
from simnet.runner.analysis.small_jobs import Effect, spoilt_slowdowns
from simnet.stats.intervals import Sample
from simnet.theory.evaluation import Forecast, draws_users

_UNCLIPPED = 0.75


@dataclass(frozen=True)
class Observed:
    """Replications of one point, pilots or not."""

    config: Config
    forecast: Forecast
    runs: Sequence[Tallies]
    sample: Sample
    warmup: float
    duration: float
    overloaded: bool

    @classmethod
    def of(
        cls, config: Config, forecast: Forecast, runs: Sequence[Tallies], warmup: float, duration: float
    ) -> "Observed":
        sample = Sample(runs)
        for name in config.queues:
            if draws_users(config, name):
                sample.rank([key for key in sample.columns if key[:2] == ("user_throughput", name)])
        return cls(config, forecast, runs, sample, warmup, duration, any(run.overloaded for run in runs))

    @cached_property
    def groups(self) -> list[str]:
        """Those that have a backlog to speak of."""
        return [name for name, group in self.config.queues.items() if not group.saturated]

    @property
    def are_alike(self) -> bool:
        """Whether there are several replications, and all gave the very same."""
        return len(self.runs) > 1 and self.sample.is_uniform() and _have_one_histogram(self.runs)

    @property
    def shows_start(self) -> bool:
        """A time series without a warm-up is meant to. With one, the means are meant to be steady."""
        return bool(self.config.measure.every) and self.warmup == 0

    def course(self, metric: str, group: str) -> Floats | None:
        """`_level` or `_rate` in each stretch, of the replications that recorded them all."""
        stretches: list[Floats] = []
        while (key := Key(metric, group, float(len(stretches)))) in self.sample.columns:
            stretches.append(self.sample.parts(key))
        if not stretches:
            return None
        parts = np.stack(stretches, axis=1)
        parts = parts[(parts[:, :, 1] > 0).all(axis=1)]
        return parts[:, :, 0] / parts[:, :, 1] if len(parts) else None

    def settling(self, group: str) -> Floats | None:
        """The course that shows whether the group has settled."""
        course = self.course("_rate" if self.config.queues[group].saturated else "_level", group)
        if course is not None and Key("occupancy", group) in self.infinite:
            # An infinite mean never settles, but the bulk of its distribution does.
            return np.minimum(course, np.quantile(course, _UNCLIPPED))
        return course

    @cached_property
    def infinite(self) -> frozenset[Key]:
        endless = {key for key, effect in self.spoilt_slowdowns.items() if effect == "infinite"}
        return self.forecast.infinite() | endless

    @cached_property
    def spoilt_slowdowns(self) -> dict[Key, Effect]:
        return spoilt_slowdowns(self.config, self.sample)

    def is_known_stable(self, group: str) -> bool:
        """Theory says so outright, or by giving the group a finite mean occupancy."""
        stability = self.forecast.stability
        if stability is not None and group in stability.stable:
            return stability.stable[group]
        return Key("occupancy", group) in self._bounded

    @cached_property
    def _bounded(self) -> set[Key]:
        binding = (p for p in self.forecast.predictions if p.kind in ("exact", "limit", "upper_bound"))
        return {key for prediction in binding for key, _ in prediction.values} - self.infinite

    def growth(self, group: str) -> float:
        """Of the backlog, per unit of time."""
        estimate = self.sample.estimate(Key("_growth", group))
        return estimate.value if estimate else 0.0


def _have_one_histogram(runs: Sequence[Tallies]) -> bool:
    return all(dict(run.delays) == dict(runs[0].delays) for run in runs)
