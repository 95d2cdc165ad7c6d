"""A table's column of times, which may be numbers or stamps."""

from functools import lru_cache

import numpy as np

from simnet.common.arrays import Floats
from simnet.reading import stamps
from simnet.reading.table import Column, Table

UNIX_TIME = 1e9


@lru_cache(maxsize=64)
def times(table: Table, column: Column, pattern: str | None) -> tuple[Floats, bool]:
    """A column of numbers, or of stamps as seconds since the first; and whether it is stamps."""
    seconds = table.stamps(column, pattern)
    return (table.numbers(column, missing_ok=True), False) if seconds is None else (seconds, True)


def since(first: float, time: Floats, scale: float) -> Floats:
    """Scaled, and without the noise that a large origin leaves: it would move a row to another slot."""
    if scale == stamps.DAY and first > 1:
        return np.round((time - first) * scale, 3)  # a spreadsheet keeps milliseconds
    is_unix = UNIX_TIME <= first < 4 * UNIX_TIME
    return (np.round(time - first, 6) if is_unix else time - first) * scale
