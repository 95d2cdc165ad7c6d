"""The cost of a job in a large system, against that in a small one under the same load."""

from collections.abc import Iterator
from functools import partial

from benchmarks import models
from benchmarks.measure import Line, best_times, run, total

_JOBS = 3_000_000
_SHARED = (("gps", 0.8, 2), ("gps", 1.2, 4), ("wfq", 1.2, 3), ("fifo", 1.2, 3), ("maxweight", 1.2, 3))


def _times(
    small: tuple[models.Config, float], large: tuple[models.Config, float]
) -> tuple[float, float, bool]:
    """Each is a config and its rate of arrivals. Gives ns a job, and whether their servers are as busy."""
    runs = [partial(run, config, 0, _JOBS / rate, 1) for config, rate in (small, large)]
    one, other = (total(action(), "utilisation").estimate for action in runs)
    few, many = (seconds / _JOBS * 1e9 for seconds in best_times(*runs, rounds=7))
    return few, many, abs(one - other) < 0.02


def many_servers() -> Iterator[Line]:
    few, many, agrees = _times((models.jsq(10), 9), (models.jsq(10_000), 9000))
    measured = f"{many:.0f} against {few:.0f} ns a job"
    yield Line("`jsq`, 10,000 servers, load 0.9", "10 servers", measured, many / few, "≤ 3", agrees)


def many_queues() -> Iterator[Line]:
    for rule, load, target in _SHARED:
        few, many, agrees = _times(*((models.shared_link(count, rule, load), load) for count in (2, 1000)))
        work = f"`{rule}`, 1,000 queues, load {load}{', `buffer: 10`' if load > 1 else ''}"
        yield Line(
            work, "2 queues", f"{many:.0f} against {few:.0f} ns a packet", many / few, f"≤ {target}", agrees
        )


def many_groups() -> Iterator[Line]:
    """So short a run is nearly all theory, set-up and analysis."""
    counts = 100, 1000
    for load in (0.8, 2):
        runs = [partial(run, models.own_weights(count, load), 0, 2000, 4) for count in counts]
        runs[0]()
        few, many = (seconds / count * 1e3 for seconds, count in zip(best_times(*runs), counts, strict=True))
        work, measured = (
            f"A short run with 1,000 groups, load {load}",
            f"{many:.1f} against {few:.1f} ms a group",
        )
        yield Line(work, "100 groups", measured, many / few, "≤ 2")
