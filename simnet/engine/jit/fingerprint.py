"""Digests of code and of all that it refers to, so that a cache can never serve an outdated kernel."""

import dis
import hashlib
import sys
from collections.abc import Iterator
from enum import Enum
from functools import cache, lru_cache
from itertools import pairwise
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_LIBRARIES = sys.stdlib_module_names | {"numpy", "numba", "scipy"}


def own_function(value: Any) -> FunctionType | None:
    """The Python function behind a value, unless it is a library's, which numba knows or refuses."""
    if (type(value).__module__ or "").startswith("numba"):
        value = getattr(value, "py_func", None)
    return value if isinstance(value, FunctionType) and not _is_library(value.__module__) else None


def is_own_module(value: Any) -> bool:
    return isinstance(value, ModuleType) and not _is_library(value.__name__)


def names_in(code: CodeType) -> list[str]:
    """The global and attribute names that a piece of code uses, nested functions included."""
    nested = (names_in(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return sorted(set(code.co_names).union(*nested))


@lru_cache(maxsize=4096)
def globals_in(code: CodeType) -> list[str]:
    """Not attributes: a notebook's variable `rate` has nothing to do with `u.rate`."""
    loads = (
        step.argval for step in dis.get_instructions(code) if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")
    )
    nested = (globals_in(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return sorted(set(loads).union(*nested))


def members(module: ModuleType, names: list[str]) -> dict[str, Any]:
    return {name: getattr(module, name) for name in names if hasattr(module, name)}


def fingerprint(*values: Any) -> str:
    return _digest(_describe(values, [], {}))


def mentions(function: Any, *names: str) -> bool:
    """Whether a function, or any that it calls, uses one of these attribute or global names."""
    return not {f"name {name}" for name in names}.isdisjoint(_describe(function, [], {}))


def may_read(function: Any, *fields: str) -> bool:
    """Whether a function may read these fields of its first argument: any by name, or all by using it."""
    code = getattr(getattr(function, "py_func", function), "__code__", None)
    return code is None or mentions(function, *fields) or not uses_of_first(code) <= {"LOAD_ATTR"}


@lru_cache(maxsize=4096)
def uses_of_first(code: CodeType) -> set[str]:
    """The instructions that take the code's first argument, and "" if that cannot be told."""
    argument = code.co_varnames[0]
    uses = {""} if argument in code.co_cellvars else set()
    steps = (step for step in dis.get_instructions(code) if step.opname not in ("COPY", "EXTENDED_ARG"))
    for load, following in pairwise(steps):
        if "LOAD_FAST" in load.opname:
            # From Python 3.13, one instruction may load two variables.
            *earlier, last = load.argval if isinstance(load.argval, tuple) else (load.argval,)
            uses |= {""} if argument in earlier else {following.opname} if argument == last else set()
    return uses


def is_engine(function: FunctionType) -> bool:
    return (function.__module__ or "").startswith("simnet.engine.")


def is_fixed(function: FunctionType) -> bool:
    """The engine's own functions cannot change while a process runs, unless they wrap a plugin."""
    return is_engine(function) and function.__code__.co_freevars in ((), ("__class__",))


@cache
def _fixed_fingerprint(function: FunctionType) -> str:
    return _digest(_describe(function, [], {}, in_full=True))


def _digest(lines: Iterator[str]) -> str:
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()[:32]


def _is_library(module: str | None) -> bool:
    return (module or "").partition(".")[0] in _LIBRARIES


def _describe(value: Any, names: list[str], seen: dict[Any, int], in_full: bool = False) -> Iterator[str]:
    """`names` are those of the function being described: all that it can take from a module."""
    function = own_function(value)
    if function and not in_full and is_fixed(function):
        yield _fixed_fingerprint(function)
    elif function or is_own_module(value):
        identity = function or (value, *names)
        if identity in seen:
            yield f"again {seen[identity]}"
            return
        seen[identity] = len(seen)
        if function:
            names = names_in(function.__code__)
            yield f"function {function.__module__} {function.__qualname__}"
            yield from (f"name {name}" for name in names)
        yield from _describe(_contents(function) if function else members(value, names), names, seen, in_full)
    elif isinstance(value, CodeType):
        yield f"{value.co_code.hex()} {value.co_names} {value.co_varnames} {value.co_exceptiontable.hex()}"
        yield from _describe(value.co_consts, names, seen, in_full)
    elif isinstance(value, dict | tuple | list):
        yield f"{type(value).__name__} {len(value)} {getattr(value, '_fields', '')}"
        for item in value.items() if isinstance(value, dict) else value:
            yield from _describe(item, names, seen, in_full)
    elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
        yield f"array {value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
    elif isinstance(value, frozenset):
        yield repr(sorted(map(repr, value)))
    elif value is None or isinstance(value, int | float | complex | str | bytes | np.generic | Enum):
        yield repr(value)
    elif isinstance(value, type):
        yield f"class {value.__module__} {value.__qualname__}"
        if value not in seen:
            seen[value] = len(seen)
            yield from _describe(_compilable_members(value), names, seen, in_full)
    else:
        yield repr(
            [type(value).__qualname__, getattr(value, "__module__", ""), getattr(value, "__name__", "")]
        )
        if isinstance(value, np.dtype) or type(value).__module__.startswith("numba.core.types"):
            yield str(value)
        elif type(value).__module__.startswith("numba."):  # what @vectorize, @cfunc or @intrinsic made
            made_of = [getattr(value, name, None) for name in ("__wrapped__", "_sig")]
            yield from _describe(made_of, names, seen, in_full)


def _compilable_members(cls: type) -> Any:
    """Of the classes that numba knows: enums, named tuples and jitclasses."""
    if issubclass(cls, Enum):
        return list(cls)
    if (compiled := vars(cls).get("class_type")) is not None:
        return [
            getattr(compiled, name, None)
            for name in ("struct", "jit_methods", "jit_props", "jit_static_methods")
        ]
    return getattr(cls, "_fields", ""), getattr(cls, "_field_defaults", "")


def _contents(function: FunctionType) -> tuple[Any, ...]:
    scope = function.__globals__
    used = {name: scope[name] for name in globals_in(function.__code__) if name in scope}
    cells = [cell.cell_contents for cell in function.__closure__ or ()]
    return function.__code__, function.__defaults__, function.__kwdefaults__, used, cells
