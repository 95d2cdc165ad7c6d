"""What trace sources and trace channels share: a file of rows in order of time."""

import math
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from simnet.common.arrays import Floats, Ints
from simnet.errors import Invalid, shortened, suggest
from simnet.plugins.spec import Count, DataFile, Positive, Spec
from simnet.reading import doubts
from simnet.reading.labels import doubts_about, labels_of, spelt, user_column
from simnet.reading.table import Column, Table, read_table
from simnet.reading.times import UNIX_TIME, since, times

_TIME_NAMES = ("time", "timestamp", "t", "seconds", "datetime", "date_time", "arrival_time", "arrival")
_TSHARK_TIME_NAMES = ("frame.time_relative", "frame.time_epoch", "frame.time")
_OTHER_TIME_NAMES = ("start", "start_time", "time_stamp", "ts", "date", *_TSHARK_TIME_NAMES)
_DURATION_NAMES = ("duration", "dt")
_MAHIMAHI_BYTES = 1500.0


class Rows(NamedTuple):
    time: Floats
    """From time 0 of the run, never decreasing."""
    columns: list[Floats]
    number: Ints
    """Each row's number in the table, for `Table.error`."""


class Trace(Spec):
    """A base for a source or channel that replays a file."""

    file: DataFile
    """A table, JSON, a workbook, a capture or a Mahimahi file. It may be compressed."""
    format: Literal["table", "mahimahi"] = "table"
    """A Mahimahi file lists the milliseconds at which 1500 bytes can pass. It gives seconds and bytes."""
    sheet: str | None = None
    """Of a workbook. Default: the first that has numbers."""
    time_column: Count | str | None = None
    """A name, or a position counted from 1. Default: `time` or `timestamp`; without a header, the first."""
    duration_column: Count | str | None = None
    """Holds how long each row lasts, in place of its time. Default, if no column has times: `duration`."""
    time_format: str | None = None
    """A `strptime` pattern, for stamps such as 01/02/2024 that can be read in two ways."""
    time_scale: Positive = 1.0
    """Multiplies the times. Stamps are in seconds before that."""
    from_first_row: bool | None = None
    """Count time from the first row. Default: for stamps and Unix times, which start at 10⁹ or more."""
    sort: bool = False
    """Put the rows in order of time. Otherwise a time that goes backward is refused."""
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
        return read_table(self.file, self.sheet)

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
        if self.is_mahimahi():
            time = self.milliseconds() * (self.time_scale / 1000)
            return Rows(time, [np.full(len(time), _MAHIMAHI_BYTES)], np.arange(len(time)))
        return self._complete([(column, self.table.numbers(column, missing_ok=True)) for column in columns])

    def milliseconds(self) -> Floats:
        """The lines of a Mahimahi file."""
        table = self.table
        if table.width > 1:
            raise table.error(0, "a Mahimahi file has one number on each line", "Remove 'format'.")
        rows = Rows(table.numbers(1), [], np.arange(len(table)))
        hint = "If these are rates, add a column of times. If they are times, add a column of rates."
        self.refuse(rows, rows.time % 1 > 0, "a Mahimahi file holds whole milliseconds", hint)
        self.refuse(rows, rows.time < 0, "the time is negative")
        if not self.sort:
            hint = "A lone column is read as a Mahimahi file. Add times to rates, or set 'sort: true'."
            self.refuse(rows, np.diff(rows.time, prepend=0) < 0, "the time goes backward", hint)
        if not rows.time.any():
            raise table.error(len(table) - 1, "a Mahimahi file must end after time 0", "Add later lines.")
        return np.sort(rows.time, kind="stable")

    def refuse(
        self, rows: Rows, wrong: np.ndarray, cause: str, hint: str = "Correct or remove the row."
    ) -> None:
        """Raise an error at the line of the first row that is wrong, if any is."""
        if wrong.any():
            raise self.table.error(int(rows.number[wrong.argmax()]), cause, hint)

    def loop_length(self, time: Floats) -> float | None:
        """The period of rows at these times, or None if the trace is played once."""
        if not self.is_looped():
            return None
        span, steps = float(time[-1] - time[0]), np.count_nonzero(time[1:] > time[:-1])
        if self.period is not None:
            if self.period < span and not math.isclose(self.period, span):
                raise Invalid(f"the rows span {span:.10g}", "Give a period at least that long.", ("period",))
            return self.period
        if (self.is_mahimahi() or self._durations()) and self.last_time():
            return self.last_time()
        if not steps:
            raise Invalid("all rows have one time, so a loop has no length", "Set 'period'.", ("loop",))
        return span + span / steps

    def is_looped(self) -> bool:
        return self.is_mahimahi() or self.period is not None if self.loop is None else self.loop

    def last_time(self) -> float:
        """Of the file's last row, even an incomplete one. A row with a duration counts to its end."""
        return float(self.rows().time[-1] if self.is_mahimahi() else np.nanmax(self._times()))

    def _durations(self) -> Column | None:
        table = self.table
        if self.duration_column and self.time_column:
            raise Invalid("rows have either times or durations", "Keep one column.", ("duration_column",))
        if self.duration_column or self.time_column or not table.header:
            return self.duration_column
        return None if table.find(*_TIME_NAMES, *_OTHER_TIME_NAMES) else table.find(*_DURATION_NAMES)

    def _clock(self) -> Column:
        """The column of times or of durations."""
        is_usual = self.time_column or self.table.find(*_TIME_NAMES)
        names = _TIME_NAMES if is_usual else _TIME_NAMES + _OTHER_TIME_NAMES
        return self._durations() or self.column("time_column", 1, names)

    def _times(self) -> Floats:
        """Of all rows, in the run's time, with NaN for a missing one. Durations give one more: their end."""
        table = self.table
        if column := self._durations():
            lengths = table.numbers(column)
            self.refuse(Rows(lengths, [], np.arange(len(table))), lengths < 0, "the duration is negative")
            time, is_stamped = np.append(0, np.cumsum(lengths)), True
        else:
            time, is_stamped = times(table, self._clock(), self.time_format)
        first = np.fmin.reduce(time)
        is_relative = is_stamped or (
            first >= UNIX_TIME if self.from_first_row is None else self.from_first_row
        )
        with np.errstate(over="ignore", invalid="ignore"):
            return since(first, time, self.time_scale) if is_relative else time * self.time_scale

    def _complete(self, columns: list[tuple[Column, Floats]]) -> Rows:
        table = self.table
        columns = [(self._clock(), self._times()[: len(table)]), *columns]
        gaps = np.array([np.isnan(values) for _, values in columns])
        index = np.flatnonzero(~gaps.any(axis=0))
        if len(index) < len(table) and (self.missing == "refuse" or not len(index)):
            row = int(gaps.any(axis=0).argmax())
            cause = f"column {columns[gaps[:, row].argmax()][0]!r} has no value"
            hint = (
                "Fill it in, or set 'missing: skip'."
                if len(index)
                else "No row is complete. Check the columns."
            )
            raise table.error(row, cause, hint)
        if self.sort:
            index = index[np.argsort(columns[0][1][index], kind="stable")]
        is_whole = len(index) == len(table) and not self.sort
        time = columns[0][1] if is_whole else columns[0][1][index]
        values = [values.copy() if is_whole else values[index] for _, values in columns[1:]]
        rows = Rows(time, values, index)
        self.refuse(rows, np.isinf(time), "the time is too large")
        if (backward := time[1:] < time[:-1]).any():
            row = int(backward.argmax()) + 1
            raise table.error(int(index[row]), "the time goes backward", self._remedy_for_disorder(time, row))
        self.refuse(rows, time < 0, "the time is negative", "Set 'from_first_row: true'.")
        return rows

    def _remedy_for_disorder(self, time: Floats, row: int) -> str:
        """Sorting would shuffle two recordings together, or the hour that a change of the clocks repeats."""
        remedy, fall = (
            "Set 'sort: true' to put the rows in order.",
            (time[row - 1] - time[row]) / self.time_scale,
        )
        if not getattr(self, "queue_column", None) and (users := self.user_title()):
            return f"{remedy} If {users} tells users apart, name it in 'queue_column' too."
        if row > 1 and time[row] <= time[0]:
            return f"If another recording starts here, give it a file of its own. If not: {remedy}"
        if 3000 < fall <= 3600 and times(self.table, self._clock(), self.time_format)[1]:
            return f"If the clocks went back here, give the times in UTC. If not: {remedy}"
        return remedy

    def user_title(self) -> str | None:
        """Of a column that seems to tell users apart."""
        return self.table.title(column) if (column := user_column(self.table)) else None

    def labelled_rows(
        self, column: Column | None, chosen: Sequence[str] | None, *columns: Column
    ) -> tuple[Rows, Ints, list[str]]:
        """The complete rows, the place of each one's label among the labels or else -1, and the labels."""
        if column is None:
            if chosen:
                raise Invalid("labels need a column", "Set 'queue_column'.", ("queue_labels",))
            rows = self.rows(*columns)
            return rows, np.broadcast_to(np.int64(0), len(rows.time)), []
        codes, known = labels_of(self.table, column)
        numbers = [(one, self.table.numbers(one, missing_ok=True)) for one in columns]
        rows = self._complete([*numbers, (column, codes)])
        own = rows.columns.pop().astype(np.int64)
        labels = list(map(spelt, chosen)) if chosen else [known[code] for code in np.unique(own)]
        places = {label: k for k, label in enumerate(labels)}
        for label in sorted(places.keys() - set(known)):
            raise Invalid(
                f"no row has the label '{shortened(label)}'", suggest(label, known), ("queue_labels",)
            )
        if len(places) < len(labels):
            raise Invalid("a label is listed twice", "List each once.", ("queue_labels",))
        return rows, np.array([places.get(label, -1) for label in known])[own], labels

    def describe_rows(self, rows: Rows, columns: str, mean: str) -> str:
        """How the file was read, given the words for the columns beside the time and for the mean."""
        table, period = self.table, self.loop_length(rows.time)
        if self.is_mahimahi():
            read = f"Mahimahi, {len(table):,} chances to send 1500 bytes"
        else:
            clock, skipped = self._clock(), len(table) - len(rows.time)
            what = "duration" if self._durations() else "time"
            is_stamped = what == "time" and times(table, clock, self.time_format)[1]
            read = table.summary() + f", {skipped:,} skipped for a missing value" * bool(skipped)
            read += f"; {what} from {table.title(clock)}{' as stamps, in seconds' * is_stamped}"
            read += f" × {self.time_scale:g}" * (self.time_scale != 1) + f", {columns}"
        played = f"repeated every {period:.7g}" if period else "played once"
        return f"{read}; from time {rows.time[0]:.7g} to {self.last_time():.7g}, {played}; {mean}."

    def doubt_rows(self, rows: Rows, length: float | None) -> Iterator[str]:
        """Of these rows, in a run of this length. Setting the key that a doubt names silences it."""
        table, given = self.table, self.model_fields_set
        yield from table.doubts
        if column := getattr(self, "queue_column", None):
            yield from doubts_about(labels_of(table, column)[1])
        if not table.header and table.width > 2 and not any(key.endswith("_column") for key in given):
            yield f"it has {table.width} columns and no header, so the first are read. Choose the columns."
        if "time_scale" not in given and not self.is_mahimahi():
            values, is_stamped = times(table, self._clock(), self.time_format)
            if not is_stamped and (doubt := doubts.of_unit(values, table.title(self._clock()))):
                yield doubt
                return  # the rest would follow from this
        if self.from_first_row is None and not self.is_mahimahi():
            yield from doubts.of_start(rows.time)
        if length:
            may_loop = self.loop is None and not self.is_looped()
            yield from doubts.of_reach(rows.time, self.last_time(), length, may_loop)
