"""Plugins by kind and name. Built-ins arrive here the same way as a user's.

What is imported, or defined in a script or notebook, stays for the life of the process. What a config's
`plugins:` files define is a scope of its own, in force only while that config is.
"""

import importlib
import inspect
import pkgutil
from collections.abc import Container
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any, NamedTuple

from simnet.errors import Invalid, PluginError, suggest
from simnet.plugins.origin import is_built_in, place_of, raised_at, summary
from simnet.plugins.spec import canonical
from simnet.plugins.synonyms import suggest_scheduler

ENTRY_POINT_GROUP = "simnet.plugins"
_BUILT_IN_PACKAGES = ("simnet.schedulers", "simnet.channels", "simnet.traffic")


class Entry(NamedTuple):
    plugin: Any
    definition: Any
    """The function or class as its author wrote it."""


@dataclass(eq=False)
class Scope:
    modules: Container[str] = ()
    """What is registered while one of these modules is being imported belongs to this scope."""
    entries: dict[str, dict[str, Entry]] = field(default_factory=dict)

    def of(self, kind: str) -> dict[str, Entry]:
        return self.entries.setdefault(kind, {})


lasting = Scope()
_current = Scope()


def enter(scope: Scope) -> None:
    """Put a scope in force, in place of the one before."""
    global _current
    _current = scope


def add(kind: str, name: str, plugin: Any, definition: Any) -> None:
    """Register a plugin. Running the same definition again, as a notebook does, replaces it."""
    importing = _module_being_imported()
    if not importing.startswith("simnet."):
        _load_built_ins(kind)
    scope = _current if importing in _current.modules else lasting
    taken = lasting.of(kind).get(name)
    if taken and not _is_redefinition(taken.definition, definition):
        raise _clash(kind, name, taken, definition)
    # A file runs twice if it is both listed and imported, but two definitions in it are a mistake.
    taken = None if scope is lasting else scope.of(kind).get(name)
    if taken and place_of(taken.definition) != place_of(definition):
        raise _clash(kind, name, taken, definition)
    if scope is lasting:
        _current.of(kind).pop(name, None)
    scope.of(kind)[name] = Entry(plugin, definition)


def find(kind: str, name: str) -> Any:
    known = entries(kind)
    if canonical(name) not in known:
        hint = (suggest_scheduler if kind == "scheduler" else suggest)(name, known)
        raise Invalid(f"unknown {kind.replace('_', ' ')} '{name}'", hint)
    return known[canonical(name)].plugin


def entries(kind: str) -> dict[str, Entry]:
    _load_built_ins(kind)
    load_entry_points()
    return dict(sorted({**lasting.of(kind), **_current.of(kind)}.items()))


@cache
def import_all(package: str) -> None:
    for module in pkgutil.iter_modules(importlib.import_module(package).__path__):
        (import_all if module.ispkg else importlib.import_module)(f"{package}.{module.name}")


@cache
def load_entry_points() -> None:
    """Import the modules that installed packages list, so that their decorators run."""
    for point in entry_points(group=ENTRY_POINT_GROUP):
        try:
            importlib.import_module(point.module)
        except PluginError:
            raise
        except Exception as error:
            package = point.dist.name if point.dist else point.name
            cause = f"the installed plugin '{point.value}' could not be loaded: {summary(error)}"
            file, line = raised_at(error) or (None, None)
            raise PluginError(cause, file, line, hint=f"Repair or uninstall '{package}'.") from error


def _load_built_ins(kind: str) -> None:
    for package in _BUILT_IN_PACKAGES:
        import_all(package)
    if kind == "scheduler":
        importlib.import_module("simnet.optimal.rule")
    if kind == "server":
        import_all("simnet.engine.servers")
    if kind in ("prediction", "stability"):
        import_all("simnet.theory")


def _module_being_imported() -> str:
    frame = inspect.currentframe()
    while frame and frame.f_code.co_name != "<module>":
        frame = frame.f_back
    return frame.f_globals.get("__name__", "") if frame else ""


def _is_redefinition(old: Any, new: Any) -> bool:
    """The same name in the same module, or in one file that was loaded under two names."""
    if old.__qualname__ != new.__qualname__:
        return False
    if old.__module__ == new.__module__:
        return True
    first, second = place_of(old).file, place_of(new).file
    return bool(first and second and Path(first).resolve() == Path(second).resolve())


def _clash(kind: str, name: str, taken: Entry, definition: Any) -> PluginError:
    if is_built_in(taken.definition):
        owner = "a built-in"
    else:
        place = place_of(taken.definition)
        owner = f"{taken.definition.__name__} ({place if place.file else taken.definition.__module__})"
    cause = f"the {kind.replace('_', ' ')} name '{name}' is already taken by {owner}"
    return PluginError(cause, *place_of(definition), hint="Choose another name.")
