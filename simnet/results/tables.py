"""Results as CSV."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

from simnet.results.layout import DIFFERENCES, RESULTS, SERIES
from simnet.results.results import Results

COLUMNS = ("metric", "group", "at", "estimate", "ci_low", "ci_high", "theory", "theory_kind", "verdict")
_SERIES_COLUMNS = (*COLUMNS[:3], "time", *COLUMNS[3:])
_DIFFERENCE_COLUMNS = ("baseline", "metric", "group", "estimate", "ci_low", "ci_high", "relative", "at")
# A spreadsheet may split at semicolons or tabs, and then it takes no notice of the quotes.
_BEFORE_A_FORMULA = re.compile(r'^(?=[+\-@\t\r]|\s*=)|(?<=[;\t\r\n])(?="*[+\-@]|[\s"]*=)')
_NEEDS_QUOTES = re.compile(r'[,;"\t\r\n]')


def tables(results: Results) -> dict[str, bytes]:
    """The contents of each CSV file, by its name."""
    found = {RESULTS: _table(results.sweep_keys, COLUMNS, results.rows)}
    if results.series:
        found[SERIES] = _table(results.sweep_keys, _SERIES_COLUMNS, results.series)
    if results.differences:
        found[DIFFERENCES] = _table(results.sweep_keys, _DIFFERENCE_COLUMNS, results.differences)
    return found


def cell(value: object) -> object:
    """No value is an empty cell. Text that a spreadsheet would take for a formula gets an apostrophe."""
    if isinstance(value, str):
        return _BEFORE_A_FORMULA.sub("'", value)
    if isinstance(value, float):
        return "" if math.isnan(value) else float(value)
    return "" if value is None else value


def _table(sweep_keys: Sequence[str], columns: Sequence[str], rows: Iterable[Any]) -> bytes:
    lines = [_line([*(f"sweep.{key}" if key in columns else key for key in sweep_keys), *columns])]
    for row in rows:
        labels = (row.point[key] for key in sweep_keys)
        lines.append(_line([*labels, *(_value(row, column) for column in columns)]))
    return "".join(lines).encode(errors="replace")


def _line(values: Iterable[object]) -> str:
    """The csv module would leave text with a semicolon or a tab unquoted."""
    texts = (str(cell(value)) for value in values)
    return (
        ",".join('"' + t.replace('"', '""') + '"' if _NEEDS_QUOTES.search(t) else t for t in texts) + "\r\n"
    )


def _value(row: Any, column: str) -> object:
    if column != "baseline":
        return getattr(row, column)
    differing = [label for key, label in row.baseline.items() if row.point.get(key) != label]
    return differing[0] if len(differing) == 1 else ", ".join(map(str, differing))
