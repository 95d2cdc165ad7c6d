"""Paired differences between the schedulers of a sweep."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations

from simnet.common.tallies import Key
from simnet.config.experiment import Point
from simnet.results.records import Difference
from simnet.stats.intervals import Sample, paired_difference
from simnet.stats.metrics import MEANS, SETTLE_IN_OVERLOAD

_COMPARED = (*MEANS, "loss", "fairness")
_MOST_FOR_ALL_PAIRS = 8


def rivals(points: Sequence[Point]) -> list[list[int]]:
    """The points' numbers, in sets that differ in nothing but the scheduler and its parameters."""
    alike: dict[str, list[int]] = {}
    for number, point in enumerate(points):
        alike.setdefault(point.config.model_dump_json(exclude={"scheduler", "params"}), []).append(number)
    return list(alike.values())


def differences(
    points: Sequence[Point], samples: Sequence[Sample], unsettled: Sequence[set[str]]
) -> Iterator[Difference]:
    """`unsettled` holds each point's groups that have no steady-state estimate."""
    for numbers in rivals(points):
        for baseline, other in _pairs(numbers, samples):
            excluded = unsettled[baseline] | unsettled[other]
            for key in samples[baseline].columns:
                is_compared = key.metric in _COMPARED and key.time is None
                if is_compared and (key.group not in excluded or key.metric in SETTLE_IN_OVERLOAD):
                    yield from _difference(
                        key, points[other], points[baseline], samples[other], samples[baseline]
                    )


def _pairs(numbers: list[int], samples: Sequence[Sample]) -> list[tuple[int, int]]:
    """All of them, or of a long list those with the first scheduler or with the best."""
    if len(numbers) <= _MOST_FOR_ALL_PAIRS:
        return list(combinations(numbers, 2))

    def badness(number: int) -> tuple[float, float]:
        occupancy, throughput = (samples[number].estimate(Key(name)) for name in ("occupancy", "throughput"))
        return occupancy.value if occupancy else math.inf, -throughput.value if throughput else 0.0

    anchors = {numbers[0], min(numbers, key=badness)}
    return sorted({(min(a, b), max(a, b)) for a in anchors for b in numbers if a != b})


def _difference(key: Key, point: Point, baseline: Point, own: Sample, other: Sample) -> Iterator[Difference]:
    estimate, reference = paired_difference(own.parts(key), other.parts(key)), other.estimate(key)
    if estimate is None or reference is None or not (own.total(key) or other.total(key)):
        return
    if (half := estimate.half_width(point.config.run.confidence)) is not None:
        value = estimate.value
        relative = value / reference.value if reference.value else None
        yield Difference(
            point.labels, baseline.labels, key.metric, key.group, value, value - half, value + half, relative
        )
