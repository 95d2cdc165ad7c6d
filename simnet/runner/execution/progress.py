"""The progress bar."""

import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

Show = Callable[[int, int, int], None]
"""Takes the replications that are done, those asked for so far, and the points that are done."""

_REFRESHES_PER_SECOND = 4


@contextmanager
def progress_bar(name: str, points: int, done: int, visible: bool) -> Iterator[Show]:
    if not visible:
        yield lambda *counts: None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(bar_width=20),
        progress.TextColumn("{task.fields[counts]}"),
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
    )
    console = Console(stderr=True)
    bar = progress.Progress(
        *columns, console=console, refresh_per_second=_REFRESHES_PER_SECOND, redirect_stdout=False
    )
    line = bar.add_task(name, total=None, completed=done, counts="")
    with (_in_notebook if console.is_jupyter else _in_terminal)(bar) as redraw:

        def show(done: int, asked: int, points_done: int) -> None:
            counts = f"{points_done}/{points} points, {done:,}/{asked:,} replications"
            bar.update(line, completed=done, total=asked, counts=counts)
            redraw()

        yield show


@contextmanager
def _in_terminal(bar: AbstractContextManager) -> Iterator[Callable[[], None]]:
    with bar:
        yield lambda: None  # rich redraws it from a thread


@contextmanager
def _in_notebook(bar: object) -> Iterator[Callable[[], None]]:
    """Rich's own live display would need ipywidgets here."""
    from IPython.display import display

    output, drawn = display(bar, display_id=True), time.monotonic()

    def redraw() -> None:
        nonlocal drawn
        if time.monotonic() - drawn >= 1 / _REFRESHES_PER_SECOND:
            output.update(bar)
            drawn = time.monotonic()

    yield redraw
    output.update(bar)
