"""Signs that a trace's times were not read as they were meant, each as a sentence with a remedy."""

import re
from collections.abc import Iterator

import numpy as np

from simnet.common.arrays import Floats
from simnet.reading.stamps import DAY
from simnet.reading.times import UNIX_TIME

_UNITS = {
    "milliseconds": (1e-3, "ms|msecs?|millis(econds)?"),
    "microseconds": (1e-6, "[uµ]s|usecs?|micros(econds)?"),
    "nanoseconds": (1e-9, "ns|nsecs?|nanos(econds)?"),
}
_DAYS_TO_1990, _DAYS_TO_2100 = 32874, 73051
_FEW_ROWS = 10


def of_unit(values: Floats, title: str) -> str | None:
    """If the numbers in a column of this title seem to count something other than seconds."""
    form = (
        "the times look like {}, but are taken as they stand. For seconds, set {}. "
        "To keep them, set 'time_scale: 1'."
    )
    for unit, (length, spellings) in _UNITS.items():
        is_unix = UNIX_TIME / 2 <= np.nanmin(values) * length < 4 * UNIX_TIME
        if is_unix or re.search(rf"(?<![a-z])({spellings})(?![a-z])", title.lower()):
            return form.format(unit, f"'time_scale: {np.format_float_positional(length)}'")
    if _are_days(values):
        return form.format("a spreadsheet's days", f"'time_scale: {DAY}' and 'from_first_row: true'")
    return None


def of_start(time: Floats) -> Iterator[str]:
    steps = np.count_nonzero(np.diff(time))
    if steps and time[0] > max(_FEW_ROWS * (time[-1] - time[0]) / steps, time[-1] / 100):
        yield (
            f"the first row is at time {time[0]:.7g}, so the run starts long before the recording. "
            "Set 'from_first_row: true' to start with it, or false to wait for it."
        )


def of_reach(time: Floats, end: float, length: float, may_loop: bool) -> Iterator[str]:
    """If a run of this length sees hardly any rows, or goes on long after them."""
    reached = int(np.searchsorted(time, length, side="right"))
    if reached < max(min(_FEW_ROWS, len(time) / _FEW_ROWS), 2 if len(time) > 2 else 1):
        yield (
            f"the run ends at time {length:.7g} and reaches {reached} of the {len(time):,} rows, which go on "
            f"to {end:.7g}. Check 'time_scale', 'from_first_row' and 'run.duration'."
        )
    elif may_loop and length > 2 * end and np.count_nonzero(np.diff(time)) >= _FEW_ROWS:
        yield (
            f"the rows end at time {end:.7g}, and the run goes on to {length:.7g}. Check 'time_scale' and "
            "'run.duration', or set 'loop' to true or false."
        )


def _are_days(values: Floats) -> bool:
    """Seconds since midnight are as large, but their steps are round, and a second is no round day."""
    if not _DAYS_TO_1990 < np.nanmin(values) < _DAYS_TO_2100:
        return False
    steps = np.diff(np.unique(values[~np.isnan(values)]))
    step = float(np.median(steps)) if len(steps) else 1.0
    return not _is_whole(step * 1e4, 1e-4) and (_is_whole(step * DAY, 0.01) or step < 1e-4)


def _is_whole(value: float, within: float) -> bool:
    return 0.5 < value < 1e15 and abs(value - round(value)) < within
