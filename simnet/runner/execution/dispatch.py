"""Takes points through their plans, by handing the tasks that are not known yet to workers."""

import math
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from typing import NamedTuple, Protocol

from simnet.common.tallies import Tallies
from simnet.config.experiment import Point
from simnet.errors import InputError
from simnet.runner.execution.identity import parts
from simnet.runner.execution.jobs import Harvest
from simnet.runner.execution.progress import Show
from simnet.runner.execution.store import Record, Store
from simnet.runner.execution.workers import Submit, Workers
from simnet.runner.planning.plan import Outcome, Plan
from simnet.runner.task import Task

_SECONDS_PER_JOB = 0.25
"""Long enough to hide the cost of sending and storing a job; short enough to lose, and to share evenly."""
_MOST_TASKS_PER_JOB = 1000
_LOSSES_TO_SUSPECT = 2


class PointRun:
    """One point on its way through its plan."""

    outcome: Outcome

    def __init__(self, number: int, point: Point, plan: Plan) -> None:
        self.number, self.point, self._plan = number, point, plan
        self.files = point.config.data_files()
        self.system = ""
        """The name that its replications are stored under."""
        self.compiled = True
        """Whether every replication ran compiled."""
        self.notice = self.doubt = ""
        """As workers gave them in this run. A stored notice may have lost its cause."""
        self.asked = self.missing = 0
        self.finished = False
        self.preparing: Future[Harvest] | None = None
        self.waiting = deque[Task]()
        """Missing, and not yet given to a worker."""
        self.pace = math.inf
        """Seconds per task of this round."""
        self._round: list[Task] | None = None
        self.known: dict[tuple[float, ...], Tallies] = {}

    def learn(self, record: Record) -> None:
        self.known.update(zip(record.tasks, record.block.replications(), strict=True))
        self.compiled = self.compiled and record.compiled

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


class Overseer(Protocol):
    """What outlasts an experiment."""

    compiles: bool

    def check_files(self, runs: Iterable[PointRun]) -> None: ...

    def say_once(self, notice: str) -> None: ...


class _Job(NamedTuple):
    run: PointRun
    tasks: list[Task]
    is_alone: bool = False


def prepare(runs: Sequence[PointRun], workers: Workers, submit: Submit) -> None:
    """Have workers start and compile, while this process is still busy with the plans."""
    if workers.are_elsewhere:
        workers.capacity(len(firsts := list(_one_of_each_kind(runs))))
        for run in firsts:
            run.preparing = submit(run.number, [])


class Dispatch:
    """Keeps the workers busy with one experiment, and stores what they finish."""

    def __init__(
        self, runs: list[PointRun], store: Store, overseer: Overseer, workers: Workers, submit: Submit
    ) -> None:
        self._store, self._overseer, self._workers, self._submit = store, overseer, workers, submit
        self._queue = deque(run for run in runs if run.waiting)
        firsts = _one_of_each_kind(runs) if overseer.compiles else ()
        self._unprepared = deque(run for run in firsts if not run.preparing)
        self._out = {run.preparing: _Job(run, []) for run in runs if run.preparing}
        self._losses = Counter[tuple[object, ...]]()
        self._suspects = deque[_Job]()
        """A worker's death takes other jobs with it. These were lost repeatedly, and each runs alone."""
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
        if self._suspects and not self._out:
            job = self._suspects.popleft()
            self._out[self._submit(job.run.number, job.tasks)] = job
        if self._suspects or any(job.is_alone for job in self._out.values()):
            return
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
        self._overseer.check_files(job.run for job in jobs.values())
        for job, harvest in finished:
            job.run.notice, job.run.doubt = job.run.notice or harvest.notice, job.run.doubt or harvest.doubt
        sound = (group for (job, _), group in zip(finished, records, strict=True) if not job.run.doubt)
        self._store.add(record for group in sound for record in group)
        for (job, harvest), group in zip(finished, records, strict=True):
            self._overseer.say_once(harvest.notice)
            if self._store.file:
                self._overseer.say_once(harvest.doubt)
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
        if job.is_alone:
            where = ", ".join(f"{key} = {label}" for key, label in run.point.labels.items())
            raise InputError(
                f"workers died repeatedly on the same replications{f' ({where})' if where else ''}, "
                "even with nothing else running",
                hint="If memory ran out, make the system smaller. If a plugin crashes, try --no-compile.",
            )
        self._overseer.say_once(
            f"a worker was lost. Its replications are run again. {self._workers.after_loss}"
        )
        self._losses[run.number, job.tasks[0]] += 1
        if self._losses[run.number, job.tasks[0]] >= _LOSSES_TO_SUSPECT:
            self._suspects.append(job._replace(is_alone=True))
            return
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
