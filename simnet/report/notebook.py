"""What `Results` shows of the report in Python."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from simnet.config.figures import EACH, Figure, check_figure
from simnet.config.messages import validated
from simnet.errors import InputError, Invalid
from simnet.report.figures.defaults import chosen, plot_of
from simnet.report.text.findings import findings
from simnet.report.view import View
from simnet.results.results import Results

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def sentences(results: Results) -> list[str]:
    found = findings(View(results))
    return [
        " ".join(found.answer),
        *(f"Warning: {text}" for text in found.warnings),
        *found.notes,
        found.checks,
    ]


def plot(results: Results, which: str | int, options: Mapping[str, Any], ax: "Axes | None") -> "Axes":
    """The report's figure of this metric or with this number, changed by `options`."""
    from simnet.report.figures import drawing

    view = View(results)
    figure = _changed(view, _reports_figure(view, which, options), options)
    arranged = plot_of(view, figure, one_panel=ax is not None)
    if arranged is None:
        results.select(
            figure.metrics, **({"group": figure.group} if figure.group not in (None, EACH) else {})
        )
        raise InputError("the results hold nothing for this figure")
    if ax is not None:
        drawing.draw_on(ax, arranged)
        return ax
    from matplotlib import pyplot

    width = results.report.width or arranged.width
    return drawing.lay_out(pyplot.figure(FigureClass=drawing.Sheet, dpi=150), arranged, width).axes[0]


def _reports_figure(view: View, which: str | int, options: Mapping[str, Any]) -> Figure:
    figures = [figure for figure, arranged in chosen(view) if arranged]
    if isinstance(which, int):
        if not 1 <= which <= len(figures):
            raise InputError(f"there is no figure {which}", hint=f"This experiment has {len(figures)}.")
        return figures[which - 1]
    for figure in figures:
        is_same_view = figure.show == options.get("show", "value") and options.get("x", figure.x) == figure.x
        is_same_view &= figure.x != "time" or "x" in options
        # One group's figure must not pass for that of all.
        is_same_view &= figure.group == options.get("group") or figure.group not in view.groups
        if figure.chart == which or (not figure.chart and figure.metrics == [which] and is_same_view):
            return figure
    return Figure(metric=which)


def _changed(view: View, figure: Figure, options: Mapping[str, Any]) -> Figure:
    where = {**figure.where, **options.get("where", {})}
    try:
        changed = validated(Figure, {**figure.model_dump(), **options, "where": where})
        check_figure(changed, [(point.labels, point.config["params"]) for point in view.points])
    except Invalid as error:
        raise InputError(error.cause, hint=error.hint) from None
    return changed
