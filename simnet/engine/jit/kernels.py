"""Compiles a state's `advance` method, and keeps the machine code on disk under a digest of its source."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

from simnet.common.cache import cache_folder
from simnet.common.garbage import uncollected
from simnet.engine.jit.cache import KernelFile
from simnet.engine.jit.fingerprint import fingerprint
from simnet.engine.jit.pieces import set_environments
from simnet.engine.jit.states import StateType, pointer_cast

state_at: Any = None
"""Bound anew for each kernel. It is a global because numba will not cache a closure over a function."""


def kernel_for(kind: StateType) -> Callable[[int], None]:
    """A function of the address of any state of this type."""
    return _dispatcher(kind).get_overload((numba.int64,))


def _enter(address: int) -> None:
    state_at(address).advance()


@cache
def _dispatcher(state_type: StateType) -> Any:
    entry = FunctionType(_enter.__code__, {"__name__": __name__, "state_at": pointer_cast(state_type)})
    entry.__qualname__ = name = f"kernel_{fingerprint(state_type.digest, _compiler_digest(), _target())}"
    dispatcher = numba.njit(nogil=True, no_cfunc_wrapper=True)(entry)
    with ExitStack() as stack:
        if folder := cache_folder():
            dispatcher._cache = KernelFile(folder / f"{name}.bin")
            stack.enter_context(dispatcher._cache.locked())
        with _own_bounds_checks(), uncollected():
            dispatcher.compile((numba.int64,))
            set_environments(dispatcher.overloads[(numba.int64,)])
    return dispatcher


@contextmanager
def _own_bounds_checks() -> Iterator[None]:
    """NUMBA_BOUNDSCHECK would override each function's choice, and take the checks out of plugins."""
    with global_compiler_lock:
        numba.config.reload_config()  # or compiling would, if the environment has changed
        usual, numba.config.BOUNDSCHECK = numba.config.BOUNDSCHECK, None
        try:
            yield
        finally:
            numba.config.BOUNDSCHECK = usual


def _target() -> tuple[Any, ...]:
    """All else that shapes the machine code. Nodes with different processors may share one cache."""
    settings = {name: value for name, value in sorted(os.environ.items()) if name.startswith("NUMBA_")}
    for harmless in ("NUMBA_BOUNDSCHECK", "NUMBA_CACHE_DIR", "NUMBA_NUM_THREADS"):
        settings.pop(harmless, None)
    versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
    return versions, settings, cpu_target.target_context.codegen().magic_tuple()


@cache
def _compiler_digest() -> str:
    sources = [
        *sorted(Path(__file__).parent.glob("*.py")),
        Path(__file__).parents[1] / "records" / "record.py",
    ]
    return fingerprint([source.read_bytes() for source in sources])
