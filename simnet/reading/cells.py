"""What every format of table comes down to: columns of cells, with names."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from simnet.common.arrays import Floats, Ints
from simnet.errors import InputError

MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_SPACED = re.compile(r"[-+−]?[1-9]\d{0,2}([ '’]\d{3})+([.,]\d+)?")
_MISSING = {"", "-", "--", "?", "na", "n/a", "#n/a", "nan", "null", "none"}
_UNIT = re.compile(r"_?[(\[].*|_(s|ms|us|µs|ns|[mun]?secs?|(milli)?seconds|bits|bytes|db|[kmg]?bps)$")


class Cells:
    file: Path
    kind: str
    """The format, as a user would call it."""
    header: list[str]
    names: list[list[str]]
    """Each row that may name the columns, the header first."""
    units: Sequence[str] = ()
    width: int
    places: Ints
    """Each row's line, or its number among the `place_name`s, counted from 0."""
    place_name = "line"
    decimal_marks = frozenset(".")
    footer: Sequence[int] = ()
    """The lines below the rows that were left out, such as a total."""
    doubts: Sequence[str] = ()

    def texts(self, position: int) -> list[str]:
        raise NotImplementedError

    def first_text(self, position: int) -> str:
        """The first cell that has a value, or an empty string."""
        raise NotImplementedError

    def plain_numbers(self, position: int) -> Floats | None:
        """A short cut, for a column of nothing but numbers that can be read in one way."""
        raise NotImplementedError

    def iso_texts(self, position: int) -> np.ndarray | None:
        """A short cut, for a column that seems to hold ISO stamps: its cells as bytes."""
        return None

    def error(self, row: int, cause: str, hint: str = "") -> InputError:
        place = int(self.places[row]) + 1
        if self.place_name == "line":
            return InputError(cause, self.file, place, hint=hint)
        return InputError(cause, self.file, key=f"{self.place_name} {place}", hint=hint)


class Columns(Cells):
    """Values that a format has already told apart."""

    def __init__(
        self, file: Path, kind: str, header: list[str], columns: Sequence[Any], place_name: str
    ) -> None:
        self.file, self.kind, self.place_name = file, kind, place_name
        self.header, self.names, self.width = header, [header], len(columns)
        self.places = np.arange(len(columns[0]))
        self._columns = columns

    def texts(self, position: int) -> list[str]:
        return ["" if value is None else str(value).strip() for value in self._columns[position]]

    def first_text(self, position: int) -> str:
        cells = (str(value).strip() for value in self._columns[position])
        return next((cell for cell in cells if not is_missing(cell)), "")

    def plain_numbers(self, position: int) -> Floats | None:
        column = self._columns[position]
        if isinstance(column, np.ndarray) or set(map(type, column)) <= {int, float, type(None)}:
            with suppress(OverflowError):
                return np.array(column, dtype=float)
        return None


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def number(cell: str) -> float:
    """NaN if it is missing, and infinite if it is no number."""
    try:
        return float(cell.replace("−", "-").replace("．", ".").removesuffix("%")) / (
            100 if cell.endswith("%") else 1
        )
    except ValueError:
        return np.nan if is_missing(cell) else np.inf


def without_thousands(cells: list[str]) -> list[str]:
    """Takes out separators that can be nothing else: spaces, or a mark that the column shows to be one."""
    marked = {cell for cell in cells if not cell.isdigit()}
    bare = {cell: re.sub("[ '’]", "", cell) for cell in marked if _SPACED.fullmatch(cell)}
    for mark, point in (",.", ".,"):
        form = re.compile(rf"[-+−]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{point}\d+)?")
        grouped = [cell for cell in marked if mark in cell]
        if grouped and all(map(form.fullmatch, grouped)):
            proofs = (cell for cell in marked if point in cell or cell.count(mark) > 1)
            if any(not MAYBE_THOUSANDS.fullmatch(cell) for cell in proofs):
                bare |= {cell: cell.replace(mark, "") for cell in grouped}
    return [bare.get(cell, cell) for cell in cells] if bare else cells


def plain(name: str) -> str:
    return re.sub(r"[\s_-]+", "_", name.strip().lower())


def without_unit(name: str) -> str:
    """`time` from `Time (s)`, `time [ms]` or `time_s`."""
    return _UNIT.sub("", plain(name))
