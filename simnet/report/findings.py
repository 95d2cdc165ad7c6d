"""What was found, in sentences computed from the results."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator

from simnet.common.tallies import ALL, Key
from simnet.report import words
from simnet.report.closeness import closeness
from simnet.report.numbers import interval, number
from simnet.report.ranking import ranking
from simnet.report.view import View
from simnet.results import notes
from simnet.results.records import PointRecord, Row

_MOST_LISTED = 3


def findings(view: View) -> dict[str, list[str]]:
    """Sentences by topic. The first of each can stand alone."""
    topics = {
        "Result": _course(view) if view.is_transient else _result(view),
        "Ranking": ranking(view),
        "Theory": _agreement(view),
        "Limits and approximations": closeness(view),
        "Unstable": _instability(view),
        "Not predicted": _withheld(view),
        "No estimate": _unseen(view),
        "Caveats": _caveats(view),
        "Warnings": _warnings(view),
    }
    return {topic: found for topic, sentences in topics.items() if (found := list(sentences))}


def judged(view: View) -> tuple[list[Row], list[Row]]:
    """The rows that agree with theory, and those that do not."""
    agreeing, others = ([row for row in view.distinct if row.verdict == v] for v in ("agrees", "disagrees"))
    return agreeing, others


def _is_outside(row: Row) -> bool:
    if row.theory_kind != "exact" or row.theory is None or row.ci_low is None or row.ci_high is None:
        return False
    return not row.ci_low <= row.theory <= row.ci_high and not math.isclose(row.theory, row.ci_low)


def _at(view: View, row: Row) -> str:
    return f" at {view.name(row.point)}" if view.swept else ""


def _result(view: View) -> Iterator[str]:
    asked = (
        view.focus if view.results.report.metric else [r for r in view.rows if r.key == Key(view.headline)]
    )
    rows = [row for row in asked if row.estimate is not None]
    if not rows or (view.results.differences and len(view.swept) == 1):
        return
    least, most = (pick(rows, key=lambda row: row.estimate or 0) for pick in (min, max))
    name = words.capital(words.metric(rows[0].metric, model=view.model))
    if least is most:
        yield f"{name} is {interval(most.estimate, most.ci_low, most.ci_high)}{view.place(most)}."
    else:
        ends = (f"{number(row.estimate, 3)}{view.place(row)}" for row in (least, most))
        yield f"{name} ranges from {' to '.join(ends)}."


def _course(view: View) -> Iterator[str]:
    rows = [r for r in view.results.series if r.key[:2] == ("occupancy", ALL) and r.estimate is not None]
    if rows:
        end = max(row.time or 0 for row in rows)
        first, last = (words.span((r.estimate or 0 for r in rows if r.time == time), 3) for time in (0, end))
        name = words.capital(words.metric("occupancy", model=view.model))
        yield f"{name} starts at {first}, and at time {number(end)} it is {last}."


def _agreement(view: View) -> Iterator[str]:
    agreeing, others = judged(view)
    total = len(agreeing) + len(others)
    is_exact = {row.theory_kind == "exact" for row in (*agreeing, *others)}
    against = " and ".join(["exact values"] * (True in is_exact) + ["bounds"] * (False in is_exact))
    metrics = dict.fromkeys(words.metric(row.metric, model=view.model) for row in (*agreeing, *others))
    against += f" of {words.series(metrics)}" if len(metrics) <= _MOST_LISTED else ""
    if not any(point.forecast.predictions for point in view.points):
        yield "No prediction applies to this system, so the results rest on simulation alone."
    elif total and not others:
        all_of = "its one comparison" if total == 1 else f"all {total:,} comparisons"
        yield f"Simulation agrees with theory in {all_of} with {against}."
        if outside := sum(map(_is_outside, agreeing)):
            yield (
                f"In {outside}, the exact value lies outside the {view.confidence} interval, though within "
                "the wider margin that a verdict allows."
            )
    elif total:
        yield f"Simulation disagrees with theory in {len(others):,} of {total:,} comparisons with {against}."
        worst = sorted(others, key=lambda row: row.metric != view.headline)[:_MOST_LISTED]
        for row in worst:
            claim = f"against {number(row.theory)} ({words.kind(row.theory_kind)})"
            yield (
                f"{words.capital(words.measured(row.key, view.model))}{_at(view, row)} is "
                f"{interval(row.estimate, row.ci_low, row.ci_high)}, "
                f"{row.note if row.note.startswith(notes.AGAINST) else claim}."
            )
    doubts = Counter(row.note for row in view.distinct if row.note.startswith(notes.NOT_JUDGED))
    for note, amount in doubts.items():
        yield f"{words.count(amount, 'estimate')} far from theory {'is' if amount == 1 else 'are'} {note}."


def _instability(view: View) -> Iterator[str]:
    by_groups: dict[tuple[str, ...], list[PointRecord]] = defaultdict(list)
    for point in filter(view.is_unstable, view.points):
        rows = [row for row in view.rows_at(point.labels).values() if row.metric == "occupancy"]
        groups = tuple(dict.fromkeys(r.group for r in rows if r.verdict == "unstable" and r.group != ALL))
        by_groups[groups if len(groups) < len(point.config["queues"]) else ()].append(point)
    for groups, points in list(by_groups.items())[: 2 * _MOST_LISTED]:
        subject = f"The group{'s' * (len(groups) > 1)} {words.series(groups)}" if groups else "The system"
        yield (
            f"{subject} {'have' if len(groups) > 1 else 'has'} no steady state {view.where(points)}".strip()
            + "."
        )
    if by_groups:
        yield "What diverges there is given no estimate."


def _withheld(view: View) -> Iterator[str]:
    points: dict[str, list[PointRecord]] = defaultdict(list)
    reasons: dict[str, set[str]] = defaultdict(set)
    for point in view.points:
        for withheld in point.forecast.withheld:
            points[withheld.title].append(point)
            reasons[withheld.title].add(withheld.reason)
    for title, at in list(points.items())[:_MOST_LISTED]:
        reason = min(reasons[title]) if len(reasons[title]) == 1 else "see the reasons under Predictions"
        yield words.closed(f"{title} {view.where(at)}".strip() + f": {reason}")
    if len(points) > _MOST_LISTED:
        yield f"{len(points) - _MOST_LISTED} more are under Predictions."


def _unseen(view: View) -> Iterator[str]:
    by_note: dict[str, list[Row]] = defaultdict(list)
    for row in () if view.is_transient else view.rows:
        if row.estimate is None and row.verdict != "unstable":
            by_note[row.note or "nothing was observed"].append(row)
    for note, rows in by_note.items():
        metrics = words.series((words.metric(row.metric, model=view.model) for row in rows), most=4)
        yield f"For {words.count(len(rows), 'value')} of {metrics}, {note}."


def _caveats(view: View) -> Iterator[str]:
    """Notes on estimates that would mislead without them."""
    partial = [row for row in view.rows if row.key == Key("delay") and row.note.startswith(notes.LEAVES_OUT)]
    if partial and not view.is_transient:
        others = (
            f" It omits some at {words.count(len(partial) - 1, 'other point')} too."
            if len(partial) > 1
            else ""
        )
        yield f"Mean delay{view.place(partial[-1])} {partial[-1].note}.{others}"
    if few := [words.metric(row.metric) for row in view.rows if row.note == notes.TOO_FEW]:
        which = f"{words.count(len(few), 'value')} of {words.series(few)}"
        yield f"For {which}, {notes.TOO_FEW}."


def _warnings(view: View) -> Iterator[str]:
    points: dict[str, list[PointRecord]] = defaultdict(list)
    for point in view.points:
        is_foreseen = point.forecast.is_unstable(ALL)
        for warning in point.warnings:
            if not (is_foreseen and warning.startswith(notes.NO_STEADY_STATE)):
                points[words.closed(words.without_folders(warning))].append(point)
    for warning, at in list(points.items())[:_MOST_LISTED]:
        yield f"{words.capital(view.where(at))}: {warning}" if view.swept else warning
    if len(points) > _MOST_LISTED:
        yield f"There are {len(points) - _MOST_LISTED} more in results.json."
