"""Tables of estimates. Each is bounded in length, since results.csv has every row."""

from collections.abc import Iterator, Mapping, Sequence

from simnet.common.metrics import METRICS, about
from simnet.common.tallies import ALL, Key
from simnet.config.sweep import Label
from simnet.report import words
from simnet.report.emphasis import ON_REQUEST
from simnet.report.figures.defaults import main_metrics
from simnet.report.figures.samples import absence_of
from simnet.report.numbers import change, interval, number
from simnet.report.setting.blocks import Block, Text, faint, strong, table
from simnet.report.text import checks, limits
from simnet.report.text.ranking import contests
from simnet.report.view import View, thinned
from simnet.results.records import Row

_SHORT, _LONG = 10, 36
_MOST_COLUMNS = 8
_MOST_KEYS = 3
"""More sweep keys than this share one column."""


def ranking_table(view: View) -> Iterator[Block]:
    """At the setting that the findings speak of."""
    if view.searches:
        return
    for contest in contests(view)[-1:]:
        best, lines = contest.entries[0].row, []
        for entry in thinned(contest.entries, _SHORT):
            share: Text = change(entry.behind[0] / best.estimate) if entry.behind and best.estimate else ""
            if entry.behind and not entry.is_beaten:
                share = [faint("not clear" if any(entry.behind) else "the same")]
            name: Text = [strong(entry.name)] if view.is_own(entry.row.point) else entry.name
            lines.append([name, estimate(entry.row), interval(*entry.behind) if entry.behind else "", share])
        where = f" at {words.point(contest.setting)}" if contest.setting else ""
        how = "are paired over the same random numbers" if contest.is_paired else "add both margins"
        header = ["scheduler", _heading(view, [best]), "difference from the best", "relative"]
        yield table(
            f"Ranking{where}, with {view.confidence} intervals. Differences {how}.", header, lines, "lrrr"
        )


def result_tables(view: View, brief: bool) -> Iterator[Block]:
    """A study is `brief`: it gives each experiment one short table."""
    if disagreeing := [row for row in view.distinct if row.verdict == "disagrees"]:
        yield _listed(view, disagreeing, _LONG, "Where simulation and theory disagree")
    most = _SHORT if brief else _LONG
    if view.searches:
        yield limits.limits_table(view)
        yield from () if brief else _overview(view, most)
    elif view.is_transient:
        rows = [row for row in view.results.series if row.key[:2] == ("occupancy", ALL)]
        times = thinned(sorted({row.time or 0 for row in rows}), 5)[1:]
        yield from _crossed(view, [row for row in rows if row.time in times], most)
    elif not view.swept and not brief:
        order = [view.lead, *view.probed, *METRICS]
        rows = sorted(view.rows, key=lambda row: (order.index(row.metric), row.group != ALL))
        yield _listed(view, [row for row in rows if _is_telling(view, row)], 2 * most, "All results")
    else:
        yield from _crossed(view, view.focus, most)
        if not brief:
            yield from _overview(view, most)


def _is_telling(view: View, row: Row) -> bool:
    if row.metric in ON_REQUEST and row.metric not in (view.lead, *view.job_metrics):
        return False
    if row.metric == "queue_length" and (total := view.rows_at(row.point).get(Key("occupancy", row.group))):
        return row.estimate != total.estimate
    return not (row.metric == "loss" and row.estimate == 0)


def _heading(view: View, rows: list[Row]) -> str:
    return view.with_unit(view.subject(rows), about(rows[0].metric).dimension)


def _crossed(view: View, rows: list[Row], most: int) -> Iterator[Block]:
    """One metric as a paper would have it: one dimension across, the others down, and theory beside."""
    places = [{**view.coordinates(row), " time": row.time or 0} for row in rows]
    values = {key: list(dict.fromkeys(place[key] for place in places)) for key in (places[0] if rows else ())}
    keys = [key for key, own in values.items() if len(own) > 1]

    def width(key: str) -> int:
        predicted = {place[key] for place, row in zip(places, rows, strict=True) if row.theory is not None}
        return len(values[key]) + len(predicted)

    fitting = [key for key in keys if width(key) <= _MOST_COLUMNS] if len(keys) > 1 else []
    across = max(fitting, key=lambda key: (isinstance(values[key][0], str), keys.index(key)), default="")
    grid: dict[tuple[Label, ...], dict[Label, Row]] = {}
    for place, row in zip(places, rows, strict=True):
        grid.setdefault(tuple(place[key] for key in keys if key != across), {})[place.get(across, "")] = row
    if not grid:
        return
    down = [key for key in keys if key != across]
    shown = _some(list(grid), most)
    header, lines = _stubs(down, [dict(zip(down, address, strict=True)) for address in shown])
    stubs = len(header)
    for label in values.get(across, [""]):
        header += [words.setting(across, label) if across else "simulation", "theory"]
        for line, address in zip(lines, shown, strict=True):
            cell = grid[address].get(label)
            line += [estimate(cell), [faint(number(cell.theory))] if cell and cell.theory is not None else ""]
    kinds = words.series((view.kind_of(row) for row in rows if row.theory is not None), "or")
    caption = f"{words.capital(_heading(view, rows))}, with {view.confidence} intervals"
    caption += (f" and the sharpest prediction ({kinds})." if kinds else ".") + _omission(
        len(shown), len(grid)
    )
    yield table(caption, header, lines, "l" * stubs + "r" * (len(header) - stubs))


def _some(addresses: list[tuple[Label, ...]], most: int) -> list[tuple[Label, ...]]:
    """Whole slices if that can be, so that what is left still compares like with like."""
    if len(addresses) > most:
        columns = [list(dict.fromkeys(column)) for column in zip(*addresses, strict=True)]
        k = max(range(len(columns)), key=lambda k: (not isinstance(columns[k][0], str), len(columns[k])))
        kept = thinned(columns[k][::-1], max(most * len(columns[k]) // len(addresses), 1))
        addresses = [address for address in addresses if address[k] in kept]
    return thinned(addresses, most)


def _listed(view: View, rows: list[Row], most: int, subject: str) -> Block:
    shown = thinned(rows, most)
    header, lines = _stubs(view.swept, [row.point for row in shown])
    for line, row in zip(lines, shown, strict=True):
        name = view.with_unit(view.measured(row.key), about(row.metric).dimension)
        theory = "" if row.theory is None else number(row.theory)
        line += [name, estimate(row), theory, view.kind_of(row), checks.verdict(view, row)]
    caption = f"{subject}, with {view.confidence} intervals.{_omission(len(shown), len(rows))}"
    columns = [*header, "metric", "simulation", "theory", "kind", "verdict"]
    return table(caption, columns, lines, "l" * len(header) + "lrrll")


def _overview(view: View, most: int) -> Iterator[Block]:
    metrics = [m for m in dict.fromkeys([*main_metrics(view), "throughput", "delay_p99"]) if view.has(m)]
    metrics = [metric for metric in metrics if metric != view.lead][: 6 - min(len(view.swept), _MOST_KEYS)]
    addresses = _some([tuple(point.labels.values()) for point in view.points], most)
    shown = [point.labels for point in view.points if tuple(point.labels.values()) in addresses]
    header, lines = _stubs(view.swept, shown)
    for line, labels in zip(lines, shown, strict=True):
        line += [estimate(view.rows_at(labels).get(Key(metric))) for metric in metrics]
    caption = f"Other metrics, for all queues together.{_omission(len(shown), len(view.points))}"
    names = [view.with_unit(view.metric(metric), about(metric).dimension) for metric in metrics]
    if metrics:
        yield table(caption, [*header, *names], lines, "l" * len(header) + "r" * len(metrics))


def _omission(shown: int, total: int) -> str:
    return f" These are {shown} of {total:,} rows." if shown < total else ""


def estimate(row: Row | None) -> Text:
    if row is None:
        return ""
    if row.estimate is None:
        return [faint(absence_of(row))]
    text = interval(row.estimate, row.ci_low, row.ci_high)
    return [strong(text)] if row.verdict == "disagrees" else text


def _stubs(keys: list[str], places: Sequence[Mapping[str, Label]]) -> tuple[list[str], list[list[Text]]]:
    """The headers and cells that say what each line is about. A repeated value is faint."""
    if len(keys) > _MOST_KEYS:
        return ["point"], [[words.point({key: place[key] for key in keys})] for place in places]
    cells: list[list[Text]] = []
    for before, place in zip([None, *places], places, strict=False):
        line: list[Text] = [words.value(place[key]) for key in keys]
        for k, key in enumerate(keys):
            if not before or before[key] != place[key]:
                break
            line[k] = [faint(words.value(place[key]))]
        cells.append(line)
    return list(map(words.formula, keys)), cells
