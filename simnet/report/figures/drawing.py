"""Lays a plot out at a given width. In the SVG its text stays text, for typst to set."""

import io
import logging
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.mathtext import math_to_image

from simnet.report.figures import scales
from simnet.report.figures.labels import plain, wrapped
from simnet.report.figures.painting import INK, Painter
from simnet.report.figures.plots import THIRD, Panel, Plot

_STYLE = {
    # Matplotlib carries both, and the first matches the Times of most journals.
    "font.family": ["STIXGeneral", "DejaVu Serif"],
    "mathtext.fontset": "stix",
    "font.size": 9,
    "svg.fonttype": "none",
    "svg.hashsalt": "simnet",
    # Publishers refuse the default, Type 3.
    "pdf.fonttype": 42,
    "ps.fonttype": 42,
    "axes.titlesize": "medium",
    "axes.titlepad": 3,
    "axes.labelpad": 2.5,
    "axes.linewidth": 0.5,
    "axes.edgecolor": INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
    "grid.linewidth": 0.4,
    "legend.frameon": False,
    "legend.handlelength": 2.1,
    "legend.handletextpad": 0.4,
    "legend.columnspacing": 1.0,
    "legend.labelspacing": 0.25,
    "legend.borderpad": 0,
    "legend.borderaxespad": 0.2,
    **{f"{axis}tick.major.{key}": 2.5 for axis in "xy" for key in ("size", "pad")},
    **{f"{axis}tick.{size}.width": 0.5 for axis in "xy" for size in ("major", "minor")},
}


class Sheet(Figure):
    """Keeps the report's style when it is saved or shown later."""

    def savefig(self, *args: Any, **options: Any) -> None:
        with _own_style(reset=False, extra={"svg.fonttype": matplotlib.rcParams["svg.fonttype"]}):
            super().savefig(*args, **options)


def svg(plot: Plot, width: float) -> bytes:
    with _own_style():
        return _saved(lay_out(Figure(), plot, width))


def thumbnail(plot: Plot) -> bytes:
    """The last panel, with only the series in its legend."""
    with _own_style(extra={"font.size": 7.5, "legend.handlelength": 1.0}):
        figure, plot = Figure(layout="constrained"), replace(plot, panels=plot.panels[-1:])
        painter, axes = Painter(plot), figure.subplots()
        _fill(axes, painter, plot, plot.panels[0], plot.panels, THIRD)
        _add_legend(figure, painter.legend(series_only=True), THIRD)
        figure.set_size_inches(THIRD, 1.58)
        return _saved(figure)


def formula(latex: str, size: float) -> tuple[str, float]:
    """As outlines in SVG, with how many points it reaches below the baseline."""
    with _own_style(extra={"svg.fonttype": "path", "savefig.transparent": True}):
        image = io.BytesIO()
        depth = math_to_image(f"${latex}$", image, FontProperties(size=size), format="svg")
        return image.getvalue().decode(), float(depth)


def lay_out(figure: Figure, plot: Plot, width: float) -> Figure:
    with _own_style():
        count, most = len(plot.panels), min(max(int(width / 1.7), 1), 3)
        rows = math.ceil(count / most)
        columns = math.ceil(count / rows)
        figure.set_layout_engine("constrained", w_pad=0.02, h_pad=0.02)
        grid = figure.subplots(rows, columns, squeeze=False).ravel()
        painter, share_y = Painter(plot), plot.share_y and scales.are_comparable(plot)
        for k, (axes, panel) in enumerate(zip(grid, plot.panels, strict=False)):
            _fill(axes, painter, plot, panel, plot.panels if share_y else [panel], width / columns)
            if k + columns < count:
                axes.set_xlabel("")
            if k % columns and not panel.y_label:
                axes.set_ylabel("")
                axes.tick_params(labelleft=not share_y)
        for axes in grid[count:]:
            axes.remove()
        height = 1 + 0.3 * width if count == 1 else 0.3 + rows * min(0.7 * width / columns, 1.6)
        figure.set_size_inches(width, height + _add_legend(figure, painter.legend(), width))
        return figure


def draw_on(axes: Axes, plot: Plot) -> None:
    """The first panel, in a figure that is the user's to size and style."""
    painter, inches = Painter(plot), axes.bbox.width / axes.figure.dpi
    _fill(axes, painter, plot, plot.panels[0], plot.panels, inches)
    if entries := painter.legend():
        axes.legend(entries.values(), [wrapped(label, 40) for label in entries])


def _fill(
    axes: Axes, painter: Painter, plot: Plot, panel: Panel, sharing: list[Panel], inches: float
) -> None:
    scales.set_up(axes, plot, sharing, inches)
    painter.paint(axes, panel)
    letters = max(int(16 * inches), 20)
    axes.set_title(wrapped(panel.title, letters))
    axes.set_xlabel(wrapped(plot.x.label, letters))
    axes.set_ylabel(wrapped(panel.y_label or plot.y.label, 28 if inches > THIRD else 22))


def _saved(figure: Figure) -> bytes:
    image = io.BytesIO()
    # `savefig` would draw it twice, the first time only to lay it out.
    FigureCanvasSVG(figure).print_svg(image, metadata={"Date": None, "Creator": None})
    return image.getvalue()


@contextmanager
def _own_style(reset: bool = True, extra: dict[str, Any] | None = None) -> Iterator[None]:
    """Whatever the user's matplotlibrc says. Glyphs that matplotlib lacks are typst's to find."""
    logger = logging.getLogger("matplotlib")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with matplotlib.style.context(_STYLE | (extra or {}), after_reset=reset), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
            yield
    finally:
        logger.setLevel(level)


def _add_legend(figure: Figure, entries: dict[str, Artist], width: float) -> float:
    """Under the axes, where it hides nothing, in as few rows as fit. Gives the height that it needs."""
    if not entries:
        return 0.0
    em = matplotlib.rcParams["font.size"] / 72
    labels = [wrapped(label, int(width / em * 2) - 8) for label in entries]
    handle = matplotlib.rcParams["legend.handlelength"] + 1.4
    widths = [em * (handle + 0.45 * max(map(len, plain(label).split("\n")))) for label in labels]
    for columns in range(len(labels), 0, -1):
        stacks = np.array_split(np.arange(len(labels)), columns)
        is_even = columns == math.ceil(len(labels) / len(stacks[0]))
        if is_even and sum(max(widths[k] for k in stack) for stack in stacks) <= width + em / 2:
            break
    figure.legend(entries.values(), labels, loc="outside lower center", ncols=columns)
    return em * (0.5 + 1.25 * max(sum(labels[k].count("\n") + 1 for k in stack) for stack in stacks))
