"""Finds the user's plugins in a config, and all of the user's code and data that they can get at."""

import inspect
import sys
from collections.abc import Iterable, Iterator
from types import CellType, FunctionType, ModuleType
from typing import Any

from pydantic import BaseModel

from simnet.config.schema import Config
from simnet.engine.jit.fingerprint import globals_in, members, names_in
from simnet.plugins import registry
from simnet.plugins.origin import is_built_in, is_installed
from simnet.plugins.part import Part
from simnet.plugins.rules import Scheduler


def user_plugins(configs: Iterable[Config]) -> Iterator[type[Part]]:
    used = dict.fromkeys(type(part) for config in configs for part in _parts(config))
    return (plugin for plugin in used if not _is_simnets_own(plugin))


def _parts(value: Any) -> Iterator[Part]:
    if isinstance(value, Part):
        yield value
    if isinstance(value, BaseModel):
        value = [item for _, item in value]
    if isinstance(value, list | tuple | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _parts(item)


def definition_of(plugin: type[Part]) -> Any:
    return plugin.declared.definition if issubclass(plugin, Scheduler) else plugin


def _is_simnets_own(plugin: type[Part]) -> bool:
    """A user may also register a built-in's function under a name of their own."""
    definition = definition_of(plugin)
    if not is_built_in(definition):
        return False
    namesakes = (e for e in registry.lasting.of(plugin.plugin_kind).values() if e.definition is definition)
    return next(namesakes, registry.Entry(plugin, None)).plugin is plugin


def home_of(value: Any) -> str:
    if isinstance(value, ModuleType):
        return value.__name__
    return str((value if isinstance(value, FunctionType | type) else type(value)).__module__)


def is_users(module: str) -> bool:
    if module not in sys.modules or module.partition(".")[0] in ("simnet", *sys.stdlib_module_names):
        return False
    file = getattr(sys.modules[module], "__file__", None)
    return not (file and is_installed(file))


def reached(plugins: list[type[Part]]) -> list[Any]:
    """The user's functions, classes and objects that the plugins can get at, and what those hold."""
    rules = [plugin.declared for plugin in plugins if issubclass(plugin, Scheduler)]
    extras = [function for rule in rules for function in (rule.memory, rule.stamp) if function]
    return reached_from([*map(definition_of, plugins), *extras])


def reached_from(roots: list[Any]) -> list[Any]:
    """Libraries are not entered, but for the package that a root itself is in."""
    packages = {home_of(_unwrapped(root)).partition(".")[0] for root in roots} - {"simnet"}
    found: dict[int, Any] = {}
    waiting: list[tuple[Any, list[str]]] = [(root, []) for root in roots]
    modules_seen = set()
    while waiting:
        value, names = waiting.pop()
        value = _unwrapped(value)
        is_own = home_of(value).partition(".")[0] in packages or is_users(home_of(value))
        if isinstance(value, ModuleType):
            found[id(value)] = value
            if is_own and (value, *names) not in modules_seen:
                modules_seen.add((value, *names))
                waiting += [(member, names) for member in members(value, names).values()]
        elif id(value) not in found:
            found[id(value)] = value
            names = names_in(value.__code__) if isinstance(value, FunctionType) else names
            waiting += [(item, names) for item in _held_by(value, is_own)]
    return list(found.values())


def _unwrapped(value: Any) -> Any:
    """The function inside a method, a property, a cache or a numba function."""
    for name in ("py_func", "fget", "__func__", "__wrapped__"):
        if not isinstance(value, FunctionType | type | ModuleType) and not is_users(home_of(value)):
            inner = getattr(value, name, None)
            if isinstance(inner, FunctionType) and not inspect.ismethod(value):
                return inner
    return value


def _held_by(value: Any, is_own: bool) -> Iterable[Any]:
    if isinstance(value, dict | list | tuple):
        return [*value, *value.values()] if isinstance(value, dict) else value
    if inspect.ismethod(value):
        return value.__func__, value.__self__
    if inspect.isbuiltin(value) and not isinstance(value.__self__, ModuleType):
        return [value.__self__]
    if not is_own:
        return ()
    if isinstance(value, FunctionType):
        used = [cell.cell_contents for cell in value.__closure__ or () if _is_filled(cell)]
        used += [value.__globals__[name] for name in globals_in(value.__code__) if name in value.__globals__]
        return [*used, value.__defaults__, value.__kwdefaults__]
    if isinstance(value, type):
        # pydantic keeps its machinery in dunder and _abc attributes.
        written = (
            member
            for name, member in vars(value).items()
            if isinstance(member, FunctionType) or not name.startswith(("__", "_abc_", "model_"))
        )
        return [*value.__bases__, *written]
    return type(value), getattr(value, "__dict__", None)


def _is_filled(cell: CellType) -> bool:
    try:
        return cell.cell_contents is not None
    except ValueError:
        return False
