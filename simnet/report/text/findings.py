"""What was found, in sentences computed from the results. The PDF and the terminal both print these."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from simnet.common.tallies import ALL, Key
from simnet.report import words
from simnet.report.numbers import interval, number
from simnet.report.text import checks, limits
from simnet.report.text.agreement import agreement
from simnet.report.text.optimum import distances
from simnet.report.text.ranking import is_complete, ranking
from simnet.report.text.trend import trend
from simnet.report.view import View
from simnet.results import notes
from simnet.results.records import PointRecord

_MOST_LISTED = 3


class Findings(NamedTuple):
    answer: list[str]
    """Two or three sentences on the leading metric. The first can stand alone."""
    warnings: list[str]
    """What a reader must know before trusting the answer."""
    notes: list[str]
    """Why a mean is infinite, what was not predicted, and how data files were read."""
    checks: str


def findings(view: View) -> Findings:
    ranked, theory = ([], []) if view.searches else (list(ranking(view)), list(agreement(view)))
    if view.searches:
        answer = [*limits.sentences(view), limits.remark(view)]
    elif ranked and is_complete(view):
        answer = [*ranked, *theory]
    else:
        answer = [
            *trend(view),
            *(f"Among the cases that differ only in the scheduler, {s}" for s in ranked[:1]),
        ]
        # A figure of errors, or one that is scaled to a limit, asks about theory first.
        is_about_theory = view.lead_figure.scale or view.lead_figure.show in ("error", "distance")
        answer = [*theory, *answer] if is_about_theory else [*answer, *theory]
    if (above := list(distances(view))) and view.lead == "cost":
        answer = [*above, *theory]
    else:
        answer += above[:1]
    warnings = [*_disagreements(view), *_instability(view), *_caveats(view), *_warnings(view)]
    readings = dict.fromkeys(words.without_folders(text) for point in view.points for text in point.readings)
    remarks = [*_endless(view), *_withheld(view), *map(words.closed, readings)]
    return Findings(answer, warnings, remarks, checks.line([view]))


def _disagreements(view: View) -> Iterator[str]:
    wrong = [row for row in view.distinct if row.verdict == "disagrees"]
    for row in sorted(wrong, key=lambda row: row.metric != view.lead)[:_MOST_LISTED]:
        claim = f"against {number(row.theory)} ({words.kind(row.theory_kind)})"
        place = f" at {view.name(row.point)}" if view.swept else ""
        yield (
            f"Simulation contradicts theory: {view.measured(row.key)}{place} is "
            f"{interval(row.estimate, row.ci_low, row.ci_high)}, "
            f"{row.note if row.note.startswith(notes.AGAINST) else claim}."
        )
    doubts = Counter(row.note for row in view.distinct if row.note.startswith(notes.NOT_JUDGED))
    for note, amount in doubts.items():
        yield f"{words.count(amount, 'comparison')} with theory {'is' if amount == 1 else 'are'} {note}."
    if checks.little_holds(view) is False:
        yield "Little’s law fails on the simulated paths, which points to a fault in the simulation."


def _instability(view: View) -> Iterator[str]:
    places: dict[tuple[str, tuple[str, ...]], list[PointRecord]] = defaultdict(list)
    for point in view.points:
        if any(
            text.startswith((notes.NO_STEADY_STATE, notes.STILL_GROWING)) for text in _own_warnings(point)
        ):
            continue  # its warning says so, and says more
        for state in ("unstable", "growing"):
            groups = tuple(group for group in view.groups if view.state(point.labels, group) == state)
            if groups or view.state(point.labels) == state:
                places[state, groups if len(groups) < len(point.config["queues"]) else ()].append(point)
    for (state, groups), points in places.items():
        whose = f" of the group{'s' * (len(groups) > 1)} {words.series(groups)}" if groups else ""
        where = f" {view.where(points)}".rstrip()
        if state == "unstable":
            proofs = (
                point.forecast.stability if point.forecast.is_unstable("all") else None for point in points
            )
            reason, *others = {proof.reason if proof else "" for proof in proofs}
            why = f" The reason: {words.closed(reason)}" if reason and not others else ""
            yield f"The backlog{whose} is unstable{where}: it has no steady state, and so no estimate.{why}"
        else:
            yield (
                f"The backlog{whose} was still growing when the run ended{where}, so it has no estimate. "
                "A longer run would show whether it settles."
            )


def _endless(view: View) -> Iterator[str]:
    rows = (row for row in view.distinct if row.metric.startswith("slowdown"))
    if points := [view.point_of(row) for row in rows if row.note.startswith(notes.INFINITE)]:
        where = f" {view.where(points)}".rstrip()
        yield f"The mean slowdown is infinite{where}: sizes come near 0, and the smallest jobs wait too."


def _withheld(view: View) -> Iterator[str]:
    for title in dict.fromkeys(w.title for point in view.points for w in point.forecast.withheld):
        cases = [(p, w.reason) for p in view.points for w in p.forecast.withheld if w.title == title]
        for where, reason in _gathered(view, cases):
            yield f"{title} withheld {where}".strip() + f": {reason}"


def _gathered(view: View, cases: list[tuple[PointRecord, str]]) -> Iterator[tuple[str, str]]:
    """Texts that differ only in numbers or in the rule's name are one: where it holds, and the first."""
    alike: dict[str, list[tuple[PointRecord, str]]] = defaultdict(list)
    for point, text in cases:
        gist = re.sub(r"(?<![\w'])\d[\d.,]*", "", text).removesuffix(point.config["scheduler"]["type"])
        alike[gist].append((point, text))
    for own in alike.values():
        (first, text), points = own[0], list({id(point): point for point, _ in own}.values())
        where = "" if len(points) == len(view.points) else view.where(points)
        if len(points) < len(own):  # one point's texts are about different things
            yield from ((where, words.closed(each)) for each in dict.fromkeys(each for _, each in own))
        elif any(other != text for _, other in own):
            yield where, f"{words.closed(text)} (That is at {view.name(first.labels)}; the others are alike.)"
        else:
            yield where, words.closed(text)


def _caveats(view: View) -> Iterator[str]:
    """Notes on estimates that would mislead without them."""
    partial = [
        row for row in view.rows if row.key == Key("delay", ALL) and row.note.startswith(notes.LEAVES_OUT)
    ]
    if partial and not view.is_transient:
        place = f" at {view.name(partial[-1].point)}" if view.swept else ""
        others = f", and some at {words.count(len(partial) - 1, 'other point')}" * (len(partial) > 1)
        yield f"Mean delay{place} {partial[-1].note}{others}."
    if few := [view.metric(row.metric) for row in view.rows if row.note == notes.TOO_FEW]:
        yield f"For the {words.series(few)}, {notes.TOO_FEW}."


def _warnings(view: View) -> Iterator[str]:
    cases = [(point, text) for point in view.points for text in _own_warnings(point)]
    for where, warning in _gathered(view, cases):
        yield f"{words.capital(where)}: {warning}" if where else warning


def _own_warnings(point: PointRecord) -> list[str]:
    """Without the one that only confirms what theory foresaw."""
    is_foreseen = point.forecast.is_unstable(ALL)
    texts = (text for text in point.warnings if not (is_foreseen and text.startswith(notes.NO_STEADY_STATE)))
    return list(map(words.without_folders, texts))
