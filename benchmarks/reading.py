"""Loading a long trace, beside pandas.read_csv."""

import tempfile
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.measure import Line, best_times
from simnet.config.loading import load
from simnet.reading import table, times

ROWS = 1_000_000


def _numbers(rows: int) -> str:
    time, size = _packets(rows)
    return "time,size\n" + "".join(
        f"{t:.6f},{s}\n" for t, s in zip(time.tolist(), size.tolist(), strict=True)
    )


def _dates(rows: int) -> str:
    time, size = _packets(rows)
    stamps = (np.datetime64("2024-03-14") + (time * 1e6).astype("timedelta64[us]")).astype(str).tolist()
    return "time,size\n" + "".join(f"{t},{s}\n" for t, s in zip(stamps, size.tolist(), strict=True))


def _packets(rows: int) -> tuple[np.ndarray, np.ndarray]:
    rng = np.random.default_rng(1)
    return np.cumsum(rng.exponential(0.001, rows)), rng.integers(40, 1501, rows)


def _loaded(file: Path) -> Any:
    """From the config to a source with checked rows, with nothing remembered from the last time."""
    table._cached.cache_clear()
    times.times.cache_clear()
    traffic = {"type": "trace", "file": file}
    (point,) = load({"model": "continuous", "queues": {"q": {"traffic": traffic}}}).points
    return point.config.sources()[0]


def _peak(action: Callable[[], object]) -> int:
    tracemalloc.start()
    action()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def reading() -> Iterator[Line]:
    with tempfile.TemporaryDirectory() as folder:
        numbers, dates, short = files = [Path(folder, f"{k}.csv") for k in range(3)]
        for file, text in zip(files, (_numbers(ROWS), _dates(ROWS), _numbers(ROWS // 4)), strict=True):
            file.write_text(text)
        for what, file, options in (("numbers", numbers, {}), ("dates", dates, {"parse_dates": ["time"]})):
            theirs = partial(pd.read_csv, file, **options)
            agrees = np.array_equal(_loaded(file).rows("size").columns[0], theirs()["size"])
            own, peer = best_times(partial(_loaded, file), theirs, rounds=5)
            work = f"Loading a trace of 10⁶ rows, with times as {what}"
            yield Line(
                work, "pandas.read_csv", f"{own:.2f} s against {peer:.2f} s", own / peer, "≤ 3", agrees
            )
        loads = partial(_loaded, numbers), partial(_loaded, short)
        work, against = "Loading a trace of 10⁶ rows", "a quarter of the rows"
        whole, part = best_times(*loads, rounds=5)
        yield Line(f"{work}: time", against, f"{whole:.2f} s against {part:.2f} s", whole / part, "≤ 5")
        whole, part = (_peak(one) / 1e6 for one in loads)
        yield Line(f"{work}: memory", against, f"{whole:.0f} MB against {part:.0f} MB", whole / part, "≤ 5")
