"""Theory's answer to the same question. It uses no simulated value."""

import math
from collections.abc import Callable
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from simnet.config.experiment import Point
from simnet.runner.search.bracket import Range
from simnet.theory.evaluation import Evaluated, Forecast, forecast
from simnet.theory.forecast import Kind

_DIGITS = 1e-7
_OPPOSITE: dict[Kind, Kind] = {"upper_bound": "lower_bound", "lower_bound": "upper_bound"}


class Predicted(NamedTuple):
    value: float
    kind: Kind
    is_binding: bool


class _Silent(Exception):
    """Theory says nothing of a value on the way."""


def predict(
    span: Range, point_at: Callable[[float], Point], known: dict[float, Forecast]
) -> Predicted | None:
    """`known` holds the forecasts that have been made already, by value."""
    used: list[Evaluated] = []

    @cache
    def sharpest(value: float) -> tuple[Evaluated | None, float | None]:
        """With how far the metric is on the failing side, scaled to lie within ±1."""
        point = point_at(value)
        find, found = point.find, known.get(value) or forecast(point.config)
        assert find
        key = find.key(point.config)
        if found.is_unstable(key.group):
            return None, 1.0
        for prediction, metric in found.by_key().get(key, ())[:1]:
            gap = abs(metric - find.target)
            size = 1.0 if math.isinf(gap) else gap / (abs(metric) + abs(find.target) or 1)
            return prediction, -size if find.is_met_by(metric) else size
        return None, None

    def excess(value: float) -> float:
        prediction, amount = sharpest(value)
        if amount is None:
            raise _Silent
        used.extend(filter(None, [prediction]))
        # A metric may rest on the target over a stretch, all of which meets it.
        return amount or -_DIGITS

    told = [value for value in sorted(known) if sharpest(value)[1] is not None]
    crossings = [(a, b) for a, b in pairwise(told) if (excess(a) < 0) != (excess(b) < 0)]
    if len(crossings) != 1:
        return None
    used.clear()
    (low, high), find = crossings[0], point_at(told[0]).find
    meets_below = excess(low) < 0
    try:
        value = _crossing(span, excess, low, high)
    except _Silent:
        return None
    if not find or len({prediction.kind for prediction in used}) != 1:
        return None
    # An upper bound on a metric that must be small meets the target at fewer values than the metric does.
    kind = used[0].kind
    if meets_below == (find.at_most is not None):
        kind = _OPPOSITE.get(kind, kind)
    return Predicted(value, kind, not any(prediction.asymptotic for prediction in used))


def _crossing(span: Range, excess: Callable[[float], float], low: float, high: float) -> float:
    if not span.is_whole:
        from scipy.optimize import brentq

        return float(f"{brentq(excess, low, high, xtol=_DIGITS * (high - low), rtol=_DIGITS):.7g}")
    while (middle := span.middle(low, high)) is not None:
        low, high = (middle, high) if (excess(middle) < 0) == (excess(low) < 0) else (low, middle)
    return low if excess(low) < excess(high) else high
