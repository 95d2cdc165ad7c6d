"""The `report:` section: which figures to draw, and the check that they can be drawn."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from typing import Annotated, Any, Literal

from pydantic import Field

from simnet.common.metrics import DISTRIBUTION, METRICS, TAILS, WITH_LEVELS, about
from simnet.common.tallies import ALL
from simnet.config import sweep
from simnet.config.measure import Measure
from simnet.config.schema import Config
from simnet.config.sweep import Label
from simnet.errors import Invalid, KeyPath, suggest
from simnet.plugins.spec import Spec, canonical
from simnet.reading.expression import evaluate

MAX_FIGURES = 200
EACH = "each"
"""As a figure's `group`, every group by itself."""


class Figure(Spec):
    metric: str | Annotated[list[str], Field(min_length=1)] = "occupancy"
    """A metric, drawn with its predictions. Several are several series. `delay_distribution` is one too."""
    chart: str | None = None
    """In place of a metric, the name of a chart that a prediction offers, such as a capacity region."""
    group: str | Annotated[list[str], Field(min_length=1)] | None = None
    """A name, a list of names, or `each`. Default: `all`, or `each` if groups are the axis or the panels."""
    at: float | list[float] | None = None
    """Which levels of a tail. Default: all."""
    x: str | None = None
    """A sweep key, `at`, `time`, `group`, `metric`, or arithmetic on params.

    Default: `at` for a metric with levels unless `at` is given, otherwise the first numeric sweep key.
    """
    panels: str | None = None
    """A sweep key, `group`, `at` or `metric`, with one panel per value. What still varies becomes series."""
    where: dict[str, Any] = {}
    """Keep only these values of sweep keys: one value or a list for each."""
    show: Literal["value", "error", "distance", "pmf"] = "value"
    """`error` is (simulation − prediction) / prediction, and `distance` is simulation − prediction. On a log
    axis both lose their sign. `pmf` turns a tail into the probability of each level."""
    theory: str | list[str] = "all"
    """Which predictions: `all`, `sharpest`, `none`, or a list of kinds and of words from their titles."""
    scale: str | None = None
    """Arithmetic on params that multiplies the metric, such as `epsilon`."""
    x_scale: str | None = None
    """The same for the horizontal axis."""
    slope: float | None = None
    """On log-log axes, the slope of a line to guide the eye."""
    log_x: bool | None = None
    log_y: bool | None = None
    x_range: Annotated[list[float], Field(min_length=2, max_length=2)] | None = None
    """The ends of the horizontal axis."""
    y_range: Annotated[list[float], Field(min_length=2, max_length=2)] | None = None
    """The ends of the vertical axis."""
    title: str | None = None
    """Here, and in the caption and the labels, LaTeX between dollar signs is set as mathematics."""
    x_label: str | None = None
    y_label: str | None = None
    labels: dict[str, str] = {}
    """What legends and panels call a metric, a group or a swept value."""
    caption: str | None = None

    @property
    def metrics(self) -> list[str]:
        return listed(self.metric)

    def keeps(self, labels: Mapping[str, Label]) -> bool:
        """Whether `where` lets this point of the sweep through."""
        return all(
            any(is_label(value, labels.get(sweep.matching_key(labels, key))) for value in listed(values))
            for key, values in self.where.items()
        )


class Units(Spec):
    time: str = ""
    """Such as `ms`."""
    work: str = ""
    """Such as `kbit`."""


class Report(Spec):
    figures: Annotated[list[Figure], Field(max_length=MAX_FIGURES)] | None = None
    """Default: the main metrics against the swept value, and any tails, time series and charts."""
    metric: str | None = None
    """The metric that the findings lead with and rank by. Default: that of the first figure."""
    more_is_better: list[str] = []
    """The metrics of rules and probes in which the highest ranks first. In the others, the lowest does."""
    width: Annotated[float, Field(ge=2, le=20)] | None = None
    """In inches, of the figures that are saved singly. Default: as in the report."""
    units: Units = Units()
    """The same as the top-level `units`, which has the last word."""


def listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def is_label(written: Any, label: Label | None) -> bool:
    """Whether a value in `where` names this swept value. A bare plugin name stands for all its settings."""
    wanted = sweep.label(written)
    if isinstance(label, str):
        squeezed = canonical(label).replace(" ", "")
        plugin = squeezed.partition("(")[0] if "=" in squeezed else squeezed
        return canonical(wanted).replace(" ", "") in (squeezed, plugin)
    with suppress(Invalid):
        return evaluate(str(wanted), {}) == label
    return False


def check_report(
    report: Report, points: Sequence[tuple[Mapping[str, Label], Config]], overridden: bool = False
) -> None:
    """Refuse a figure that could not be drawn from these (labels, config) pairs.

    If `--set` has `overridden` something, what a figure asks for may be gone through no fault of the file.
    The report then says that the figure is empty.
    """
    if report.metric == DISTRIBUTION:
        raise Invalid("a distribution is no single number", "Lead with delay_p99, say.", ("report", "metric"))
    configs = [config for _, config in points]
    if report.metric:
        _check_metric(report.metric, configs, ("report", "metric"))
    for number, metric in enumerate(report.more_is_better):
        _check_metric(metric, configs, ("report", "more_is_better", number))
    for number, figure in enumerate(report.figures or ()):
        try:
            for metric in () if figure.chart else figure.metrics:
                _check_metric(metric, configs, ("metric",))
            check_figure(figure, [(labels, config.params) for labels, config in points])
            if not overridden:
                _check_selection(figure, points)
        except Invalid as error:
            raise Invalid(error.cause, error.hint, ("report", "figures", number, *error.path)) from None


def check_figure(figure: Figure, points: Sequence[tuple[Mapping[str, Label], Mapping[str, float]]]) -> None:
    """Refuse options that make no sense for these (labels, params) pairs, or with each other."""
    keys = points[0][0]
    for key in figure.where:
        _check_choice(key, keys, "sweep key", ("where", key))
    if figure.panels:
        others = () if figure.chart else ("group", "at", "metric")
        _check_choice(figure.panels, [*keys, *others], "sweep key", ("panels",))
    for name in ("x_range", "y_range"):
        if (ends := getattr(figure, name)) and not ends[0] < ends[1]:
            raise Invalid("the lower end must come first", path=(name,))
        if ends and ends[0] <= 0 and getattr(figure, f"log_{name[0]}"):
            raise Invalid("a log axis has only positive values", path=(name,))
    if figure.chart:
        for name in ("metric", "group", "at", "x", "show", "theory", "scale", "x_scale", "slope"):
            if getattr(figure, name) != Figure.model_fields[name].default:
                raise Invalid(f"a chart has axes of its own, and takes no '{name}'", path=(name,))
        return
    for metric in figure.metrics:
        _check_fit(figure, metric, keys)
    axes = [*keys, "at", "time", "group", "metric"]
    formulas = {"scale": figure.scale, "x_scale": figure.x_scale}
    if figure.x and canonical(figure.x) not in map(canonical, axes):
        if figure.x.replace(".", "_").isidentifier():
            _check_choice(figure.x, {*axes, *points[0][1]}, "sweep key or param", ("x",))
        formulas["x"] = figure.x
    for name, formula in formulas.items():
        try:
            for labels, params in points:
                if formula and figure.keeps(labels):
                    evaluate(formula, params)
        except Invalid as error:
            raise Invalid(error.cause, error.hint, (name,)) from None


def _check_fit(figure: Figure, metric: str, keys: Collection[str]) -> None:
    """Whether the options make sense for this metric, and with each other."""
    x, panels = canonical(figure.x), canonical(figure.panels)
    if figure.x and x == panels:
        raise Invalid(f"'{figure.x}' is already the horizontal axis", path=("panels",))
    asks_for_levels = {"at": figure.at is not None, "x": x == "at", "panels": panels == "at"}
    for name, asks in asks_for_levels.items():
        if asks and "at" not in keys and not set(figure.metrics) & set(WITH_LEVELS):
            hint = f"These have: {', '.join(WITH_LEVELS)}."
            raise Invalid(f"'{metric}' has no levels", hint, (name,))
    if figure.show == "pmf" and metric not in TAILS:
        raise Invalid("only a tail gives a distribution", suggest("", TAILS), ("show",))
    if x == "time" and "time" not in keys and metric in METRICS and not about(metric).over_time:
        recorded = [name for name in METRICS if about(name).over_time]
        raise Invalid(f"'{metric}' is not recorded over time", suggest("", recorded), ("metric",))
    if figure.slope is not None and not (figure.log_x and figure.log_y):
        raise Invalid("a slope needs log-log axes", "Add log_x: true and log_y: true.", ("slope",))


def _check_selection(figure: Figure, points: Sequence[tuple[Mapping[str, Label], Config]]) -> None:
    for key, values in figure.where.items():
        swept = {labels[sweep.matching_key(labels, key)] for labels, _ in points}
        for value in listed(values) or ["nothing"]:
            if not any(is_label(value, label) for label in swept):
                hint = suggest("", map(str, swept))
                raise Invalid(f"{sweep.label(value)} is not among the swept values", hint, ("where", key))
    if figure.chart:
        return
    configs = [config for labels, config in points if figure.keeps(labels)]
    groups = {ALL, EACH, *(name for config in configs for name in config.queues)}
    for group in listed(figure.group or ALL):
        _check_choice(group, groups, "group", ("group",))
    for metric in set(figure.metrics) & {*WITH_LEVELS} & {*Measure.model_fields}:
        levels = {at for config in configs for at in getattr(config.measure, metric)}
        hint = f"List the levels in the 'measure' section, as in {metric}: [1, 2, 5]."
        if not levels:
            raise Invalid(f"'{metric}' is not measured", hint, ("metric",))
        if figure.at is not None and (missing := set(listed(figure.at)) - levels):
            raise Invalid(f"'{metric}' is not measured at {min(missing):g}", hint, ("at",))
    is_over_time = canonical(figure.x) == "time" and "time" not in points[0][0]
    if is_over_time and not any(config.measure.every for config in configs):
        raise Invalid("no time series is recorded", "Set its spacing, as in measure: {every: 1}.", ("x",))
    for metric in sorted({*figure.metrics} - {*METRICS, *_recorded(configs)}) if is_over_time else ():
        raise Invalid(f"'{metric}' is not recorded over time", "A probe gives only its mean.", ("metric",))


def _check_metric(metric: str, configs: Sequence[Config], path: KeyPath) -> None:
    known = {*METRICS, *_recorded(configs)}
    # A probe names its metrics only when it runs.
    if metric not in known and not any(config.measure.probes for config in configs):
        raise Invalid(f"there is no metric '{metric}'", suggest(metric, known), path)


def _recorded(configs: Sequence[Config]) -> set[str]:
    rules = (rule for config in configs for rule in (config.scheduler, config.service_rule))
    return {name for rule in rules for name in rule.declared.records}


def _check_choice(name: str, choices: Collection[str], what: str, path: KeyPath) -> None:
    if canonical(name) not in map(canonical, choices):
        raise Invalid(f"there is no {what} '{name}'", suggest(name, choices) or "Nothing is swept.", path)
