"""Paired differences between the schedulers of a sweep."""

import math
from collections.abc import Collection, Iterator, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from simnet.common.arrays import Floats
from simnet.common.tallies import Key
from simnet.config.experiment import Point
from simnet.results.records import Difference
from simnet.runner.analysis.observed import Observed
from simnet.runner.analysis.structure import is_certain
from simnet.stats.intervals import Sample, paired_difference, ratio_estimate
from simnet.stats.metrics import SETTLE_IN_OVERLOAD

_NOT_COMPARED = ("queue_length", "unfinished", "user_throughput")
_MOST_FOR_ALL_PAIRS = 8


def rivals(points: Sequence[Point], or_weights: bool = False) -> list[list[int]]:
    """The points' numbers, in sets that differ in nothing but their rules, or also the groups' weights."""
    free: dict[str, Any] = {"scheduler": True, "params": True, "server": {"scheduler"}}
    free["servers"] = {"__all__": {"scheduler"}}
    if or_weights:
        free["queues"] = {"__all__": {"weight"}}
    alike: dict[str, list[int]] = {}
    for number, point in enumerate(points):
        alike.setdefault(point.config.model_dump_json(exclude=free), []).append(number)
    return list(alike.values())


def differences(
    points: Sequence[Point], observed: Sequence[Observed], unsettled: Sequence[Collection[str]]
) -> Iterator[Difference]:
    """`unsettled` holds each point's groups that have no steady-state estimate."""
    samples, infinite = [seen.sample for seen in observed], [seen.infinite for seen in observed]
    certain = [is_certain(seen.config) for seen in observed]
    for numbers in rivals(points, or_weights=True):
        for pair in _pairs(numbers, samples):
            baseline, other = pair
            count = max(2, *(len(samples[k]) for k in pair))
            for key in filter(_is_compared, samples[baseline].columns):
                if key not in samples[other].columns or any(
                    key in observed[k].spoilt_slowdowns for k in pair
                ):
                    continue
                diverges = any(key.group in unsettled[k] or key in infinite[k] for k in pair)
                if key.metric in SETTLE_IN_OVERLOAD or not diverges:
                    # A run without randomness stands for any number of replications.
                    parts = [samples[k].parts(key) for k in pair]
                    base, own = (
                        np.resize(p, (count, 2)) if certain[k] else p
                        for k, p in zip(pair, parts, strict=True)
                    )
                    yield from _difference(key, points[other], points[baseline], own, base)


def _is_compared(key: Key) -> bool:
    return key.time is None and not key.metric.startswith("_") and key.metric not in _NOT_COMPARED


def _pairs(numbers: list[int], samples: Sequence[Sample]) -> list[tuple[int, int]]:
    """All of them, or of a long list those with the best, or with the first to have some metric."""
    if len(numbers) <= _MOST_FOR_ALL_PAIRS:
        return list(combinations(numbers, 2))

    def badness(number: int) -> tuple[float, float]:
        occupancy, throughput = (samples[number].estimate(Key(name)) for name in ("occupancy", "throughput"))
        return occupancy.value if occupancy else math.inf, -throughput.value if throughput else 0.0

    first = {key.metric: number for number in reversed(numbers) for key in samples[number].columns}
    anchors = {numbers[0], *first.values(), min(numbers, key=badness)}
    return sorted({(min(a, b), max(a, b)) for a in anchors for b in numbers if a != b})


def _difference(key: Key, point: Point, baseline: Point, own: Floats, other: Floats) -> Iterator[Difference]:
    estimate, reference = paired_difference(own, other), ratio_estimate(other)
    if estimate is None or reference is None or not (own[:, 0].any() or other[:, 0].any()):
        return
    if (half := estimate.half_width(point.config.run.confidence)) is not None:
        value = estimate.value
        relative = value / abs(reference.value) if reference.value else None
        reach = value - half, value + half
        yield Difference(
            point.labels, baseline.labels, key.metric, key.group, value, *reach, relative, key.at
        )
