"""The pictures that predictions offer, such as a capacity region, with the simulated points on them."""

from dataclasses import replace

import numpy as np

from simnet.common.metrics import Dimension, about
from simnet.config.figures import Figure
from simnet.config.sweep import Label, matching_key
from simnet.plugins.spec import canonical
from simnet.report import words
from simnet.report.excess import excesses, rule_keys
from simnet.report.figures.arrangement import MOST_PANELS, MOST_SERIES, name_of
from simnet.report.figures.labels import literal
from simnet.report.figures.plots import Axis, Mark, Panel, Plot, Series
from simnet.report.view import View, thinned
from simnet.results.records import PointRecord, Row
from simnet.theory.forecast import Chart, Line
from simnet.theory.optimum.least_cost import EXCESS, TITLE

_Offers = list[tuple[PointRecord, Chart]]


def offered(view: View) -> _Offers:
    return [(point, chart) for point in view.points for p in point.forecast.predictions for chart in p.charts]


def arrange_chart(view: View, figure: Figure) -> Plot | None:
    points = [point for point in view.points if figure.keeps(point.labels)]
    offers = [
        (point, chart)
        for point, chart in offered(view)
        if canonical(chart.name) == canonical(figure.chart) and figure.keeps(point.labels)
    ]
    if not offers:
        return None
    if offers[0][1].name == EXCESS:
        return _arrange_excess(view, figure, offers[0][1])
    varying = [key for key in view.swept if len({point.labels[key] for point in points}) > 1]
    keys = [matching_key(view.axes, figure.panels)] if figure.panels else _keys_that_reshape(varying, offers)
    split = [key for key in varying if key not in keys]
    lines = thinned(list(dict.fromkeys(_along(point, split) for point, _ in offers)), MOST_SERIES)
    panels = []
    for place in thinned(list(dict.fromkeys(_along(point, keys) for point, _ in offers)), MOST_PANELS):
        panel = Panel(_name(figure, keys, place))
        for point, chart in (offer for offer in offers if _along(offer[0], keys) == place):
            for shape in chart.lines:
                if shape.style == "point" and (state := view.state(point.labels)):
                    shape = replace(shape, label=f"{shape.label}, {state}")
                if not any(_is_alike(shape, other) for other in panel.shapes):
                    panel.shapes.append(shape)
            line, rows = _along(point, split), view.rows_at(point.labels)
            if chart.overlay and line in lines and (mark := _mark(*map(rows.get, chart.overlay))):
                name, is_own = _name(figure, split, line), view.is_own(point.labels)
                panel.series.append(Series(name, lines.index(line), [mark], is_own=is_own))
        panels.append(panel)
    chart = offers[0][1]
    units: list[Dimension] = (
        [about(key.metric).dimension for key in chart.overlay] if chart.overlay else ["", ""]
    )
    x_label, y_label = map(view.with_unit, map(words.capital, (chart.x_label, chart.y_label)), units)
    titles = (p.title for point in points for p in point.forecast.predictions if chart in p.charts)
    return Plot(
        chart.name,
        figure.title or chart.title,
        figure.caption or chart.caption,
        Axis(figure.x_label or literal(x_label), bool(figure.log_x), figure.x_range),
        Axis(figure.y_label or literal(y_label), bool(figure.log_y), figure.y_range),
        panels,
        "chart",
        share_y=False,
        predictions=list(dict.fromkeys(titles)),
    )


def _arrange_excess(view: View, figure: Figure, chart: Chart) -> Plot | None:
    """Its marks are differences between points, so the prediction gives only the frame."""
    found = [one for one in excesses(view) if figure.keeps(one.point.labels)]
    rules = rule_keys(view, found)
    rest = [k for k in view.swept if k not in rules and len({one.point.labels[k] for one in found}) > 1]
    split = [matching_key(view.axes, figure.panels)] if figure.panels else []
    free = sorted((key for key in rest if key not in split), key=lambda key: key not in view.numeric)
    if not free:
        return None
    along, split = free[0], [*split, *free[1:]]
    lines = thinned(list(dict.fromkeys(_along(one.point, rules) for one in found)), MOST_SERIES)
    panels = []
    for place in thinned(list(dict.fromkeys(_along(one.point, split) for one in found)), MOST_PANELS):
        panels.append(Panel(_name(figure, split, place)))
        for style, line in enumerate(lines, 1):
            series = Series(_name(figure, rules, line), style)
            for one in found:
                if (_along(one.point, split), _along(one.point, rules)) == (place, line):
                    x, series.is_own = one.point.labels[along], view.is_own(one.point.labels)
                    if one.share is not None:
                        series.marks.append(Mark(x, one.share, one.share - one.reach, one.share + one.reach))
                    elif state := view.state(one.point.labels):
                        series.absent.append((x, state))
            panels[-1].series.append(series)
    names = None if along in view.numeric else list(dict.fromkeys(one.point.labels[along] for one in found))
    x_label = figure.x_label or literal(words.capital(words.formula(along)))
    return Plot(
        chart.name,
        figure.title or chart.title,
        figure.caption or chart.caption,
        Axis(x_label, bool(figure.log_x), figure.x_range, names),
        Axis(figure.y_label or chart.y_label, False, figure.y_range, in_percent=True),
        panels,
        "gaps",
        predictions=[TITLE],
    )


def _is_alike(one: Line, other: Line) -> bool:
    """A region is found anew at each point, so its corners differ: compare how far it reaches each way."""
    if one.style != "region" or other.style != "region" or one.label != other.label:
        return one == other
    angles = np.linspace(0, np.pi / 2, 9)
    scale = np.array([[max(one.x) or 1], [max(one.y) or 1]])
    ways = np.column_stack([np.cos(angles), np.sin(angles)])
    first, second = ((ways @ (np.array([line.x, line.y]) / scale)).max(axis=1) for line in (one, other))
    return bool(np.allclose(first, second, rtol=0.005))


def _along(point: PointRecord, keys: list[str]) -> tuple[Label, ...]:
    return tuple(point.labels[key] for key in keys)


def _name(figure: Figure, keys: list[str], labels: tuple[Label, ...]) -> str:
    return ", ".join(name_of(figure, key, label) for key, label in zip(keys, labels, strict=True))


def _keys_that_reshape(keys: list[str], offers: _Offers) -> list[str]:
    """Different regions need different panels; operating points can share one."""

    def reshapes(key: str) -> bool:
        others = [other for other in keys if other != key]
        first: dict[tuple[Label, ...], list[Line]] = {}
        for point, chart in offers:
            regions = [line for line in chart.lines if line.style == "region"]
            if not all(map(_is_alike, regions, first.setdefault(_along(point, others), regions))):
                return True
        return False

    return list(filter(reshapes, keys))


def _mark(x: Row | None = None, y: Row | None = None) -> Mark | None:
    if x is None or y is None or x.estimate is None or y.estimate is None:
        return None
    x_reach, y_reach = (((row.ci_high or 0) - (row.ci_low or 0)) / 2 for row in (x, y))
    return Mark(x.estimate, y.estimate, y.estimate - y_reach, y.estimate + y_reach, x_reach)
