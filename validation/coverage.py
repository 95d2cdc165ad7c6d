"""How often the 95% intervals hold the truth, over many seeds of systems with exact answers.

The answers are written out here, so that they owe nothing to simnet's own theory.
"""

import math
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any

import simnet
from simnet.common.tallies import Key
from validation.bundled import Check

SEEDS = 600
FEWEST_SEEDS = 400
LOWEST, HIGHEST = 0.92, 0.98
MOST_FALSE_ALARMS = 0.02
"""The 1% that verdicts promise, and room for the noise in measuring it."""

_EXPONENTIAL = {"type": "exponential", "mean": 1}


@dataclass(frozen=True)
class System:
    config: dict[str, Any]
    truths: dict[Key, float]


def _poisson(
    rate: float, size: Any, run: dict[str, Any], measure: Any = None, **group: Any
) -> dict[str, Any]:
    queue = {"traffic": {"type": "poisson", "rate": rate, "size": size}, **group}
    return {"model": "continuous", "queues": {"q": queue}, "measure": measure or {}, "run": run}


def _finite_buffer(load: float, room: int) -> dict[Key, float]:
    weights = [load**k for k in range(room + 1)]
    mean, full = (
        sum(k * weight for k, weight in enumerate(weights)) / sum(weights),
        weights[-1] / sum(weights),
    )
    return {Key("occupancy"): mean, Key("delay"): mean / (load * (1 - full)), Key("loss"): full}


SYSTEMS = {
    "heavy-load": System(
        _poisson(0.95, _EXPONENTIAL, {"warmup": 8000, "duration": 60_000, "replications": 8}),
        {Key("occupancy"): 19, Key("delay"): 20, Key("throughput"): 0.95},
    ),
    "finite-buffer": System(
        _poisson(0.9, _EXPONENTIAL, {"warmup": 100, "duration": 2000, "replications": 8}, buffer=5),
        _finite_buffer(0.9, 5),
    ),
    "slotted": System(
        {
            "model": "slotted",
            "queues": {
                "q": {"traffic": {"type": "bernoulli", "p": 0.4}, "channel": {"type": "on_off", "p_on": 0.5}}
            },
            "measure": {"tail": [2, 15]},
            "run": {"warmup": 1000, "duration": 20_000, "replications": 8},
        },
        {
            Key("occupancy"): 2,
            Key("delay"): 5,
            Key("tail", at=2): (2 / 3) ** 3,
            Key("tail", at=15): (2 / 3) ** 16,
        },
    ),
    "to-precision": System(
        _poisson(0.7, _EXPONENTIAL, {"warmup": 200, "duration": 1000, "precision": 0.05}),
        {
            Key("occupancy"): 7 / 3,
            Key("delay"): 1 / 0.3,
            Key("delay_p95"): math.log(20) / 0.3,
            Key("delay_p99"): math.log(100) / 0.3,
        },
    ),
    "automatic": System(_poisson(0.5, 1, {}), {Key("occupancy"): 0.75, Key("delay"): 1.5}),
}


def checks(name: str, seeds: int, jobs: int | None) -> Iterator[Check]:
    with ProcessPoolExecutor(jobs) as workers:
        trials = list(workers.map(partial(_trial, name), range(1, seeds + 1), chunksize=20))
    for key in SYSTEMS[name].truths:
        share = sum(key in held for held, _ in trials) / seeds
        metric = key.metric if key.at is None else f"{key.metric} at {key.at:g}"
        claim = f"{name}: the interval of {metric} holds the truth {LOWEST:.0%} to {HIGHEST:.0%} of the time"
        yield claim, LOWEST <= share <= HIGHEST, f"{share:.1%} of {seeds} seeds"
    alarms = sum(disagrees for _, disagrees in trials) / seeds
    yield f"{name}: a report seldom disagrees", alarms <= MOST_FALSE_ALARMS, f"{alarms:.1%} of {seeds} seeds"


def _trial(name: str, seed: int) -> tuple[set[Key], bool]:
    """The metrics whose interval holds the truth, and whether any verdict is `disagrees`."""
    system = SYSTEMS[name]
    rows = {row.key: row for row in simnet.run({**system.config, "seed": seed}, jobs=1).rows}
    held = {
        key
        for key, truth in system.truths.items()
        if rows[key].ci_low is not None and rows[key].ci_low <= truth <= rows[key].ci_high
    }
    return held, any(row.verdict == "disagrees" for row in rows.values())
