"""Whether a point's replications saw a steady state, and what to tell the user if not."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from simnet.common.arrays import Floats
from simnet.common.tallies import ALL, Key, Tallies
from simnet.config.schema import Config
from simnet.results import notes
from simnet.stats import trends
from simnet.stats.intervals import Sample
from simnet.theory.evaluation import Forecast

_LEAST_BACKLOG = 20
"""Jobs per queue. Below this, steady growth may be a system whose first jobs have yet to finish."""
_LEAST_SLOTS = 200
_LONG_MEMORY = 0.5
_FEWEST_DRAWS = 30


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
        return cls(
            config, forecast, runs, Sample(runs), warmup, duration, any(run.overloaded for run in runs)
        )

    @property
    def groups(self) -> list[str]:
        """Those that have a backlog to speak of."""
        return [name for name, group in self.config.queues.items() if not group.saturated]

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

    def is_known_stable(self, group: str) -> bool:
        """Theory says so outright, or by giving the group a mean occupancy."""
        stability, predicted = self.forecast.stability, self.forecast.by_key()
        if stability is not None and group in stability.stable:
            return stability.stable[group]
        return any(
            p.kind in ("exact", "limit", "upper_bound") for p, _ in predicted.get(Key("occupancy", group), ())
        )

    def growth(self, group: str) -> float:
        """Of the backlog, per unit of time."""
        estimate = self.sample.estimate(Key("_growth", group))
        return estimate.value if estimate else 0.0


def is_ergodic(config: Config) -> bool:
    return all(source.ergodic for source in config.sources())


def recording_end(config: Config) -> float | None:
    """When the recorded traffic stops for good, or else the recorded channels. None if nothing does."""
    traffic = [end for source in config.sources() if (end := source.end()) is not None]
    channels = [end for group in config.queues.values() if (end := group.channel.end()) is not None]
    return max(traffic or channels, default=None)


def unstable_groups(seen: Observed, by_drift: bool = True) -> set[str]:
    """With "all" if there is any. Theory decides where it can, and the drift where it cannot."""
    found = {name for name in (*seen.groups, ALL) if seen.groups and seen.forecast.is_unstable(name)}
    # One queue may well grow while the server is busy with the initial backlog of another.
    if seen.overloaded or (by_drift and (found or seen.growth(ALL) > 0)):
        found |= {name for name in seen.groups if not seen.is_known_stable(name) and _diverges(seen, name)}
    if found and len(seen.groups) == 1:
        found.update(seen.groups)
    return found | {ALL} if found else found


def _diverges(seen: Observed, name: str) -> bool:
    config, group = seen.config, seen.config.queues[name]
    initial = group.initial * group.count
    added = seen.sample.total(Key("unfinished", name)) / max(len(seen.sample), 1) - initial
    if not config.has_fluid and added < _LEAST_BACKLOG * (1 if config.has_users else group.count):
        return False
    if seen.overloaded:
        return seen.growth(name) > 0.01 * seen.growth(ALL) > 0
    course = seen.course("_level", name)
    if course is None or (config.has_fluid and seen.duration < _LEAST_SLOTS * config.slot):
        return False
    lead = seen.warmup / seen.duration * trends.STRETCHES
    return trends.grows_steadily(trends.coarsened(course, trends.STRETCHES), initial, lead)


def start_warnings(seen: Observed, unstable: set[str]) -> dict[str, str]:
    """For each group whose means are not yet those of its steady state, why."""
    found = {}
    for name, group in seen.config.queues.items():
        course = seen.course("_rate" if group.saturated else "_level", name)
        if course is None or name in unstable:
            continue
        subject = f"the {'throughput' if group.saturated else 'occupancy'} of '{name}'"
        means = trends.start_bias(course, len(seen.config.queues))
        if means and (means[0] < means[1] or _may_start_high(seen.config)):
            found[name] = (
                f"The run is too short for its start to be forgotten: {subject} averages {means[0]:.4g} "
                f"over the whole run but {means[1]:.4g} in its second half. "
                "Set 'run.warmup: auto', or a longer warm-up."
            )
        elif _remembers_start(seen, course):
            found[name] = (
                f"The run is too short for its load: {subject} changes too slowly for a duration of "
                f"{seen.duration:g} to show its steady state. Lengthen the run, or leave 'run:' out."
            )
    return found


def _may_start_high(config: Config) -> bool:
    """Queues that start empty come up to their level from below, so a busy start of theirs is chance."""
    is_driven = bool(config.agents) or recording_end(config) is not None
    return is_driven or any(group.initial or group.saturated for group in config.queues.values())


def _remembers_start(seen: Observed, course: Floats) -> bool:
    if not is_ergodic(seen.config) or seen.warmup >= 2 * seen.duration:
        return False
    return trends.memory(course) > _LONG_MEMORY and bool(course.std() > 0.01 * course.mean())


def other_warnings(seen: Observed, unstable: set[str]) -> Iterator[str]:
    config, count = seen.config, len(seen.sample)
    if unstable:
        yield _instability(seen, unstable)
    if seen.overloaded:
        yield "The backlog outgrew the limit that keeps memory bounded, so the run was stopped early."
    if not is_ergodic(config) and count < _FEWEST_DRAWS:
        yield (
            "The traffic is not ergodic: a run of any length sees only one draw of it, such as its phases. "
            f"Use many short replications, not {count}."
        )
    nothing_moved = not any(seen.sample.total(Key(metric)) for metric in ("_arrived", "throughput"))
    if nothing_moved and Key("_arrived") in seen.sample.columns:
        yield "No traffic arrived in the measured time."


def _instability(seen: Observed, unstable: set[str]) -> str:
    names = ", ".join(f"'{name}'" for name in seen.groups if name in unstable) or "the system as a whole"
    stability = seen.forecast.stability
    known = stability and seen.forecast.is_unstable(ALL)
    reason = stability.reason if stability and known else "the backlog grows without slowing"
    growth = seen.growth(ALL)
    pace = f" The backlog grew by {growth:.3g} per unit of time." if growth > 0 else ""
    return f"{notes.NO_STEADY_STATE} for {names}: {reason}.{pace}"


def has_heavy_tails(config: Config) -> bool:
    """Whether time averages of the queues may have an infinite variance, which no t interval allows for.

    A job that others wait behind adds its size squared to the area under the queue.
    """
    if (
        all(group.buffer is not None for group in config.queues.values())
        or config.server.user_limit() < np.inf
    ):
        return False
    if any(getattr(source, "heavy_tailed", False) for source in config.sources()):
        return True
    sizes = filter(None, (source.job_size() for source in config.sources()))
    return any(size.moment(2 if config.has_users else 4) == np.inf for size in sizes)
