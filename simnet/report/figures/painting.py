"""Paints a panel's marks and lines, and collects the entries of the legend."""

import math
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.transforms import ScaledTranslation

from simnet.config.sweep import Label
from simnet.report.figures.labels import literal
from simnet.report.figures.plots import Curve, Panel, Plot, Series

INK = "#333333"
# Okabe and Ito's palette, ordered so that neighbours also differ in grey.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#000000", "#CC79A7", "#E69F00", "#56B4E9")
_MARKERS = ("o", "s", "^", "D", "v", "P", "X", "p", "*")
_DASHES: dict[str, Any] = {
    "exact": "-",
    "limit": (0, (5, 2)),
    "upper bound": (0, (6, 1.6, 1, 1.6)),
    "lower bound": (0, (6, 1.6, 1, 1.6, 1, 1.6)),
    "approximation": (0, (1, 1.6)),
}
_SPARE_DASHES = ((0, (2.5, 2)), (0, (10, 2.5)), (0, (2.5, 1.5, 2.5, 5)), (0, (1, 4)), (0, (10, 2, 3, 2)))
OWN_COLOUR = "#D0021B"


def _arrow(tip: int, shaft: int = 1) -> Path:
    corners = [(0, (1 - 2 * shaft) * tip), (0, tip), (-0.5, 0.3 * tip), (0, tip), (0.5, 0.3 * tip)]
    return Path(corners, [Path.MOVETO, Path.LINETO, Path.MOVETO, Path.LINETO, Path.LINETO])


_ABSENCES: dict[str, tuple[str, Any]] = {
    "unstable": ("unstable", _arrow(1)),
    "growing": ("still growing", _arrow(1, shaft=0)),
    "infinite": ("infinite mean", r"$\infty$"),
    "stopped": ("stopped early", "$?$"),
    "not found": ("no crossing found", "$?$"),
    "none seen": ("no event seen", _arrow(-1)),
}
_STATES = {"unstable": ("measured while unstable", "x"), "growing": ("measured while growing", "+")}


class Painter:
    def __init__(self, plot: Plot) -> None:
        self._plot = plot
        self._series: dict[str, Artist] = {}
        self._others: dict[str, Artist] = {}
        self._absences: dict[str, Artist] = {}
        self._has_own = len({series.is_own for series in plot.series}) > 1
        self._dashes: dict[str, Any] = {}
        for curve in (curve for series in plot.series for curve in series.curves):
            own = _DASHES[curve.kind.removeprefix("asymptotic ")]
            free = (dashes for dashes in (own, *_SPARE_DASHES) if dashes not in self._dashes.values())
            self._dashes.setdefault(curve.stroke, next(free, own))

    def legend(self, series_only: bool = False) -> dict[str, Artist]:
        entries = self._series | ({} if series_only else self._others | self._absences)
        return {} if list(entries) == ["simulation"] else entries

    def _stands_out(self, series: Series) -> bool:
        return self._has_own and series.is_own

    def _look(self, series: Series) -> dict[str, Any]:
        """A rule of the user's is large, filled and red, and the others are then hollow and never orange."""
        own = [other.style for other in self._plot.series if self._stands_out(other)]
        colours = [colour for colour in _COLOURS if not (own and colour == _COLOURS[1])]
        colour = OWN_COLOUR if own[:1] == [series.style] else colours[series.style % len(colours)]
        is_hollow = not series.is_own if own else series.style % 2
        return {
            "color": colour,
            "marker": _MARKERS[series.style % len(_MARKERS)],
            "markersize": 5.4 if self._stands_out(series) else 4.4 if is_hollow else 3.6,
            "markeredgewidth": 0.8,
            "markerfacecolor": "none" if is_hollow else colour,
        }

    def paint(self, axes: Axes, panel: Panel) -> None:
        self._paint_shapes(axes, panel)
        if self._plot.form == "gaps" and not self._plot.y.log:
            axes.axhline(0, color=INK, linewidth=0.6)
        crowd: dict[tuple[Label, str], int] = {}
        for k, series in enumerate(panel.series):
            # Over a name, the series stand side by side.
            width = min(0.7 / len(panel.series), 0.3)
            shift = (k - (len(panel.series) - 1) / 2) * width
            for curve in series.curves:
                # A line that several series share belongs to none of them.
                is_shared = not self._plot.x.categories and any(
                    curve in other.curves for other in panel.series if other is not series
                )
                colour = (
                    INK
                    if is_shared or self._plot.form in ("time", "line", "steps")
                    else self._look(series)["color"]
                )
                self._paint_curve(axes, curve, colour, shift, width)
            self._paint_marks(axes, series, shift)
            for x, absence in series.absent if self._plot.form != "time" else ():
                crowd[x, absence] = crowd.get((x, absence), -1) + 1
                self._paint_absence(axes, series, self._position(x, shift), absence, crowd[x, absence])
        if self._plot.slope is not None:
            self._paint_slope(axes, panel, self._plot.slope)

    def _position(self, x: Label, shift: float) -> float:
        names = self._plot.x.categories
        return names.index(x) + shift if names else float(x)

    def _paint_marks(self, axes: Axes, series: Series, shift: float) -> None:
        look, form = self._look(series), self._plot.form
        is_loose = all("bound" in curve.kind for curve in series.curves)
        is_dense = form in ("time", "line", "steps")
        is_joined = form != "chart" and not self._plot.x.categories and (is_dense or is_loose)
        line: dict[str, Any] = {
            "linestyle": "-" if is_joined else "",
            "linewidth": 1.5 if self._stands_out(series) else 0.8 if is_dense else 0.4,
        }
        key = line if is_dense or self._stands_out(series) else {"linestyle": ""}
        self._series.setdefault(series.label or "simulation", Line2D([], [], **look, **key))
        if not series.marks:
            return
        x = np.array([self._position(mark.x, shift) for mark in series.marks])
        y, low, high, x_reach = np.array([mark[1:5] for mark in series.marks]).T
        if self._plot.y.log:
            low = np.maximum(low, min(axes.get_ylim()[0], y.min()) / 10)
        if form == "time":
            step = math.ceil(len(x) / 400)
            axes.fill_between(
                x[::step], low[::step], high[::step], color=look["color"], alpha=0.2, linewidth=0
            )
        else:
            axes.vlines(x, low, high, color=look["color"], linewidth=0.8, zorder=3)
        if x_reach.any():
            axes.hlines(y, x - x_reach, x + x_reach, color=look["color"], linewidth=0.8, zorder=3)
        states = np.array([mark.state for mark in series.marks])
        marked = np.flatnonzero(states == "")
        if is_dense:
            # Markers at even distances tell the lines apart in grey.
            spots = np.linspace(x[0], x[-1], 8, endpoint=False) + (x[-1] - x[0]) / 32 * (series.style % 4)
            marked = np.unique(np.searchsorted(x, spots))
        line |= {"drawstyle": "steps-post" if form == "steps" else "default", "label": series.label}
        axes.plot(x, y, **look, **line, markevery=marked.tolist(), zorder=4 + self._stands_out(series))
        for state in sorted(set(states) - {""}):
            label, marker = _STATES[state]
            cross: dict[str, Any] = {
                "marker": marker,
                "markersize": 6,
                "markeredgewidth": 1.1,
                "linestyle": "",
            }
            axes.plot(x[states == state], y[states == state], color=look["color"], zorder=4, **cross)
            self._absences.setdefault(label, Line2D([], [], color=INK, **cross))

    def _paint_curve(self, axes: Axes, curve: Curve, colour: str, shift: float, width: float) -> None:
        stroke = {"linestyle": self._dashes[curve.stroke], "linewidth": 1.0}
        self._others.setdefault(literal(curve.stroke), Line2D([], [], color=INK, **stroke))
        stroke |= {"color": colour, "zorder": 5 if self._plot.form == "time" else 2}
        x, y = np.array(sorted((self._position(x, shift), y) for x, y in curve.values.items())).T
        if self._plot.y.log:
            y[y <= 0] = np.nan
        if self._plot.x.categories:
            axes.hlines(y, x - 0.45 * width, x + 0.45 * width, **stroke)
            return
        axes.plot(x, y, **stroke)
        missing = np.isnan(np.concatenate([[np.nan], y, [np.nan]]))
        if (alone := ~missing[1:-1] & missing[:-2] & missing[2:]).any():
            axes.plot(x[alone], y[alone], "_", color=stroke["color"], markersize=14)

    def _paint_absence(self, axes: Axes, series: Series, x: float, absence: str, before: int) -> None:
        """A sign at the edge, beyond which the value lies."""
        (label, marker), is_above = _ABSENCES[absence], absence != "none seen"
        look: dict[str, Any] = {"marker": marker, "markersize": 7, "markeredgewidth": 0.8}
        look |= {"linestyle": "", "markerfacecolor": "none"}
        self._absences.setdefault(label, Line2D([], [], color=INK, **look))
        aside = 0 if self._plot.x.categories else (before + 1) // 2 * (-1) ** before * 3.5 / 72
        place = axes.get_xaxis_transform() + ScaledTranslation(
            aside, (-5 if is_above else 6) / 72, axes.figure.dpi_scale_trans
        )
        axes.plot([x], [float(is_above)], color=self._look(series)["color"], transform=place, **look)

    def _paint_shapes(self, axes: Axes, panel: Panel) -> None:
        strokes = [*_DASHES.values(), *_SPARE_DASHES]
        for line in panel.shapes:
            kin = list(dict.fromkeys(other.label for other in panel.shapes if other.style == line.style))
            k, label = kin.index(line.label), line.label
            artist: Artist
            if line.style == "region":
                face = (0.35, 0.55, 0.75, 0.14)
                (artist,) = axes.fill(line.x, line.y, fc=face, ec=INK, lw=0.8, ls=strokes[k % len(strokes)])
            elif line.style == "point":
                marker = _STATES.get(label.rpartition(", ")[2], ("", ".1234"[k % 5]))[1]
                (artist,) = axes.plot(line.x, line.y, marker, color=INK, ms=6, mew=0.9, zorder=5)
            else:
                (artist,) = axes.plot(line.x, line.y, color=INK, lw=0.9, ls=strokes[(k + 1) % len(strokes)])
            if label:
                self._others.setdefault(label, artist)

    def _paint_slope(self, axes: Axes, panel: Panel, slope: float) -> None:
        marks = [mark for series in panel.series for mark in series.marks]
        if marks:
            x, y = np.log([(float(mark.x), mark.y) for mark in marks]).T
            ends = np.array([x.min(), x.max()])
            heights = np.exp(np.clip(np.median(y - slope * x) + slope * ends, -700, 700))
            (guide,) = axes.plot(np.exp(ends), heights, color="#888888", lw=0.7, ls=_SPARE_DASHES[0])
            self._others.setdefault(f"slope {slope:g}".replace("-", "−"), guide)
