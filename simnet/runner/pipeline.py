"""From an experiment to its results: theory, replications, analysis."""

import platform
from collections.abc import Callable, Sequence
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from simnet import __version__
from simnet.common.notices import notify
from simnet.config.experiment import Experiment, Point
from simnet.engine.state.clock import rounding_warning
from simnet.results.folder import remove, writing
from simnet.results.layout import EVENTS
from simnet.results.records import PointRecord, Provenance
from simnet.results.results import Results
from simnet.runner import data_files
from simnet.runner.analysis.comparison import rivals
from simnet.runner.analysis.curves import curves
from simnet.runner.analysis.findings import analyse
from simnet.runner.execution import shipping
from simnet.runner.execution.dispatch import PointRun
from simnet.runner.execution.executor import Executor
from simnet.runner.execution.identity import file_digest, parts
from simnet.runner.planning.plan import Plan, cautions, plans
from simnet.runner.search.stage import answer, search
from simnet.theory.evaluation import Forecast, forecast


def check(experiment: Experiment) -> None:
    """Refuse, before anything runs, what the config layer cannot judge."""
    if any(point.config.run.rare_events for point in experiment.points):
        from simnet.rare import estimator

        experiment.plugins.activate()
        experiment.verify(estimator.check)


def run_experiment(
    experiment: Experiment, folder: Path | None, executor: Executor, command: str, experiments: int = 1
) -> Results:
    """`folder` holds the stored replications. `experiments` is how many share the report."""
    experiment.plugins.activate()
    experiment, searches = search(experiment, folder, executor)
    points, heading = experiment.points, experiment.heading
    names = data_files.relative_names(experiment)
    provenance = _provenance(experiment, names, command)
    accounts = data_files.accounts(experiment)
    # The warnings come after the run, which is too late if a misreading has made it endless.
    pairs = zip(points, accounts, strict=True)
    for doubt in next((one.doubts for point, one in pairs if one.doubts and any(cautions(point.config))), ()):
        notify(doubt)
    # Theory waits for the first step of a plan, by when the workers have something to do.
    theory = cache(lambda: forecasts_of(points))
    made = cache(lambda: plans(points, theory()))
    runs = executor.execute(experiment, [_once_made(made, k) for k in range(len(points))], folder)
    forecasts = theory()
    findings, differences = analyse(points, forecasts, [run.outcome for run in runs], experiments)
    records = [
        PointRecord(
            point.labels,
            _renamed(point.config.model_dump(mode="json"), names),
            predicted,
            run.outcome.warmup,
            run.outcome.duration,
            len(run.outcome.replications),
            run.compiled,
            finding.little,
            [*account.doubts, *predicted.cautions, *finding.warnings, *_engine_warnings(point, run)],
            system=run.system,
            readings=account.readings,
            delay_distribution=finding.delay_distribution,
        )
        for point, predicted, run, finding, account in zip(
            points, forecasts, runs, findings, accounts, strict=True
        )
    ]
    for number, finished in enumerate(searches):
        found, records[number] = answer(finished, records[number])
        findings[number].rows.insert(0, found)
    rows = [row for finding in findings for row in finding.rows]
    used = (part for point in points for part in parts(point.config))
    return Results(
        experiment.name,
        heading.title,
        heading.description,
        list(experiment.axes),
        records,
        [row for row in rows if row.time is None],
        [row for row in rows if row.time is not None],
        differences,
        [] if searches else list(curves(experiment)),
        {f"{part.plugin_kind}:{part.type}": part.documentation() for part in used},
        heading.report,
        provenance,
    )


def _once_made(made: Callable[[], list[Plan]], number: int) -> Plan:
    return (yield from made()[number])


def forecasts_of(points: Sequence[Point]) -> list[Forecast]:
    """A caution counts only if it holds for all rival schedulers: a baseline may well ignore the weights."""
    forecasts = [forecast(point.config) for point in points]
    for numbers in rivals(points):
        if not all(forecasts[number].cautions for number in numbers):
            for number in numbers:
                cautions = forecasts[number].cautions
                cautions[:] = [text for text in cautions if not text.startswith("The weight of")]
    return forecasts


def _engine_warnings(point: Point, run: PointRun) -> list[str]:
    rounding = rounding_warning(point.config, run.outcome.warmup + run.outcome.duration)
    return [warning for warning in (rounding, run.notice) if warning]


def write_event_logs(experiment: Experiment, results: Results, folder: Path | None, compiled: bool) -> None:
    """One for each point that asks for it, numbered from 1 in the order of the sweep."""
    pairs = zip(experiment.points, results.points, strict=True)
    points = [experiment.point_at(point, own.search.value) if own.search else point for point, own in pairs]
    numbered = enumerate(zip(points, results.points, strict=True), 1)
    wanted = [
        (number, point.config, record) for number, (point, record) in numbered if point.config.run.event_log
    ]
    if not wanted:
        return
    if folder is None:
        notify("run.event_log has no effect without a folder to write to. Pass one as `out`.")
        return
    from simnet.runner.event_log import write_event_log

    experiment.plugins.activate()
    with writing(folder):
        remove([folder / EVENTS])
        (folder / EVENTS).mkdir()
        for number, config, record in wanted:
            file = folder / EVENTS / f"point-{number}.csv"
            if warning := write_event_log(config, record.warmup + record.duration, file, compiled):
                record.warnings.append(warning)


def _renamed(value: Any, names: dict[str, str]) -> Any:
    if isinstance(value, dict):
        return {key: _renamed(item, names) for key, item in value.items()}
    if isinstance(value, list):
        return [_renamed(item, names) for item in value]
    return names.get(value, value) if isinstance(value, str) else value


def _provenance(experiment: Experiment, names: dict[str, str], command: str) -> Provenance:
    versions = {name: version(name) for name in ("numpy", "numba", "scipy", "simpy")}
    digests = {name: file_digest(Path(file)) for file, name in names.items() if Path(file).is_file()}
    return Provenance(
        command,
        experiment.document.data,
        {"simnet": __version__, "python": platform.python_version(), **versions},
        {**shipping.hashes([point.config for point in experiment.points]), **digests},
    )
