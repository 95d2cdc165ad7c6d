"""The facts that a prediction or a stability test offers, set as compactly as they allow."""

from collections.abc import Iterator, Mapping, Sequence

from simnet.config.sweep import Label
from simnet.report import words
from simnet.report.numbers import MISSING, number
from simnet.report.setting.blocks import Block, faint, paragraph, table
from simnet.report.view import View, thinned
from simnet.results.records import PointRecord

Facts = Sequence[tuple[PointRecord, Mapping[str, float | str]]]
_Lines = dict[tuple[Label, ...], list[str]]

_MOST_ROWS = 24
_LETTERS = 105
"""About as many as fit across a table."""


def facts_table(view: View, title: str, facts: Facts, brief: bool) -> Iterator[Block]:
    """What is the same everywhere is a sentence. The rest is a table, unless `brief`."""
    texts = [{name: v if isinstance(v, str) else number(v) for name, v in own.items()} for _, own in facts]
    names = list(dict.fromkeys(name for own in texts for name in own))
    varying = [name for name in names if len({own.get(name) for own in texts}) > 1]
    yield from _fixed(title, {name: texts[0][name] for name in names if name not in varying})
    if brief or not varying:
        return
    addresses = (tuple(point.labels[key] for key in view.swept) for point, _ in facts)
    cells = ([own.get(name, MISSING) for name in varying] for own in texts)
    keys, lines = _without_idle_keys(view.swept, dict(zip(addresses, cells, strict=True)))
    # A key keeps its spelling where its symbol is also the name of a fact.
    grid = [[*(key if words.formula(key) in varying else words.formula(key) for key in keys), *varying]]
    yield _fitted(title, grid + [[*map(words.value, address), *line] for address, line in lines.items()])


def _fixed(title: str, facts: dict[str, str]) -> Iterator[Block]:
    """Names such as "voice: decay rate" are a table's row and column."""
    subjects: dict[str, dict[str, str]] = {}
    for name, text in facts.items():
        subject, _, quantity = name.rpartition(": ")
        subjects.setdefault(subject, {})[quantity] = text
    if plain := subjects.pop("", None):
        yield paragraph(
            [faint(f"{title}. "), words.sentence("; ".join(f"{k}: {v}" for k, v in plain.items()))]
        )
    if subjects:
        columns = list(dict.fromkeys(name for own in subjects.values() for name in own))
        rows = [[subject, *(own.get(name, MISSING) for name in columns)] for subject, own in subjects.items()]
        yield _fitted(title, [["", *columns], *rows])


def _without_idle_keys(keys: list[str], lines: _Lines) -> tuple[list[str], _Lines]:
    for key in keys:
        k = keys.index(key)
        fewer = {address[:k] + address[k + 1 :]: line for address, line in lines.items()}
        if all(fewer[address[:k] + address[k + 1 :]] == line for address, line in lines.items()):
            lines, keys = fewer, keys[:k] + keys[k + 1 :]
    return keys, lines


def _fitted(title: str, grid: list[list[str]]) -> Block:
    """On its side if it is too wide."""
    header, *rows = grid
    is_wide = _width(rows) > _LETTERS or len(header) > 8
    shown = thinned(rows, 4 if is_wide else _MOST_ROWS)
    header, *lines = _turned([header, *shown])[: 2 * _MOST_ROWS] if is_wide else [header, *shown]
    some = f" These are {len(shown)} of {len(rows):,} cases; results.json has them all." * (shown != rows)
    return table(words.closed(title) + some, header, lines, "l" + _alignment(lines)[1:])


def _turned(grid: list[list[str]]) -> list[list[str]]:
    return [list(column) for column in zip(*grid, strict=True)]


def _width(grid: list[list[str]]) -> int:
    return sum(max(map(len, column)) + 3 for column in _turned(grid))


def _alignment(rows: list[list[str]]) -> str:
    """Numbers stand right. Anything longer stands left, where it may wrap."""
    return "".join("r" if max(map(len, column)) <= 12 else "l" for column in _turned(rows))
