"""Writes report.pdf and figures/, and touches nothing else in the folder."""

import json
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

from simnet.common.forks import on_two_cores
from simnet.report.figures import drawing
from simnet.report.figures.plots import Plot
from simnet.report.setting import latex, typeset
from simnet.report.setting.blocks import Block
from simnet.report.text.outline import Outline
from simnet.results import files
from simnet.results.folder import writing
from simnet.results.layout import FIGURES, REPORT
from simnet.results.results import Results, StudyResults

_INDEX = "index.json"
"""Lists the files in figures/, so that the next report can tell its outdated ones from the user's own."""
_CAPTION_SIZE = 9


def write(folder: Path) -> Path:
    report, singles = _made(files.load(folder))
    index = {name: title for name, (title, _) in singles.items()}
    contents = {f"{FIGURES}/{name}": data for name, (_, data) in singles.items()}
    contents |= {f"{FIGURES}/{_INDEX}": json.dumps(index, indent=1).encode(), REPORT: report}
    outdated = _indexed(folder / FIGURES) - {*index}
    with writing(folder):
        files.write_files(folder, contents)
        for file in (folder / FIGURES).iterdir():
            if file.name in outdated:
                file.unlink()
    return folder / REPORT


def _made(results: Results | StudyResults) -> tuple[bytes, dict[str, tuple[str, bytes]]]:
    """The PDF, and the title and contents of each figure and table by itself."""
    outline, images = Outline(results), dict[str, bytes]()
    plots = outline.plots
    calls = [(*plots[stem], outline.widths[stem], stem in outline.thumbnails) for stem in plots]
    figures: dict[str, tuple[str, Future[bytes]]] = {}
    tables: dict[str, tuple[str, bytes]] = {}
    # typst lets go of the interpreter, so it sets one figure while the next is drawn.
    with ThreadPoolExecutor(1) as setter:
        for stem, (in_page, alone, small) in zip(plots, on_two_cores(_drawn, calls), strict=True):
            images |= {f"{stem}.svg": in_page} | ({f"{stem}-small.svg": small} if small else {})
            for form in typeset.FORMS:
                figures[f"{stem}.{form}"] = plots[stem][0].title, setter.submit(typeset.figure, alone, form)
        blocks = list(_blocks(outline.content))
        for number, table in enumerate((block for block in blocks if block.get("type") == "table"), 1):
            tables[f"table-{number:02d}.tex"] = table["caption"], latex.table(table).encode(errors="replace")
        for span in (block for block in blocks if block.get("style") == "math"):
            span["svg"], span["depth"] = drawing.formula(span["text"], _CAPTION_SIZE)
        for equation in (block for block in blocks if block.get("type") == "equation"):
            equation |= typeset.prepared(equation["text"])
        report = typeset.document(outline.content, images)
    return report, {name: (title, done.result()) for name, (title, done) in figures.items()} | tables


def _drawn(
    plot: Plot, own_width: float | None, width: float, is_small_too: bool
) -> tuple[bytes, bytes, bytes]:
    """For the page, by itself, and as a thumbnail."""
    in_page = drawing.svg(plot, width)
    alone = drawing.svg(plot, own_width) if own_width else in_page
    return in_page, alone, drawing.thumbnail(plot) if is_small_too else b""


def _blocks(content: Any) -> Iterator[Block]:
    """At any depth, in the order of the document."""
    if isinstance(content, dict):
        yield content
        content = list(content.values())
    for part in content if isinstance(content, list) else ():
        yield from _blocks(part)


def _indexed(figures: Path) -> set[str]:
    with suppress(OSError, ValueError, TypeError):
        return set(json.loads((figures / _INDEX).read_bytes()))
    return set()
