"""Keeps machine code on disk, a file for each kernel.

numba's own cache runs a damaged file, and falls back on folders that belong to the installation.
"""

import hashlib
import os
import pickle
import stat
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any
from uuid import uuid4

from filelock import FileLock
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

_SECONDS_TO_WAIT = 120
_CHECKSUM_BYTES = 32


class KernelFile(NullCache):
    """Takes the place of a dispatcher's cache. A file that cannot be read or written is done without."""

    def __init__(self, file: Path) -> None:
        self._file = file

    @contextmanager
    def locked(self) -> Iterator[None]:
        """A second worker waits here, and then loads what the first has compiled."""
        with ExitStack() as stack:
            with suppress(OSError, NotImplementedError):
                stack.enter_context(FileLock(self._file.with_suffix(".lock"), timeout=_SECONDS_TO_WAIT))
            yield

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        with suppress(Exception):
            contents = self._file.read_bytes()
            checksum, pickled = contents[:_CHECKSUM_BYTES], contents[_CHECKSUM_BYTES:]
            if checksum == self._checksum(pickled):
                return CompileResult._rebuild(context, *pickle.loads(pickled))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.lifted or result.library.has_dynamic_globals:
            return  # it holds addresses of this process
        pickled, draft = dumps(result._reduce()), self._file.with_suffix(f".{uuid4().hex}.part")
        with suppress(OSError):
            try:
                draft.write_bytes(self._checksum(pickled) + pickled)
                draft.replace(self._file)
            finally:
                draft.unlink(missing_ok=True)

    def _checksum(self, pickled: bytes) -> bytes:
        return hashlib.sha256(self._file.name.encode() + pickled).digest()


def cache_folder() -> Path | None:
    """The first that can be written to."""
    for find in (_chosen_folder, _usual_folder, _temporary_folder):
        with suppress(OSError, RuntimeError):  # RuntimeError: there is no home
            if folder := find():
                folder.mkdir(parents=True, exist_ok=True)
                if os.access(folder, os.W_OK | os.X_OK):
                    return folder
    return None


def _chosen_folder() -> Path | None:
    chosen = os.environ.get("SIMNET_CACHE")
    return Path(chosen) if chosen else None


def _usual_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "simnet"


def _temporary_folder() -> Path | None:
    """What lies in it is run, so it must be this user's alone. On Windows, all temporary folders are."""
    if os.name != "posix":
        return Path(tempfile.gettempdir(), "simnet-kernels")
    folder = Path(tempfile.gettempdir(), f"simnet-kernels-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    is_private = status.st_uid == os.getuid() and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
    return folder if is_private and stat.S_ISDIR(status.st_mode) else None
