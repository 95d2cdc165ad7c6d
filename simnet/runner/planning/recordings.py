"""How long a run lasts that plays a recording once: to its end, and on until its traffic has drained."""

import math
from collections.abc import Generator

import numpy as np

from simnet.common.tallies import Key, Tallies
from simnet.config.schema import Config
from simnet.runner.analysis.observed import Observed
from simnet.runner.planning import pilot
from simnet.runner.planning.pilot import GROWTH, MOST_ROUNDS, SHARE_OF_BUDGET, WINDOWS, Survey, Surveying
from simnet.runner.task import Task
from simnet.theory.evaluation import Forecast

_JUST_AFTER = 1 + 1e-9
"""A run must outlast its last departure to count it."""


def play_out(config: Config, forecast: Forecast, end: float, count: int) -> Surveying:
    """The first `count` replications are themselves tried, so none of them leaves recorded work behind."""
    feeds = {name: group.traffic or config.traffic for name, group in config.queues.items()}
    recorded = [name for name, source in feeds.items() if source and source.end() is not None]
    if not config.has_packets:
        end = _in_slots(end, config)
    if not recorded:
        priced = yield from pilot.price(min(end, pilot.first_length(config)) or config.slot)
        return Survey(end or config.slot, priced.cost, priced.spent)
    spent = 0.0

    def watch(start: float, span: float) -> Generator[list[Task], list[Tallies], Observed]:
        nonlocal spent
        runs = yield [Task(number, start, span, WINDOWS) for number in range(count)]
        seen = Observed.of(config, forecast, runs, start, span)
        spent += seen.sample.total(Key("_events"))
        return seen

    span = (end / 16 or pilot.first_length(config)) if config.has_packets else WINDOWS * config.slot
    left, events = math.inf, 0.0
    for rounds_left in reversed(range(MOST_ROUNDS)):
        seen = yield from watch(end, span)
        before, left = left, sum(seen.sample.total(Key("unfinished", name)) for name in recorded)
        earlier, events = events, seen.sample.total(Key("_events"))
        # A long packet is served in silence, whereas a server that cannot send keeps trying.
        is_stuck = left == before and _drained(seen, recorded) < end + span / GROWTH and events > 2 * earlier
        is_spent = spent + GROWTH * events > SHARE_OF_BUDGET * config.run.budget and span >= end
        if left == 0 or is_stuck or is_spent or seen.overloaded or not rounds_left:
            break
        span = max(GROWTH * span, end)
        span = span if config.has_packets else WINDOWS * _in_slots(span / WINDOWS, config)
    cost, last = events / count / (end + span), _drained(seen, recorded)
    while (
        not config.has_packets
        and left == 0
        and last > end
        and (window := seen.duration / WINDOWS) > 1.5 * config.slot
    ):
        seen = yield from watch(last - window, WINDOWS * _in_slots(window / WINDOWS, config))
        last = _drained(seen, recorded)
    return Survey((last if config.has_packets else _in_slots(last, config)) or span, cost, spent)


def _drained(seen: Observed, groups: list[str]) -> float:
    """When the groups were last served in any replication, or the start of the windows if they never were."""
    served, held = (
        sum(
            np.stack([seen.sample.parts(Key(metric, name, k))[:, 0] for k in range(WINDOWS)], 1)
            for name in groups
        )
        for metric in ("_rate", "_level")
    )
    busy = np.flatnonzero(np.any(served, axis=0))
    if not len(busy):
        return seen.warmup
    window = seen.duration / WINDOWS
    if not seen.config.has_packets:
        return seen.warmup + int(busy[-1] + 1) * window
    # Nothing arrives any more, so the packets are gone within the time that they spent in the last window.
    rest = min(float(np.asarray(held)[:, busy[-1]].max()), window)
    return (seen.warmup + int(busy[-1]) * window + rest) * _JUST_AFTER


def _in_slots(time: float, config: Config) -> float:
    """Rounded up to whole slots, unless it misses them only by rounding."""
    return math.ceil(time / config.slot * (1 - 1e-14)) * config.slot
