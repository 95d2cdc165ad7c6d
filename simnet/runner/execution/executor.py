"""Runs the replications that the points' plans ask for, unless they are stored."""

import multiprocessing
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Self

from simnet.common.notices import notify
from simnet.config.experiment import Experiment
from simnet.config.schema import Config
from simnet.errors import InputError, PluginError
from simnet.results.layout import STORE
from simnet.runner.execution.dispatch import Dispatch, PointRun, prepare
from simnet.runner.execution.identity import file_digest, is_sealed
from simnet.runner.execution.progress import progress_bar
from simnet.runner.execution.reuse import Reuse, name_by_results
from simnet.runner.execution.store import Store
from simnet.runner.execution.workers import Processes, Submit, Workers
from simnet.runner.planning.plan import Plan


@dataclass(frozen=True)
class Options:
    jobs: int | None = None
    cluster: str | None = None
    compiled: bool = True
    progress: bool = False

    def __post_init__(self) -> None:
        if self.jobs is not None and (not hasattr(self.jobs, "__index__") or self.jobs < 1):
            hint = "Leave it out to use every core."
            raise InputError(f"expected a whole number, 1 or more, not {self.jobs!r}", "--jobs", hint=hint)


class Executor:
    """Runs experiments one after another, on workers that start when they are first needed."""

    def __init__(
        self, options: Options, experiments: Sequence[Experiment], meanwhile: Callable[[], None] | None = None
    ) -> None:
        """The experiments have just been loaded, and so have their data files.

        `meanwhile` is done once, in a thread, if this process has to wait for workers.
        """
        self.options, self.compiles, self._meanwhile = options, options.compiled, meanwhile
        self._configs = [point.config for one in experiments for point in one.points]
        files = {file for config in self._configs for file in config.data_files()}
        self._digests = {file: file_digest(file) for file in files}
        self._workers: Workers | None = None
        self._said: set[str] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: type[BaseException] | None, *details: object) -> None:
        if self._workers:
            self._workers.close(abort=error is not None)

    def execute(
        self, experiment: Experiment, plans: Sequence[Plan], folder: Path | None, quiet: bool = False
    ) -> list[PointRun]:
        """If `quiet`, the caller shows the progress."""
        shown = self.options.progress and not quiet
        runs = [PointRun(k, *pair) for k, pair in enumerate(zip(experiment.points, plans, strict=True))]
        self.check_files(runs)
        load = cache(lambda: self._load(experiment))
        with closing(Store(folder and folder / STORE)) as store:
            reuse = Reuse(runs, store)
            self._finish(reuse.trials, Store(None), load, "checking the store" * shown)
            self.say_once(reuse.settle())
            if shown and (stored := sum(len(run.known) for run in runs)):
                notify(f"{stored:,} replications of {experiment.name} are already stored in {folder}.")
            if self.compiles and (new := [run for run in runs if not run.known]):
                prepare(new, *load())
            self._finish(runs, store, load, experiment.name * shown)
        for run in runs:
            if run.doubt and folder:
                run.system = name_by_results(run)
        return runs

    def _finish(
        self, runs: list[PointRun], store: Store, load: Callable[[], tuple[Workers, Submit]], title: str
    ) -> None:
        """Without a title, there is no progress bar."""
        while not any(run.missing for run in runs) and not all(run.finished for run in runs):
            for run in runs:
                run.advance()
        if not all(run.finished for run in runs):
            workers, submit = load()
            dispatch = Dispatch(runs, store, self, workers, submit)
            done = sum(run.asked - run.missing for run in runs)
            with progress_bar(title, len(runs), done, bool(title)) as show, ThreadPoolExecutor(1) as aside:
                if self._meanwhile and workers.are_elsewhere:
                    aside.submit(self._meanwhile)
                    self._meanwhile = None
                dispatch.finish(show)

    def check_files(self, runs: Iterable[PointRun]) -> None:
        """What was computed from one version of a file must not be stored as another's."""
        for file in {file for run in runs for file in run.files}:
            if file_digest(file) != self._digests[file]:
                raise InputError("this file changed during the run", file, hint="Run the same command again.")

    def say_once(self, notice: str) -> None:
        if notice and notice not in self._said:
            self._said.add(notice)
            notify(notice)

    def _load(self, experiment: Experiment) -> tuple[Workers, Submit]:
        points = [point.config for point in experiment.points], self.compiles
        self._workers = workers = self._workers or _workers(self.options, self._configs)
        try:
            return workers, workers.load(*points)
        except PluginError as error:
            if self.options.cluster:
                raise
            self.say_once(f"{error}\n  The replications run in this process, on one core.")
            return (here := Workers()), here.load(*points)


def _workers(options: Options, configs: Sequence[Config]) -> Workers:
    if options.cluster:
        from simnet.runner.execution.cluster import Cluster

        return Cluster(options.cluster)
    # Uncompiled runs are for debuggers, which cannot follow into a worker.
    jobs = options.jobs or (None if options.compiled else 1)
    # A daemon, such as a worker of the user's own pool, may not have children.
    if jobs == 1 or multiprocessing.current_process().daemon:
        return Workers()
    from loky import cpu_count

    count = jobs or cpu_count()
    # The user's own Python could tell a copy of this process from a fresh one, as by the files it has open.
    may_fork = options.compiled and all(is_sealed(config, compiled=True) for config in configs)
    return Processes(count, may_fork) if count > 1 else Workers()
