"""Two ways to do one job: fades with a memory against fresh ones, and a cheap matching against the best."""

from collections.abc import Iterator
from functools import partial

from benchmarks import models
from benchmarks.measure import Line, best_times, run, total

_USERS = 30


def _fading(model: str, rate_map: str, shift: float | None) -> models.Config:
    cell = models.backlogged_users(_USERS)
    users = cell["queues"]["users"]
    channel = {**users["channel"], "rate_map": rate_map, "doppler": shift}
    return {**cell, "model": model, "queues": {"users": {**users, "channel": channel}}}


def doppler() -> Iterator[Line]:
    """The rule looks at the present fades only, so that their memory leaves its throughput as it is."""
    seconds, replications, shifts = 200, 8, (5, 60)
    fades = seconds * 600 * replications * _USERS
    for model, rate_map in (("flows", "evdo"), ("slotted", "evdo"), ("flows", "linear")):
        runs = [partial(run, _fading(model, rate_map, f), 0, seconds, replications) for f in (None, *shifts)]
        expected, *found = (total(one(), "throughput") for one in runs)
        fresh, *times = (time / fades * 1e9 for time in best_times(*runs))
        for shift, time, row in zip(shifts, times, found, strict=True):
            reach = row.ci_high - row.ci_low + expected.ci_high - expected.ci_low
            yield Line(
                f"Rayleigh at {shift} Hz and 600 slots/s, {_USERS} saturated users, `{model}`, `{rate_map}`",
                "independent fades",
                f"{time:.1f} against {fresh:.1f} ns a user and slot",
                time / fresh,
                "≤ 3",
                abs(row.estimate - expected.estimate) <= reach,
            )


def matching() -> Iterator[Line]:
    slots = 20_000
    runs = [partial(run, models.switch(32, rule), 0, slots, 1) for rule in ("greedy_maximal", "maxweight")]
    carried = [total(one(), "throughput").estimate for one in runs]
    greedy, exact = (time / slots * 1e6 for time in best_times(*runs))
    yield Line(
        "`greedy_maximal` on a 32 × 32 switch, load 0.9",
        "`maxweight`",
        f"{greedy:.0f} against {exact:.0f} µs a slot",
        greedy / exact,
        "≤ 0.7",
        abs(carried[0] / carried[1] - 1) < 0.001,
    )
