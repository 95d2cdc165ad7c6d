"""Names the system that a point simulates: all that is known to decide the result of a task."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import scipy
import simpy
from pydantic import BaseModel

from simnet.config.schema import Config
from simnet.engine.jit.reach import home_of, reached, user_plugins
from simnet.errors import InputError
from simnet.plugins.part import Part
from simnet.plugins.rules import Scheduler
from simnet.plugins.source import Source
from simnet.runner.execution import shipping
from simnet.runner.execution.sources import source_digest
from simnet.runner.replication import Replicator

# These say how many replications there are and what is made of them, not what happens in one.
_ABOUT_THE_POINT = ("replications", "precision", "confidence", "budget", "event_log")
_WAYS_OUT_OF_A_KERNEL = {"numba", "ctypes", "cffi", "_cffi_backend"}
"""Through these, compiled code can call Python or C."""


def system_of(config: Config) -> str:
    described, users_code = _plain(config), shipping.digest(config)
    for key in _ABOUT_THE_POINT:
        described["run"].pop(key, None)
    if not users_code and not any(map(_is_handed_the_simulation, parts(config))):
        del described["params"]  # the arithmetic on them is done
    identity = [described, simulator_digest(config), users_code]
    return hashlib.sha256(json.dumps(identity, default=repr).encode()).hexdigest()[:32]


def simulator_digest(config: Config) -> str:
    """Of what a replication runs, apart from the user's code: the engine, built-in parts and libraries."""
    # A library may change how it samples or rounds in any feature release.
    versions = [library.__version__.split(".")[:2] for library in (np, scipy, simpy)]
    return f"{source_digest(modules_of(config))} {versions}"


def modules_of(config: Config) -> frozenset[str]:
    """Those that a replication starts from. The parts are found by name, and so no import leads to them."""
    definitions = (definition for part in parts(config) for definition in _definitions(part))
    return frozenset(str(definition.__module__) for definition in (Replicator, *definitions))


def is_sealed(config: Config, compiled: bool) -> bool:
    """Whether a replication can read nothing that its system's name leaves out.

    The user's Python can read anything. A kernel has only its arguments and what was compiled into it.
    """
    return all(compiled and _is_all_in_the_kernel(plugin) for plugin in user_plugins([config]))


def file_digest(file: Path) -> str:
    try:
        status = file.stat()
        return _file_digest(file, (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns))
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", file) from None


def parts(value: Any) -> Iterator[Part]:
    """Every plugin in a config."""
    if isinstance(value, Part):
        yield value
    if isinstance(value, BaseModel):
        value = _fields(value)
    if isinstance(value, list | tuple | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from parts(item)


def _fields(model: BaseModel) -> dict[str, Any]:
    return {name: getattr(model, name) for name in type(model).model_fields}


def _plain(value: Any) -> Any:
    """Keeps the order of groups, which numbers their random streams. A file stands for its contents."""
    if isinstance(value, BaseModel):
        value = _fields(value)
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Path):
        return [value.suffix, file_digest(value)] if value.is_file() else str(value)
    return value.tolist() if isinstance(value, np.ndarray) else value


def _definitions(part: Part) -> Iterable[Any]:
    return [part.declared.definition] if isinstance(part, Scheduler) else type(part).__mro__


def _is_handed_the_simulation(part: Part) -> bool:
    """An agent, a probe, or a source that reacts."""
    return hasattr(part, "read") or getattr(type(part), "process", Source.process) is not Source.process


def _is_all_in_the_kernel(plugin: type[Part]) -> bool:
    if (
        not issubclass(plugin, Scheduler)
        or plugin.declared.memory
        or isinstance(plugin.declared.definition, type)
    ):
        return False
    return _WAYS_OUT_OF_A_KERNEL.isdisjoint(home_of(value).partition(".")[0] for value in reached([plugin]))


@lru_cache(maxsize=16384)
def _file_digest(file: Path, status: tuple[int, ...]) -> str:
    with file.open("rb") as contents:
        return hashlib.file_digest(contents, "sha256").hexdigest()
