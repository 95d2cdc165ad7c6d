"""`simnet check` and `simnet predict`: what can be said without simulating."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from simnet.cli import screen
from simnet.common.tallies import ALL
from simnet.config.experiment import Experiment, Point
from simnet.config.loading import Study, load
from simnet.runner import data_files, pipeline
from simnet.runner.planning.plan import cautions
from simnet.runner.search.stage import Searcher
from simnet.theory.evaluation import Forecast
from simnet.theory.forecast import Stability

_WORDS = {True: "stable", False: "unstable", None: "not known"}


def show_stability(config: str, settings: Mapping[str, Any]) -> None:
    for experiment in _experiments(config, settings):
        points, count = experiment.points, len(experiment.points)
        judged = list(zip(points, pipeline.forecasts_of(points), strict=True))
        screen.table(
            [*experiment.axes, "queues", "load", "stability", "why"],
            (
                [*p.labels.values(), p.config.n, *_stability_cells(p, theory.stability)]
                for p, theory in judged
            ),
            f"{experiment.name}: valid, {count} point{'s' * (count > 1)}",
        )
        for point, theory in judged:
            _show_facts(screen.where(point.labels), theory.stability.facts if theory.stability else {})
        _show_search(experiment)
        accounts = data_files.accounts(experiment)
        _show_once("Read", points, [account.readings for account in accounts])
        warnings = [
            [*account.doubts, *theory.cautions, *cautions(point.config)]
            for (point, theory), account in zip(judged, accounts, strict=True)
        ]
        _show_once("Warning", points, warnings, "yellow")


def _show_search(experiment: Experiment) -> None:
    if find := experiment.points[0].find:
        value = experiment.points[0].config.params.get(find.param, find.between[0])
        ends = "from {:g} to {:g}".format(*find.between)
        screen.say(f"That is with {find.param} = {value:g}. A run searches it {ends}.")


def _at_predicted_values(experiment: Experiment) -> Experiment:
    """Shows theory's answer to `find`, and keeps the points that have one."""
    points = []
    for point in experiment.points:
        searcher, where = Searcher(experiment, point), screen.where(point.labels) or experiment.name
        if found := searcher.prediction():
            screen.say(f"{where}: theory finds {searcher.find.param} = {found.value:.6g} ({found.kind}).")
            points.append(searcher.point_at(found.value))
        else:
            screen.say(f"{where}: theory finds no single crossing for {searcher.find.param}.")
    return experiment.with_points(points)


def show_predictions(config: str, settings: Mapping[str, Any]) -> None:
    for experiment in _experiments(config, settings):
        if experiment.points[0].find:
            experiment = _at_predicted_values(experiment)
        forecasts = list(zip(experiment.points, pipeline.forecasts_of(experiment.points), strict=True))
        rows = [row for point, theory in forecasts for row in _prediction_rows(point, theory)]
        if rows:
            headers = [*experiment.axes, "metric", "group", "value", "kind", "prediction"]
            screen.table(headers, rows, experiment.title or experiment.name)
        for point, theory in forecasts:
            _show_remarks(screen.where(point.labels) or experiment.name, point, theory)
        _show_once("Warning", experiment.points, [theory.cautions for _, theory in forecasts], "yellow")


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
    has_groups = len(point.config.queues) > 1 or point.config.is_network
    return [
        [*point.labels.values(), screen.metric_name(key.metric, key.at), key.group, value, p.kind, p.title]
        for p in theory.predictions
        for key, value in p.values
        if key.time is None and (has_groups or key.group == ALL)
    ]


def _show_remarks(place: str, point: Point, theory: Forecast) -> None:
    for prediction in theory.predictions:
        _show_facts(f"{place}: {prediction.title}", prediction.facts)
    for withheld in theory.withheld:
        screen.say(f"{place}: withheld: {withheld.title}: {withheld.reason}")
    _, verdict, reason = _stability_cells(point, theory.stability)
    verdict = "stability not known" if verdict == _WORDS[None] else verdict
    screen.say(f"{place}: {verdict}: {reason}", "yellow" if theory.is_unstable(ALL) else "")
    if not (theory.predictions or theory.withheld or theory.is_unstable(ALL)):
        screen.say(f"{place}: no prediction applies")


def _show_once(kind: str, points: Sequence[Point], sentences: list[list[str]], style: str = "") -> None:
    """Each point's sentences, with the points at which one holds unless it holds at all."""
    places = defaultdict(list)
    for point, own in zip(points, sentences, strict=True):
        for sentence in own:
            places[sentence].append(screen.where(point.labels))
    for sentence, at in places.items():
        place = "" if len(at) == len(points) else f" ({at[0] if len(at) == 1 else f'{len(at)} points'})"
        screen.say(f"{kind}{place}: {sentence}", style)


def _show_facts(place: str, facts: Mapping[str, float | str]) -> None:
    if facts and place:
        screen.say(place, "bold")
    for name, fact in facts.items():
        screen.say(f"  {name}: {screen.cell(fact)}")
