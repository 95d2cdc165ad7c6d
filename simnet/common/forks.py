"""A copy of this process starts at once, with its imports done."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

_Result = TypeVar("_Result")


def can_fork() -> bool:
    """With several threads, a copy may inherit a lock that nothing will free. Only Linux tells."""
    with suppress(OSError):
        return (
            len(list(Path("/proc/self/task").iterdir())) == 1 and not multiprocessing.current_process().daemon
        )
    return False


def on_two_cores(function: Callable[..., _Result], calls: Sequence[tuple[Any, ...]]) -> Iterator[_Result]:
    """The results in order. Where that is safe, a copy of this process makes every second call."""
    if len(calls) < 2 or not can_fork() or len(os.sched_getaffinity(0)) < 2:
        yield from (function(*arguments) for arguments in calls)
        return
    copy = ProcessPoolExecutor(
        1, multiprocessing.get_context("fork"), signal.signal, (signal.SIGINT, signal.SIG_IGN)
    )
    try:
        theirs = {}
        with suppress(BrokenExecutor, OSError):
            for k in range(1, len(calls), 2):
                theirs[k] = copy.submit(function, *calls[k])
        here = cache(lambda k: function(*calls[k]))
        for k in range(len(calls)):
            if k in theirs and k + 1 < len(calls):
                here(k + 1)  # rather than wait
            # What failed there is done here, and then either works or fails with its own traceback.
            yield theirs[k].result() if k in theirs and not theirs[k].exception() else here(k)
    finally:
        copy.shutdown(cancel_futures=True)
