"""Reads columns of numbers from a text file, as loggers and spreadsheets write them."""

import csv
import re
import statistics
from collections.abc import Iterable, Iterator
from functools import lru_cache
from pathlib import Path
from typing import NoReturn

import numpy as np

from simnet.common.arrays import Floats
from simnet.errors import InputError, shortened, suggest
from simnet.reading.text import read_text

MAX_BYTES = 100_000_000

Column = int | str
"""A name in the header, or a position counted from 1."""

_SAMPLE = 200
_MISSING = {"", "-", "--", "?", "na", "n/a", "#n/a", "nan", "null", "none"}
# A spreadsheet's #DIV/0! or #### is a faulty cell, and no comment.
_SKIPPED = re.compile(r"""[\s,;|"]*$|\s*"?(#(?!N/A|[A-Z/0]+[!?]|#+"?[,;\t]"?\d)|%|//)""")
_NUMBER_OR_STAMP = re.compile(r"[-+−]?[.,]?\d[-+\d.,:/_ '’eETZ]*([AP]M|UTC)?")
_DECIMAL = re.compile(r"[-+−]?\d*[.,]\d+([eE][-+]?\d+)?")
_SPACED_NUMBERS = re.compile(r"\s*[-+]?\d+(,\d+)?( +[-+]?\d+(,\d+)?)+\s*")
_STAMP_OR_WORD = re.compile(r"\d+[-./]\d+[-./]\d+ \d+:\S+|\S+")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_NO_SEPARATORS = "Save it without thousands separators, with decimal points and commas between the cells."


def read_table(file: Path) -> "Table":
    """The table in a file. It is read once, and again only after it changes."""
    try:
        status = file.stat()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", file) from None
    return _cached(file, status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=64)
def _cached(file: Path, *version: int) -> "Table":
    return Table(read_text(file, MAX_BYTES, words_matter=False), file)


class Table:
    """Rows of cells. Titles above the header, comments and blank rows are left out."""

    def __init__(self, text: str, file: Path) -> None:
        self.file = file
        lines = text.split("\n")
        kept = [k for k, line in enumerate(lines) if line[:1].isdigit() or not _SKIPPED.match(line)]
        spread = [lines[k] for k in kept[:: len(kept) // _SAMPLE + 1]]
        self._delimiter = _delimiter(spread)
        sample = [row for row in map(self._cells_of, spread) if _numeric(row)]
        if not sample:
            hint = "A row holds numbers without units, separated by commas, semicolons, tabs or spaces."
            raise InputError("there are no rows of numbers", file, kept[-1] + 1 if kept else None, hint=hint)
        first = self._first_row((lines[k] for k in kept), statistics.median_low(map(_numeric, sample)))
        self._lines, self._line_numbers = [lines[k] for k in kept[first:]], np.array(kept[first:]) + 1
        clear = [
            c for row in sample for c in row if _DECIMAL.fullmatch(c) and not _MAYBE_THOUSANDS.fullmatch(c)
        ]
        shown = {mark for mark in ".," if any(mark in cell for cell in clear)}
        self._decimal_marks = shown or {"," if self._delimiter == ";" else "."}
        self.width = statistics.median_low(len(_trimmed(row)) for row in sample)
        self._headers = self._find_headers([lines[k] for k in kept[:first]], lines[: kept[first]])
        self.header = self._headers[0] if self._headers else []
        self.width = len(self.header) or self.width
        self._columns: dict[int, Floats] = {}

    def __len__(self) -> int:
        return len(self._lines)

    def find(self, *names: str) -> str | None:
        """The first of these names that the header has, as it is spelt there. A unit after it is ignored."""
        for form in (_plain, _without_unit):
            for name in names:
                for header in self._headers:
                    if found := [cell for cell in header if form(cell) == _plain(name)]:
                        return found[0] if len(found) == 1 else self._refuse_twins(name)
        return None

    def cells(self, column: Column) -> list[str]:
        position, width = self._position(column), self.width
        cells: list[str] = []
        for row in self._rows():
            if len(row) > width and any(cell.strip() for cell in row[width:]):
                hint = "With decimal commas, separate the columns by semicolons."
                cause = f"this row has {len(_trimmed(row))} cells, and the table has {width}"
                raise self.error(
                    len(cells), cause, hint if self._delimiter == "," else "Make the rows alike."
                )
            # With spaces between the cells, nothing shows which of them a short row lacks.
            is_present = position < len(row) and (self._delimiter is not None or len(row) == width)
            cells.append(row[position].strip() if is_present else "")
        return cells

    def numbers(self, column: Column, missing_ok: bool = False) -> Floats:
        """A column's finite numbers. With `missing_ok`, a missing one is NaN and not an error."""
        position = self._position(column)
        if position not in self._columns:
            self._columns[position] = self._converted(self.cells(column), column)
            self._columns[position].flags.writeable = False
        values = self._columns[position]
        if not missing_ok and np.isnan(values).any():
            cause = f"column {column!r} has no value"
            raise self.error(int(np.isnan(values).argmax()), cause, "Fill it in, or remove the row.")
        return values

    def error(self, row: int, cause: str, hint: str = "") -> InputError:
        """An error at the line of a row, which counts from 0."""
        return InputError(cause, self.file, int(self._line_numbers[row]), hint=hint)

    def _cells_of(self, line: str) -> list[str]:
        return [cell.strip() for cell in _split(line, self._delimiter)]

    def _rows(self) -> Iterator[list[str]]:
        return (_split(line, self._delimiter) for line in self._lines)

    def _first_row(self, lines: Iterable[str], usual_numbers: int) -> int:
        """A row with some number or gap, directly above the first usual one, is a faulty row and no title."""
        first = 0
        for k, row in enumerate(map(self._cells_of, lines)):
            if _numeric(row) >= usual_numbers:
                break
            if not _numeric(row) and not all(map(is_missing, row)):
                first = k + 1
            elif first == k and self._delimiter is None and len(row) > 2 * usual_numbers and row[0].isalpha():
                first = k + 1  # a sentence with a number in it
        return first

    def _find_headers(self, above: list[str], with_comments: list[str]) -> list[list[str]]:
        """The lines that may name the columns, from the nearest up: a row of units may follow the names."""
        rows = [_trimmed(self._cells_of(line)) for line in reversed(above[-_SAMPLE:])]
        if self._delimiter is None:
            rows = [_with_units_joined(row) for row in rows]
        headers = [
            row for row in rows if len(row) == self.width or (self._delimiter and len(row) > self.width)
        ]
        # A header that is too short must not pass for a title: the rows may be cut at decimal commas.
        if not headers and rows and (len(rows[0]) == 1 or self._delimiter) and " " not in rows[0][0]:
            return [rows[0]] if len(rows[0]) > 1 or "=" not in rows[0][0] else []
        if not headers and (comments := [line for line in with_comments if line.strip()]):
            row = self._cells_of(comments[-1].lstrip("#%/ "))
            is_named = any(_without_unit(cell) in ("time", "t", "timestamp", "snr") for cell in row)
            return [row] if len(row) == self.width and is_named else []
        return headers

    def _position(self, column: Column) -> int:
        if isinstance(column, int):
            if not 1 <= column <= self.width:
                hint = f"The columns count from 1 to {self.width}."
                raise self.error(0, f"there is no column {column}", hint)
            return column - 1
        if name := self.find(column):
            return next(header.index(name) for header in self._headers if name in header)
        hint = suggest(column, self.header) or "The file has no header, so give a position, counted from 1."
        raise InputError(f"there is no column '{column}'", self.file, hint=hint)

    def _refuse_twins(self, name: str) -> NoReturn:
        hint = "Give its full name, or its position counted from 1."
        raise InputError(f"more than one column is called '{name}'", self.file, hint=hint)

    def _converted(self, cells: list[str], column: Column) -> Floats:
        cells = self._with_decimal_points(cells)
        try:
            values = np.array(cells, dtype=float)
        except ValueError:
            values = np.array([_number(cell) for cell in cells])
        if np.isinf(values).any():
            row = int(np.isinf(values).argmax())
            cause = f"'{shortened(cells[row])}' in column {column!r} is not a finite number"
            raise self.error(row, cause, "Write numbers without units or thousands separators.")
        return values

    def _with_decimal_points(self, cells: list[str]) -> list[str]:
        """Where 1,500 or 1.500 could be read in two ways, the rest of the file must say which."""
        commas, points = ([row for row, cell in enumerate(cells) if mark in cell] for mark in ",.")
        unclear = min(commas, points, key=len)
        for mark, rows in ((",", commas), (".", points)):
            if mark not in self._decimal_marks and all(
                _MAYBE_THOUSANDS.fullmatch(cells[row]) for row in rows
            ):
                unclear = unclear or rows
        if unclear:
            cause = f"'{shortened(cells[unclear[0]])}' can be read in two ways"
            raise self.error(unclear[0], cause, _NO_SEPARATORS)
        return (
            [cell.replace(",", ".") if cell.count(",") == 1 else cell for cell in cells] if commas else cells
        )


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def _number(cell: str) -> float:
    """NaN if it is missing, and infinite if it is no number."""
    try:
        return float(cell.replace("−", "-"))
    except ValueError:
        return np.nan if is_missing(cell) else np.inf


def _delimiter(lines: list[str]) -> str | None:
    """None stands for runs of spaces."""
    rows = [re.sub('"[^"]*"', "0", line).rstrip() for line in lines if re.search(r"\d", line)]
    for mark in "\t;|,":
        if 2 * sum(mark in row for row in rows) > len(rows):
            return None if mark == "," and _mostly(_SPACED_NUMBERS, rows) else mark
    return None


def _mostly(form: re.Pattern[str], rows: list[str]) -> bool:
    return 2 * sum(bool(form.fullmatch(row)) for row in rows) > len(rows)


def _split(line: str, delimiter: str | None) -> list[str]:
    if '"' not in line:
        return line.split(delimiter) if delimiter or ":" not in line else _STAMP_OR_WORD.findall(line)
    try:
        return next(csv.reader([line.strip(" ")], delimiter=delimiter or " ", skipinitialspace=True))
    except csv.Error:
        return [line]


def _numeric(row: list[str]) -> int:
    return sum(bool(_NUMBER_OR_STAMP.fullmatch(cell)) for cell in row)


def _trimmed(row: list[str]) -> list[str]:
    """Without the empty cells that a spreadsheet leaves at the end."""
    return row[: max((k + 1 for k, cell in enumerate(row) if cell.strip()), default=1)]


def _with_units_joined(words: list[str]) -> list[str]:
    return re.split(r" (?![(\[])", " ".join(words))


def _plain(name: str) -> str:
    return re.sub(r"[\s_-]+", "_", name.strip().lower())


def _without_unit(name: str) -> str:
    """`time` from `Time (s)`, `time [ms]` or `time_s`."""
    unit = r"_?[(\[].*|_(s|ms|us|ns|secs?|seconds|bits|bytes|db|[kmg]?bps)$"
    return re.sub(unit, "", _plain(name))
