"""What trace sources and trace channels share: a file of rows in order of time."""

import math
import re
from contextlib import suppress
from datetime import datetime
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from simnet.common.arrays import Floats, Ints
from simnet.errors import Invalid, shortened
from simnet.plugins.spec import Count, DataFile, Positive, Spec
from simnet.reading.table import Column, Table, is_missing, read_table

_TIME_NAMES = ("time", "timestamp", "t", "seconds", "datetime", "date_time", "arrival_time", "arrival")
_UNIX_TIME = 1e9
_MAHIMAHI_BYTES = 1500.0
_STAMP = re.compile(r".*(\d:\d|\d[-/]\d+[-/]\d|\d\.\d+\.\d)")
_YEAR_FIRST = re.compile(r"(\d{4})[-./](\d\d?)[-./](\d\d?)(?:[T_ ]+(.+))?")
_DAY_FIRST = re.compile(r"(\d\d?)\.(\d\d?)\.(\d{4})(?:[T_ ]+(.+))?")
_CLOCK = re.compile(r"(\d\d?)[:.](\d\d)[:.](\d\d.*)")


class Rows(NamedTuple):
    time: Floats
    """From time 0 of the run, never decreasing."""
    columns: list[Floats]
    number: Ints
    """Each row's number in the table, for `Table.error`."""


class Trace(Spec):
    """A base for a source or channel that replays a file."""

    file: DataFile
    """A table of numbers, or a Mahimahi file."""
    format: Literal["table", "mahimahi"] = "table"
    """A Mahimahi file lists the milliseconds at which 1500 bytes can pass. It gives seconds and bytes."""
    time_column: Count | str | None = None
    """A name, or a position counted from 1. Default: `time` or `timestamp`; without a header, the first."""
    time_format: str | None = None
    """A `strptime` pattern, for stamps such as 01/02/2024 that can be read in two ways."""
    time_scale: Positive = 1.0
    """Multiplies the times. Stamps are in seconds before that."""
    from_first_row: bool | None = None
    """Count time from the first row. Default: for stamps and Unix times, which start at 10⁹ or more."""
    scale: Positive = 1.0
    """Multiplies the sizes or rates."""
    missing: Literal["refuse", "skip"] = "refuse"
    """What to do with a row that lacks a value."""
    loop: bool | None = None
    """Repeat the trace without end. Default: only a Mahimahi file."""
    period: Positive | None = None
    """The length of one loop, in the run's time. Default: from the first row to a mean step past the last."""

    @property
    def table(self) -> Table:
        return read_table(self.file)

    def is_mahimahi(self) -> bool:
        return self.format == "mahimahi"

    def column(self, key: str, position: int, names: tuple[str, ...]) -> Column:
        """The column that `key` chooses. By default one of these names, or without a header this position."""
        table = self.table
        chosen = getattr(self, key) or (table.find(*names) if table.header else position)
        if chosen is None:
            hint = f"Set '{key}' to one of: {', '.join(map(shortened, table.header[:40]))}."
            raise Invalid(f"{self.file.name} has no column '{names[0]}'", hint, ("file",))
        return chosen

    def rows(self, *columns: Column) -> Rows:
        """The complete rows. A Mahimahi file has one column beside the time: the bytes."""
        table = self.table
        if self.is_mahimahi():
            time = self.milliseconds() * (self.time_scale / 1000)
            return Rows(time, [np.full(len(time), _MAHIMAHI_BYTES)], np.arange(len(time)))
        time_column = self.column("time_column", 1, _TIME_NAMES)
        time, is_stamped = _times(table, time_column, self.time_format)
        values = [table.numbers(column, missing_ok=True) for column in columns]
        gaps = np.isnan([time, *values])
        index = np.flatnonzero(~gaps.any(axis=0))
        if len(index) < len(table) and (self.missing == "refuse" or not len(index)):
            row = int(gaps.any(axis=0).argmax())
            cause = f"column {(time_column, *columns)[gaps[:, row].argmax()]!r} has no value"
            hint = "Fill it in, or set 'missing: skip'." if len(index) else "No row is complete."
            raise table.error(row, cause, hint)
        first = time[np.isfinite(time)][0]
        if is_stamped or (first >= _UNIX_TIME if self.from_first_row is None else self.from_first_row):
            time = time - first
        rows = Rows(time[index] * self.time_scale, [column[index] for column in values], index)
        self._check_order(rows)
        return rows

    def milliseconds(self) -> Floats:
        """The lines of a Mahimahi file."""
        table = self.table
        if table.width > 1:
            raise table.error(0, "a Mahimahi file has one number on each line", "Remove 'format'.")
        rows = Rows(table.numbers(1), [], np.arange(len(table)))
        self.refuse(
            rows, rows.time % 1 > 0, "a Mahimahi file holds whole milliseconds", "Add a column of rates."
        )
        self._check_order(rows)
        if rows.time[-1] == 0:
            raise table.error(len(table) - 1, "a Mahimahi file must end after time 0", "Add later lines.")
        return rows.time

    def refuse(
        self, rows: Rows, wrong: np.ndarray, cause: str, hint: str = "Correct or remove the row."
    ) -> None:
        """Raise an error at the line of the first row that is wrong, if any is."""
        if wrong.any():
            raise self.table.error(int(rows.number[wrong.argmax()]), cause, hint)

    def loop_length(self, time: Floats) -> float | None:
        """The period of rows at these times, or None if the trace is played once."""
        if not (self.is_mahimahi() or self.period is not None if self.loop is None else self.loop):
            return None
        span, steps = float(time[-1] - time[0]), np.count_nonzero(np.diff(time))
        if self.period is not None:
            if self.period < span and not math.isclose(self.period, span):
                raise Invalid(f"the rows span {span:.10g}", "Give a period at least that long.", ("period",))
            return self.period
        if self.is_mahimahi():
            return float(self.milliseconds()[-1]) * self.time_scale / 1000
        if not steps:
            raise Invalid("all rows have one time, so a loop has no length", "Set 'period'.", ("loop",))
        return span + span / steps

    def _check_order(self, rows: Rows) -> None:
        backward = np.diff(rows.time, prepend=rows.time[0]) < 0
        self.refuse(rows, backward, "the time goes backward", "Sort the rows by time.")
        self.refuse(rows, rows.time < 0, "the time is negative", "Set 'from_first_row: true'.")
        self.refuse(rows, np.isinf(rows.time), "the time is too large")


@lru_cache(maxsize=64)
def _times(table: Table, column: Column, pattern: str | None) -> tuple[Floats, bool]:
    """A column of numbers, or of stamps as seconds since the first; and whether it is stamps."""
    cells = table.cells(column)
    if not pattern and not _STAMP.match(next((cell for cell in cells if not is_missing(cell)), "")):
        return table.numbers(column, missing_ok=True), False
    seconds, origin = np.full(len(cells), np.nan), None
    for row, cell in enumerate(cells):
        if not is_missing(cell):
            try:
                moment = datetime.strptime(cell, pattern) if pattern else _moment(cell)
                origin = origin or moment
                seconds[row] = (moment - origin).total_seconds()
            except (ValueError, re.error):
                hint = "Set 'time_format' to its pattern, such as '%d/%m/%Y %H:%M:%S'."
                raise table.error(
                    row, f"the time '{shortened(cell)}' cannot be read for sure", hint
                ) from None
            except TypeError:
                raise table.error(row, "only some times have a time zone", "Give all or none.") from None
    return seconds, True


def _moment(stamp: str) -> datetime:
    """From the forms that can be read in only one way."""
    with suppress(ValueError):
        return datetime.fromisoformat(stamp)
    year, month, day, clock = "2000", "1", "1", stamp
    if found := _YEAR_FIRST.fullmatch(stamp):
        year, month, day, clock = found.groups()
    elif found := _DAY_FIRST.fullmatch(stamp):
        day, month, year, clock = found.groups()
    elif stamp.count(":") != 2:
        raise ValueError(stamp)
    if parts := _CLOCK.fullmatch(clock := (clock or "00:00").removesuffix(" UTC")):
        clock = f"{parts[1]:0>2}:{parts[2]}:{parts[3]}"
    return datetime.fromisoformat(f"{year}-{month:0>2}-{day:0>2}T{clock}")
