"""What a worker is sent, what it does, and what it sends back.

Pickle carries a job to a worker of the same run. Nothing pickled is ever stored.
"""

import io
import pickle
import sys
import threading
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any, NamedTuple

import cloudpickle

from simnet.config.schema import Config
from simnet.errors import InputError, PluginError
from simnet.plugins import registry
from simnet.plugins.part import Part
from simnet.plugins.spec import Spec
from simnet.runner.execution import shipping
from simnet.runner.execution.identity import file_digest, simulator_digest
from simnet.runner.replication import Replicator
from simnet.runner.task import Task
from simnet.stats.packed import Block, pack

_POINTS_KEPT_READY = 4
_installing = threading.Lock()
"""The plugin registry belongs to the process, and a Dask worker may have several threads."""


class Harvest(NamedTuple):
    blocks: list[Block]
    """The tasks' replications, in order."""
    seconds: float
    """Without the time to prepare the point."""
    compiled: bool
    notice: str


@dataclass(frozen=True)
class Cargo:
    """What all points of an experiment share."""

    plugins: shipping.Parcel
    files: dict[str, bytes]
    """Data files by their digest, for a worker that cannot see the originals."""


@dataclass(frozen=True)
class Order:
    """One point, as it travels."""

    system: str
    config: bytes
    simulator: str
    compiled: bool


def cargo_for(configs: Sequence[Config], with_files: bool) -> Cargo:
    files = {file for config in configs for file in config.data_files()} if with_files else set()
    return Cargo(shipping.pack(configs), {file_digest(file): file.read_bytes() for file in files})


def order_for(system: str, config: Config, compiled: bool) -> Order:
    pickled = io.BytesIO()
    try:
        _ConfigPickler(pickled).dump(config)
    except (pickle.PicklingError, TypeError) as error:
        raise PluginError(f"a plugin's parameters cannot be sent to workers: {error}") from None
    return Order(system, pickled.getvalue(), simulator_digest(config), compiled)


def harvest(replicate: Replicator, tasks: Iterable[Task]) -> Harvest:
    start = perf_counter()
    blocks = pack([replicate(task) for task in tasks])
    return Harvest(blocks, perf_counter() - start, replicate.blueprint.compiled, replicate.blueprint.notice)


def perform(cargo: Cargo, order: Order, tasks: Sequence[Task]) -> Harvest:
    """Runs in a worker. With no tasks it only prepares the point, which compiles its kernel."""
    ready = _ready(threading.get_ident())
    with _installing:
        cargo.plugins.install()
        replicate = ready.pop(order, None) or Replicator(_config(cargo, order), order.compiled)
    ready[order] = replicate
    if len(ready) > _POINTS_KEPT_READY:
        del ready[next(iter(ready))]
    try:
        return harvest(replicate, tasks)
    finally:
        sys.stdout.flush()  # what a plugin printed


@lru_cache(maxsize=256)
def _ready(thread: int) -> dict[Order, Replicator]:
    """The points that a thread ran last, the latest at the end."""
    return {}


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
        raise InputError("a worker's simnet or numpy differs from this process's", hint=hint)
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
