"""Arrivals replayed from a file."""

from collections.abc import Iterator
from typing import Self

import numpy as np
from pydantic import model_validator

import simnet

_SIZE_NAMES = ("size", "bytes", "bits", "length", "packet_size", "file_size", "work")
_OTHER_SIZE_NAMES = ("len", "frame.len", "packet_length")
_LISTED = 8


@simnet.register("trace")
class TraceSource(simnet.Trace, simnet.Source):
    """Each row of a file is an arrival, with a time and a size. In the flows model, it is a new user.

    Every queue of the group gets every arrival, unless a column says which queue does.
    """

    size_column: simnet.Count | str | None = None
    """Default: `size`, `bytes`, `bits` or `length`; without a header, the second."""
    size: simnet.Positive | None = None
    """One size for all rows, in place of a column. Default for a file of times alone: 1."""
    queue_column: simnet.Count | str | None = None
    """Holds each row's queue: its number in the group from 0, or any labels, which take queues in order."""
    queue_labels: list[str] | None = None
    """The label of each queue in `queue_column`. Rows with other labels are left out."""

    @model_validator(mode="after")
    def _is_readable(self) -> Self:
        if self.size and self.size_column:
            raise simnet.Invalid("'size' and 'size_column' are both given", "Keep one.", ("size",))
        if self.is_mahimahi() and (self.size_column or self.queue_column):
            raise simnet.Invalid("a Mahimahi file has no columns", "Choose none.", ("format",))
        self._sized()
        return self

    def check(self, model: str, count: int, slot: float) -> None:
        if self.queue_column:
            self._recording(count)

    def arrivals(self, feed: simnet.Feed) -> Iterator[simnet.Arrivals]:
        time, size, queue, period = self._recording(feed.count)
        copies, done, latest = feed.count if queue is None else 1, 0, 0.0
        while len(time) and (period or done < len(time)):
            wanted = done + max(1, feed.batch() // copies)
            loops, row = np.divmod(np.arange(done, wanted if period else min(wanted, len(time))), len(time))
            # Rounding must not put the start of a loop before the end of the last one.
            when = np.maximum.accumulate(np.maximum(time[row] + loops * (period or 0.0), latest))
            queues = np.tile(np.arange(copies), len(row)) if queue is None else queue[row]
            yield simnet.Arrivals(when.repeat(copies), queues, size[row].repeat(copies))
            done, latest = wanted, when[-1]

    def end(self) -> float | None:
        return None if self.is_looped() else self.last_time()

    def work_rates(self, count: int, slot: float) -> np.ndarray | None:
        _, size, queue, period = self._recording(count)
        if period is None:
            return None
        return (np.full(count, size.sum()) if queue is None else np.bincount(queue, size, count)) / period

    def describe_file(self, count: int) -> str:
        """How the file was read, for `simnet check` and the report."""
        rows, _, labels = self.labelled_rows(self.queue_column, self.queue_labels, *self._size_columns())
        time, size, _, period = self._recording(count)
        sizes = [f"size from {self.table.title(column)}" for column in self._size_columns()]
        columns = (sizes[0] if sizes else f"size {self.size or 1:g}") + f" × {self.scale:g}" * (
            self.scale != 1
        )
        if self.queue_column:
            pairs = zip(labels[:_LISTED], self._queues(labels, count), strict=False)
            listed = ", ".join(f"{label} → {queue}" for label, queue in pairs) + ", …" * (
                len(labels) > _LISTED
            )
            columns += f", queue from {self.table.title(self.queue_column)} ({listed})"
        mean = f"{len(time):,} arrival{'s' * (len(time) != 1)} of {size.sum():.7g} in all"
        if span := period or self.last_time() - rows.time[0]:
            mean += f", a mean rate of {size.sum() / span:.5g}"
        return self.describe_rows(rows, columns, mean)

    def doubt_file(self, length: float | None, slot: float | None) -> Iterator[str]:
        """Signs that the reading is not what was meant, in a run of this length and with such slots."""
        return self.doubt_rows(self.rows(*self._size_columns()), length)

    def _size_columns(self) -> list[int | str]:
        is_times_only = self.table.width == 1 + bool(self.queue_column) and not self.size_column
        if self.size or is_times_only:
            return []
        is_usual = self.size_column or self.table.find(*_SIZE_NAMES)
        return [self.column("size_column", 2, _SIZE_NAMES + (() if is_usual else _OTHER_SIZE_NAMES))]

    def _queues(self, labels: list[str], count: int) -> np.ndarray:
        """The queue of each label."""
        are_numbers = all(label.isdecimal() and len(label) < 10 and int(label) < count for label in labels)
        if are_numbers and not self.queue_labels:
            return np.array(labels, dtype=np.int64)
        if len(labels) > count:
            cause = f"there are {len(labels):,} labels for {count:,} queue{'s' * (count > 1)}"
            hint = "Raise the group's 'count', or list in 'queue_labels' a label for each queue."
            raise simnet.Invalid(cause, hint, ("queue_labels" if self.queue_labels else "queue_column",))
        return np.arange(len(labels))

    def _sized(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[str], float | None]:
        """Each row's time, size and place among the labels; the labels; and the period."""
        rows, place, labels = self.labelled_rows(self.queue_column, self.queue_labels, *self._size_columns())
        size = (
            rows.columns[0] if rows.columns and not self.size else np.full(len(rows.time), self.size or 1.0)
        )
        with np.errstate(over="ignore"):
            size *= self.scale
        size[place < 0] = 0
        self.refuse(rows, (size < 0) | np.isinf(size), "the size is negative or too large")
        return rows.time, size, place, labels, self.loop_length(rows.time)

    def _recording(self, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray | None, float | None]:
        """Times, sizes and queues of the rows that bring work, and the period."""
        time, size, place, labels, period = self._sized()
        real = size > 0
        return time[real], size[real], self._queues(labels, count)[place[real]] if labels else None, period
