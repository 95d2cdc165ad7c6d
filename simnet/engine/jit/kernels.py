"""Compiles a state's `advance` method, and keeps the machine code on disk under a digest of its source."""

import os
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
from filelock import FileLock

from simnet.engine.jit.fingerprint import fingerprint
from simnet.engine.jit.states import StateType, pointer_cast, type_of
from simnet.engine.state.record import State

state_at: Any = None
"""Bound anew for each kernel. It is a global because numba will not cache a closure over a function."""


def kernel_for(instance: State) -> Callable[[int], None]:
    """A function of the address of any state that is built like this one."""
    return _dispatcher(type_of(instance)).get_overload((numba.int64,))


def cache_folder() -> Path:
    if chosen := os.environ.get("SIMNET_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "simnet"


def _enter(address: int) -> None:
    state_at(address).advance()


@cache
def _dispatcher(state_type: StateType) -> Any:
    entry = FunctionType(_enter.__code__, {"__name__": __name__, "state_at": pointer_cast(state_type)})
    # numba names the cache file after the function, and would not notice an edit in another file.
    entry.__qualname__ = f"kernel_{fingerprint(state_type.digest, _compiler_digest())}"
    dispatcher = numba.njit(nogil=True, no_cfunc_wrapper=True)(entry)
    _enable_caching(dispatcher)
    try:
        with ExitStack() as stack:
            # A second worker waits here, and then loads what the first has compiled.
            with suppress(OSError, NotImplementedError):
                stack.enter_context(FileLock(cache_folder() / f"{entry.__qualname__}.lock", timeout=120))
            dispatcher.compile((numba.int64,))
    except numba.core.errors.NumbaError:
        raise
    except Exception:
        # A damaged cache file or a full disk must not stop the run.
        if not dispatcher.signatures:
            with suppress(OSError):
                for file in Path(dispatcher.stats.cache_path or "").glob(f"*{entry.__qualname__}*"):
                    file.unlink()
            dispatcher = numba.njit((numba.int64,), nogil=True, no_cfunc_wrapper=True)(entry)
    return dispatcher


def _enable_caching(dispatcher: Any) -> None:
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(cache_folder())
    try:
        with suppress(RuntimeError):  # no folder is writable
            dispatcher.enable_caching()
    finally:
        numba.config.CACHE_DIR = usual


@cache
def _compiler_digest() -> str:
    sources = [*sorted(Path(__file__).parent.glob("*.py")), Path(__file__).parents[1] / "state" / "record.py"]
    return fingerprint([source.read_bytes() for source in sources])
