"""The terminal's summary of a finished run. Its sentences and counts are those of the PDF."""

from simnet.cli import screen
from simnet.common.tallies import ALL
from simnet.config.find import FOUND
from simnet.report.figures.defaults import main_metrics
from simnet.report.figures.samples import absence_of
from simnet.report.numbers import interval, number
from simnet.report.text import checks, limits
from simnet.report.text.findings import findings
from simnet.report.text.ranking import contests
from simnet.report.view import View
from simnet.results.records import Row
from simnet.results.results import Results, StudyResults

_MOST_ROWS = 60
_SCREENFUL = 24
_MOST_WARNINGS = 8


def show(results: Results | StudyResults) -> None:
    views = list(map(View, results.experiments if isinstance(results, StudyResults) else [results]))
    for view in views:
        rows, found = _rows(view), findings(view)
        held = [] if view.searches else contests(view)
        places = {id(e.row): k if e.is_beaten else 1 for c in held for k, e in enumerate(c.entries, 1)}
        screen.table(
            [*view.axes, "metric", "group", "estimate", "rank", "theory", "kind", "verdict"],
            (_cells(view, row, places.get(id(row))) for row in rows[:_MOST_ROWS]),
            view.results.title or view.results.name,
        )
        if len(rows) > _MOST_ROWS:
            screen.say(f"… and {len(rows) - _MOST_ROWS} more rows in results.csv.")
        for text in filter(None, [*found.answer, *found.notes, found.checks]):
            screen.say(text.replace("\u00a0", " "))
        for warning in found.warnings[:_MOST_WARNINGS]:
            screen.say("Warning: " + warning.replace("\u00a0", " "), "yellow")
        if len(found.warnings) > _MOST_WARNINGS:
            screen.say(f"… and {len(found.warnings) - _MOST_WARNINGS} more warnings in the report.", "yellow")
        screen.say()
    if len(views) > 1 and (total := checks.line(views)):
        screen.say(f"The whole study. {total}")


def _rows(view: View) -> list[Row]:
    """The leading metric, and then as many of the other main ones as fit on a screen."""
    rows = list(view.focus)
    for metric in dict.fromkeys([view.lead, *main_metrics(view), "throughput"]):
        more = [row for row in view.rows if row.metric == metric and row not in rows]
        more = [row for row in more if row.group == ALL or metric != "fairness"]
        for some in ([row for row in more if row.group == ALL], [row for row in more if row.group != ALL]):
            rows += some if len(rows) + len(some) <= _SCREENFUL else []
    return rows


def _cells(view: View, row: Row, place: int | None) -> list[object]:
    name, group = screen.metric_name(row.metric, row.at), "" if row.group == ALL else row.group
    estimate = absence_of(row) if row.estimate is None else interval(row.estimate, row.ci_low, row.ci_high)
    if row.metric == FOUND and view.searches:
        name, estimate = f"{FOUND}: {view.metric(FOUND)}", limits.value(row)
    theory = None if row.theory is None else number(row.theory)
    verdict = checks.verdict(view, row)
    return [*row.point.values(), name, group, estimate, place, theory, row.theory_kind, verdict]
