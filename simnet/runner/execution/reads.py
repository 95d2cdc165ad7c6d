"""Sees which files Python opens for reading while a replication runs."""

import inspect
import os
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any

from simnet.plugins.origin import is_installed

_NOT_READING = os.O_WRONLY | os.O_TRUNC | os.O_EXCL
_NOT_FILES = ("/dev/", "/proc/", "/sys/")
_OWN_READERS = ("simnet.engine.jit.", "numba.", "linecache")
"""The compiler reads its cache, and a warning or a traceback the line that it quotes."""

_listener: ContextVar[Callable[[Path], None] | None] = ContextVar("listener", default=None)


@contextmanager
def watching_reads(listener: Callable[[Path], None]) -> Iterator[None]:
    """Tells of each file that this thread tries to read, unless it is part of an installed package."""
    _add_hook()
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@cache
def _add_hook() -> None:
    """Python has no way to remove one."""
    sys.addaudithook(_audit)


def _audit(event: str, arguments: tuple[Any, ...]) -> None:
    if event != "open" or not (listener := _listener.get()):
        return
    name, _, flags = arguments
    if isinstance(name, int) or flags & _NOT_READING:
        return
    path = os.path.abspath(os.fsdecode(name))  # noqa: PTH100 - it never raises, whatever the name
    if "\0" in path or path.startswith(_NOT_FILES) or is_installed(path):
        return
    callers = (frame.f_globals.get("__name__") for frame, _ in traceback.walk_stack(inspect.currentframe()))
    if not any(str(module).startswith(_OWN_READERS) for module in callers):
        listener(Path(os.path.realpath(path)))
