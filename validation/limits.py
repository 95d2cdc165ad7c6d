"""How often the interval of `found` holds the answer for M/M/1, over many seeds.

The answers are written out here, so that they owe nothing to simnet's own theory.
"""

import math
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from statistics import median
from typing import Any

import simnet
from validation.bundled import Check

LOWEST = 0.92
MOST_FALSE_ALARMS = 0.01
_SHARE_OF_SEEDS = 1 / 6
"""A search is a dozen runs."""


def _mm1(find: dict[str, Any], **run: Any) -> dict[str, Any]:
    queue = {"traffic": {"type": "poisson", "rate": "load", "size": {"type": "exponential", "mean": 1}}}
    find = {"param": "load", "between": [0.1, 0.99], **find}
    return {"model": "continuous", "queues": {"q": queue}, "find": find, "run": run}


SEARCHES = {
    "find-tail": (
        _mm1(
            {"metric": "delay_tail", "at": 20, "at_most": 0.01, "precision": 0.03}, warmup=500, duration=4e4
        ),
        1 - math.log(100) / 20,
    ),
    "find-mean": (_mm1({"metric": "delay", "at_most": 2, "precision": 0.05}, budget=3e7), 0.5),
}


def _found(name: str, seed: int) -> tuple[float, float, str]:
    row = simnet.run({**SEARCHES[name][0], "seed": seed}, jobs=1).row("found")
    return row.ci_low or math.nan, row.ci_high or math.nan, row.verdict


def checks(name: str, seeds: int, jobs: int | None) -> Iterator[Check]:
    truth, count = SEARCHES[name][1], round(seeds * _SHARE_OF_SEEDS)
    with ProcessPoolExecutor(jobs) as pool:
        found = list(pool.map(partial(_found, name), range(count), chunksize=8))
    held = sum(low <= truth <= high for low, high, _ in found) / count
    yield f"{name}: the interval holds the answer", held >= LOWEST, f"{held:.1%} of {count} seeds"
    half, asked = (
        median((high - low) / 2 / truth for low, high, _ in found),
        SEARCHES[name][0]["find"]["precision"],
    )
    yield f"{name}: it has the precision of {asked:.0%}", half <= asked, f"±{half:.1%} at the median"
    alarms = sum(verdict == "disagrees" for *_, verdict in found) / count
    yield f"{name}: false alarms are rare", alarms <= MOST_FALSE_ALARMS, f"{alarms:.1%}"
