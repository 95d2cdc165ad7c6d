"""Arranges a figure's samples into panels, series and curves, and words its labels and caption."""

import math
from collections.abc import Sequence
from itertools import pairwise

from simnet.common.tallies import ALL
from simnet.config.figures import TAILS, Figure
from simnet.config.sweep import Label
from simnet.report import words
from simnet.report.plots import Axis, Curve, Mark, Panel, Plot, Series
from simnet.report.samples import AT, GROUP, METRIC, TIME, Sample, Selection
from simnet.report.view import View, thinned

MOST_PANELS = 12
MOST_SERIES = 16
_UNCLUTTERED = 7
"""With more series than this, a figure that names no panels gets some."""
_WIDE = 50
"""Values that span this ratio get a log axis."""


def arrange(view: View, figure: Figure) -> Plot | None:
    """None if the results hold nothing of what the figure asks for."""
    selection = Selection(view, figure)
    samples = selection.samples()
    return _Arrangement(selection, samples).plot() if any(s.is_swept for s in samples) else None


def name_of(figure: Figure, key: str, label: Label) -> str:
    """A swept value in a legend or over a panel."""
    return figure.labels.get(str(label)) or words.setting(key, label)


class _Arrangement:
    def __init__(self, selection: Selection, samples: list[Sample]) -> None:
        self.selection, self.samples = selection, samples
        self.view, self.figure = selection.view, selection.figure
        self.swept = [sample for sample in samples if sample.is_swept]
        self.values = {
            dimension: self._values(dimension) for dimension in (METRIC, *self.view.axes, GROUP, AT)
        }
        free = [d for d, values in self.values.items() if len(values) > 1 and d not in selection.along]
        self.panels = selection.panels or self._default_panels(free)
        self.split = [dimension for dimension in free if dimension != self.panels]
        self.metrics = [str(metric) for metric in self.values[METRIC]]
        self.is_gap = self.figure.show in ("error", "distance")
        self.is_thinned = False

    def _values(self, dimension: str) -> list[Label]:
        found = dict.fromkeys(sample.place[dimension] for sample in self.swept)
        orders: dict[str, Sequence[Label]] = {
            METRIC: self.figure.metrics,
            GROUP: self.selection.groups,
            **self.view.axes,
        }
        order = orders.get(dimension)
        return (
            [v for v in order if v in found]
            if order
            else sorted(found, key=lambda v: -1 if isinstance(v, str) else v)
        )

    def _default_panels(self, free: list[str]) -> str | None:
        if len(free) < 2 or math.prod(len(self.values[d]) for d in free) <= _UNCLUTTERED:
            return None

        # Schedulers are there to be compared, so they stay in one panel.
        def crowding(dimension: str) -> tuple[bool, ...]:
            series = math.prod(len(self.values[other]) for other in free if other != dimension)
            return series > _UNCLUTTERED, dimension == "scheduler", len(self.values[dimension]) > MOST_PANELS

        return min(free, key=crowding)

    def plot(self) -> Plot:
        figure, x = self.figure, self._x_axis()
        panels = self._panels(x)
        y = Axis(figure.y_label or words.capital(self._quantity()), self._is_log_y(panels), figure.y_range)
        for series in (series for panel in panels for series in panel.series):
            if self.is_gap and y.log:
                series.marks = [_unsigned(mark) for mark in series.marks]
            if y.log:
                series.absent += [(mark.x, "none seen") for mark in series.marks if mark.y <= 0]
                series.marks = [mark for mark in series.marks if mark.y > 0]
        y.in_percent = figure.show == "error" and not (y.log or figure.scale)
        if self.is_gap and not figure.y_label:
            distance = (
                "absolute error"
                if y.log
                else "(simulation − theory)"
                if figure.scale
                else "simulation − theory"
            )
            y.label = words.capital(
                _times(figure.scale, "relative error" if figure.show == "error" else distance)
            )
        _name_strokes([series for panel in panels for series in panel.series])
        name = "-".join([*self.metrics, *([] if figure.show == "value" else [figure.show]), self.selection.x])
        return Plot(
            name,
            figure.title or self._title(),
            " ".join(filter(None, [words.closed(figure.caption or ""), self._legend(panels)])),
            x,
            y,
            panels,
            "time" if self.selection.x == TIME else "gaps" if self.is_gap else "points",
            figure.slope,
            self.panels != METRIC,
        )

    def _panels(self, x: Axis) -> list[Panel]:
        cells: dict[Label | None, dict[tuple[Label, ...], list[Sample]]] = {}
        for sample in self.samples:
            line = tuple(sample.place[dimension] for dimension in self.split)
            cells.setdefault(sample.place.get(self.panels or ""), {}).setdefault(line, []).append(sample)
        lines = sorted({line for cell in cells.values() for line in cell}, key=self._order)
        titles = [v for v in self.values[self.panels] if v in cells] if self.panels else [None]
        self.is_thinned = len(lines) > MOST_SERIES or len(titles) > MOST_PANELS
        lines = thinned(lines, MOST_SERIES)
        return [
            Panel(
                "" if title is None else self._name(self.panels or "", title),
                [
                    self._series(line, self._style(line, lines), cells[title][line], x)
                    for line in lines
                    if line in cells[title]
                ],
            )
            for title in thinned(titles, MOST_PANELS)
        ]

    def _order(self, line: tuple[Label, ...]) -> list[int]:
        return [self.values[d].index(label) for d, label in zip(self.split, line, strict=True)]

    def _style(self, line: tuple[Label, ...], lines: list[tuple[Label, ...]]) -> int:
        """A swept value keeps its look from figure to figure."""
        whole = self.view.axes.get(self.split[0], []) if len(line) == 1 else []
        return whole.index(line[0]) if 0 < len(whole) <= _UNCLUTTERED else lines.index(line)

    def _series(self, line: tuple[Label, ...], style: int, samples: list[Sample], axis: Axis) -> Series:
        names = (self._name(dimension, label) for dimension, label in zip(self.split, line, strict=True))
        series = Series(", ".join(filter(None, names)), style)
        placed = [(self._x(sample, axis), sample) for sample in samples]
        if not axis.categories:
            placed = sorted((p for p in placed if not axis.log or float(p[0]) > 0), key=lambda p: p[0])
        curves = {name: Curve(*name) for sample in samples if sample.is_swept for name in sample.theory}
        for x, sample in placed:
            if sample.estimate:
                series.marks.append(Mark(x, *sample.estimate))
            elif sample.absence:
                series.absent.append((x, sample.absence))
            for name, curve in curves.items():
                if sample.is_swept or name in sample.theory:
                    curve.values[x] = sample.theory.get(name, math.nan)
        for curve in curves.values():
            if not self.is_gap and not any(_hides(sharper, curve) for sharper in series.curves):
                series.curves.append(curve)
        return series

    def _x(self, sample: Sample, axis: Axis) -> Label:
        x = self.selection.x_of(sample)
        if not axis.categories:
            return x
        return (
            self._name(GROUP, x)
            if self.selection.x == GROUP
            else self.figure.labels.get(str(x), words.value(x))
        )

    def _name(self, dimension: str, label: Label) -> str:
        if str(label) in self.figure.labels or dimension in self.view.axes:
            return name_of(self.figure, dimension, label)
        if dimension == METRIC:
            return self._metric(str(label))
        if dimension == GROUP:
            return "all queues" if label == ALL else str(label)
        level = words.level(self.metrics[0])
        return "" if label == "" else f"{level}{' =' if level == 'x' else ''} {words.value(label)}"

    def _metric(self, metric: str) -> str:
        levels = self.values[AT]
        at = levels[0] if len(levels) == 1 and levels[0] != "" and self.selection.x != AT else None
        name = words.metric(metric, at, self.view.model)
        if self.figure.show == "pmf":
            is_each = all(isinstance(a, float) and a + 1 == b for a, b in pairwise(levels))
            name = name.replace(">", "=" if is_each else "in the step up to")
        return self.figure.labels.get(metric, name)

    def _quantity(self) -> str:
        name = self._metric(self.metrics[0]) if len(self.metrics) == 1 else "value"
        return _times(self.figure.scale, name)

    def _x_name(self) -> str:
        x, metric = self.selection.x, self.metrics[0]
        if x == AT and metric in TAILS and not self.figure.x_scale:
            return f"{words.quantity(metric, self.view.model)} x"
        return _times(self.figure.x_scale, words.level(metric) if x == AT else words.formula(x.strip()))

    def _x_axis(self) -> Axis:
        figure, x = self.figure, self.selection.x
        values = list(dict.fromkeys(self.selection.x_of(sample) for sample in self.swept))
        name = self._x_name()
        label = figure.x_label or {AT: words.capital(name), TIME: words.capital(name), GROUP: ""}.get(x, name)
        if any(isinstance(value, str) for value in values):
            axis = Axis(label, categories=values)
            ordered = sorted(self.swept, key=lambda sample: self.values[x].index(sample.place[x]))
            axis.categories = list(dict.fromkeys(self._x(sample, axis) for sample in ordered))
            return axis
        is_wide = x != TIME and (x != AT or self.metrics[0] not in TAILS) and _is_geometric(values)
        log = (is_wide if figure.log_x is None else figure.log_x) and max(map(float, values)) > 0
        return Axis(label, log, figure.x_range)

    def _is_log_y(self, panels: list[Panel]) -> bool:
        values = [mark.y for panel in panels for series in panel.series for mark in series.marks]
        if self.figure.log_y is not None:
            return self.figure.log_y
        if self.figure.show != "value" or self.selection.x == TIME or (self.figure.y_range or [1])[0] <= 0:
            return False
        if set(self.metrics) <= set(TAILS):
            return True
        return (
            bool(values) and min(values) > 0 and max(values) > _WIDE * min(values) and self.panels != METRIC
        )

    def _title(self) -> str:
        x, groups = self.selection.x, self.values[GROUP]
        subject = _times(self.figure.scale, words.series(map(self._metric, self.metrics)))
        if x == AT and len(self.metrics) == 1 and self.metrics[0] in TAILS:
            form = "distribution" if self.figure.show == "pmf" else "tail"
            subject = f"{form} of the {words.quantity(self.metrics[0], self.view.model)}"
        if len(groups) == 1 and groups != [ALL] and len(self.view.groups) > 1:
            subject += f" of {groups[0]}"
        if self.is_gap:
            subject = f"error in {subject}"
        if x not in (AT, GROUP):
            is_named = any(isinstance(label, str) for label in self.view.axes.get(x, ()))
            subject += f" {'over' if x == TIME else 'by' if is_named else 'against'} {self._x_name()}"
        return words.capital(subject + (", for each group" if len(groups) > 1 else ""))

    def _legend(self, panels: list[Panel]) -> str:
        """What a reader needs in order to read the figure alone."""
        everything = [series for panel in panels for series in panel.series]
        fixed = {key: self.values[key][0] for key in self.view.swept if len(self.values[key]) == 1}
        parts = [
            f"For {words.series(f'{words.formula(k)} = {words.value(v)}' for k, v in fixed.items())}."
            if fixed
            else ""
        ]
        if any(mark.high > mark.low for series in everything for mark in series.marks):
            marks, bars = ("Marked lines", "bands") if self.selection.x == TIME else ("Points", "intervals")
            wide = "conservative " if self.figure.show == "pmf" else ""
            parts.append(f"{marks} are simulated, with {wide}{self.view.confidence} {bars}.")
        names = [(curve.title, curve.kind) for series in everything for curve in series.curves]
        if self.is_gap:
            names = [name for sample in self.swept for name in sample.theory]
        if names:
            titles = "; ".join(dict.fromkeys(f"{title} ({kind})" for title, kind in names))
            parts.append(f"{'Measured from' if self.is_gap else 'Theory'}: {titles}.")
        if self.is_thinned:
            parts.append("Only some of the swept values are drawn; results.csv has them all.")
        return " ".join(filter(None, parts))


def _times(factor: str | None, name: str) -> str:
    if not factor:
        return name
    return f"{words.formula(f'({factor})' if set(factor) & set('+-/') else factor)} × {name}"


def _is_geometric(values: list[Label]) -> bool:
    """Whether a linear axis would crowd most of the values into its first quarter."""
    ordered = sorted(map(float, values))
    is_wide = len(ordered) > 2 and ordered[0] > 0 and ordered[-1] >= 15 * ordered[0]
    return is_wide and ordered[(len(ordered) - 1) // 2] <= ordered[-1] / 4


def _unsigned(mark: Mark) -> Mark:
    low, high = sorted((abs(mark.low), abs(mark.high)))
    return Mark(mark.x, abs(mark.y), 0.0 if mark.low < 0 < mark.high else low, high)


def _hides(sharper: Curve, curve: Curve) -> bool:
    """Whether the second would only be drawn over the first."""
    drawn = {x: y for x, y in curve.values.items() if not math.isnan(y)}
    return all(math.isclose(y, sharper.values.get(x, math.nan), rel_tol=1e-6) for x, y in drawn.items())


def _name_strokes(everything: list[Series]) -> None:
    """A curve is known by its kind, or by its title where one series has two of a kind."""
    kinds = [[curve.kind for curve in series.curves] for series in everything]
    repeated = {kind for own in kinds for kind in own if own.count(kind) > 1}
    for curve in (curve for series in everything for curve in series.curves):
        curve.stroke = curve.title if curve.kind in repeated else curve.kind
