"""Where replications run: in this process, or in others on this machine."""

import atexit
import gc
import io
import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import lru_cache, partial
from multiprocessing.util import Finalize
from typing import Any

from simnet.common.forks import can_fork
from simnet.common.garbage import uncollected
from simnet.config.schema import Config
from simnet.runner.execution.jobs import Cargo, Harvest, Order, ReadyPoint, cargo_for, order_for, perform
from simnet.runner.task import Task

Submit = Callable[[int, Sequence[Task]], Future[Harvest]]
"""Takes a point's number and some of its tasks."""

_SMALLEST_CREW = 4


class Workers:
    """The base runs each job at once, in this process."""

    after_loss = "If memory ran out, use fewer --jobs."
    are_elsewhere = False

    def load(self, configs: Sequence[Config], compiled: bool) -> Submit:
        """Get ready for an experiment's points."""
        doubts: list[str] = []
        ready = lru_cache(maxsize=1)(lambda point: ReadyPoint(configs[point], compiled, doubts))

        def submit(point: int, tasks: Sequence[Task]) -> Future[Harvest]:
            future = Future[Harvest]()
            future.set_result(ready(point).harvest(tasks))
            return future

        return submit

    def capacity(self, wanted: int) -> int:
        """How many jobs may be out at once, when `wanted` tasks are still to be done."""
        return 1

    def was_lost(self, error: BaseException) -> bool:
        """Whether a job failed because its worker died, so that it is worth another try."""
        return False

    def close(self, abort: bool) -> None:
        """`abort` ends the jobs that are still running."""


@dataclass
class _Crew:
    size: int
    executor: Any
    jobs: list[Future[Harvest]] = field(default_factory=list)

    def backlog(self) -> float:
        self.jobs = [job for job in self.jobs if not job.done()]
        return len(self.jobs) / self.size


class Processes(Workers):
    """Other interpreters, which need no `__main__` guard. They serve a whole study.

    They are started in crews as work turns up, so that a small run on a large machine stays small. They are
    fresh ones, unless they `may_fork` and that is safe: a copy of this process has its imports done.
    """

    are_elsewhere = True

    def __init__(self, most: int, may_fork: bool) -> None:
        self._most, self._may_fork = most, may_fork
        self._crews: list[_Crew] = []

    def load(self, configs: Sequence[Config], compiled: bool) -> Submit:
        cargo = cargo_for(configs, with_files=False)
        orders = [order_for(config, compiled) for config in configs]
        return lambda point, tasks: self._submit(cargo, orders[point], tasks)

    def capacity(self, wanted: int) -> int:
        size = sum(crew.size for crew in self._crews)
        if size < min(wanted, self._most):
            more = min(max(wanted - size, size, _SMALLEST_CREW), self._most - size)
            self._crews.append(_Crew(more, _executor(more, self._may_fork)))
            size += more
        return 2 * size  # so that none waits for its next job

    def was_lost(self, error: BaseException) -> bool:
        return isinstance(error, BrokenExecutor)

    def close(self, abort: bool) -> None:
        for crew in self._crews:
            crew.executor.shutdown(kill_workers=abort)

    def _submit(self, *job: Any) -> Future[Harvest]:
        crew = min(self._crews, key=_Crew.backlog)
        with _interrupts_held():
            try:
                future = crew.executor.submit(_perform, *job)
            except BrokenExecutor:
                crew.executor.shutdown(kill_workers=True)
                crew.executor = _executor(crew.size, self._may_fork)
                future = crew.executor.submit(_perform, *job)
        crew.jobs.append(future)
        return future


def _executor(size: int, may_fork: bool) -> Any:
    import loky
    from loky.backend.context import LokyContext
    from loky.backend.process import LokyProcess

    # loky renews a worker that has grown, as one does that compiles many kernels. Nothing is lost by it.
    warnings.filterwarnings("ignore", "A worker was restarted", UserWarning, "loky")

    def new_process(env: Any = None, **arguments: Any) -> Any:
        if may_fork and can_fork():
            return multiprocessing.get_context("fork").Process(**arguments)
        process = LokyProcess(env=env, **arguments)
        # Without psutil and pgrep, loky falls back on a `kill` that its processes lack, and then hangs.
        process.kill = partial(_kill, process)
        return process

    context = LokyContext()
    context.Process = new_process
    warnings.filterwarnings("ignore", "Failed to kill subprocesses", module="loky")
    return loky.ProcessPoolExecutor(size, context=context, initializer=_enlist, initargs=(os.getpid(),))


def _kill(process: Any) -> None:
    if process.exitcode is None:
        os.kill(process.pid, getattr(signal, "SIGKILL", signal.SIGTERM))


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A worker started in here inherits the mask, so that Ctrl-C cannot catch it while it starts."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    usual = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, usual)


def _enlist(parent: int) -> None:
    """Ctrl-C is the parent's to handle. If the parent is killed, the worker follows."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.freeze()  # what is imported or inherited stays
    Finalize(None, _flush_files, exitpriority=0)
    atexit.register(gc.freeze)  # the run would wait while the last collection combs through numba
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def _perform(cargo: Cargo, order: Order, tasks: Sequence[Task]) -> Harvest:
    """What a worker's first kernel brings in stays, so no collection need look at it."""
    if tasks or "numba" in sys.modules:
        return perform(cargo, order, tasks)
    with uncollected():
        harvest = perform(cargo, order, tasks)
        gc.freeze()
    return harvest


def _flush_files() -> None:
    """A forked process ends without closing those that it opened, such as the log of an uncompiled rule."""
    for file in gc.get_objects():
        if issubclass(type(file), io.IOBase):
            with suppress(OSError, ValueError):
                file.flush()
