"""Keeps each solution in the cache folder, under a digest of the problem and of the solver."""

import hashlib
import io
from contextlib import ExitStack, suppress
from functools import cache, lru_cache
from pathlib import Path
from uuid import uuid4

import numpy as np
from filelock import FileLock

from simnet.common.cache import cache_folder
from simnet.theory.optimum.problem import Problem
from simnet.theory.optimum.solution import Solution, solve

_SECONDS_TO_WAIT = 900


def name_of(problem: Problem, tolerance: float) -> str:
    return hashlib.sha256(_solver() + repr((problem, tolerance)).encode()).hexdigest()[:32]


@lru_cache(maxsize=1024)
def packed_solution(problem: Problem, tolerance: float) -> bytes:
    """A file that cannot be read or written is done without."""
    folder = cache_folder()
    if folder is None:
        return _packed(solve(problem, tolerance))
    file = folder / f"optimum-{name_of(problem, tolerance)}.npz"
    with ExitStack() as stack:
        with suppress(OSError, NotImplementedError):
            stack.enter_context(FileLock(file.with_suffix(".lock"), timeout=_SECONDS_TO_WAIT))
        with suppress(Exception):
            unpacked(packed := file.read_bytes())  # which tests its checksums
            return packed
        packed, draft = _packed(solve(problem, tolerance)), file.with_suffix(f".{uuid4().hex}.part")
        with suppress(OSError):
            try:
                draft.write_bytes(packed)
                draft.replace(file)
            finally:
                draft.unlink(missing_ok=True)
        return packed


def unpacked(packed: bytes) -> Solution | None:
    with np.load(io.BytesIO(packed)) as arrays:
        if not len(arrays["figures"]):
            return None
        low, high, cut_off = arrays["figures"].tolist()
        return Solution(low, high, cut_off, arrays["top"], arrays["usual"], list(arrays["choices"]))


def _packed(solution: Solution | None) -> bytes:
    buffer = io.BytesIO()
    if solution is None:
        np.savez_compressed(buffer, figures=[])
    else:
        figures, choices = [solution.low, solution.high, solution.cut_off], np.array(solution.choices)
        np.savez_compressed(buffer, figures=figures, top=solution.top, usual=solution.usual, choices=choices)
    return buffer.getvalue()


@cache
def _solver() -> bytes:
    names = ("problem", "fluid", "chain", "iteration", "solution", "store")
    texts = (Path(__file__).with_stem(name).read_bytes().replace(b"\r\n", b"\n") for name in names)
    return hashlib.sha256(b"".join(texts)).digest()
