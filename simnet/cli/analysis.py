"""`simnet check` and `simnet predict`: what can be said without simulating."""

from collections.abc import Iterator, Mapping
from typing import Any

from simnet.cli import screen
from simnet.common.tallies import ALL
from simnet.config.experiment import Experiment, Point
from simnet.config.loading import Study, load
from simnet.runner import pipeline
from simnet.theory.evaluation import Forecast, forecast, judge_stability
from simnet.theory.forecast import Stability

_WORDS = {True: "stable", False: "unstable", None: "not known"}


def show_stability(config: str, settings: Mapping[str, Any]) -> None:
    for experiment in _experiments(config, settings):
        judged = [(point, judge_stability(point.config)) for point in experiment.points]
        count = len(judged)
        screen.table(
            [*experiment.axes, "queues", "load", "stability", "why"],
            ([*point.labels.values(), point.config.n, *_stability_cells(point, s)] for point, s in judged),
            f"{experiment.name}: valid, {count} point{'s' * (count > 1)}",
        )
        for point, stability in judged:
            _show_facts(screen.where(point.labels), stability.facts if stability else {})


def show_predictions(config: str, settings: Mapping[str, Any]) -> None:
    for experiment in _experiments(config, settings):
        forecasts = [(point, forecast(point.config)) for point in experiment.points]
        rows = [row for point, theory in forecasts for row in _prediction_rows(point, theory)]
        if rows:
            headers = [*experiment.axes, "metric", "group", "value", "kind", "prediction"]
            screen.table(headers, rows, experiment.title or experiment.name)
        for point, theory in forecasts:
            _show_remarks(screen.where(point.labels) or experiment.name, theory)


def _experiments(config: str, settings: Mapping[str, Any]) -> Iterator[Experiment]:
    loaded = load(config, list(settings.items()))
    for experiment in loaded.experiments if isinstance(loaded, Study) else [loaded]:
        experiment.plugins.activate()
        pipeline.check(experiment)
        yield experiment


def _stability_cells(point: Point, stability: Stability | None) -> list[object]:
    if stability is None:
        return [None, _WORDS[None], "no test applies to this system"]
    if all(group.saturated for group in point.config.queues.values()):
        return [stability.load, "saturated", stability.reason]
    by_group = {name: _WORDS[stability.stable.get(name)] for name in point.config.queues}
    verdict = _WORDS[stability.stable.get(ALL)]
    if len(set(by_group.values())) > 1:
        verdict = ", ".join(f"{name} {word}" for name, word in by_group.items())
    return [stability.load, verdict, stability.reason]


def _prediction_rows(point: Point, theory: Forecast) -> list[list[object]]:
    has_groups = len(point.config.queues) > 1
    return [
        [*point.labels.values(), screen.metric_name(key.metric, key.at), key.group, value, p.kind, p.title]
        for p in theory.predictions
        for key, value in p.values
        if key.time is None and (has_groups or key.group == ALL)
    ]


def _show_remarks(place: str, theory: Forecast) -> None:
    for prediction in theory.predictions:
        _show_facts(f"{place}: {prediction.title}", prediction.facts)
    for withheld in theory.withheld:
        screen.say(f"{place}: withheld: {withheld.title}: {withheld.reason}")
    if theory.stability and theory.is_unstable(ALL):
        screen.say(f"{place}: unstable: {theory.stability.reason}", "yellow")
    elif not theory.predictions and not theory.withheld:
        screen.say(f"{place}: no prediction applies")


def _show_facts(place: str, facts: Mapping[str, float | str]) -> None:
    if facts and place:
        screen.say(place, "bold")
    for name, fact in facts.items():
        screen.say(f"  {name}: {screen.cell(fact)}")
