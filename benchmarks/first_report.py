"""The tutorial's `simnet run`, from its start to its PDF, against that of the release."""

import compileall
import io
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import simnet
from benchmarks.measure import ROUNDS, Line, cores

RELEASE = "25a974b"
_ROOT = Path(__file__).parents[1]
_BESIDE_THE_PACKAGE = ("schedulers", "channels", "traffic", "configs")
_CACHES = ("cold", "warm")


def _install(source: Path, home: Path) -> Path:
    """As pip would: with the plugin folders under simnet, and with bytecode."""
    for name in ("simnet", *_BESIDE_THE_PACKAGE):
        place = home / "simnet" / name.removeprefix("simnet")
        shutil.copytree(source / name, place, ignore=shutil.ignore_patterns("__pycache__"))
    compileall.compile_dir(home, quiet=1)
    return home


def _unpack_release(folder: Path) -> bool:
    try:
        archive = subprocess.run(["git", "archive", RELEASE], cwd=_ROOT, capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        return False
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return True


def _seconds(home: Path, project: Path, *arguments: str) -> float:
    """By the wall clock, for one command of the simnet that is installed in `home`."""
    environment = {**os.environ, "PYTHONPATH": str(home), "SIMNET_CACHE": str(home / "cache")}
    start = time.perf_counter()
    command = [sys.executable, "-m", "simnet", *arguments]
    subprocess.run(command, cwd=project, env=environment, capture_output=True, check=True)
    return time.perf_counter() - start


def _cold_and_warm(home: Path, project: Path) -> list[float]:
    """Both runs simulate everything, and only the first compiles."""
    shutil.rmtree(home / "cache", ignore_errors=True)
    times = []
    for _ in _CACHES:
        shutil.rmtree(home / "out", ignore_errors=True)
        times.append(_seconds(home, project, "run", "my_rule.yaml", "--out", str(home / "out")))
    return times


def _agree(first: Path, second: Path) -> bool:
    """Whether every mean delay was simulated compiled, and its two intervals overlap."""
    results = [simnet.load(home / "out") for home in (first, second)]
    pairs = list(zip(*(one.select("delay", group="all") for one in results), strict=True))
    overlap = all(a.point == b.point and a.ci_low <= b.ci_high and b.ci_low <= a.ci_high for a, b in pairs)
    return bool(pairs) and overlap and all(point.compiled for one in results for point in one.points)


def first_report() -> Iterator[Line]:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    with tempfile.TemporaryDirectory() as name:
        project = Path(name, "project")
        if not _unpack_release(Path(name, "source")):
            print(
                f"first_report is skipped: it needs git, and commit {RELEASE} in the history.",
                file=sys.stderr,
            )
            return
        homes = _install(_ROOT, Path(name, "today")), _install(Path(name, "source"), Path(name, "release"))
        project.mkdir()
        _seconds(homes[1], project, "new-scheduler", "my_rule")
        turns = [[_cold_and_warm(home, project) for home in homes] for _ in range(ROUNDS)]
        agrees = _agree(*homes)
    for k, cache in enumerate(_CACHES):
        own, release = (min(turn[side][k] for turn in turns) for side in (0, 1))
        yield Line(
            f"The tutorial's `simnet run`, {cache} cache, {cores()} cores",
            f"commit {RELEASE}",
            f"{own:.1f} against {release:.1f} s, whole command",
            own / release,
            "≤ 0.6",
            agrees,
        )
