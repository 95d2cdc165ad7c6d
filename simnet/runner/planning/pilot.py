"""Pilot runs, which find how long a system takes to settle, how noisy it is and what it costs to simulate.

They have random numbers of their own and are then discarded, so that choosing by them biases nothing.
"""

import math
from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass

from simnet.common.arrays import Floats
from simnet.common.tallies import ALL, Key, Tallies
from simnet.config.schema import Config, Group
from simnet.plugins.source import Source
from simnet.runner.analysis.diagnosis import Observed, is_ergodic, unstable_groups
from simnet.runner.task import Task
from simnet.stats import trends
from simnet.theory.evaluation import Forecast

FIRST_NUMBER = 10**9
_RUNS = 4
_WINDOWS = 320
_BATCHES = 32
_GROWTH = 4
_MOST_ROUNDS = 20
_SHARE_OF_BUDGET = 0.4
_SHORT_MEMORY = 0.4
_SAME_PACE = 0.85
_FIRST_ARRIVALS, _FEWEST_ARRIVALS = 2000, 200
_MOST_FIRST_STEPS = 2e6


@dataclass(frozen=True)
class Survey:
    length: float
    """Of the last pilot runs."""
    cost: float
    """Events per unit of time."""
    spent: float
    warmup: float = 0.0
    variance: float = 0.0
    """The noisiest mean's relative variance, times the duration that it is taken over."""
    settled: bool = True
    unstable: frozenset[str] = frozenset()

    @property
    def state(self) -> str:
        return "unstable" if self.unstable else "settled" if self.settled else "unsettled"


Surveying = Generator[list[Task], list[Tallies], Survey]


def price(length: float) -> Surveying:
    """Only the cost, for a run whose lengths are given."""
    (run,) = yield [Task(FIRST_NUMBER, 0.0, length, trends.STRETCHES)]
    events = run.ratios[Key("_events")][0]
    return Survey(length, events / length, events)


def play_out(config: Config, forecast: Forecast, end: float) -> Surveying:
    """For a recording that stops at `end`: how long until its last job is gone, or no more leave."""
    feeds = {name: group.traffic or config.traffic for name, group in config.queues.items()}
    draining = [name for name, source in feeds.items() if source is None or source.end() is not None]
    length, spent, left = 2 * end or _first_length(config), 0.0, math.inf
    for rounds_left in reversed(range(_MOST_ROUNDS)):
        runs = yield [Task(FIRST_NUMBER, 0.0, length, _WINDOWS)]
        seen = Observed.of(config, forecast, runs, 0.0, length)
        events, before = seen.sample.total(Key("_events")), left
        spent, left = spent + events, sum(seen.sample.total(Key("unfinished", name)) for name in draining)
        is_last = not rounds_left or spent + _GROWTH * events > _SHARE_OF_BUDGET * config.run.budget
        is_stuck = left == before and not _served(seen, draining, range(_WINDOWS // _GROWTH, _WINDOWS))
        if left == 0 or is_stuck or seen.overloaded or is_last:
            break
        length *= _GROWTH
    window = length / _WINDOWS
    busy = (k + 1 for k in range(_WINDOWS) if _served(seen, draining, [k]))
    last = max(max(busy, default=0) * window, end) + window
    if not config.has_packets:
        last = math.ceil(last / config.slot) * config.slot
    return Survey(last, events / length, spent)


def _served(seen: Observed, groups: list[str], windows: Iterable[int]) -> float:
    return sum(seen.sample.total(Key("_rate", name, k)) for k in windows for name in groups)


def survey(config: Config, forecast: Forecast) -> Surveying:
    """Lengthen the pilots until every group has settled or is seen to diverge, or the budget ends them."""
    length, spent, paces = _first_length(config), 0.0, dict[str, float]()
    for rounds_left in reversed(range(_MOST_ROUNDS)):
        runs = yield [Task(FIRST_NUMBER + k, 0.0, length, _WINDOWS) for k in range(_RUNS)]
        seen = Observed.of(config, forecast, runs, 0.0, length)
        events = seen.sample.total(Key("_events"))
        spent += events
        # A slow start can look like drift, so the growth must keep its pace from one length to the next.
        growing = unstable_groups(seen)
        steady = {name for name in growing if seen.growth(name) >= _SAME_PACE * paces.get(name, math.inf)}
        unstable = unstable_groups(seen, by_drift=False) | (steady | {ALL} if steady - {ALL} else set())
        paces = {name: seen.growth(name) for name in growing}
        courses = list(_courses(seen, unstable))
        cut = max(map(trends.mser, courses), default=0.0)
        settled = growing == unstable and cut <= 0.25 and all(_forgets(c, cut, config) for c in courses)
        is_busy = seen.sample.total(Key("_jobs")) >= _RUNS * _FEWEST_ARRIVALS or _arrival_rate(config) == 0
        is_last = not rounds_left or spent + _GROWTH * events > _SHARE_OF_BUDGET * config.run.budget
        if (settled and is_busy) or seen.overloaded or is_last:
            break
        length *= _GROWTH
    rates = (seen.course("_rate", name) for name in config.queues)
    kept = [_after(cut, course) for course in (*courses, *rates) if course is not None]
    variance = max(map(trends.relative_variance, kept), default=0.0) * length * (1 - cut)
    # MSER stops where the bias sinks into the pilots' noise. The real run has far less noise to hide it in.
    warmup = max(2 * cut, 1 / 8) * length
    cost = events / float(seen.sample.parts(Key("_events"))[:, 1].sum() or length)
    return Survey(length, cost, spent, warmup, variance, settled, frozenset(unstable))


def _courses(seen: Observed, unstable: set[str]) -> Iterator[Floats]:
    for name, group in seen.config.queues.items():
        course = seen.course("_rate" if group.saturated else "_level", name)
        if course is not None and name not in unstable:
            yield course


def _after(cut: float, course: Floats) -> Floats:
    return trends.coarsened(course, _BATCHES)[:, math.ceil(cut * _BATCHES) :]


def _forgets(course: Floats, cut: float, config: Config) -> bool:
    batches = _after(cut, course)
    if not is_ergodic(config):
        batches = batches - batches.mean(axis=1, keepdims=True) + batches.mean()
    return trends.memory(batches) < _SHORT_MEMORY or bool(batches.std() < 1e-3 * batches.mean())


def _first_length(config: Config) -> float:
    """Long enough for many jobs, and short enough to cost little."""
    rate = _arrival_rate(config)
    # Each user of the flows model costs a draw in every slot, so a pile of them is dear.
    arrivals = 1.5 * _FEWEST_ARRIVALS if config.has_users else max(_FIRST_ARRIVALS, 20 * config.n)
    length = min(arrivals, _MOST_FIRST_STEPS) / rate if rate else 0.0
    if not config.has_packets:
        slots = min(max(length / config.slot, 16 * _WINDOWS), _MOST_FIRST_STEPS / config.n)
        return math.ceil(slots / _WINDOWS) * _WINDOWS * config.slot
    if not rate:
        # The time unit is the user's own, so the only scale left is the server's.
        serving = sum(_service_rate(group, config) for group in config.queues.values())
        length = _FIRST_ARRIVALS / serving if serving else 1.0
    if config.server.is_clocked:
        length = min(length, 2 * _MOST_FIRST_STEPS / config.server.speed())
    return float(f"{length:.2g}")


def _arrival_rate(config: Config) -> float | None:
    """Jobs per unit of time, if all sources say. Saturated queues have none."""
    feeds = [(group.traffic, group.count) for group in config.queues.values() if not group.saturated]
    total = 0.0
    for source, count in (*feeds, (config.traffic, 1)):
        if source is not None:
            if (work := source.work_rates(count, config.slot)) is None:
                return None
            total += float(work.sum()) / _mean_size(source)
    return total if total or not config.agents else None


def _service_rate(group: Group, config: Config) -> float:
    return config.server.speed() * group.channel.mean_rate() / _mean_size(group.traffic or config.traffic)


def _mean_size(source: Source | None) -> float:
    size = source.job_size() if source else None
    return size.moment(1) if size and size.moment(1) < math.inf else 1.0
