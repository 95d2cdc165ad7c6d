"""The ends and ticks of a plot's axes."""

import math
from collections.abc import Sequence
from typing import Any

from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis as Ruler

from simnet.report.figures.labels import for_matplotlib, plain, wrapped
from simnet.report.figures.painting import OWN_COLOUR
from simnet.report.figures.plots import Axis, Panel, Plot
from simnet.report.numbers import number

_MARGIN = 0.05
_TOWARDS_POLE = 2.5
_MOST_NAMES = 40


def set_up(axes: Axes, plot: Plot, panels: Sequence[Panel], inches: float) -> None:
    """`panels` are those that share this vertical scale, and `inches` is the width of one."""
    most = 7 if inches > 2.6 else 5
    heights = _heights(plot, panels)
    places = _places(plot, panels if plot.form == "chart" else plot.panels)
    axes.set_xscale("log" if plot.x.log else "linear")
    axes.set_yscale("log" if plot.y.log else "linear")
    # Absent estimates are marked at the edges, and need room there.
    room = 2.5 * _MARGIN if any(series.absent for panel in panels for series in panel.series) else _MARGIN
    axes.set_ylim(*_ends(plot.y, heights, room, from_zero=True))
    _tick(axes.yaxis, plot.y, axes.get_ylim(), most)
    axes.grid(axis="y" if plot.x.categories else "both")
    if names := plot.x.categories:
        _name_ticks(axes, [str(name) for name in names], int(14 * inches))
        for place, tick in zip(axes.get_xticks(), axes.get_xticklabels(), strict=True):
            if names[int(place)] in plot.x.own:
                tick.set(color=OWN_COLOUR, fontweight="bold")
    else:
        axes.set_xlim(*_ends(plot.x, places, _MARGIN, from_zero=plot.form == "chart"))
        is_whole = plot.form != "chart" and all(place.is_integer() for place in places)
        _tick(axes.xaxis, plot.x, axes.get_xlim(), most, whole=is_whole)


def are_comparable(plot: Plot) -> bool:
    """Whether one vertical scale leaves every panel legible."""
    tops = [max(map(abs, heights)) for panel in plot.panels if (heights := _heights(plot, [panel]))]
    return plot.y.log or bool(plot.y.ends) or not tops or max(tops) <= 4 * min(tops)


def _places(plot: Plot, panels: Sequence[Panel]) -> list[float]:
    everything = [series for panel in panels for series in panel.series]
    places = [x for series in everything for x, *_ in (*series.marks, *series.absent)]
    shapes = [x for panel in panels for line in panel.shapes for x in line.x]
    return [float(x) for x in (*places, *shapes) if not isinstance(x, str)]


def _heights(plot: Plot, panels: Sequence[Panel]) -> list[float]:
    """What must be in view: the estimates, and theory at the swept values unless it is far from them all."""
    everything = [series for panel in panels for series in panel.series]
    marks = [mark for series in everything for mark in series.marks]
    core = [mark.y for mark in marks] + [y for panel in panels for line in panel.shapes for y in line.y]
    near = [end for mark in marks for end in (mark.low, mark.high)]
    for series in everything:
        swept = [x for x, *_ in (*series.marks, *series.absent)]
        if any(absence in ("unstable", "infinite") for _, absence in series.absent):
            # An exact curve is followed some way up towards its pole.
            top = _TOWARDS_POLE * max((mark.y for mark in series.marks), default=0)
            core += [
                min(y, top) for curve in series.curves if curve.kind == "exact" for y in curve.values.values()
            ]
        near += [curve.values.get(x, math.nan) for curve in series.curves for x in swept]
    core, near = ([y for y in ys if math.isfinite(y) and (y > 0 or not plot.y.log)] for ys in (core, near))
    if not core or (plot.form == "gaps" and not plot.y.log):
        return core + near
    low, high = (min(core) / 10, max(core) * 1000) if plot.y.log else (min(0, *core), 2 * max(map(abs, core)))
    return core + [y for y in near if low <= y <= high]


def _ends(axis: Axis, values: list[float], margin: float, from_zero: bool) -> tuple[float, float]:
    if axis.ends and (axis.ends[0] > 0 or not axis.log):
        return axis.ends[0], axis.ends[1]
    if axis.log:
        powers = [max(math.log10(value), -250) for value in values if value > 0] or [-3, 0]
        pad = max(margin * (max(powers) - min(powers)), 0.05)
        return 10 ** (min(powers) - pad), 10 ** (max(powers) + pad)
    low, high = min(values, default=0), max(values, default=1)
    if from_zero:
        low, high = min(low, 0), max(high, 0)
    pad = margin * (high - low if high - low > 1e-9 * abs(high) else abs(high) or 1)
    return (0 if from_zero and low == 0 else low - pad), high + pad


def _tick(ruler: Ruler, axis: Axis, ends: tuple[float, float], most: int, whole: bool = False) -> None:
    decades = math.log10(ends[1] / ends[0]) if axis.log else 0
    ruler.set_minor_formatter(ticker.NullFormatter())
    if decades > 0.7:
        steps = (1, 2, 5) if decades * 3 <= most else (1, 3) if decades < 2.2 else (1,)
        stride = math.ceil(decades / (most + 1))
        powers = range(math.floor(math.log10(ends[0])), math.ceil(math.log10(ends[1])) + 1)
        ticks = [step * 10.0**power for power in powers if power % stride == 0 for step in steps]
        ruler.set_major_locator(ticker.FixedLocator(ticks))
        if stride > 1:
            ruler.set_minor_locator(ticker.NullLocator())
    else:
        ruler.set_major_locator(ticker.MaxNLocator(most, steps=[1, 2, 5, 10], integer=whole))
    if decades >= 2.2 and decades * 3 > most and (ends[0] < 1e-3 or ends[1] > 1e4):
        ruler.set_major_formatter(lambda value, _: f"$10^{{{round(math.log10(value))}}}$")
    else:
        ruler.set_major_formatter(
            lambda value, _: _tick_label(100 * value) + "%" if axis.in_percent else _tick_label(value)
        )


def _tick_label(value: float) -> str:
    return for_matplotlib(number(float(f"{value:.8g}"), 8))


def _name_ticks(axes: Axes, names: list[str], letters: int) -> None:
    """`letters` fit across the panel."""
    step = math.ceil(len(names) / min(_MOST_NAMES, letters // 2))
    each = max(letters // len(names), 1)
    is_crowded = max(len(word) for name in names for word in plain(name).split() or [""]) > each
    shown = [wrapped(name, 26 if is_crowded else each) for name in names]
    slant: dict[str, Any] = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {}
    axes.set_xticks(range(0, len(names), step), shown[::step], **slant)
    axes.set_xlim(-0.6, len(names) - 0.4)
