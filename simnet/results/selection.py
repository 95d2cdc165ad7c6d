"""Rows of results that can be filtered, plotted, printed or handed to pandas."""

import html
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np

from simnet.errors import InputError, suggest
from simnet.results.records import Difference, Row

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes

ROW_COLUMNS = ("metric", "group", "at", "estimate", "ci_low", "ci_high", "theory", "theory_kind", "verdict")
SERIES_COLUMNS = (*ROW_COLUMNS[:3], "time", *ROW_COLUMNS[3:])
DIFFERENCE_COLUMNS = ("baseline", "metric", "group", "estimate", "ci_low", "ci_high", "relative", "at")
_NUMERIC = {"at", "time", "estimate", "ci_low", "ci_high", "theory", "relative"}
_MOST_SHOWN = 40

_Record = TypeVar("_Record", Row, Difference)


class Selection(Generic[_Record]):
    """`selection["estimate"]` is a column as an array, and `selection[0]` a row."""

    def __init__(self, rows: Iterable[_Record], sweep_keys: Sequence[str], fields: Sequence[str]) -> None:
        self._rows: list[_Record] = list(rows)
        self._fields = list(fields)
        self._sweep_keys = {f"sweep.{key}" if key in fields else key: key for key in sweep_keys}
        self.columns: list[str] = [*self._sweep_keys, *fields]

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[_Record]:
        return iter(self._rows)

    def __getitem__(self, index: str | int | slice) -> Any:
        if isinstance(index, slice):
            return self._with(self._rows[index])
        if not isinstance(index, str):
            return self._rows[index]
        values = self._column(index)
        if index in _NUMERIC or all(map(_is_number, values)):
            return np.array(values, dtype=float)
        return np.array(values, dtype=object)

    def select(self, metric: str | Sequence[str] | None = None, **wanted: Any) -> "Selection[_Record]":
        """The rows with these values in these columns. A list allows any of its values."""
        rows = self._rows
        for column, value in {**({} if metric is None else {"metric": metric}), **wanted}.items():
            present = list(dict.fromkeys(self._column(column)))
            allowed = set()
            for choice in value if isinstance(value, list | tuple | set | range | np.ndarray) else [value]:
                matches = [known for known in present if _is_same(known, choice)]
                # An empty selection would hide a slip of the pen. An absent verdict is an answer.
                if not matches and self._rows and column not in ("verdict", "theory_kind"):
                    hint = suggest(str(choice), map(_text, filter(lambda known: known is not None, present)))
                    raise InputError(f"no row has {column} = {choice!r}", hint=hint)
                allowed.update(matches)
            rows = [row for row in rows if self._cell(row, column) in allowed]
        return self._with(rows)

    def one(self) -> _Record:
        """The only row."""
        if len(self) != 1:
            open_choices = ", ".join(self._varying())
            hint = f"Choose a value of: {open_choices}." if open_choices else ""
            raise InputError(f"{len(self)} rows match, not one", hint=hint)
        return self._rows[0]

    def to_dicts(self) -> list[dict[str, Any]]:
        return [{column: self._cell(row, column) for column in self.columns} for row in self._rows]

    def to_pandas(self) -> "pandas.DataFrame":
        try:
            import pandas
        except ImportError as error:
            raise ImportError("to_pandas() needs pandas. Install it, or use to_dicts().") from error
        frame = pandas.DataFrame(self.to_dicts(), columns=self.columns)
        return frame.astype({column: float for column in self._fields if column in _NUMERIC})

    def plot(self, x: str | None = None, ax: "Axes | None" = None) -> "Axes":
        """One metric, with intervals and with theory as a line. All else that varies makes series."""
        metrics = set(self._column("metric"))
        if len(metrics) != 1:
            raise InputError(f"a plot shows one metric, not {len(metrics)}", hint="Use select() first.")
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.subplots()[1]
        varying = self._varying()
        numeric = [column for column in varying if self[column].dtype == float]
        x = x or next(iter([c for c in ("time", "at") if c in numeric] + numeric + varying), "group")
        series = defaultdict(list)
        for row in self._rows:
            series[", ".join(self._label(row, column) for column in varying if column != x)].append(row)
        for label, rows in series.items():
            self._with(rows)._draw(ax, x, label.replace("$", r"\$"), self[x].dtype == float)
        ax.set(xlabel=x, ylabel=metrics.pop())
        if len(series) > 1:
            ax.legend()
        return ax

    def _draw(self, ax: "Axes", x: str, label: str, is_numeric: bool) -> None:
        order = np.argsort(self[x]) if is_numeric else np.arange(len(self))
        across = self[x][order] if is_numeric else [_text(value) for value in self[x]]
        estimate, low, high = (self[column][order] for column in ("estimate", "ci_low", "ci_high"))
        reach = np.maximum([estimate - low, high - estimate], 0)
        bars = ax.errorbar(across, estimate, reach, fmt="o", markersize=4, capsize=2, label=label)
        if "theory" in self.columns and not np.isnan(self["theory"]).all():
            line = "-" if set(self["theory_kind"]) <= {"exact", ""} else "--"
            style = line if is_numeric and len(self) > 1 else "_"
            ax.plot(across, self["theory"][order], style, markersize=16, color=bars.lines[0].get_color())

    def __repr__(self) -> str:
        lines = self._grid()
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        aligned = "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)
        return f"{aligned}\n{self._footnote()}".rstrip()

    def _repr_html_(self) -> str:
        def cells(tag: str, line: list[str]) -> str:
            return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in line) + "</tr>"

        header, *lines = self._grid()
        body = "".join(cells("td", line) for line in lines)
        footnote = self._footnote() and f"<p>{self._footnote()}</p>"
        return f"<table><thead>{cells('th', header)}</thead><tbody>{body}</tbody></table>{footnote}"

    def _grid(self) -> list[list[str]]:
        """The header and the first rows, without the columns that are empty."""
        shown: Selection[_Record] = self._with(self._rows[:_MOST_SHOWN])
        columns = [[column] + [_text(cell) for cell in shown._column(column)] for column in self.columns]
        filled = [column for column in columns if any(column[1:]) or not self._rows]
        return [list(line) for line in zip(*filled, strict=True)]

    def _footnote(self) -> str:
        return f"… and {len(self) - _MOST_SHOWN:,} more rows" if len(self) > _MOST_SHOWN else ""

    def _with(self, rows: Iterable[_Record]) -> "Selection[_Record]":
        return Selection(rows, list(self._sweep_keys.values()), self._fields)

    def _column(self, column: str) -> list[Any]:
        if column not in self.columns:
            raise InputError(f"there is no column '{column}'", hint=suggest(column, self.columns))
        return [self._cell(row, column) for row in self._rows]

    def _cell(self, row: _Record, column: str) -> Any:
        if column not in self._fields:
            return row.point[self._sweep_keys[column]]
        value = getattr(row, column)
        if column == "baseline":
            return ", ".join(_text(label) for key, label in value.items() if label != row.point[key])
        return value

    def _label(self, row: _Record, column: str) -> str:
        value = self._cell(row, column)
        return value if isinstance(value, str) else f"{column} = {_text(value)}"

    def _varying(self) -> list[str]:
        naming = [
            *self._sweep_keys,
            *(c for c in ("baseline", "metric", "group", "at", "time") if c in self._fields),
        ]
        return [column for column in naming if len(set(self._column(column))) > 1]


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float | np.number)


def _is_same(known: Any, wanted: Any) -> bool:
    """0.1 * 3 finds 0.3."""
    return math.isclose(known, wanted) if _is_number(known) and _is_number(wanted) else known == wanted


def _text(value: Any) -> str:
    return "" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)
