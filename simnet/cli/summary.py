"""The terminal's summary of a finished run."""

from collections import Counter, defaultdict

from simnet.cli import screen
from simnet.common.tallies import ALL
from simnet.results.records import Row
from simnet.results.results import Results, StudyResults

_MOST_ROWS = 60
_MOST_WARNINGS = 8


def show(results: Results | StudyResults) -> None:
    for experiment in results.experiments if isinstance(results, StudyResults) else [results]:
        rows = _headline_rows(experiment)
        screen.table(
            [*experiment.sweep_keys, "metric", "group", "estimate", "±", "theory", "kind", "verdict"],
            map(_cells, rows[:_MOST_ROWS]),
            experiment.title or experiment.name,
        )
        if len(rows) > _MOST_ROWS:
            screen.say(f"… and {len(rows) - _MOST_ROWS} more rows in results.csv.")
        verdicts = Counter(row.verdict for row in experiment.rows if row.verdict)
        if verdicts:
            screen.say(
                "Verdicts: " + ", ".join(f"{count} {word}" for word, count in sorted(verdicts.items()))
            )
        _warn(experiment)
        screen.say()


def _headline_rows(results: Results) -> list[Row]:
    """As much as fits on a screen: every group and level of a small run, the main totals of a large one."""
    metrics = ["occupancy", "delay", "throughput", "fairness", "tail", "delay_tail"]
    if any(row.metric == "loss" and row.estimate for row in results.rows):
        metrics.insert(2, "loss")
    rows = [row for row in results.rows if row.metric in metrics]
    totals = [row for row in rows if row.group == ALL]
    if len(results.points[0].config["queues"]) > 1 and len(rows) <= _MOST_ROWS:
        return rows
    present = [metric for metric in metrics if any(row.metric == metric for row in totals)]
    while len(totals) > _MOST_ROWS // 2 and len(present) > 1:
        dropped = present.pop()
        totals = [row for row in totals if row.metric != dropped]
    return totals


def _cells(row: Row) -> list[object]:
    has_interval = row.estimate is not None and row.ci_low is not None and row.ci_high is not None
    half_width = f"{((row.ci_high or 0) - (row.ci_low or 0)) / 2:.2g}" if has_interval else None
    name, group = screen.metric_name(row.metric, row.at), "" if row.group == ALL else row.group
    estimate = "–" if row.estimate is None else row.estimate
    return [*row.point.values(), name, group, estimate, half_width, row.theory, row.theory_kind, row.verdict]


def _warn(results: Results) -> None:
    places = defaultdict(list)
    for point in results.points:
        for warning in point.warnings:
            places[warning].append(screen.where(point.labels))
    for warning, points in list(places.items())[:_MOST_WARNINGS]:
        place = points[0] if len(points) == 1 else f"{len(points)} points"
        screen.say(f"Warning ({place}): {warning}" if place else f"Warning: {warning}", "yellow")
    if len(places) > _MOST_WARNINGS:
        screen.say(f"… and {len(places) - _MOST_WARNINGS} more warnings in the report.", "yellow")
