"""How near the leading metric comes to what theory says of it."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise

from simnet.common.tallies import ALL
from simnet.report import words
from simnet.report.figures.samples import chosen_theory
from simnet.report.numbers import percent
from simnet.report.view import View
from simnet.results.records import Row

_NEAR = 0.05

_Pairs = list[tuple[Row, float]]
"""Each row that has an estimate, with the value predicted for it."""


def agreement(view: View) -> Iterator[str]:
    """Of the predictions that the main figure shows: the sharpest, and then its rival or its complement."""
    rows = view.focus
    if view.is_transient:
        rows = [row for row in view.results.series if row.key[:2] == ("occupancy", ALL)]
    found = _predicted(view, rows)
    rows = [row for row in rows if row.estimate and math.isfinite(row.estimate)]
    if not found:
        if rows and all(row.theory is None for row in rows):
            yield f"No prediction covers {view.subject(rows)} here, so this rests on simulation alone."
        return
    order = sorted(found, key=lambda key: (key[0] != "exact", "bound" in key[0], -len(found[key])))
    (kind, name), first = order[0], found[order[0]]
    clauses = [_clause(view, kind, name + _where(view, first, rows), first)]
    covered = {id(row) for row, _ in first}
    for other, name in order[1:]:
        rest = [pair for pair in found[other, name] if id(pair[0]) not in covered]
        if other == kind:
            clauses.append(_clause(view, other, name, found[other, name]))
        elif rest and "bound" not in other:
            where = " elsewhere" if len(covered) + len(rest) == len(rows) else _where(view, rest, rows)
            clauses.append(_clause(view, other, name + where, rest))
    yield f"Simulation {', and '.join(clauses[:2])}."


def _predicted(view: View, rows: list[Row]) -> dict[tuple[str, str], _Pairs]:
    """By kind and name. A prediction goes by its kind, unless another of that kind applies too."""
    by_point = {id(point): point.forecast.by_key() for point in view.points}
    each = [
        (row, chosen_theory(view.lead_figure, by_point[id(view.point_of(row))].get(row.key, [])))
        for row in rows
        if row.estimate is not None and math.isfinite(row.estimate)
    ]
    repeated = {k for _, theory in each for k, n in Counter(kind for _, kind in theory).items() if n > 1}
    found: dict[tuple[str, str], _Pairs] = defaultdict(list)
    for row, theory in each:
        for (title, kind), value in theory.items():
            if view.is_transient or (value and row.estimate):
                name = (
                    f"“{title}”"
                    if kind in repeated
                    else "the exact result"
                    if kind == "exact"
                    else f"the {kind}"
                )
                found[kind, name].append((row, value))
    return found


def _where(view: View, pairs: _Pairs, rows: list[Row]) -> str:
    points = [view.point_of(row) for row, _ in pairs]
    if len({*map(id, points)}) >= len({id(view.point_of(row)) for row in rows}):
        return ""
    return f" {where}" if (where := view.where(points)).startswith("for") else " where it applies"


def _clause(view: View, kind: str, name: str, pairs: _Pairs) -> str:
    if view.is_transient:
        return _over_time(view, pairs, name)
    verdicts = {row.verdict for row, _ in pairs if row.theory_kind == kind.replace(" ", "_")}
    if "disagrees" in verdicts:
        return f"contradicts {name}"
    if kind == "exact" and verdicts == {"agrees"}:
        worst = max(abs(_ratio(*pair) - 1) for pair in pairs)
        return f"agrees with {name}" + (f" to within {_ceiling(worst)}" if 1e-6 < worst <= _NEAR else "")
    if "bound" in kind:
        return f"is {words.span((_ratio(*pair) for pair in pairs), 2)} times {name}"
    # A wide interval that holds the prediction says nothing about the size of its error.
    gaps = [(abs(_ratio(row, value) - 1), row) for row, value in pairs if not _is_vague(row, value)]
    if not gaps:
        return f"cannot be told from {name}"
    worst, row = max(gaps, key=lambda pair: pair[0])
    if worst <= _NEAR:
        return f"is within {_ceiling(worst)} of {name}" + " (or within its own noise)" * (
            len(gaps) < len(pairs)
        )
    if closing := _closing(view, gaps):
        return f"approaches {name}: the gap shrinks {closing}"
    place = view.place(row, (other for other, _ in pairs))
    return f"strays from {name} by " + (f"up to {percent(worst)} ({place})" if place else percent(worst))


def _closing(view: View, gaps: list[tuple[float, Row]]) -> str:
    """Where the largest gap falls steadily along a sweep, as it should on the way to a limit."""
    for key in view.numeric:
        places = sorted({row.point[key] for _, row in gaps})
        course = [(max(gap for gap, row in gaps if row.point[key] == x), x) for x in places]
        course = course if course[0] > course[-1] else course[::-1]
        is_steady = all(after <= before + 0.02 for (before, _), (after, _) in pairwise(course))
        if is_steady and course[-1][0] < 0.6 * course[0][0] and gaps[0][1].theory_kind != "approximation":
            ends = (f"{percent(gap)} at {words.setting(key, x)}" for gap, x in (course[0], course[-1]))
            return "from " + " to ".join(ends)
    return ""


def _ratio(row: Row, value: float) -> float:
    return (row.estimate or 0) / value


def _ceiling(share: float) -> str:
    """Rounded up, so that "within" is true."""
    step = 0.01 if share > 0.1 else 0.001 if share > 0.001 else 0.0001
    return f"{100 * max(math.ceil(share / step), 1) * step:.3g}%"


def _is_vague(row: Row, value: float) -> bool:
    is_held = row.ci_low is not None and row.ci_high is not None and row.ci_low <= value <= row.ci_high
    return is_held and abs(_ratio(row, value) - 1) > _NEAR


def _over_time(view: View, pairs: _Pairs, name: str) -> str:
    """A course may fall to 0, so each point's largest gap is measured against its own peak."""
    courses: dict[str, _Pairs] = defaultdict(list)
    for row, value in pairs:
        courses[view.name(row.point)].append((row, value))
    gaps = sorted(
        (max(abs((row.estimate or 0) - value) for row, value in course) / peak, place and f" at {place}")
        for place, course in courses.items()
        if (peak := max(value for _, value in course)) > 0
    )
    if not gaps:
        return f"is set beside {name}, which is 0"
    rest = f", and to within {_ceiling(gaps[-1][0])}{gaps[-1][1]}" if len(gaps) > 1 else ""
    return f"follows {name} to within {_ceiling(gaps[0][0])} of its peak{gaps[0][1]}{rest}"
