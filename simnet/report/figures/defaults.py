"""Which figures an experiment gets: those that it asks for, or else those that inform."""

import math
from collections.abc import Iterator
from typing import Any

from simnet.common.metrics import DISTRIBUTION, WITH_LEVELS
from simnet.common.tallies import ALL
from simnet.config.figures import EACH, Figure
from simnet.report.figures.arrangement import arrange
from simnet.report.figures.charts import arrange_chart, offered
from simnet.report.figures.plots import Plot
from simnet.report.figures.search import CHART, arrange_search
from simnet.report.view import View, thinned

_MOST_GROUPS = 8
_MOST_VALUES = 6
_QUANTILES = {"delay_p50": "median", "delay": "mean", "delay_p95": "95%", "delay_p99": "99%"}


def chosen(view: View) -> list[tuple[Figure, Plot | None]]:
    """The main one first. One that was asked for has no plot if the results hold nothing of it."""
    if (asked := view.results.report.figures) is not None:
        found = [(figure, plot_of(view, figure)) for figure in asked]
    else:
        drawn = ((figure, plot_of(view, figure)) for figure in _defaults(view))
        found = [(figure, plot) for figure, plot in drawn if plot and _informs(plot)]
    if asked is None and not view.is_transient:
        found.sort(key=lambda pair: bool(pair[0].chart) or view.lead not in pair[0].metrics)
    return found


def plot_of(view: View, figure: Figure, one_panel: bool = False) -> Plot | None:
    if figure.chart == CHART and view.searches:
        return arrange_search(view, figure)
    if figure.chart:
        return arrange_chart(view, figure)
    if figure.metrics == [DISTRIBUTION] and not any(point.delay_distribution for point in view.points):
        # Older results hold only some points of the distribution.
        figure = figure.model_copy(update={"metric": "delay_tail", "x": "at"})
        if not view.has("delay_tail"):
            title, labels = figure.title or "Mean and percentiles of the delay", _QUANTILES | figure.labels
            kept = {"group": figure.group, "where": figure.where, "panels": figure.panels, "labels": labels}
            y_label = view.with_unit("Delay", "time")
            figure = Figure.model_validate(
                {"metric": [*_QUANTILES], "x": "metric", "title": title, "y_label": y_label, **kept}
            )
    return arrange(view, figure, one_panel)


def _informs(plot: Plot) -> bool:
    """A lone dot does not, nor do dots that are all level."""
    heights = [mark.y for series in plot.series for mark in series.marks]
    if plot.form == "chart" or (heights and any(series.absent for series in plot.series)):
        return True
    return len(heights) > len(plot.panels) and not math.isclose(min(heights), max(heights), rel_tol=0.005)


def _defaults(view: View) -> Iterator[Figure]:
    if view.searches:
        # The other metrics are each at another value of the param, and a figure would compare unlike things.
        yield Figure(metric=view.lead, where=_off_axis(view))
        yield Figure(chart=CHART, where=_narrowed(view, view.swept, 1) if len(view.swept) > 1 else {})
        return
    group = EACH if 1 < len(view.groups) <= _MOST_GROUPS else None
    lines = len(view.groups) if group else 1
    few = _narrowed(view, view.swept, lines)
    if not view.is_transient:
        yield from _means(view, group)
        for metric in filter(view.has, WITH_LEVELS):
            if view.level(metric) == "user" and not _users_differ(view, metric):
                continue
            where = few if view.levels(metric) > 1 else _off_axis(view, lines)
            yield Figure(metric=metric, group=group, where=where)
        if view.has("delay") and view.levels("delay_tail") < 2:
            yield Figure(metric=DISTRIBUTION, group=None if view.swept else group, where=_heaviest(view))
    recorded = {row.metric for row in view.results.series}
    if recorded:
        metric = "occupancy" if "occupancy" in recorded else "throughput"
        yield Figure(metric=metric, x="time", group=group, where=few)
    if "tail" in recorded:
        levels = None if view.moving_levels("tail") else thinned(view.points[0].config["measure"]["tail"], 4)
        yield Figure(metric="tail", x="time", at=levels or None, where=_narrowed(view, view.swept, 4))
    for name in dict.fromkeys(chart.name for _, chart in offered(view)):
        yield Figure(chart=name)


def _users_differ(view: View, metric: str) -> bool:
    """Whether two users of one group lie much further apart than noise would put them."""
    for point in view.points:
        for group in view.groups:
            rows = [row for key, row in view.rows_at(point.labels).items() if key[:2] == (metric, group)]
            values = [row.estimate or 0 for row in rows]
            noise = max(((row.ci_high or 0) - (row.ci_low or 0) for row in rows), default=0)
            if values and max(values) - min(values) > max(2 * noise, 0.02 * max(values)):
                return True
    return False


def _heaviest(view: View) -> dict[str, Any]:
    """A `where` that holds the numeric axis at the value with the longest delay, if there are rivals."""
    rows = [row for row in view.rows if row.key[:2] == ("delay_p99", ALL) and row.estimate]
    if len(view.swept) < 2 or not view.numeric or not rows:
        return _narrowed(view, view.swept, 1)
    key = view.numeric[0]
    value = max(
        rows, key=lambda row: (sum(r.point[key] == row.point[key] for r in rows), row.estimate)
    ).point[key]
    return {**_off_axis(view), key: [value]}


def _narrowed(view: View, keys: list[str], lines: int) -> dict[str, Any]:
    """A `where` that leaves one dimension for the panels and a legible number of series.

    Each value of `keys` takes `lines` lines. A key that must go is held at its last value.
    """
    kept = {
        key: thinned(view.axes[key], _MOST_VALUES) if key in view.numeric else view.axes[key] for key in keys
    }
    for key in sorted(keys, key=lambda key: (key == "scheduler", key not in view.numeric)):
        *series, _ = sorted([lines, *map(len, kept.values())])
        if math.prod(series) > _MOST_VALUES:
            kept[key] = kept[key][-1:]
    return kept


def _off_axis(view: View, lines: int = 1) -> dict[str, Any]:
    """The same for a figure against the first numeric sweep key."""
    axis = (view.numeric or view.swept)[:1]
    return _narrowed(view, [key for key in view.swept if key not in axis], lines)


def main_metrics(view: View) -> list[str]:
    """The means that say something about this system, with the leading one first."""
    is_limited = view.has("loss") or view.has("fairness") or any(view.state(p.labels) for p in view.points)
    metrics = [
        view.lead,
        "delay",
        "occupancy",
        "loss",
        *view.job_metrics,
        *["throughput"] * is_limited,
        *["user_throughput_p5", "user_throughput_p50"] * view.has("user_throughput_cdf"),
        "satisfied",
        "failed",
        "fairness",
        *view.probed,
    ]
    return [metric for metric in dict.fromkeys(metrics) if view.has(metric) and metric not in WITH_LEVELS]


def _means(view: View, group: str | None) -> Iterator[Figure]:
    metrics = main_metrics(view)
    for metric in (metric for metric in metrics if metric != "utilisation" or metric == view.lead):
        # By Little's law, occupancy against load would repeat the figure of delay.
        if metric != "occupancy" or metric == view.lead or "delay" not in metrics:
            each = None if view.swept or metric in view.probed else group
            yield Figure(metric=metric, group=each or ALL, where=_off_axis(view))
    if view.swept and group and (built_in := [m for m in metrics if m not in view.probed]):
        panels = "group" if len(view.swept) > 1 else None
        yield Figure(metric=built_in[0], group=group, panels=panels, where=_off_axis(view, len(view.groups)))
