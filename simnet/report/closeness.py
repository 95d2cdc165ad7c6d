"""How near simulation comes to limits and approximations, on which no verdict is passed."""

import statistics
from collections import defaultdict
from collections.abc import Iterator

from simnet.common.tallies import ALL, Key
from simnet.config.figures import TAILS
from simnet.report import words
from simnet.report.numbers import percent
from simnet.report.view import View
from simnet.results.records import Row

_MOST_LISTED = 5
_NEAR = 0.05

_Pairs = list[tuple[Row, float]]
"""Each row that has an estimate, with the value predicted for it."""


def closeness(view: View) -> Iterator[str]:
    pairs: dict[tuple[str, str], dict[Key, _Pairs]] = defaultdict(lambda: defaultdict(list))
    for point in view.points:
        rows = view.rows_at(point.labels)
        for prediction in point.forecast.predictions:
            if prediction.kind in ("limit", "approximation") or prediction.asymptotic:
                name = prediction.title, words.kind(prediction.kind, prediction.asymptotic)
                for key, value in prediction.values:
                    is_timely = (key.time is not None) == view.is_transient
                    # Where the exact value is known, a limit's distance says nothing of the simulation.
                    row = rows.get(key)
                    is_comparable = row and (
                        row.estimate is not None if view.is_transient else value and row.estimate
                    )
                    if is_timely and row and is_comparable and row.theory_kind != "exact":
                        pairs[name][Key(key.metric, key.group)].append((row, value))
    asked = [] if view.is_transient else [view.results.report.metric, view.headline]
    leading = [*asked, "occupancy", *view.probed, *TAILS]
    for (title, kind), by_key in list(pairs.items())[:_MOST_LISTED]:
        key = min(by_key, key=lambda key: ([*leading, key.metric].index(key.metric), key.group != ALL))
        # Without a value for all groups together, each group counts.
        chosen = [pair for other in by_key if other.metric == key.metric for pair in by_key[other]]
        chosen = by_key[key] if key.group == ALL else chosen
        metric = words.metric(key.metric, model=view.model)
        yield f"Against {title} ({kind}), simulated {metric} {_gap(view, chosen, 'bound' in kind)}."


def _gap(view: View, pairs: _Pairs, is_bound: bool) -> str:
    if view.is_transient:
        return _gap_over_time(view, pairs)
    ratios = [(row.estimate or 0) / value for row, value in pairs]
    gaps = [abs(ratio - 1) for ratio in ratios]
    if is_bound or statistics.median(gaps) > 1:
        return f"is {words.span(ratios, 2)} times the prediction"
    if len(pairs) == 1:
        return f"is {percent(gaps[0])} {'higher' if ratios[0] > 1 else 'lower'}"
    if max(gaps) <= _NEAR:
        return f"is within {percent(max(gaps))}"
    best, worst = (view.place(pairs[gaps.index(pick(gaps))][0]) for pick in (min, max))
    return f"is off by {percent(min(gaps))} at best{best} and {percent(max(gaps))} at worst{worst}"


def _gap_over_time(view: View, pairs: _Pairs) -> str:
    """A course may fall to 0, so each point's largest gap is measured against its own peak."""
    courses: dict[str, _Pairs] = defaultdict(list)
    for row, value in pairs:
        courses[view.place(row)].append((row, value))
    gaps = sorted(
        (max(abs((row.estimate or 0) - value) for row, value in course) / peak, place)
        for place, course in courses.items()
        if (peak := max(value for _, value in course)) > 0
    )
    if not gaps:
        return "is predicted to be 0"
    (best, where), (worst, elsewhere) = gaps[0], gaps[-1]
    rest = f", and at worst by {percent(worst)}{elsewhere}" if len(gaps) > 1 else ""
    return f"strays by up to {percent(best)} of its peak{where}{rest}"
