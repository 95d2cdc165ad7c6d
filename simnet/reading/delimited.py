"""Finds the header and the rows in text, as loggers and spreadsheets write it."""

import csv
import re
import statistics
from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from simnet.common.arrays import Floats, Ints
from simnet.errors import InputError
from simnet.reading.cells import MAYBE_THOUSANDS, Cells, is_missing, number, without_unit
from simnet.reading.lines import Lines
from simnet.reading.stamps import ISO, ISO_TEXT, NAMED_DATE

_SAMPLE = 200
# A spreadsheet's #DIV/0! or #### is a faulty cell, and no comment.
_SKIPPED = re.compile(r"""[\s,;|"]*$|\s*"?(#(?!N/A|[A-Z/0]+[!?]|#+"?[,;\t]"?\d)|%|//)""")
_NUMBER_OR_STAMP = re.compile(rf"[-+−]?[.,]?\d[-+\d.,:/_ '’eETZ]*([AaPp][Mm]|UTC|%)?|{NAMED_DATE}.*")
_DECIMAL = re.compile(r"[-+−]?\d*[.,]\d+([eE][-+]?\d+)?")
_SPACED_NUMBERS = re.compile(r"\s*[-+]?\d+(,\d+)?( +[-+]?\d+(,\d+)?)+\s*")
_STAMP_OR_WORD = re.compile(rf"(?:\d+[-./]\d+[-./]\d+|{NAMED_DATE}) \d+:\S+(?: [AP]M\b)?|\S+")
_TOTAL = re.compile(r"(?i)\W*(grand |sub)?(totals?|sum|summe|gesamt|mean|average|avg|median|min|max|count)\b")
_UNIT = re.compile(r"(?i)-|[(\[].*[)\]]|[mµun]?s(ec)?|\w+/s(ec)?|[kmg]?bps|dbm?")
_TIME_NAMES = {"time", "t", "timestamp", "snr"}


class Delimited(Cells):
    """Titles above the header, comments, blank rows and totals are left out."""

    def __init__(self, text: str, file: Path, delimiter: str | None = None) -> None:
        self.file, self.kind = file, "text"
        if text.startswith('"No.","Time"'):
            text = re.sub(r'\\"(?!$)', '""', text, flags=re.MULTILINE)  # as some versions of Wireshark quote
        self._lines = lines = Lines(text)
        kept, self._delimiter = _without_comments(lines, delimiter)
        sample = [row for row in map(self._cells_of, _spread(lines, kept)) if _numeric(row)]
        sample = [row for row in sample if not _TOTAL.match(" ".join(row))] or sample
        if not sample:
            hint = "A row holds numbers without units, separated by commas, semicolons, tabs or spaces."
            raise InputError(
                "there are no rows of numbers", file, int(kept[-1]) + 1 if len(kept) else None, hint=hint
            )
        self._sample = sample
        usual = statistics.median_low(map(_numeric, sample))
        self.width = statistics.median_low(len(_trimmed(row)) for row in sample)
        first, last = self._first_row(lines.select(kept), usual), len(kept)
        while last > first + 1 and self._is_footer(self._cells_of(lines[kept[last - 1]]), usual):
            last -= 1
        self.places, self.footer = kept[first:last], (kept[last:] + 1).tolist()
        above = [lines[k] for k in range(max(0, kept[first] - _SAMPLE), kept[first])]
        self._name_columns([lines[k] for k in kept[:first][-_SAMPLE:]], above)
        self.width = len(self.header) or self.width
        clear = [
            c for row in sample for c in row if _DECIMAL.fullmatch(c) and not MAYBE_THOUSANDS.fullmatch(c)
        ]
        shown = {mark for mark in ".," if any(mark in cell for cell in clear)}
        self.decimal_marks = frozenset(shown or ("," if self._delimiter == ";" else "."))
        # numpy's parser would split such lines in other places than `_split` does.
        spaced_quote = rf'[\n{self._delimiter}] +"'
        self._is_odd = '"' in text and (self._delimiter is None or bool(re.search(spaced_quote, f"\n{text}")))

    def texts(self, position: int) -> list[str]:
        if (loaded := self._load({position: object})) is not None:
            return list(map(str.strip, loaded[f"f{position}"].tolist()))
        width, cells = self.width, list[str]()
        for line in self._lines.select(self.places):
            row = _split(line, self._delimiter)
            if len(row) > width and any(cell.strip() for cell in row[width:]):
                cause = f"this row has {len(_trimmed(row))} cells, and the table has {width}"
                raise self.error(len(cells), cause, self._remedy_for_long(line))
            # With spaces between the cells, nothing shows which of them a short row lacks.
            is_present = position < len(row) and (self._delimiter is not None or len(row) == width)
            cells.append(row[position].strip() if is_present else "")
        return cells

    def first_text(self, position: int) -> str:
        cells = (
            "".join(self._cells_of(line)[position : position + 1]) for line in self._lines.select(self.places)
        )
        return next((cell for cell in cells if not is_missing(cell)), "")

    def plain_numbers(self, position: int) -> Floats | None:
        column = self._plain_columns.get(position)
        return None if column is None or column.dtype == ISO_TEXT else np.asarray(column, float)

    def iso_texts(self, position: int) -> np.ndarray | None:
        column = self._plain_columns.get(position)
        return column if column is not None and column.dtype == ISO_TEXT else None

    @cached_property
    def _plain_columns(self) -> dict[int, np.ndarray]:
        """All that hold only numbers or ISO stamps in the sample, in one pass."""
        mark = "." if "." in self.decimal_marks else ","
        if mark == "," and (
            self._delimiter == "," or any("." in row for row in self._lines.select(self.places))
        ):
            return {}
        types: dict[int, Any] = {}
        for k, cells in zip(range(self.width), zip(*self._sample, strict=False), strict=False):
            if all(np.isfinite(number(cell.replace(mark, "."))) for cell in cells):
                types[k] = np.int64 if all(map(str.isdigit, cells)) else float  # which is read faster
            elif all(map(ISO.fullmatch, cells)):
                types[k] = ISO_TEXT
        loaded = self._load(types, mark) if types else None
        if loaded is None and np.int64 in types.values():
            loaded = self._load({k: float if one is np.int64 else one for k, one in types.items()}, mark)
        return {} if loaded is None else {k: loaded[f"f{k}"] for k in types}

    def _load(self, types: Mapping[int, Any], mark: str = ".") -> np.ndarray | None:
        """By numpy's parser, which is many times faster. None unless all rows are regular."""
        first = self._lines[self.places[0]]
        count = len(self._cells_of(first))
        if self._is_odd or len(_trimmed(self._cells_of(first))) > self.width:
            return None
        if count * len(self.places) > self._lines.size:
            return None  # the rows cannot all be that wide, and room for them might not be had
        if count < self.width or (self._delimiter is None and len(first.split()) != count):
            return None
        layout = np.dtype([(f"f{k}", types.get(k, "U1")) for k in range(count)])
        lines, rows = self._lines.select(self.places, mark.strip("."), "."), len(self.places)
        try:
            loaded = np.loadtxt(lines, layout, None, self._delimiter, ndmin=1, max_rows=rows, quotechar='"')
        except ValueError:
            return None
        has_more = any((loaded[f"f{k}"] != "").any() for k in range(self.width, count))
        return None if has_more or len(loaded) != rows else loaded

    def _cells_of(self, line: str) -> list[str]:
        return [cell.strip() for cell in _split(line, self._delimiter)]

    def _first_row(self, lines: Iterable[str], usual_numbers: int) -> int:
        """A row with some number or gap, directly above the first usual one, is a faulty row and no title."""
        first = 0
        for k, row in enumerate(map(self._cells_of, lines)):
            if _numeric(row) >= usual_numbers:
                break
            if not _numeric(row) and not all(map(is_missing, row)):
                first = k + 1
            elif 0 < first == k and set(row) <= {"-", ""}:
                first = k + 1  # units, of columns that have none
            elif first == k and self._delimiter is None and len(row) > 2 * usual_numbers and row[0].isalpha():
                first = k + 1  # a sentence with a number in it
        return first

    def _is_footer(self, row: list[str], usual_numbers: int) -> bool:
        """A total, or a remark that has not the shape of a row."""
        filled = [cell for cell in row if not is_missing(cell)]
        if _numeric(row) < usual_numbers and any(map(_TOTAL.fullmatch, filled)):
            return True
        if any(
            _TOTAL.match(cell) and _numeric([usual])
            for cell, usual in zip(row, self._sample[0], strict=False)
        ):
            return True
        is_remark = len(filled) == 1 if self._delimiter else len(filled) > self.width + 1
        return (
            is_remark
            and bool(re.match(r"\W*[^\W\d]{2}.* |\(\d+ rows?\)", " ".join(filled)))
            and (not _numeric(filled[:1]))
        )

    def _name_columns(self, above: list[str], with_comments: list[str]) -> None:
        rows = [_trimmed(self._cells_of(line)) for line in reversed(above)]
        if self._delimiter is None:
            rows = (
                [rows[0], *map(_with_units_joined, rows[1:])]
                if _has_units(rows)
                else [*map(_with_units_joined, rows)]
            )
        if _has_units(rows) and len(rows[1]) >= self.width:
            self.units = rows[0]
            rows[:2] = rows[1], rows[0]
        self.names = [
            row for row in rows if len(row) == self.width or (self._delimiter and len(row) > self.width)
        ]
        # A header that is too short must not pass for a title: the rows may be cut at decimal commas.
        if not self.names and rows and (len(rows[0]) == 1 or self._delimiter) and " " not in rows[0][0]:
            is_name = "=" not in rows[0][0] and (self._delimiter == "," or _names_the_time(rows[0]))
            self.names = [rows[0]] if len(rows[0]) > 1 or is_name else []
        elif not self.names and (comments := [line for line in with_comments if line.strip()]):
            self._name_by_comment(comments[-1].lstrip("#%/; \t"))
            return
        self.header = self.names[0] if self.names else []

    def _name_by_comment(self, comment: str) -> None:
        """Its words can always be asked for. But it may be a remark, unless one of them names the time."""
        splits = (_trimmed(self._cells_of(comment)), _with_units_joined(comment.replace(",", " ").split()))
        self.names = [row for row in splits if len(row) == self.width][:1]
        telling = _TIME_NAMES | ({"start", "start_time", "seconds", "arrival"} if self.width > 2 else set())
        is_named = self.names and telling & set(map(without_unit, self.names[0]))
        self.header = self.names[0] if is_named else []

    def _remedy_for_long(self, line: str) -> str:
        if self._delimiter == "," and re.fullmatch(r"[-+\d, ]+", line):
            return "With decimal commas, separate the columns by semicolons. Write no thousands separators."
        if self._delimiter == "," and re.search(r"\d,\d{3}(?!\d)", line):
            return "Write no thousands separators, and put quotes round a cell that holds a comma."
        return "Make the rows alike, or put quotes round a cell that holds the separator."


def _without_comments(lines: Lines, delimiter: str | None) -> tuple[Ints, str | None]:
    """The lines that are left, and their delimiter. Unless that is the semicolon, one starts a comment."""
    is_kept = np.ones(len(lines), bool)
    is_kept[[k for k in lines.unusual if _SKIPPED.match(lines[k])]] = False
    kept = np.flatnonzero(is_kept)
    if not delimiter and (semicolons := [k for k in lines.unusual if lines[k].lstrip(" ").startswith(";")]):
        is_kept[semicolons] = False
        spread = _spread(lines, others := np.flatnonzero(is_kept))
        if any(re.search(r"\d", line) for line in spread) and _delimiter(spread) != ";":
            kept = others
    return kept, delimiter or _delimiter(_spread(lines, kept))


def _spread(lines: Lines, kept: Ints) -> list[str]:
    return [lines[k] for k in kept[:: len(kept) // _SAMPLE + 1]]


def _delimiter(lines: list[str]) -> str | None:
    """None stands for runs of spaces."""
    rows = [re.sub('"[^"]*"', "0", line).rstrip() for line in lines if re.search(r"\d", line)]
    for mark in "\t;|,":
        if 2 * sum(mark in row for row in rows) > len(rows):
            is_spaced = 2 * sum(bool(_SPACED_NUMBERS.fullmatch(row)) for row in rows) > len(rows)
            return None if mark == "," and is_spaced else mark
    return None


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


def _names_the_time(row: list[str]) -> bool:
    return not _TIME_NAMES.isdisjoint(map(without_unit, row))


def _has_units(rows: list[list[str]]) -> bool:
    """Whether the nearest of the rows above the numbers holds units, and the one before it names."""
    if len(rows) < 2 or len(rows[0]) > len(rows[1]) or _names_the_time(rows[0]):
        return False
    return any(map(_UNIT.fullmatch, rows[0])) or _names_the_time(rows[1])


def _with_units_joined(words: list[str]) -> list[str]:
    return re.split(r" (?![(\[])", " ".join(words))
