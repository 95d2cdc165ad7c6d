"""Reads columns of numbers from a file: text, JSON, a workbook or a capture, compressed or not."""

import re
from functools import lru_cache
from pathlib import Path
from typing import NoReturn

import numpy as np

from simnet.common.arrays import Floats
from simnet.errors import InputError, shortened, suggest
from simnet.reading import capture, json_rows, stamps, workbook
from simnet.reading.cells import (
    MAYBE_THOUSANDS,
    Cells,
    is_missing,
    number,
    plain,
    without_thousands,
    without_unit,
)
from simnet.reading.delimited import Delimited
from simnet.reading.text import decode
from simnet.reading.unpacking import read_bytes

MAX_BYTES = 100_000_000

Column = int | str
"""A name in the header, or a position counted from 1."""

_NO_SEPARATORS = "Save it without thousands separators, with decimal points and commas between the cells."


def read_table(file: Path, sheet: str | None = None) -> "Table":
    """The table in a file, or on a sheet of a workbook. It is read once, and again only after it changes."""
    try:
        status = file.stat()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", file) from None
    return _cached(file, sheet, status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=64)
def _cached(file: Path, sheet: str | None, *version: int) -> "Table":
    """The contents say what the format is, since names often do not."""
    raw = read_bytes(file, MAX_BYTES)
    if workbook.is_workbook(raw):
        return Table(workbook.read(raw, file, sheet, MAX_BYTES), file)
    if sheet is not None:
        raise InputError("only a workbook has sheets", file, hint="Remove 'sheet'.")
    if capture.is_capture(raw):
        return Table(capture.read(raw, file), file)
    return Table(decode(raw, file, words_matter=False), file)


class Table:
    """Rows of cells. Titles above the header, comments, blank rows and totals are left out."""

    def __init__(self, text: str | Cells, file: Path) -> None:
        self.file = file
        if isinstance(text, str):
            # Text that was copied from a page may have its code fence.
            text = re.sub(r"(?m)^```\w*$", "", text) if "`" in text else text
            text = json_rows.read(text, file) or Delimited(text, file)
        self._cells = text
        self.header, self.width = self._cells.header, self._cells.width
        self.kind = self._cells.kind
        """The format, as a user would call it."""
        self.doubts = list(self._cells.doubts)
        """Reasons to think that the file does not hold what was meant."""
        self._columns: dict[int, Floats] = {}

    def __len__(self) -> int:
        return len(self._cells.places)

    def find(self, *names: str) -> str | None:
        """The first of these names that the header has, as it is spelt there. A unit after it is ignored."""
        for form in (plain, without_unit):
            for name in names:
                for header in self._cells.names:
                    if found := [cell for cell in header if form(cell) == plain(name)]:
                        return found[0] if len(found) == 1 else self._refuse_twins(name)
        return None

    def position(self, column: Column) -> int:
        """Counted from 1."""
        if isinstance(column, str) and (name := self.find(column)):
            return next(header.index(name) for header in self._cells.names if name in header) + 1
        if isinstance(column, str) and not (column.isascii() and column.isdigit() and len(column) < 10):
            hint = (
                suggest(column, self.header) or "The file has no header, so give a position, counted from 1."
            )
            raise InputError(f"there is no column '{column}'", self.file, hint=hint)
        if not 1 <= int(column) <= self.width:
            raise self.error(0, f"there is no column {column}", f"The columns count from 1 to {self.width}.")
        return int(column)

    def title(self, column: Column) -> str:
        """What to call a column in a sentence, with the unit from a row of units."""
        position = self.position(column)
        name, unit = ("".join(row[position - 1 : position]) for row in (self.header, self._cells.units))
        title = f"'{shortened(name)}'" if name else f"column {position}"
        return f"{title} ({shortened(unit).strip('()[]')})" if unit.strip("-") else title

    def summary(self) -> str:
        """The format and the number of rows."""
        lines = self._cells.footer
        footer = f", without the total or remark from line {lines[0]}" if lines else ""
        return f"{self.kind}, {len(self):,} row{'s' * (len(self) != 1)}{footer}"

    def cells(self, column: Column) -> list[str]:
        return self._cells.texts(self.position(column) - 1)

    def stamps(self, column: Column, pattern: str | None = None) -> Floats | None:
        """Dates or clock times as seconds from the first, with NaN for a missing one. None for numbers."""
        position = self.position(column) - 1
        first = self._cells.first_text(position)
        if not pattern and not stamps.is_stamp(first):
            return None
        texts = None if pattern else self._cells.iso_texts(position)
        if texts is not None and (seconds := stamps.iso_seconds(texts)) is not None:
            return seconds
        cells = self.cells(column)
        if not pattern and stamps.are_counts(first, cells):
            return None
        if not pattern and re.match(r"\d\d?:", first) and self.header and (day := self.find("date")):
            pairs = zip(self.cells(day), cells, strict=True)
            cells = [cell if is_missing(cell) else f"{date} {cell}" for date, cell in pairs]
        try:
            return stamps.seconds(cells, pattern)
        except stamps.Unreadable as error:
            raise self.error(*error.args) from None

    def numbers(self, column: Column, missing_ok: bool = False) -> Floats:
        """A column's finite numbers. With `missing_ok`, a missing one is NaN and not an error."""
        position = self.position(column) - 1
        if position not in self._columns:
            values = self._cells.plain_numbers(position)
            if values is None or np.isinf(values).any():
                values = self._converted(self.cells(column), column)
            values.flags.writeable = False
            self._columns[position] = values
        values = self._columns[position]
        if not missing_ok and np.isnan(values).any():
            cause = f"column {column!r} has no value"
            raise self.error(int(np.isnan(values).argmax()), cause, "Fill it in, or remove the row.")
        return values

    def error(self, row: int, cause: str, hint: str = "") -> InputError:
        """An error at the line of a row, which counts from 0."""
        return self._cells.error(row, cause, hint)

    def _refuse_twins(self, name: str) -> NoReturn:
        hint = "Give its full name, or its position counted from 1."
        raise InputError(f"more than one column is called '{name}'", self.file, hint=hint)

    def _converted(self, cells: list[str], column: Column) -> Floats:
        cells = self._with_decimal_points(cells)
        try:
            values = np.array(cells, dtype=float)
        except ValueError:
            values = np.array([number(cell) for cell in cells])
        if np.isinf(values).any():
            row = int(np.isinf(values).argmax())
            cause = f"'{shortened(cells[row])}' in column {column!r} is not a finite number"
            raise self.error(row, cause, self._remedy(cells[row], values))
        return values

    def _remedy(self, cell: str, values: Floats) -> str:
        if cell in self.header:
            return "The header comes again here. Keep one table in a file."
        if re.fullmatch(r"[-+−]?[\d.,' ’]*\d[\d.,' ’]*", cell) and not re.fullmatch(r"\d+(\.\d+){3}", cell):
            return "Write numbers without thousands separators."
        if re.fullmatch(r"[$€£]\s*[\d.,]+|[-+−]?[\d.,]+\s*([^\W\d]|[$€£])[^\d]*", cell):
            return "Write numbers without units, and all in the same unit."
        if not np.isfinite(values).any():
            return "This column holds no numbers. Choose another."
        return "Correct the cell, or remove the row."

    def _with_decimal_points(self, cells: list[str]) -> list[str]:
        """Where 1,500 or 1.500 could be read in two ways, the rest of the file must say which."""
        cells = without_thousands(cells)
        commas, points = ([row for row, cell in enumerate(cells) if mark in cell] for mark in ",.")
        unclear = min(commas, points, key=len)
        for mark, rows in ((",", commas), (".", points)):
            if mark not in self._cells.decimal_marks and all(
                MAYBE_THOUSANDS.fullmatch(cells[row]) for row in rows
            ):
                unclear = unclear or rows
        if unclear and re.fullmatch(r"[-+−\d.,eE%]+", cells[unclear[0]]):
            cause = f"'{shortened(cells[unclear[0]])}' can be read in two ways"
            raise self.error(unclear[0], cause, _NO_SEPARATORS)
        if unclear or not commas:
            return cells
        return [cell.replace(",", ".") if cell.count(",") == 1 else cell for cell in cells]
