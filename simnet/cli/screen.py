"""Tables and text for the terminal. A user's names are never read as markup."""

import sys
from collections.abc import Iterable, Mapping, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from simnet.cli.encoding import printable

_STYLES = {"agrees": "green", "stable": "green", "disagrees": "bold red", "unstable": "yellow"}


def say(text: str = "", style: str = "") -> None:
    Console(soft_wrap=True).print(Text(text, style))


def table(headers: Sequence[str], rows: Iterable[Sequence[object]], title: str = "") -> None:
    """Leaves out the columns that are empty."""
    cells = [[printable(cell(value)) for value in row] for row in rows]
    kept = [k for k in range(len(headers)) if any(row[k] for row in cells)]
    grid = Table(title=Text(title, "bold") if title else None, title_justify="left", box=box.SIMPLE_HEAD)
    for k in kept:
        grid.add_column(Text(printable(headers[k])), overflow="fold")
    for row in cells:
        grid.add_row(*(Text(row[k], _STYLES.get(row[k], "")) for k in kept))
    # A pipe has no width, and a number folded in two cannot be searched for.
    Console(width=None if sys.stdout.isatty() else 160).print(grid)


def cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if 1e5 <= abs(value) < 1e9 else f"{value:.5g}"
    return "" if value is None else str(value)


def where(labels: Mapping[str, object]) -> str:
    return ", ".join(f"{key} = {cell(label)}" for key, label in labels.items())


def metric_name(metric: str, at: float | None) -> str:
    return metric if at is None else f"{metric} at {cell(at)}"
