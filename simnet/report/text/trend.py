"""How the leading metric moves, in one sentence."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from simnet.common.tallies import ALL
from simnet.config.sweep import Label
from simnet.report import words
from simnet.report.emphasis import more_is_better
from simnet.report.numbers import interval, number, rounded
from simnet.report.view import View
from simnet.results.records import Row

_MOST_LINES = 3
_ALIKE = 0.15
_LEVEL = " x"


def trend(view: View) -> Iterator[str]:
    rows = [row for row in view.focus if row.estimate is not None and math.isfinite(row.estimate)]
    endless = [view.point_of(row) for row in view.focus if row.estimate == math.inf]
    rest = f"; it is infinite {view.where(endless)}".rstrip() if endless else ""
    if view.is_transient:
        yield from _course(view)
    elif not rows:
        name = view.metric(view.lead)
        yield f"The {name} is infinite." if endless else f"The runs give no estimate of {name}."
    elif len(rows) == 1:
        (row,) = rows
        value = view.amount(interval(row.estimate, row.ci_low, row.ci_high), row.metric)
        place = f" at {view.name(row.point)}" if view.swept else ""
        yield f"{words.capital(view.measured(row.key))} is {value}{place}{rest}."
    else:
        yield words.sentence(_movement(view, rows) + rest)


def _movement(view: View, rows: list[Row]) -> str:
    """Along the levels of a tail, or else along the first numeric key."""
    subject, places = view.subject(rows), [view.coordinates(row) for row in rows]
    values = {key: {place[key] for place in places} for key in places[0]}
    keys = [key for key, own in values.items() if len(own) > 1]
    numeric = [key for key in keys if not any(isinstance(label, str) for label in values[key])]
    if not numeric:
        return f"{subject} {_range(view, rows)}"
    x = _LEVEL if _LEVEL in numeric and len(values[_LEVEL]) > 2 else numeric[0]
    lines: dict[tuple[Label, ...], dict[float, Row]] = defaultdict(dict)
    for place, row in sorted(zip(places, rows, strict=True), key=lambda pair: pair[0][x]):
        lines[tuple(place[key] for key in keys if key != x)][float(place[x])] = row
    ways = {_direction(list(line.values())) for line in lines.values() if len(line) > 1}
    way, name = next(iter(ways)) if len(ways) == 1 else "", words.formula(x)
    ends = [(line[min(line)], line[max(line)]) for line in lines.values()]
    if len(lines) == 1 and way in ("rises", "falls"):
        return f"{subject} {way} {_from_to(view, *ends[0], rows)}"
    if not (shared := set.intersection(*map(set, lines.values()))):
        return f"{subject} {_range(view, rows)}"
    last, at = [line[max(shared)] for line in lines.values()], words.setting(x, max(shared))
    if x == _LEVEL:  # that a tail falls is no news
        far = max((end for _, end in ends), key=lambda row: row.at or 0)
        beyond = (
            f"; it is followed to {rounded(far.estimate, far.ci_low, far.ci_high)} ({view.place(far, rows)})"
        )
        return f"{view.subject(last)} {_range(view, last)}{'' if far in last else beyond}"
    if way:
        return f"{subject} {way} with {name}, and at {at} {_range(view, last)}"
    if len(lines) <= _MOST_LINES and "" not in ways:
        each = (f"{_change(view, *pair)} for {view.place(pair[0], (e[0] for e in ends))}" for pair in ends)
        return f"as {name} goes from {words.span(map(float, values[x]), 6)}, {subject} {words.series(each)}"
    pick, best = (max, "highest") if more_is_better(view.results, view.lead) else (min, "lowest")
    turns = {pick(line, key=lambda at: line[at].estimate or 0) for line in lines.values()}
    if min(shared) < min(turns) and max(turns) < max(shared):
        there = _range(view, [line.get(min(turns), ends[0][0]) for line in lines.values()])
        return f"{subject} is {best} at {name}\u00a0=\u00a0{words.span(turns, 6)}" + f", where it {there}" * (
            len(turns) == 1
        )
    return f"at {at}, {subject} {_range(view, last)}"


def _change(view: View, first: Row, last: Row) -> str:
    start, end = (rounded(row.estimate, row.ci_low, row.ci_high) for row in (first, last))
    step = _step(first, last)
    if not step and math.isclose(first.estimate or 0, last.estimate or 0, rel_tol=_ALIKE):
        return f"stays near {view.amount(end, last.metric)}"
    return f"{('goes', 'rises', 'falls')[step]} from {start} to {view.amount(end, last.metric)}"


def _direction(line: list[Row]) -> str:
    """Steps within the noise count for neither way."""
    steps = {_step(*pair) for pair in (*pairwise(line), (line[0], line[-1]))} - {0}
    return "" if len(steps) > 1 else {1: "rises", -1: "falls", 0: "does not clearly change"}[sum(steps)]


def _step(before: Row, after: Row) -> int:
    gap = (after.estimate or 0) - (before.estimate or 0)
    noise = sum((row.ci_high or 0) - (row.ci_low or 0) for row in (before, after)) / 2
    return (gap > noise) - (gap < -noise)


def _range(view: View, rows: list[Row]) -> str:
    least, most = (pick(rows, key=lambda row: row.estimate or 0) for pick in (min, max))
    if least is most:
        return f"is {view.amount(rounded(least.estimate, least.ci_low, least.ci_high), view.lead)}"
    if not _step(least, most):
        if not math.isclose(least.estimate or 0, most.estimate or 0, rel_tol=_ALIKE):
            ends = words.span((row.estimate or 0 for row in rows), 2)
            return f"is {view.amount(ends, view.lead)}, with no clear difference between the cases"
        middle = view.amount(number(((least.estimate or 0) + (most.estimate or 0)) / 2, 2), view.lead)
        return f"is about {middle}" + {2: " in both cases"}.get(len(rows), " in every case")
    return f"ranges {_from_to(view, least, most, rows)}"


def _from_to(view: View, first: Row, last: Row, among: list[Row]) -> str:
    start, end = (rounded(row.estimate, row.ci_low, row.ci_high) for row in (first, last))
    places = [view.place(row, among) for row in (first, last)]
    form = "({})" if any(", " in place for place in places) else "at {}" if "=" in places[0] else "for {}"
    here, there = (form.format(words.quoted(p) if form == "for {}" else p) for p in places)
    start, with_unit = (view.amount(text, first.metric) for text in (start, end))
    return f"from {start} {here} to {end if len(with_unit) > len(end) + 7 else with_unit} {there}"


def _course(view: View) -> Iterator[str]:
    labels = view.points[-1].labels
    rows = [row for key, row in view.rows_at(labels).items() if key[:2] == ("occupancy", ALL)]
    if len(rows := [row for row in rows if row.time is not None and row.estimate is not None]) > 1:
        first, *_, last = sorted(rows, key=lambda row: row.time or 0)
        where = f"at {view.name(labels)}, " if view.swept else ""
        time = view.amount(number(last.time), "delay")
        yield words.sentence(f"{where}{view.metric('occupancy')} {_change(view, first, last)} by time {time}")
