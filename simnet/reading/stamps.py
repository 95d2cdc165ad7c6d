"""Dates and clock times as seconds. A column is read if all the ways to read it give the same seconds."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import date, datetime
from itertools import product

import numpy as np

from simnet.common.arrays import Floats
from simnet.errors import shortened
from simnet.reading.cells import is_missing

DAY = 86400
_BATCH = 8192
_MONTHS = "january february march april may june july august september october november december"
_WEEKDAYS = "monday tuesday wednesday thursday friday saturday sunday"
_MONTH_OF = {name[:n]: k for k, name in enumerate(_MONTHS.split(), 1) for n in range(3, 10)}
_FILLERS = {"t", "at", "of", "st", "nd", "rd", "th"} | {
    d[:n] for d in _WEEKDAYS.split() for n in range(3, 10)
}
_MONTH = rf"(?:{'|'.join(name[:3] for name in _MONTHS.split())})[a-z]*\.?"
_DAY_THEN_MONTH = rf"\d{{1,4}}[a-z.]{{0,2}}[-/ ]{_MONTH}[-/, ]+\d{{2,4}}"
_MONTH_THEN_DAY = rf"{_MONTH} +\d\d?[a-z]{{0,2}}(?:,? \d{{4}}|(?= \d+:))"
NAMED_DATE = rf"(?i:(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?(?:{_DAY_THEN_MONTH}|{_MONTH_THEN_DAY}))"
"""A pattern for a date with the name of its month."""
ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d{1,9})?Z?")
ISO_TEXT = np.dtype("S32")

_STAMP = re.compile(rf"\d:\d|\d[-/]\d+[-/]\d|\d\.\d+\.\d|\d{{8}}[T_ -]\d{{4}}|\d-W\d|{NAMED_DATE}")
# As iperf2 writes them. Read as Unix times in any unit, these would be in the 1970s or centuries ahead.
_PACKED = re.compile(
    r"((?:19[7-9]|20\d)\d(?:0[1-9]|1[0-2])[0-3]\d)[T_ -]?"
    r"([0-2]\d)([0-5]\d)(?:([0-5]\d|60)(?:[.,](\d+)|(\d{3}))?)?"
)
_ZONE = r" ?(?P<half>[AaPp]\.?[Mm]\b\.?)? ?(?P<name>[A-Z]{1,5}\b)? ?(?P<offset>[-+]\d\d?(?::?\d\d)?\b)?"
_CLOCKS = (
    re.compile(
        rf"(?<!\d)(?P<h>\d{{1,3}}):(?P<m>[0-5]\d)(?::(?P<s>[0-6]\d)(?:[.,](?P<f>\d+))?)?(?!\d){_ZONE}"
    ),
    re.compile(rf"(?<=\d[T_ ])(?P<h>\d\d?)[.-](?P<m>[0-5]\d)[.-](?P<s>[0-6]\d)(?:[.,](?P<f>\d+))?{_ZONE}$"),
)
_FORMAT_HINT = "Set 'time_format' to its pattern, such as '%d/%m/%Y %H:%M:%S'."


class Unreadable(Exception):
    """The row, the cause and a remedy."""


def is_stamp(cell: str) -> bool:
    return bool(_STAMP.search(cell) or _PACKED.fullmatch(cell))


def are_counts(first: str, cells: list[str]) -> bool:
    """Whether the first of these cells looks like a packed stamp only by chance."""
    if _STAMP.search(first):
        return False
    fits = [bool(_PACKED.fullmatch(cell)) for cell in cells if not is_missing(cell)]
    return sum(fits) < 0.75 * len(fits)


def seconds(cells: list[str], pattern: str | None = None) -> Floats:
    """From the first stamp, and NaN where there is none."""
    is_iso = not pattern and ISO.fullmatch(cells[0]) and all(map(str.isascii, cells))
    if is_iso and (quick := iso_seconds(np.array(cells, ISO_TEXT))) is not None:
        return quick
    rows = [row for row, cell in enumerate(cells) if not is_missing(cell)]
    result = np.full(len(cells), np.nan)
    try:
        if stamps := [cells[row] for row in rows]:
            result[rows] = _by_pattern(stamps, pattern) if pattern else _by_shape(stamps)
    except Unreadable as error:
        row = rows[error.args[0]]
        raise Unreadable(row, f"the time '{shortened(cells[row])}' {error.args[1]}", error.args[2]) from None
    return result


def iso_seconds(texts: np.ndarray) -> Floats | None:
    """numpy reads the commonest form many times faster. None unless all are like `ISO` and the first."""
    nanoseconds, is_zoned = np.empty(len(texts), np.int64), texts[0].endswith(b"Z")
    try:
        for start in range(0, len(texts), _BATCH):
            nanoseconds[start : start + _BATCH] = _nanoseconds(texts[start : start + _BATCH].copy(), is_zoned)
    except ValueError:
        return None
    nanoseconds -= nanoseconds[0]
    return nanoseconds / 1e9


def _nanoseconds(texts: np.ndarray, is_zoned: bool) -> np.ndarray:
    codes = texts.view(np.uint8).reshape(len(texts), -1)
    if is_zoned:
        ends = np.arange(len(texts)), np.strings.str_len(texts) - 1
        if (codes[ends] != ord("Z")).any():
            raise ValueError
        codes[ends] = 0
    # numpy would also take a short stamp, a time zone, and a year that its nanoseconds cannot hold.
    tail, century = np.ascontiguousarray(codes[:, 19:]), codes[:, :2].view(">u2")
    is_odd = (tail > ord("9")) | ((tail < ord(".")) & (tail > 0))
    is_recent = int.from_bytes(b"19") <= century.min() <= century.max() <= int.from_bytes(b"20")
    if is_odd.any() or tail[:, -1].any() or (codes[:, 16] != ord(":")).any() or not is_recent:
        raise ValueError
    return texts.astype("datetime64[ns]").view(np.int64)


def _by_pattern(stamps: list[str], pattern: str) -> Floats:
    moments = []
    for row, stamp in enumerate(stamps):
        try:
            moments.append(datetime.strptime(stamp, pattern))
        except (ValueError, re.error):
            hint = "Correct the row, or 'time_format'. Without that, most forms are read as they are."
            raise Unreadable(row, f"does not fit the pattern '{shortened(pattern)}'", hint) from None
    return np.array([(moment - moments[0]).total_seconds() for moment in moments])


def _by_shape(stamps: list[str]) -> Floats:
    parts = []
    for row, stamp in enumerate(stamps):
        try:
            parts.append(_parts(stamp))
        except ValueError:
            hint = "Correct the cell, or remove the row." if row else _FORMAT_HINT
            raise Unreadable(row, "cannot be read for sure", hint) from None
    dates, whole, fraction, zones = zip(*parts, strict=True)
    _refuse_change(
        zones, lambda zone: zone, "has another time zone, or none", "Give all times an offset or none."
    )
    _refuse_change(dates, bool, "differs from the first in having a date", "Give all times a date or none.")
    clock = np.subtract(whole, whole[0]) + np.subtract(fraction, fraction[0])
    if not dates[0]:
        # A clock that falls by most of a day has passed midnight, and one that leaps so has not quite.
        return clock if max(whole) >= DAY else clock - DAY * np.cumsum(_midnights(clock))
    first, *others = (clock + DAY * days for days in _readings(dates))
    for other in others:
        if (other != first).any():
            hint = "Set 'time_format', such as '%d/%m/%Y %H:%M:%S' with the day first or '%m/%d/%Y %H:%M:%S'."
            raise Unreadable(int((other != first).argmax()), "can be read in two ways", hint)
    return first


def _midnights(clock: Floats) -> Floats:
    steps = np.diff(clock, prepend=clock[0])
    passed = steps < -0.75 * DAY
    return ((steps > DAY - 60) & (np.cumsum(passed) > 0)).astype(float) - passed


def _refuse_change(values: tuple[str, ...], trait: Callable[[str], object], cause: str, hint: str) -> None:
    for value in dict.fromkeys(values):
        if trait(value) != trait(values[0]):
            raise Unreadable(values.index(value), cause, hint)


def _parts(stamp: str) -> tuple[str, int, float, str]:
    """The date as written, whole seconds from its midnight, their fraction, and the kind of time zone."""
    if found := _PACKED.fullmatch(stamp):
        day, hour, minute, second, decimals, millis = found.groups("")
        return day, 3600 * int(hour) + 60 * int(minute) + int(second or 0), float(f"0.{decimals}{millis}"), ""
    found = _CLOCKS[0].search(stamp) or _CLOCKS[1].search(stamp)
    if not found:
        if not _STAMP.search(stamp):
            raise ValueError(stamp)
        with suppress(ValueError):
            return _parts(datetime.fromisoformat(stamp).isoformat())
        return stamp, 0, 0.0, ""
    day, hours = f"{stamp[: found.start()]} {stamp[found.end() :]}".strip("[] "), int(found["h"])
    # Alone, 10:30 may be hours and minutes, or minutes and seconds.
    if not (day or found["s"] or found["half"]) or hours > (12 if found["half"] else 24 if day else 999):
        raise ValueError(stamp)
    if found["half"]:
        hours = hours % 12 + 12 * (found["half"][0] in "Pp")
    whole, zone = 3600 * hours + 60 * int(found["m"]) + int(found["s"] or 0), found["name"] or ""
    if offset := found["offset"]:
        digits = offset[1:].replace(":", "")
        minutes = 60 * int(digits[:-2]) + int(digits[-2:]) if len(digits) > 2 else 60 * int(digits)
        whole -= 60 * minutes * int(f"{offset[0]}1")
    return day, whole, float(f"0.{found['f'] or 0}"), "UTC" if offset or zone in ("Z", "GMT") else zone


def _readings(dates: tuple[str, ...]) -> Iterator[Floats]:
    """Days from the first, for each order of day, month and year that suits all the dates."""
    meanings = {text: _meanings(text) for text in dict.fromkeys(dates)}
    orders = set(meanings[dates[0]])
    for text, days in meanings.items():
        orders &= days.keys()
        if not orders:
            hint = "Correct the date, and write all in one way." if text != dates[0] else _FORMAT_HINT
            raise Unreadable(dates.index(text), "has no date that can be read", hint)
    if "." in dates[0] and ("dmy", 0) in orders:
        orders = {("dmy", 0)}  # nobody writes the month first with points
    for order in sorted(orders):
        yield np.array([meanings[text][order] for text in dates], float) - meanings[dates[0]][order]


def _meanings(text: str) -> dict[tuple[str, int], int]:
    """The number of the day, by each order of its fields and each year that is taken for a missing one."""
    words = [word for word in re.findall(r"[0-9]+|[^\W\d_]+", text.lower()) if word not in _FILLERS]
    if len(words) == 1 and len(words[0]) == 8:
        words = [words[0][:4], words[0][4:6], words[0][6:]]
    has_year = len(words) != 2
    meanings = {}
    forms = product(("ymd", "dmy", "mdy"), [0]) if has_year else product(("dm", "md"), (2023, 2024))
    for order, assumed in forms:
        with suppress(ValueError, OverflowError):
            fields = dict(zip(order, words, strict=True))
            year = fields.get("y", str(assumed))
            if len(year) in (2, 4) and len(fields["d"]) <= 2:
                century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000
                month = _MONTH_OF.get(fields["m"]) or int(fields["m"])
                meanings[order, assumed] = date(century + int(year), month, int(fields["d"])).toordinal()
    return meanings
