"""What a worker is sent, what it does, and what it sends back.

Pickle carries a job to a worker of the same run. Nothing pickled is ever stored.
"""

import io
import pickle
import sys
import threading
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any, NamedTuple

import cloudpickle

from simnet.config.schema import Config
from simnet.engine.jit.reach import user_plugins
from simnet.errors import InputError, PluginError
from simnet.plugins import registry
from simnet.plugins.part import Part
from simnet.plugins.rules import Scheduler
from simnet.plugins.spec import Spec
from simnet.runner.execution import shipping
from simnet.runner.execution.identity import file_digest, parts, simulator_digest
from simnet.runner.execution.reads import watching_reads
from simnet.runner.replication import Replicator
from simnet.runner.task import Task
from simnet.stats.packed import Block, pack

_POINTS_KEPT_READY = 4
_UNDECLARED = (
    "a plugin reads {}, which the config does not name, so its replications are not stored for another run."
    "\n  Make a data file a parameter of type simnet.DataFile, and import a module at the top of the file."
)
_OTHER_CONSTANTS = (
    "the scheduler '{}' got other constants when a worker loaded it, so its replications are not stored for"
    " another run.\n  Seed what its file draws at random, and make what it reads a parameter."
)
_installing = threading.Lock()
"""The plugin registry belongs to the process, and a Dask worker may have several threads."""


class Harvest(NamedTuple):
    blocks: list[Block]
    """The tasks' replications, in order."""
    seconds: float
    """Without the time to prepare the point."""
    compiled: bool
    notice: str
    doubt: str
    """Why the replications may depend on more than their system's name says, if they may."""


class ReadyPoint:
    """Runs a point's tasks in this process. The points of an experiment share `doubts`."""

    def __init__(self, config: Config, compiled: bool, doubts: list[str]) -> None:
        # A plugin may read a file once and remember it, so a doubt holds for all that follows.
        self._doubts = doubts if any(user_plugins([config])) else None
        self._declared = set(config.data_files())
        with self._watched():
            self._replicate = Replicator(config, compiled)
        self.kernel = self._replicate.kernel

    def harvest(self, tasks: Iterable[Task]) -> Harvest:
        start = perf_counter()
        with self._watched():
            blocks = pack([self._replicate(task) for task in tasks])
        doubt = self._doubts[0] if self._doubts else ""
        return Harvest(blocks, perf_counter() - start, self.kernel.compiled, self.kernel.notice, doubt)

    def _watched(self) -> AbstractContextManager[None]:
        return nullcontext() if self._doubts is None else watching_reads(self._note)

    def _note(self, file: Path) -> None:
        if self._doubts == [] and file not in self._declared:
            self._doubts.append(_UNDECLARED.format(file))


@dataclass(frozen=True)
class Cargo:
    """What all points of an experiment share."""

    plugins: shipping.Parcel
    files: dict[str, bytes]
    """Data files by their digest, for a worker that cannot see the originals."""


@dataclass(frozen=True)
class Order:
    """One point, as it travels."""

    config: bytes
    simulator: str
    rule: str
    compiled: bool


def cargo_for(configs: Sequence[Config], with_files: bool) -> Cargo:
    files = {file for config in configs for file in config.data_files()} if with_files else set()
    return Cargo(shipping.pack(configs), {file_digest(file): file.read_bytes() for file in files})


def order_for(config: Config, compiled: bool) -> Order:
    for part in parts(config):
        if isinstance(part, Scheduler):
            part.prepare(config)
    pickled = io.BytesIO()
    try:
        _ConfigPickler(pickled).dump(config)
    except (pickle.PicklingError, TypeError) as error:
        raise PluginError(f"a plugin's parameters cannot be sent to workers: {error}") from None
    return Order(pickled.getvalue(), simulator_digest(config), shipping.rule_digest(config), compiled)


def perform(cargo: Cargo, order: Order, tasks: Sequence[Task]) -> Harvest:
    """Runs in a worker. With no tasks it only prepares the point, which compiles its kernel."""
    ready, key = _ready(threading.get_ident()), (cargo.plugins.key, order)
    with _installing:
        cargo.plugins.install()
        ready[key] = point = ready.pop(key, None) or _prepare(cargo, order)
    if len(ready) > _POINTS_KEPT_READY:
        del ready[next(iter(ready))]
    try:
        return point.harvest(tasks)
    finally:
        sys.stdout.flush()  # what a plugin printed


@lru_cache(maxsize=256)
def _ready(thread: int) -> dict[tuple[str, Order], ReadyPoint]:
    """The points that a thread ran last, the latest at the end."""
    return {}


@lru_cache(maxsize=256)
def _doubts(parcel: str) -> list[str]:
    return []


def _prepare(cargo: Cargo, order: Order) -> ReadyPoint:
    config, doubts = _config(cargo, order), _doubts(cargo.plugins.key)
    point = ReadyPoint(config, order.compiled, doubts)
    # The plugin's file has run again here, and may have found other data or another environment.
    if point.kernel.compiled and order.rule and shipping.rule_digest(config) != order.rule:
        doubts.append(_OTHER_CONSTANTS.format(config.scheduler.type))
    return point


def _config(cargo: Cargo, order: Order) -> Config:
    def locate(reference: tuple[str, ...]) -> Any:
        match reference:
            case "plugin", kind, name:
                return registry.find(kind, name)
            case "file", _, name, digest if digest in cargo.files:
                return _unpacked(name, digest, cargo.files[digest])
        return Path(reference[1])

    config = _ConfigUnpickler(order.config, locate).load()
    if simulator_digest(config) != order.simulator:
        hint = "Install the same versions everywhere. After an upgrade, restart Python and the workers."
        raise InputError("a worker's simnet, numpy, scipy or simpy differs from this process's", hint=hint)
    return config


def _unpacked(name: str, digest: str, contents: bytes) -> Path:
    file = Path(_scratch().name, digest, name)
    if not file.is_file() or file_digest(file) != digest:
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(contents)
    return file


@cache
def _scratch() -> TemporaryDirectory[str]:
    return TemporaryDirectory(prefix="simnet-")


class _ConfigPickler(cloudpickle.Pickler):
    """Sends the validated objects themselves: validating a dump again need not give the same config."""

    def persistent_id(self, value: Any) -> tuple[str, ...] | None:
        if isinstance(value, type) and issubclass(value, Part) and vars(value).get("plugin_name"):
            return "plugin", value.plugin_kind, value.plugin_name
        if isinstance(value, Path) and value.is_file():
            return "file", str(value), value.name, file_digest(value)
        return None

    def reducer_override(self, value: Any) -> Any:
        if not isinstance(value, Spec):
            return super().reducer_override(value)
        # What is cached, such as the rows of a trace, is cheaper to work out again than to send each time.
        state, spec = value.__getstate__(), type(value)
        kept = (name for name in vars(value) if not isinstance(getattr(spec, name, None), cached_property))
        return object.__new__, (spec,), {**state, "__dict__": {name: vars(value)[name] for name in kept}}


class _ConfigUnpickler(pickle.Unpickler):
    def __init__(self, pickled: bytes, locate: Callable[[tuple[str, ...]], Any]) -> None:
        super().__init__(io.BytesIO(pickled))
        self._locate = locate

    def persistent_load(self, reference: tuple[str, ...]) -> Any:
        return self._locate(reference)
