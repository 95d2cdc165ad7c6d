"""A table's column of labels, such as the names or numbers of users."""

import re
import unicodedata
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from simnet.common.arrays import Floats
from simnet.reading.cells import is_missing, plain
from simnet.reading.table import Column, Table

_USER = re.compile(r"(user|ue|rnti|imsi|flow|queue|client|station|sta|node|device|link|host)_?(id)?|id")
_GARBLED = re.compile("[\x80-\xff]{3}|\ufffd")


@lru_cache(maxsize=64)
def labels_of(table: Table, column: Column) -> tuple[Floats, list[str]]:
    """Each row's place among the labels, or NaN; and the labels, in order with `ue2` before `ue10`."""
    cells = table.cells(column)
    spellings = {cell: spelt(cell) for cell in set(cells) if not is_missing(cell)}
    labels = sorted(set(spellings.values()), key=_natural)
    places = {label: k for k, label in enumerate(labels)}
    codes = {cell: places[label] for cell, label in spellings.items()}
    return np.array([codes.get(cell, np.nan) for cell in cells], float), labels


def spelt(label: str) -> str:
    """One label for 7, 07, 7.0 and 7.000e+00, and for words that differ only in how they are encoded."""
    label = unicodedata.normalize("NFKC", re.sub(r"\x1b\[[\d;]*m", "", label))
    if found := re.fullmatch(r"\+?0*(\d+)(?:[.,]0*)?", label):
        return found[1]
    is_whole = re.fullmatch(r"\d\.\d+[eE]\+0\d", label) and float(label).is_integer()
    return str(int(float(label))) if is_whole else label


def doubts_about(labels: list[str]) -> Iterator[str]:
    """Warnings, if a label seems garbled, or two may be one that was typed in two ways."""
    if garbled := next(filter(_GARBLED.search, labels), None):
        yield f"the label '{garbled}' looks garbled, which may change the order. Save the file in UTF-8."
    seen: dict[str, str] = {}
    for label in labels:
        if (other := seen.setdefault(label.casefold().strip(".,;:*`"), label)) != label:
            yield f"the labels '{other}' and '{label}' look alike, but count as two users. Spell them alike."
            return


def user_column(table: Table) -> int | None:
    """A column that by its name and its few labels seems to tell users apart."""
    for position, name in enumerate(table.header, 1):
        if _USER.fullmatch(plain(name)) and 1 < len(labels_of(table, position)[1]) <= len(table) / 2:
            return position
    return None


def _natural(label: str) -> tuple[list[tuple[int, str]], str]:
    pieces = re.split(r"([0-9]+)", label.lower())
    return [
        (len(piece.lstrip("0")), piece.lstrip("0")) if k % 2 else (0, piece) for k, piece in enumerate(pieces)
    ], label
