"""Replications on an existing Dask cluster. Its workers need simnet, and none of the user's files."""

import logging
import time
import warnings
from collections.abc import Sequence
from concurrent.futures import CancelledError, Future
from typing import Any

from simnet.common.notices import notify
from simnet.config.schema import Config
from simnet.errors import InputError
from simnet.plugins.origin import summary
from simnet.runner.execution.jobs import Cargo, Harvest, cargo_for, order_for, perform
from simnet.runner.execution.workers import Submit, Workers
from simnet.runner.task import Task

_SECONDS_TO_CONNECT = 10
_SECONDS_BETWEEN_COUNTS = 2.0
_SAME_VERSIONS = "Install the same Python and Dask for the scheduler, the workers and this process."
_CANNOT_JOIN = "If some were started, see their logs: a worker with another version of Dask may have failed."


class Cluster(Workers):
    after_loss = "Dask's logs say why: it may be lack of memory, or another version of Dask."
    are_elsewhere = True

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError("this needs Dask", "--cluster", hint="pip install distributed") from None
        self._dask, self._address = distributed, address
        self._threads, self._counted = -1, -_SECONDS_BETWEEN_COUNTS
        self._checked: set[str] = set()
        # Dask would log, with tracebacks, what is about to be said in one message.
        self._log = logging.getLogger("distributed.client")
        self._log_level = self._log.level
        self._client = distributed.Client.__new__(distributed.Client)
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Mismatched versions")
                self._client.__init__(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
        except (OSError, ValueError) as error:
            hint = "Give the address that `dask scheduler` printed, such as tcp://127.0.0.1:8786."
            raise self._error(f"no Dask scheduler answers ({error})", hint) from None
        except (TypeError, LookupError, AssertionError, ImportError) as error:
            self._client.status = "closed"  # half made, it would hang when Python ends
            raise self._error(f"the scheduler is not understood ({summary(error)})", _SAME_VERSIONS) from None
        self._log.setLevel(logging.CRITICAL)
        try:
            self._check_versions()
        except InputError:
            self.close(abort=True)
            raise
        self._executor = self._client.get_executor(pure=False)

    def load(self, configs: Sequence[Config], compiled: bool) -> Submit:
        orders = [order_for(config, compiled) for config in configs]
        # A worker with another Dask dies of its first task, before its version can be asked for.
        while not self._count_threads():
            time.sleep(0.1)
        # As a task and not scattered, the cargo outlives the workers that hold it.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            cargo = self._ask(self._client.submit, _hold, cargo_for(configs, with_files=True), pure=False)

        def submit(point: int, tasks: Sequence[Task]) -> Future[Harvest]:
            return self._ask(self._executor.submit, perform, cargo, orders[point], _Opaque(tasks))

        return submit

    def capacity(self, wanted: int) -> int:
        return 2 * max(self._count_threads(), 1)

    def _count_threads(self) -> int:
        """Workers come and go, as a batch system starts and ends them."""
        if time.monotonic() > self._counted + _SECONDS_BETWEEN_COUNTS:
            workers = self._ask(self._client.nthreads)
            if workers.keys() - self._checked:
                self._check_versions()
                self._checked.update(workers)
            threads = sum(workers.values())
            if threads == 0 and self._threads != 0:
                notify(f"the cluster at {self._address} has no workers. Waiting for some.\n  {_CANNOT_JOIN}")
            self._threads, self._counted = threads, time.monotonic()
        return self._threads

    def was_lost(self, error: BaseException) -> bool:
        if isinstance(error, ModuleNotFoundError):
            raise self._error(f"a worker lacks a package ({error})", "Install it on every worker.") from None
        return isinstance(error, self._dask.KilledWorker | CancelledError | OSError)

    def close(self, abort: bool) -> None:
        self._client.close()
        self._log.setLevel(self._log_level)

    def _check_versions(self) -> None:
        """Unlike versions fail in ways that look like dead workers, or never answer."""
        found = self._ask(self._client.get_versions)
        workers = {f"the worker {address}": versions for address, versions in found["workers"].items()}
        for who, versions in {"the scheduler": found["scheduler"], **workers}.items():
            for package in ("python", "dask", "distributed"):
                theirs, ours = (str(one["packages"].get(package)) for one in (versions, found["client"]))
                if theirs.split(".")[:2] != ours.split(".")[:2]:
                    raise self._error(
                        f"{who} has {package} {theirs}, and this process {ours}", _SAME_VERSIONS
                    )

    def _ask(self, request: Any, *arguments: Any, **options: Any) -> Any:
        try:
            return request(*arguments, **options)
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            hint = "Start it again, with simnet installed. The same command goes on from what is stored."
            raise self._error("the Dask scheduler has gone", hint) from None

    def _error(self, cause: str, hint: str) -> InputError:
        return InputError(cause, f"--cluster {self._address}", hint=hint)


class _Opaque(list[Task]):
    """Dask searches a plain list, item by item, for references to other results."""


def _hold(cargo: Cargo) -> Cargo:
    return cargo
