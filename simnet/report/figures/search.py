"""The figure of a search: the metric at each value that `find` tried, against the target."""

import math

from simnet.common.metrics import about
from simnet.config.figures import Figure
from simnet.report import words
from simnet.report.figures.arrangement import MOST_SERIES, name_of
from simnet.report.figures.labels import literal
from simnet.report.figures.plots import Axis, Mark, Panel, Plot, Series
from simnet.report.figures.samples import absence_of
from simnet.report.view import View, thinned
from simnet.results.records import Search
from simnet.theory.forecast import Line

CHART = "search"
_WIDE = 100


def arrange_search(view: View, figure: Figure) -> Plot | None:
    points = thinned([point for point in view.points if figure.keeps(point.labels)], MOST_SERIES)
    searches = [(point.labels, point.search) for point in points if point.search]
    if not searches:
        return None
    first, panel = searches[0][1], Panel("")
    tried = [trial for _, search in searches for trial in search.trials]
    low, high = min(trial.value for trial in tried), max(trial.value for trial in tried)
    targets = dict.fromkeys(search.target for _, search in searches)
    heights = [*targets, *(t.row.estimate for t in tried if t.row.estimate and math.isfinite(t.row.estimate))]
    log_y = 0 < _WIDE * min(heights) < max(heights) if figure.log_y is None else figure.log_y
    for style, (labels, search) in enumerate(searches):
        name = ", ".join(name_of(figure, key, labels[key]) for key in view.swept)
        panel.series.append(_filled(Series(name, style, is_own=view.is_own(labels)), search, log_y))
    panel.shapes = [Line("target", [low, high], [target, target]) for target in targets]
    key = first.key if all(search.key == first.key for _, search in searches) else first.key._replace(at=None)
    y_label = view.with_unit(words.capital(view.measured(key)), about(key.metric).dimension)
    log_x = 0 < _WIDE * low <= high if figure.log_x is None else figure.log_x
    return Plot(
        CHART,
        figure.title or "The values that the search tried",
        figure.caption or "Those far from the target are run only briefly.",
        Axis(figure.x_label or literal(words.formula(first.param)), log_x, figure.x_range),
        Axis(figure.y_label or literal(y_label), log_y, figure.y_range),
        [panel],
    )


def _filled(series: Series, search: Search, log_y: bool) -> Series:
    for trial in search.trials:
        row, value = trial.row, trial.row.estimate
        if value is None or not math.isfinite(value) or (log_y and value <= 0):
            series.absent.append((trial.value, absence_of(row)))
        else:
            low, high = (value if end is None else end for end in (row.ci_low, row.ci_high))
            series.marks.append(Mark(trial.value, value, low, high))
    return series
