"""Names the system that a point simulates. With a task, that name fixes a replication's result."""

import hashlib
import json
import re
import sys
from collections.abc import Iterable, Iterator
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

import simnet
from simnet.config.schema import Config
from simnet.engine.jit.fingerprint import mentions
from simnet.errors import InputError
from simnet.plugins.part import Part
from simnet.plugins.rules import Scheduler
from simnet.runner.execution import shipping

# These say how many replications there are and what is made of them, not what happens in one.
_ABOUT_THE_POINT = ("replications", "precision", "confidence", "budget", "event_log")

_PACKAGE = Path(simnet.__file__).parent
# Code counts as the simulator's unless it is known not to be, so that a new file errs on the safe side.
_NOT_THE_SIMULATOR = re.compile(
    r"""
    (cli|configs|report|results|schedulers|channels|traffic)/
    | (__init__|__main__|api|errors|testing)\.py
    | config/(?!measure|run|schema|servers)
    | plugins/(blame|loading|origin|registry)\.py
    | runner/(?!replication|task)
    | stats/(?!trends)
    """,
    re.VERBOSE,
)
_ONLY_FOR_RARE_EVENTS = ("rare/", "theory/")
"""Importance sampling takes its tilt from theory."""
_PLUGIN_PACKAGES = ("simnet.schedulers.", "simnet.channels.", "simnet.traffic.")
_RELATIVE_IMPORT = re.compile(rb"^\s*from (\.+)([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def system_of(config: Config) -> str:
    described = _plain(config)
    for key in _ABOUT_THE_POINT:
        described["run"].pop(key, None)
    if not any(map(_reads_params, parts(config))):
        del described["params"]  # the arithmetic on them is done
    identity = [described, simulator_digest(config), shipping.digest(config)]
    return hashlib.sha256(json.dumps(identity, default=repr).encode()).hexdigest()[:32]


def simulator_digest(config: Config) -> str:
    """Of what a replication runs, apart from the user's code: the engine, built-in plugins and numpy."""
    modules = {definition.__module__ for part in parts(config) for definition in _definitions(part)}
    built_in = frozenset(name for name in modules if str(name).startswith(_PLUGIN_PACKAGES))
    code = _code_digest(built_in, config.run.rare_events)
    # numpy may change how a distribution is sampled in any feature release.
    return f"{code} {np.__version__.split('.')[:2]}"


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


def _reads_params(part: Part) -> bool:
    """A process or a probe is handed the simulation, and may read the params or do arithmetic on them."""
    if not any(hasattr(part, name) for name in ("process", "read")):
        return False
    return _mentions_params(type(part))


@lru_cache(maxsize=256)
def _mentions_params(part: type[Part]) -> bool:
    own = (base for base in part.__mro__ if not base.__module__.startswith(("simnet.", "pydantic.")))
    members = [member for base in own for member in vars(base).values() if callable(member)]
    return mentions(members, "params") or mentions(members, "set_traffic")


@lru_cache(maxsize=16384)
def _file_digest(file: Path, status: tuple[int, ...]) -> str:
    with file.open("rb") as contents:
        return hashlib.file_digest(contents, "sha256").hexdigest()


@cache
def _code_digest(plugin_modules: frozenset[str], rare_events: bool) -> str:
    files = {_PACKAGE / name for name in _core() if rare_events or not name.startswith(_ONLY_FOR_RARE_EVENTS)}
    unread = [(name, Path(str(sys.modules[name].__file__))) for name in plugin_modules]
    while unread:
        module, file = unread.pop()
        if file not in files:
            files.add(file)
            unread += _neighbours(module, file)
    return hashlib.sha256(b"".join(sorted(hashlib.sha256(_source(f)).digest() for f in files))).hexdigest()


@cache
def _core() -> list[str]:
    names = (file.relative_to(_PACKAGE).as_posix() for file in _PACKAGE.rglob("*.py"))
    # Editors and notebooks leave hidden copies.
    return [name for name in names if not _NOT_THE_SIMULATOR.match(name) and "/." not in f"/{name}"]


def _neighbours(module: str, file: Path) -> Iterator[tuple[str, Path]]:
    """The modules that a built-in plugin imports. It names them relatively."""
    for dots, parent, names in _RELATIVE_IMPORT.findall(_source(file)):
        base = ".".join(filter(None, [*module.split(".")[: -len(dots)], parent.decode()]))
        for name in (base, *(f"{base}.{word}" for word in re.findall(r"\w+", names.decode()))):
            package, _, stem = name.rpartition(".")
            folders = getattr(sys.modules.get(package), "__path__", ())
            yield from ((name, f) for folder in folders if (f := Path(folder, f"{stem}.py")).is_file())


@cache
def _source(file: Path) -> bytes:
    """Read once, as the process imports it once."""
    return file.read_bytes().replace(b"\r\n", b"\n")
