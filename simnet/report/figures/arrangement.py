"""Arranges a figure's samples into panels, series and curves, and words its labels and caption."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Literal

from simnet.common.metrics import DISTRIBUTION, TAILS, about
from simnet.common.tallies import ALL
from simnet.config.figures import Figure
from simnet.config.sweep import Label
from simnet.report import words
from simnet.report.figures.curves import envelopes, hides, name_strokes, raise_dips
from simnet.report.figures.labels import literal
from simnet.report.figures.plots import Axis, Curve, Mark, Panel, Plot, Series
from simnet.report.figures.samples import AT, GROUP, METRIC, TIME, Sample, Selection
from simnet.report.view import View, thinned

MOST_PANELS = 12
MOST_SERIES = 16
_UNCLUTTERED = 7
"""With more series than this, a figure that names no panels gets some."""
_GROW_WITH_LOAD = ("backlog", "time")
_WIDE = 50
"""Values that span this ratio get a log axis."""


def arrange(view: View, figure: Figure, one_panel: bool = False) -> Plot | None:
    """None if the results hold nothing of what the figure asks for."""
    selection = Selection(view, figure)
    samples = selection.samples()
    return _Arrangement(selection, samples, one_panel).plot() if any(s.is_swept for s in samples) else None


def name_of(figure: Figure, key: str, label: Label) -> str:
    """A swept value in a legend or over a panel."""
    return figure.labels.get(str(label)) or literal(words.setting(key, label))


class _Arrangement:
    def __init__(self, selection: Selection, samples: list[Sample], one_panel: bool) -> None:
        self.selection, self.samples = selection, samples
        self.view, self.figure = selection.view, selection.figure
        self.swept = [sample for sample in samples if sample.is_swept]
        self.values = {
            dimension: self._values(dimension) for dimension in (METRIC, *self.view.axes, GROUP, AT)
        }
        free = [d for d, values in self.values.items() if len(values) > 1 and d not in selection.along]
        self.panels = None if one_panel else selection.panels or self._default_panels(free)
        self.split = [dimension for dimension in free if dimension != self.panels]
        self.metrics = [str(metric) for metric in self.values[METRIC]]
        self.is_gap = self.figure.show in ("error", "distance")
        self.is_thinned = self.is_raised = False

    def _values(self, dimension: str) -> list[Label]:
        found = dict.fromkeys(sample.place[dimension] for sample in self.swept)
        if dimension == AT and DISTRIBUTION in self.figure.metrics:
            found |= dict.fromkeys(sample.place[AT] for sample in self.samples)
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
        y = Axis(figure.y_label or self._y_label(self.metrics), self._is_log_y(panels), figure.y_range)
        for series in (series for panel in panels for series in panel.series):
            if self.is_gap and y.log:
                series.marks = [_unsigned(mark) for mark in series.marks]
            if y.log:
                series.absent += [(mark.x, "none seen") for mark in series.marks if mark.y <= 0]
                series.marks = [mark for mark in series.marks if mark.y > 0]
        y.in_percent = figure.show == "error" and not (y.log or figure.scale)
        if self.is_gap and not figure.y_label:
            signed = "(simulation − theory)" if figure.scale else "simulation − theory"
            gap = "relative error" if figure.show == "error" else "absolute error" if y.log else signed
            y.label = words.capital(_times(figure.scale, gap))
        name_strokes([series for panel in panels for series in panel.series])
        titles = [curve.title for panel in panels for series in panel.series for curve in series.curves]
        if self.is_gap:
            titles = [title for sample in self.swept for title, _ in sample.theory]
        name = "-".join(
            [*self.metrics[:2], *([] if figure.show == "value" else [figure.show]), self.selection.x]
        )
        return Plot(
            name,
            figure.title or self._title(),
            " ".join(filter(None, [words.closed(figure.caption or ""), *self._remarks()])),
            x,
            y,
            panels,
            self._form(),
            figure.slope,
            self.panels != METRIC,
            list(dict.fromkeys(titles)),
        )

    def _form(self) -> Literal["time", "gaps", "points", "line", "steps"]:
        if self.metrics == [DISTRIBUTION]:
            return "steps" if self.view.model == "slotted" else "line"
        return "time" if self.selection.x == TIME else "gaps" if self.is_gap else "points"

    def _panels(self, x: Axis) -> list[Panel]:
        cells: dict[Label | None, dict[tuple[Label, ...], list[Sample]]] = {}
        for sample in self.samples:
            line = tuple(sample.place[dimension] for dimension in self.split)
            cells.setdefault(sample.place.get(self.panels or ""), {}).setdefault(line, []).append(sample)
        lines = sorted({line for cell in cells.values() for line in cell}, key=self._order)
        titles = [v for v in self.values[self.panels] if v in cells] if self.panels else [None]
        self.is_thinned = len(lines) > MOST_SERIES or len(titles) > MOST_PANELS
        lines = thinned(lines, MOST_SERIES)
        is_by_metric = self.panels == METRIC and not self.is_gap and not self.figure.y_label
        return [
            Panel(
                "" if title is None or is_by_metric else self._name(self.panels or "", title),
                [
                    self._series(line, self._style(line, lines), cells[title][line], x)
                    for line in lines
                    if line in cells[title]
                ],
                y_label=self._y_label([str(title)]) if is_by_metric else "",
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
        series.is_own = all(sample.is_own for sample in samples if sample.is_swept)
        placed = [(self._x(sample, axis), sample) for sample in samples]
        if not axis.categories:
            placed = sorted((p for p in placed if not axis.log or float(p[0]) > 0), key=lambda p: p[0])
        curves = {name: Curve(*name) for sample in samples for name in sample.theory}
        for x, sample in placed:
            if sample.estimate:
                series.marks.append(Mark(x, *sample.estimate, state=sample.state))
            elif sample.absence:
                series.absent.append((x, sample.absence))
            for name, curve in curves.items():
                if name in sample.theory or (sample.is_swept and sample.place[METRIC] != DISTRIBUTION):
                    curve.values[x] = sample.theory.get(name, math.nan)
        loads = [sample.load or 0 for _, sample in placed if sample.is_swept]
        is_plain = (
            not (axis.categories or self.figure.scale) and about(self.metrics[0]).dimension in _GROW_WITH_LOAD
        )
        for curve in envelopes(list(curves.values())):
            if curve.kind == "lower bound" and is_plain and all(a < b for a, b in pairwise(loads)):
                self.is_raised |= raise_dips(curve)
            if not self.is_gap and not any(hides(sharper, curve) for sharper in series.curves):
                series.curves.append(curve)
        return series

    def _x(self, sample: Sample, axis: Axis) -> Label:
        x = self.selection.x_of(sample)
        if not axis.categories:
            return x
        if self.selection.x in (GROUP, METRIC):
            return self._name(self.selection.x, x)
        return self.figure.labels.get(str(x), literal(words.value(x)))

    def _name(self, dimension: str, label: Label) -> str:
        if str(label) in self.figure.labels or dimension in self.view.axes:
            return name_of(self.figure, dimension, label)
        if dimension == METRIC:
            return self._metric(str(label))
        if dimension == GROUP:
            return "all queues" if label == ALL else literal(str(label))
        level = self.view.level(self.metrics[0])
        return "" if label == "" else f"{level}{' =' if level == 'x' else ''} {words.value(label)}"

    def _metric(self, metric: str) -> str:
        levels = self.values[AT]
        at = levels[0] if len(levels) == 1 and levels[0] != "" and self.selection.x != AT else None
        name = literal(self.view.metric(metric, at))
        if self.figure.show == "pmf":
            is_each = all(isinstance(a, float) and a + 1 == b for a, b in pairwise(levels))
            name = name.replace(">", "=" if is_each else "in the step up to")
        return self.figure.labels.get(metric, name)

    def _y_label(self, metrics: list[str]) -> str:
        """Several metrics share only their unit, if that."""
        dimensions = {about(metric).dimension for metric in metrics}
        if len(metrics) > 1:
            shared = dimensions.pop() if len(dimensions) == 1 else ""
            return words.capital(literal(self.view.with_unit(shared, shared)))
        label = words.capital(_times(self.figure.scale, self._metric(metrics[0]))) + self._whose()
        unit = "" if self.figure.scale else literal(self.view.unit(dimensions.pop()))
        return f"{label} ({unit})" if unit else label

    def _whose(self) -> str:
        group, *others = self.values[GROUP]
        return "" if others or group == ALL or len(self.view.groups) == 1 else f" of {literal(str(group))}"

    def _x_name(self) -> str:
        x, metric = self.selection.x, self.metrics[0]
        if x == AT and metric in TAILS and not self.figure.x_scale:
            return f"{self.view.quantity(metric)} x"
        return _times(self.figure.x_scale, self.view.level(metric) if x == AT else literal(words.formula(x)))

    def _x_axis(self) -> Axis:
        figure, x = self.figure, self.selection.x
        values = list(dict.fromkeys(self.selection.x_of(sample) for sample in self.swept))
        name = self._x_name()
        if x in (AT, TIME) and not figure.x_scale:
            unit = self.view.unit("time" if x == TIME else about(self.metrics[0]).level_dimension)
            name += f" ({literal(unit)})" if unit else ""
        label = figure.x_label or (words.capital(name) if x in (AT, TIME) or words.is_noun(x) else name)
        if not figure.x_label and len(label) == 1 and label.isalpha() and label < "\u0400":
            label = f"${label}$"
        if any(isinstance(value, str) for value in values):
            axis = Axis(figure.x_label or "", categories=values)
            ordered = sorted(self.swept, key=lambda sample: self.values[x].index(sample.place[x]))
            axis.categories = list(dict.fromkeys(self._x(sample, axis) for sample in ordered))
            others = {self._x(sample, axis) for sample in ordered if not sample.is_own}
            axis.own = [name for name in axis.categories if name not in others] if others else []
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
            form = "distribution" if self.figure.show == "pmf" or DISTRIBUTION in self.metrics else "tail"
            subject = f"{form} of the {self.view.quantity(self.metrics[0])}"
        subject += self._whose()
        if self.is_gap:
            subject = f"error in {subject}"
        if x not in (AT, GROUP, METRIC):
            is_named = any(isinstance(label, str) for label in self.view.axes.get(x, ()))
            subject += f" {'over' if x == TIME else 'by' if is_named else 'against'} {self._x_name()}"
        return words.capital(subject + (", for each group" if len(groups) > 1 else ""))

    def _remarks(self) -> Iterator[str]:
        fixed = {key: self.values[key][0] for key in self.view.swept if len(self.values[key]) == 1}
        said = re.findall(r"[\w.]*\w", f"{self.figure.title} {self.figure.caption}")
        if unsaid := [
            f"{words.formula(k)}\u00a0=\u00a0{v}" for k in fixed if (v := words.value(fixed[k])) not in said
        ]:
            yield literal(f"For {words.series(unsaid)}.")
        if self.figure.show == "pmf":
            yield "The intervals err on the wide side."
        if self.is_raised:
            yield "Where the lower bound dips as the load grows, its highest value so far is drawn."
        if self.is_thinned:
            yield "Only some of the swept values are drawn; results.csv has them all."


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
    return mark._replace(y=abs(mark.y), low=0.0 if mark.low < 0 < mark.high else low, high=high)
