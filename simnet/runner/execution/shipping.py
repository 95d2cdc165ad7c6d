"""The user's code that a config depends on: a digest of it, and a parcel that takes it to a worker."""

import hashlib
import inspect
import io
import marshal
import pickle
import random
import sys
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from types import CodeType, FunctionType, ModuleType
from typing import Any
from uuid import uuid4

import cloudpickle
import numpy as np

from simnet.config.schema import Config
from simnet.engine.jit.fingerprint import fingerprint
from simnet.engine.jit.reach import definition_of, home_of, is_users, reached, user_plugins
from simnet.errors import PluginError
from simnet.plugins import registry
from simnet.plugins.loading import PluginFiles, Text, active_files
from simnet.plugins.origin import place_of, summary
from simnet.plugins.part import Part

_installed: tuple[str, PluginFiles] | None = None


@dataclass(frozen=True)
class Parcel:
    """Plain data. Plugin files travel as source, and other definitions pickled by value."""

    key: str
    """New for each parcel, so that a worker that outlives a run keeps nothing that its plugins read."""
    listed: list[str]
    texts: dict[str, Text]
    definitions: dict[tuple[str, str], bytes]
    """By kind and name."""

    def install(self) -> None:
        """Make these plugins the ones that this process finds."""
        global _installed
        if _installed and _installed[0] == self.key:
            _installed[1].activate()
            return
        files = PluginFiles(self.listed, self.texts).load()
        for (kind, name), pickled in self.definitions.items():
            try:
                files.scope.of(kind)[name] = pickle.loads(pickled)
            except Exception as error:
                cause = f"a worker could not load the {kind} '{name}': {summary(error)}"
                raise PluginError(cause, hint="Install there the packages that it imports.") from error
        _installed = self.key, files


def digest(config: Config) -> str:
    """Changes with any user code or constant that the point's simulation uses. Empty if it uses none."""
    plugins = list(user_plugins([config]))
    return _digest(plugins) if plugins else ""


def rule_digest(config: Config) -> str:
    """Of what a kernel takes from a rule in a plugin file, which a worker runs for itself."""
    rule = config.scheduler.declared
    return fingerprint(rule.definition, rule.stamp) if _is_from_files(type(config.scheduler)) else ""


def hashes(configs: Iterable[Config]) -> dict[str, str]:
    """For a manifest: a hash of each plugin file and helper, and of each plugin defined elsewhere."""
    elsewhere = (plugin for plugin in user_plugins(configs) if not _is_from_files(plugin))
    return active_files().hashes() | {f"{p.plugin_kind}:{p.plugin_name}": _digest([p]) for p in elsewhere}


def pack(configs: Iterable[Config]) -> Parcel:
    """What a worker needs in order to validate and run these configs."""
    plugins, files = list(user_plugins(configs)), active_files()
    definitions = {(p.plugin_kind, p.plugin_name): _pickled(p) for p in plugins if not _is_from_files(p)}
    needs_files = len(definitions) < len(plugins)
    listed, texts = (files.listed, files.texts) if needs_files else ([], {})
    return Parcel(uuid4().hex, listed, texts, definitions)


def _digest(plugins: list[type[Part]]) -> str:
    """The source is not enough: a file may read a model's weights while it loads."""
    texts = active_files().texts.values() if any(map(_is_from_files, plugins)) else ()
    return fingerprint([text.code for text in texts], [_comparable(value) for value in reached(plugins)])


def _is_from_files(plugin: type[Part]) -> bool:
    files = active_files()
    return plugin.plugin_name in files.scope.of(plugin.plugin_kind) and bool(files.listed)


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        # cloudpickle forgets the file of a piece of code, which notices and faults must name.
        if isinstance(value, CodeType):
            return marshal.loads, (marshal.dumps(value),)
        return super().reducer_override(value)

    @classmethod
    def dumps(cls, value: Any) -> bytes:
        buffer = io.BytesIO()
        cls(buffer).dump(value)
        return buffer.getvalue()


def _pickled(plugin: type[Part]) -> bytes:
    """By value, with the user's modules that it uses: a worker may lack them, or hold older versions."""
    entry = registry.Entry(plugin, definition_of(plugin))
    with suppress(Exception), ExitStack() as stack:
        homes = {home_of(value) for value in reached([plugin])} - cloudpickle.list_registry_pickle_by_value()
        for module in (sys.modules[name] for name in homes if is_users(name)):
            cloudpickle.register_pickle_by_value(module)
            stack.callback(cloudpickle.unregister_pickle_by_value, module)
        return _Pickler.dumps(entry)
    try:
        return _Pickler.dumps(entry)
    except Exception as error:
        cause = f"the {plugin.plugin_kind} '{plugin.plugin_name}' cannot go to a worker: {summary(error)}"
        hint = "Move it to a file listed under 'plugins:', or run with jobs=1."
        raise PluginError(cause, *place_of(entry.definition), hint=hint) from error


def _comparable(value: Any) -> Any:
    """A value as `fingerprint` can tell it from others. A library's object is known by its pickle."""
    if isinstance(value, set):
        return frozenset(value)
    is_code = isinstance(value, FunctionType | type | ModuleType | dict | list | tuple | frozenset)
    is_seeded = isinstance(value, random.Random | np.random.RandomState)  # anew for each replication
    if is_code or is_seeded or is_users(home_of(value)) or inspect.isroutine(value):
        return value
    try:
        return hashlib.sha256(pickle.dumps(value)).hexdigest()
    except Exception:
        return value
