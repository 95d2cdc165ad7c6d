"""Keeps machine code on disk, a file for each kernel.

numba's own cache runs a damaged file, and falls back on folders that belong to the installation.
"""

import hashlib
import pickle
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any
from uuid import uuid4

from filelock import FileLock
from numba.core import entrypoints
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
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
        _define_symbols(context)
        with suppress(Exception):
            contents = self._file.read_bytes()
            checksum, pickled = contents[:_CHECKSUM_BYTES], contents[_CHECKSUM_BYTES:]
            if checksum == self._checksum(pickled):
                return CompileResult._rebuild(context, *pickle.loads(pickled))
        _import_array_functions()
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


def _define_symbols(context: Any) -> None:
    """All that machine code may link to. The rest of `context.refresh` is slow, and only compiles."""
    rtsys.initialize(context)
    import_module("numba.cpython.hashing")
    entrypoints.init_all()


def _import_array_functions() -> None:
    """For the compiler. It would import SciPy's BLAS only to learn that it is there, which takes long."""
    from numba.np import linalg

    check, linalg.ensure_blas = linalg.ensure_blas, lambda: None
    try:
        import_module("numba.np.arraymath")
    finally:
        linalg.ensure_blas = check
