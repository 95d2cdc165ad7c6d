"""`simnet.run`."""

import json
import os
import shlex
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from simnet.common.notices import notify
from simnet.config.loading import ConfigSource, Study, load
from simnet.optimal.switching import add_switching_curves
from simnet.report import get_ready, write_report
from simnet.results import files, layout
from simnet.results.folder import claimed, keep_earlier, writing
from simnet.results.results import Results, StudyResults
from simnet.runner.execution.executor import Executor, Options
from simnet.runner.pipeline import check, run_experiment, write_event_logs


def run(
    config: ConfigSource,
    *,
    out: str | os.PathLike[str] | bool | None = None,
    set: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    cluster: str | None = None,
    report: bool = True,
    compile: bool = True,
    progress: bool = False,
) -> Any:
    """Run a config file, a bundled example or a dictionary, and return its `Results` or `StudyResults`.

    Nothing is written unless `out` names a folder, or is `True` for reports/<name>/. Replications that
    are stored there are not run again. The other arguments are those of `simnet run`.
    """
    options, settings = Options(jobs, cluster, compile, progress), dict(set or {})
    loaded, command = load(config, list(settings.items())), _command(config, settings)
    default = Path("reports", layout.folder_name(loaded.name))
    folder = default if out is True else Path(out).expanduser() if out else None
    experiments = loaded.experiments if isinstance(loaded, Study) else [loaded]
    executor = Executor(options, experiments, meanwhile=get_ready if report and folder else None)
    for experiment in experiments:
        check(experiment)
    folders = [folder]
    if isinstance(loaded, Study):
        folders = [folder and folder / name for name in layout.subfolder_names(e.name for e in experiments)]
    with ExitStack() as claims:
        for path in filter(None, dict.fromkeys([folder, *folders])):
            claims.enter_context(claimed(path, loaded.name))
        with executor:
            parts = [
                run_experiment(experiment, place, executor, command, len(experiments))
                for experiment, place in zip(experiments, folders, strict=True)
            ]
        for experiment, part in zip(experiments, parts, strict=True):
            add_switching_curves(experiment, part)
        results: Results | StudyResults = parts[0]
        if isinstance(loaded, Study):
            results = StudyResults(loaded.name, loaded.title, loaded.description, parts, command)
        if folder:
            keep_earlier(folder, results)
        for experiment, part, place in zip(experiments, parts, folders, strict=True):
            write_event_logs(experiment, part, place, compile)
        if folder:
            files.save(results, folder)
            _update_report(folder, report)
    return results


def _command(config: ConfigSource, settings: Mapping[str, Any]) -> str:
    """The command line that does the same."""
    words = ["simnet", "run", "experiment.yaml" if isinstance(config, Mapping) else os.fspath(config)]
    for key, value in settings.items():
        text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=_plain)
        words += ["--set", f"{key}={text}"]
    return shlex.join(words)


def _plain(value: Any) -> Any:
    return (
        value.tolist()
        if hasattr(value, "tolist")
        else list(value)
        if isinstance(value, range)
        else str(value)
    )


def _update_report(folder: Path, wanted: bool) -> None:
    if wanted:
        with writing(folder):
            write_report(folder)
    elif (folder / layout.REPORT).exists():
        notify(f"{folder / layout.REPORT} is from an earlier run. `simnet report {folder}` remakes it.")
