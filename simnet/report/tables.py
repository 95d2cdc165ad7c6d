"""Tables of estimates. Each is bounded in length."""

from collections.abc import Iterator, Sequence

from simnet.common.tallies import ALL, Key
from simnet.config.figures import PLAIN_METRICS, TAILS
from simnet.report import words
from simnet.report.blocks import Block, Text, faint, strong, table
from simnet.report.defaults import main_metrics
from simnet.report.numbers import change, interval, number
from simnet.report.ranking import contests, ranking_table
from simnet.report.samples import absence_of
from simnet.report.view import View, thinned
from simnet.results import notes
from simnet.results.records import PointRecord, Row

_COMPACT = 16
_LONG = 30
_MOST_KEYS = 3
"""More sweep keys than this share one column."""


def leading_table(view: View) -> Block | None:
    """The one table that stands with the findings."""
    if view.is_transient:
        return _course_table(view)
    if everything := contests(view):
        # Evenly spread from the last, which the findings speak of.
        shown = thinned(everything[::-1], max(_COMPACT // len(everything[-1].rows), 1))[::-1]
        return ranking_table(view, shown, len(everything))
    rows = _leading_rows(view)
    return comparison_table(view, rows, _COMPACT, _subject(view, rows)) if rows else None


def _course_table(view: View) -> Block | None:
    rows = [row for row in view.results.series if row.key[:2] == ("occupancy", ALL)]
    times = thinned(sorted({row.time or 0 for row in rows}), 5)[1:]
    rows = [row for row in rows if row.time in times]
    return comparison_table(view, rows, _COMPACT, "The course in time") if rows else None


def _leading_rows(view: View) -> list[Row]:
    if not view.swept and not view.results.report.metric:
        metrics = [*main_metrics(view), "throughput", *view.probed]
        return _in_order(view, [row for row in view.rows if row.metric in metrics and row.group == ALL])
    return view.focus


def _in_order(view: View, rows: list[Row]) -> list[Row]:
    order = list(dict.fromkeys([view.headline, "occupancy", *view.probed, *TAILS, *PLAIN_METRICS]))
    order.sort(key=lambda metric: (metric == "unfinished", metric in TAILS and not view.swept))
    return sorted(rows, key=lambda row: ([*order, row.metric].index(row.metric), row.group != ALL))


def _subject(view: View, rows: list[Row]) -> str:
    is_one = len({row.metric for row in rows}) == 1
    return words.capital(words.metric(rows[0].metric, model=view.model)) if is_one else "The main results"


def result_tables(view: View, brief: bool) -> Iterator[Block]:
    """A study is `brief`: it gives each experiment one short table."""
    most = _COMPACT if brief else _LONG
    if disagreeing := [row for row in view.distinct if row.verdict == "disagrees"]:
        yield comparison_table(view, disagreeing, _COMPACT, "Where simulation and theory disagree")
    if view.is_transient:
        return
    if not view.swept:
        leading = _leading_rows(view)
        if rest := [
            row for row in _in_order(view, view.rows) if row not in leading and _is_telling(view, row)
        ]:
            yield comparison_table(view, rest, 2 * most, "The other results")
        return
    rows = _leading_rows(view)
    if any(row.theory is not None for row in rows) and (
        contests(view) or (len(rows) > _COMPACT and not brief)
    ):
        yield comparison_table(view, rows, most, _subject(view, rows))
        if brief:
            return
    yield _overview(view, most)


def _is_telling(view: View, row: Row) -> bool:
    if row.metric == "queue_length" and (total := view.rows_at(row.point).get(Key("occupancy", row.group))):
        return row.estimate != total.estimate
    return not (row.metric == "loss" and row.estimate == 0)


def comparison_table(view: View, rows: list[Row], most: int, subject: str) -> Block:
    shown = _some(view, rows, most)
    keys, cells = point_columns(view, shown)
    # A caption that names the one metric leaves only its group and level to be said.
    is_named = subject == words.capital(words.metric(rows[0].metric, model=view.model))
    lines = [
        [
            *labels,
            "" if is_named else words.measured(row.key, view.model),
            row.group if is_named and row.group != ALL else "",
            number(row.at, 6) if is_named and row.at is not None else "",
            estimate(row),
            "" if row.theory is None else number(row.theory),
            change(row.estimate / row.theory - 1) if row.theory and row.estimate else "",
            view.kind_of(row),
            _verdict(row),
        ]
        for labels, row in zip(cells, shown, strict=True)
    ]
    beside = ", beside the sharpest prediction" if any(row.theory is not None for row in shown) else ""
    caption = f"{subject}, with {view.confidence} intervals{beside}.{_omission(len(shown), len(rows))}"
    header = [
        *keys,
        "metric",
        "group",
        words.level(rows[0].metric),
        "simulation",
        "theory",
        "gap",
        "kind",
        "verdict",
    ]
    return table(caption, header, lines, "l" * len(keys) + "llrrrrll")


def _verdict(row: Row) -> Text:
    if row.verdict == "disagrees":
        return [strong(row.verdict), f" {row.note}" if row.note.startswith(notes.AGAINST) else ""]
    return notes.NOT_JUDGED if row.note.startswith(notes.NOT_JUDGED) else row.verdict


def _some(view: View, rows: list[Row], most: int) -> list[Row]:
    """Whole slices of the sweep if that can be, so that what is left still compares like with like."""
    if len(rows) > most and view.swept:
        key = max(view.swept, key=lambda key: (key in view.numeric, len(view.axes[key])))
        if (room := most * len(view.axes[key]) // len(rows)) > 0:
            kept = thinned(view.axes[key][::-1], room)
            rows = [row for row in rows if row.point[key] in kept] or rows
    return thinned(rows, most)


def _omission(shown: int, total: int) -> str:
    return f" These are {shown} of {total:,} rows; results.csv has them all." if shown < total else ""


def estimate(row: Row | None) -> Text:
    if row is None:
        return ""
    if row.estimate is None:
        return [faint(absence_of(row))]
    return interval(row.estimate, row.ci_low, row.ci_high)


def point_columns(view: View, items: Sequence[Row | PointRecord]) -> tuple[list[str], list[list[Text]]]:
    """The headers and cells that say which point each line is about."""
    points = [item.point if isinstance(item, Row) else item.labels for item in items]
    if len(view.swept) > _MOST_KEYS:
        return ["point"], [[view.name(labels)] for labels in points]
    cells: list[list[Text]] = []
    for before, labels in zip([None, *points], points, strict=False):
        line: list[Text] = [words.value(labels[key]) for key in view.swept]
        for k, key in enumerate(view.swept):
            if not before or before[key] != labels[key]:
                break
            line[k] = [faint(words.value(labels[key]))]
        cells.append(line)
    return [words.formula(key) for key in view.swept], cells


def _overview(view: View, most: int) -> Block:
    extras = [*view.probed, "throughput", "delay_p99", "unfinished"]
    metrics = list(dict.fromkeys([*main_metrics(view), *filter(view.has, extras)]))
    metrics = metrics[: 6 - min(len(view.swept), _MOST_KEYS)]
    leading = [row for row in view.rows if row.key == Key(view.headline)]
    shown = _some(view, leading, most)
    keys, cells = point_columns(view, shown)
    lines = [
        [*labels, *(estimate(view.rows_at(row.point).get(Key(metric))) for metric in metrics)]
        for labels, row in zip(cells, shown, strict=True)
    ]
    return table(
        f"Estimates for all queues together, with {view.confidence} intervals."
        + _omission(len(shown), len(leading)),
        [*keys, *(words.metric(metric, model=view.model) for metric in metrics)],
        lines,
        "l" * len(keys) + "r" * len(metrics),
    )
