"""Turns a plain function, and every plain function that it reaches, into numba functions.

It works on copies, so the originals still run uncompiled and their authors never mention numba.
"""

import builtins
from types import CellType, FunctionType, ModuleType
from typing import Any

import numba

from simnet.engine.jit.fingerprint import (
    fingerprint,
    globals_in,
    is_engine,
    is_own_module,
    members,
    names_in,
    own_function,
)
from simnet.engine.jit.native import ENGINE_BUILTINS, TWINS
from simnet.engine.jit.pieces import PieceCompiler

_INLINED = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
ENGINE_OPTIONS = {**_INLINED, "boundscheck": False, "error_model": "numpy", "pipeline_class": PieceCompiler}
# A plugin's mistake must end in an exception, never in a wild write.
_PLUGIN_OPTIONS = {**_INLINED, "boundscheck": True, "error_model": "python"}

_LONGEST_LIST = 256

_linked: dict[tuple[str, bool], Any] = {}


def link(function: FunctionType, is_method: bool = False) -> Any:
    """The numba function for this source. Kernels share it, so a process compiles it once.

    A state's method is engine code wherever it is written.
    """
    key = digest, is_trusted = fingerprint(function), is_method or is_engine(function)
    if key not in _linked:
        copy = _copy(function, digest)
        _linked[key] = numba.njit(**(ENGINE_OPTIONS if is_trusted else _PLUGIN_OPTIONS))(copy)
        # Only now, because the function may refer to itself.
        _relink(copy, function)
    return _linked[key]


def _copy(function: FunctionType, digest: str) -> FunctionType:
    cells = tuple(CellType() for _ in function.__closure__ or ())
    scope = {
        "__name__": __name__,
        "__builtins__": builtins,
        **(ENGINE_BUILTINS if is_engine(function) else {}),
    }
    copy = FunctionType(function.__code__, scope, function.__name__, function.__defaults__, cells)
    copy.__kwdefaults__ = function.__kwdefaults__
    # Symbols are named after this, and kernels cached by different processes must not share one.
    copy.__qualname__ = f"{function.__name__}_{digest}"
    return copy


def _relink(copy: FunctionType, function: FunctionType) -> None:
    names = names_in(function.__code__)
    for name in globals_in(function.__code__):
        if name in function.__globals__:
            copy.__globals__[name] = _compiled(function.__globals__[name], names, {})
    for cell, original in zip(copy.__closure__ or (), function.__closure__ or (), strict=True):
        cell.cell_contents = _compiled(original.cell_contents, names, {})


def _compiled(value: Any, names: list[str], modules: dict[ModuleType, ModuleType]) -> Any:
    if function := own_function(value):
        return TWINS.get(function) or link(function)
    if type(value) is list and 0 < len(value) <= _LONGEST_LIST and {*map(type, value)} <= {int, float}:
        # numba takes no global list. A rule that changes this one fails to compile, as it must.
        return tuple(map(float if float in map(type, value) else int, value))
    if not is_own_module(value):
        return value
    if value not in modules:
        modules[value] = ModuleType(value.__name__)
        for name, member in members(value, names).items():
            setattr(modules[value], name, _compiled(member, names, modules))
    return modules[value]
