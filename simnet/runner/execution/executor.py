"""Runs the replications that the points' plans ask for, unless they are stored."""

import math
import multiprocessing
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Self

from simnet.common.notices import notify
from simnet.common.tallies import Tallies
from simnet.config.experiment import Experiment, Point
from simnet.errors import InputError, PluginError
from simnet.results.layout import STORE
from simnet.runner.execution.identity import file_digest, parts, system_of
from simnet.runner.execution.jobs import Harvest
from simnet.runner.execution.progress import Show, progress_bar
from simnet.runner.execution.store import Record, Store
from simnet.runner.execution.workers import Processes, Submit, Workers
from simnet.runner.planning.plan import Outcome, Plan
from simnet.runner.task import Task

_SECONDS_PER_JOB = 0.25
"""Long enough to hide the cost of sending and storing a job; short enough to lose, and to share evenly."""
_MOST_TASKS_PER_JOB = 1000
_MOST_DEATHS = 3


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


class PointRun:
    """One point on its way through its plan."""

    outcome: Outcome

    def __init__(self, number: int, point: Point, plan: Plan) -> None:
        self.number, self.point, self._plan = number, point, plan
        self.system, self.files = system_of(point.config), point.config.data_files()
        self.compiled, self.notice = True, ""
        """Whether every replication ran compiled, and why not, if that was not asked for."""
        self.asked = self.missing = 0
        self.finished = False
        self.waiting = deque[Task]()
        """Missing, and not yet given to a worker."""
        self.pace = math.inf
        """Seconds per task of this round."""
        self._round: list[Task] | None = None
        self.known: dict[tuple[float, ...], Tallies] = {}

    def learn(self, record: Record) -> None:
        self.known.update(zip(record.tasks, record.block.replications(), strict=True))
        self.compiled, self.notice = self.compiled and record.compiled, self.notice or record.notice

    def advance(self) -> None:
        """Follow the plan until it ends, asks for something that is not known, or waits for another."""
        while not self.missing and not self.finished:
            try:
                answers = None if self._round is None else [self.known[task] for task in self._round]
                self._round = self._plan.send(answers)  # type: ignore[arg-type]
            except StopIteration as end:
                self.outcome, self.finished, self._round, self.known = end.value, True, None, {}
            else:
                self.waiting.extend(dict.fromkeys(task for task in self._round if task not in self.known))
                self.asked += len(self._round)
                self.missing, self.pace = len(self.waiting), math.inf
                if not self._round:
                    return

    def take(self, share: int) -> list[Task]:
        """A job's worth of tasks, and no more than `share`. It is one until the pace is known."""
        count = min(_SECONDS_PER_JOB / max(self.pace, 1e-9), share, _MOST_TASKS_PER_JOB, len(self.waiting))
        return [self.waiting.popleft() for _ in range(max(int(count), 1))]


class Executor:
    """Runs experiments one after another, on workers that start when they are first needed."""

    def __init__(self, options: Options, experiments: Sequence[Experiment]) -> None:
        """The experiments have just been loaded, and so have their data files."""
        self.options = options
        files = {file for one in experiments for point in one.points for file in point.config.data_files()}
        self._digests = {file: file_digest(file) for file in files}
        self._workers: Workers | None = None
        self._said: set[str] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: type[BaseException] | None, *details: object) -> None:
        if self._workers:
            self._workers.close(abort=error is not None)

    def execute(self, experiment: Experiment, plans: Sequence[Plan], folder: Path | None) -> list[PointRun]:
        runs = [PointRun(k, *pair) for k, pair in enumerate(zip(experiment.points, plans, strict=True))]
        self.check_files(runs)
        with closing(Store(folder and folder / STORE)) as store:
            for run in runs:
                for record in store.read(run.system):
                    run.learn(record)
            if self.options.progress and (stored := sum(len(run.known) for run in runs)):
                notify(f"{stored:,} replications of {experiment.name} are already stored in {folder}.")
            while not any(run.missing for run in runs) and not all(run.finished for run in runs):
                for run in runs:
                    run.advance()
            if not all(run.finished for run in runs):
                dispatch = _Dispatch(runs, store, self, *self._load(runs))
                done = sum(run.asked - run.missing for run in runs)
                with progress_bar(experiment.name, len(runs), done, self.options.progress) as show:
                    dispatch.finish(show)
        return runs

    def check_files(self, runs: Iterable[PointRun]) -> None:
        """What was computed from one version of a file must not be stored as another's."""
        for file in {file for run in runs for file in run.files}:
            if file_digest(file) != self._digests[file]:
                raise InputError("this file changed during the run", file, hint="Run the same command again.")

    def say_once(self, notice: str) -> None:
        if notice and notice not in self._said:
            self._said.add(notice)
            notify(notice)

    def _load(self, runs: list[PointRun]) -> tuple[Workers, Submit]:
        points = [run.system for run in runs], [run.point.config for run in runs], self.options.compiled
        self._workers = workers = self._workers or _workers(self.options)
        try:
            return workers, workers.load(*points)
        except PluginError as error:
            if self.options.cluster:
                raise
            self.say_once(f"{error}\n  The replications run in this process, on one core.")
            return (here := Workers()), here.load(*points)


def _workers(options: Options) -> Workers:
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
    return Processes(count) if count > 1 else Workers()


class _Job(NamedTuple):
    run: PointRun
    tasks: list[Task]


class _Dispatch:
    """Keeps the workers busy with one experiment, and stores what they finish."""

    def __init__(
        self, runs: list[PointRun], store: Store, executor: Executor, workers: Workers, submit: Submit
    ) -> None:
        self._store, self._executor, self._workers, self._submit = store, executor, workers, submit
        self._queue = deque(run for run in runs if run.waiting)
        self._unprepared = deque(_one_of_each_kind(runs) if executor.options.compiled else ())
        self._out: dict[Future[Harvest], _Job] = {}
        self._deaths = Counter[tuple[object, ...]]()
        self._asked, self._missing = sum(run.asked for run in runs), sum(run.missing for run in runs)
        self._parked = [run for run in runs if not run.missing and not run.finished]
        """Their plans wait for other points."""
        self._points_done = sum(run.finished for run in runs)

    def finish(self, show: Show) -> None:
        while True:
            show(self._asked - self._missing, self._asked, self._points_done)
            if not self._missing and not self._out and not self._parked:
                return
            if not self._queue:
                parked, self._parked = self._parked, []
                for run in parked:
                    self._advance(run)
            self._hand_out()
            # The timeout lets workers that join a cluster be noticed.
            done, _ = wait(self._out, timeout=1, return_when=FIRST_COMPLETED)
            self._collect([future for future in self._out if future in done])

    def _hand_out(self) -> None:
        capacity = self._workers.capacity(self._missing)
        while len(self._out) < capacity and (self._unprepared or self._queue):
            if self._unprepared:
                job = _Job(self._unprepared.popleft(), [])
            else:
                # Jobs shrink towards the end, so that all workers finish together.
                job = _Job(self._queue[0], self._queue[0].take(math.ceil(self._missing / capacity)))
                if not job.run.waiting:
                    self._queue.popleft()
            self._out[self._submit(job.run.number, job.tasks)] = job

    def _collect(self, futures: list[Future[Harvest]]) -> None:
        """What succeeded is stored before any failure is raised."""
        jobs = {future: self._out.pop(future) for future in futures}
        errors = {future: CancelledError() if future.cancelled() else future.exception() for future in jobs}
        finished = [(job, future.result()) for future, job in jobs.items() if not errors[future]]
        records = [list(_records(job, harvest)) for job, harvest in finished]
        self._executor.check_files(job.run for job in jobs.values())
        self._store.add(record for group in records for record in group)
        for (job, harvest), group in zip(finished, records, strict=True):
            self._executor.say_once(harvest.notice)
            if job.tasks:
                self._credit(job, group, harvest.seconds)
        for future, error in errors.items():
            if error:
                self._retry(jobs[future], error)

    def _credit(self, job: _Job, records: list[Record], seconds: float) -> None:
        run, count = job.run, len(job.tasks)
        for record in records:
            run.learn(record)
        run.missing, run.pace = run.missing - count, seconds / count
        self._missing -= count
        if not run.missing:
            self._advance(run)

    def _advance(self, run: PointRun) -> None:
        asked = run.asked
        run.advance()
        self._asked, self._missing = self._asked + run.asked - asked, self._missing + run.missing
        if run.finished:
            self._points_done += 1
        elif run.waiting:
            self._queue.appendleft(run)  # while the workers still have it ready
        else:
            self._parked.append(run)

    def _retry(self, job: _Job, error: BaseException) -> None:
        if not self._workers.was_lost(error):
            raise error
        if not job.tasks:
            return
        run = job.run
        self._deaths[run.number, job.tasks[0]] += 1
        if self._deaths[run.number, job.tasks[0]] >= _MOST_DEATHS:
            where = ", ".join(f"{key} = {label}" for key, label in run.point.labels.items())
            raise InputError(
                f"workers died {_MOST_DEATHS} times on the same replications{f' ({where})' if where else ''}",
                hint="If memory ran out, use fewer --jobs. If a plugin crashes, try --no-compile.",
            )
        self._executor.say_once("a worker was lost. Its replications are run again.")
        if not run.waiting:
            self._queue.appendleft(run)
        run.waiting.extendleft(reversed(job.tasks))


def _one_of_each_kind(runs: Sequence[PointRun]) -> Iterator[PointRun]:
    """Preparing these first compiles different kernels side by side, and finds a slow plugin at the start."""
    kinds = set()
    for run in runs:
        kind = run.point.config.model, frozenset(map(type, parts(run.point.config)))
        if kind not in kinds and not run.finished:
            kinds.add(kind)
            yield run


def _records(job: _Job, harvest: Harvest) -> Iterator[Record]:
    start = 0
    for block in harvest.blocks:
        tasks = job.tasks[start : start + block.size]
        yield Record(job.run.system, tasks, block, harvest.compiled, harvest.notice)
        start += block.size
