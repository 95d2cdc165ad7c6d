"""Finds the rows in JSON: a list, JSON Lines, named columns, or what iperf3 writes."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from simnet.errors import InputError, shortened
from simnet.reading.cells import Columns, number
from simnet.reading.text import line_at

_GAP = re.compile(r"(?:[\s\x1e]|(?://|#).*)*+")
# A table's title or header may start with a bracket too.
_SURELY = re.compile(r'(\{\s*["\'}]|\[\s*([\[{"]|[-\d.]+\s*,))')
_MOST_CELLS = 50_000_000
_SHAPES = "Give a list with an object or a list for each row, or an object with a list for each column."


def read(text: str, file: Path) -> Columns | None:
    """None if the text is not JSON."""
    start = _after_gap(text, 0)
    if not text.startswith(("[", "{"), start):
        return None
    try:
        values, lines = zip(*_values(text), strict=True)
        if len(values) == 1:
            return _document(values[0], file)
        if all(isinstance(value, dict) and value.keys() == {"event", "data"} for value in values):
            return _iperf3([value["data"] for value in values if value["event"] == "interval"], None, file)
        cells = _rows(list(values), file, "JSON Lines")
    except (ValueError, RecursionError) as error:
        if not _SURELY.match(text, start):
            return None
        line = line_at(text, error.pos) if isinstance(error, json.JSONDecodeError) else None
        cause = f"this is not valid JSON: {shortened(getattr(error, 'msg', error)).lower()}"
        hint = "Look for a missing or extra comma, quote or bracket, or a file that is cut short."
        raise InputError(cause, file, line, hint=hint) from None
    cells.places, cells.place_name = np.array(lines[-len(cells.places) :]), "line"
    return cells


def _values(text: str) -> Iterator[tuple[Any, int]]:
    """Each value at the top level, and its line from 0."""
    decode, start, end, line = json.JSONDecoder().raw_decode, 0, 0, 0
    while (following := _after_gap(text, end)) < len(text):
        line += text.count("\n", start, following)
        start = following
        value, end = decode(text, start)
        yield value, line


def _after_gap(text: str, start: int) -> int:
    """Past white space and comments."""
    return gap.end() if (gap := _GAP.match(text, start)) else start


def _document(value: Any, file: Path) -> Columns:
    if isinstance(value, list):
        return _rows(value, file, "JSON")
    if isinstance(value.get("intervals"), list) and "start" in value:
        return _iperf3(value["intervals"], value.get("error"), file)
    lists = {key: item for key, item in value.items() if isinstance(item, list) and item}
    if {"columns", "data"} <= lists.keys():
        return _rows([lists["columns"], *lists["data"]], file, "JSON")
    tables = {key: item for key, item in lists.items() if isinstance(item[0], dict | list)}
    if len(tables) == 1:
        ((key, rows),) = tables.items()
        return _rows(rows, file, f"JSON, under '{shortened(key)}'")
    if tables or len(set(map(len, lists.values()))) > 1:
        cause = f"there are several lists that make no one table: {shortened(', '.join(tables or lists))}"
        raise InputError(cause, file, hint="Keep one list of rows, or columns of equal length.")
    if lists:
        return Columns(file, "JSON", list(lists), list(lists.values()), "entry")
    parts = [item for item in value.values() if isinstance(item, dict)]
    if len(parts) == 1 and any(isinstance(item, dict | list) for item in parts[0].values()):
        return _document(parts[0], file)
    if len(parts) == len(value) > 0 and all(key.isdigit() for part in parts for key in part):
        # As pandas writes a frame by default: each column maps the numbers of the rows to its values.
        return _rows([{name: value[name].get(row) for name in value} for row in parts[0]], file, "JSON")
    return _rows([value], file, "JSON")


def _rows(rows: list[Any], file: Path, kind: str) -> Columns:
    header: list[str] = []
    if rows and all(isinstance(row, dict) for row in rows):
        rows = [dict(_flat(row)) if dict in map(type, row.values()) else row for row in rows]
        header = list(dict.fromkeys(key for row in rows for key in row))
        if len(header) * len(rows) > _MOST_CELLS:
            cause = f"{len(rows):,} rows with {len(header):,} keys among them are too many"
            raise InputError(cause, file, hint="Keep only the keys that are needed.")
        columns: list[Any] = [[row.get(key) for row in rows] for key in header]
    else:
        rows = [row if isinstance(row, list) else [row] for row in rows]
        for k, row in enumerate(rows):
            if len(row) != len(rows[0]) or dict in map(type, row):
                raise InputError("this entry is unlike a row", file, key=f"entry {k + 1}", hint=_SHAPES)
        if rows and all(isinstance(cell, str) and _is_a_name(cell) for cell in rows[0]):
            header = rows.pop(0)
        columns = list(zip(*rows, strict=True))
    if not columns:
        raise InputError("there are no rows", file, hint=_SHAPES)
    return Columns(file, kind, header, columns, "entry")


def _is_a_name(cell: str) -> bool:
    return bool(np.isinf(number(cell))) and not re.search(r"\d[-:/]\d", cell)


def _flat(row: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in row.items():
        yield from _flat(value, f"{prefix}{key}.") if isinstance(value, dict) else [(prefix + key, value)]


def _iperf3(intervals: list[Any], failure: object, file: Path) -> Columns:
    """The sum over the streams in each interval, without those that `--omit` marks."""
    sums = [one["sum"] for one in intervals if isinstance(one, dict) and isinstance(one.get("sum"), dict)]
    sums = [one for one in sums if not one.get("omitted")]
    if not sums:
        cause = f"iperf3 measured nothing{f': {shortened(failure)}' if failure else ''}"
        raise InputError(cause, file, hint="Measure again.")
    # The first interval after the omitted ones has a wrong start, length and rate, but the right end.
    end, size = np.array([[number(str(one.get(key))) for one in sums] for key in ("end", "bytes")])
    with np.errstate(all="ignore"):
        duration = np.diff(end, prepend=0)
        columns = [duration, size, np.where(duration == 0, 0, 8 * size / duration)]
    return Columns(file, "iperf3's JSON", ["duration", "bytes", "bits_per_second"], columns, "interval")
