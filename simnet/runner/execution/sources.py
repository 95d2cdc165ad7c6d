"""Finds the source files of simnet that some of its modules can run, by following their imports."""

import hashlib
import re
import sys
from collections.abc import Iterable
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

import simnet

_PUBLIC_NAMES = {f"simnet.{name}": f"simnet.{home}" for name, home in simnet._HOMES.items()}
# Parsing would cost each process half a second. These are simnet's own files, and a test parses them.
_IMPORT = re.compile(r"^ *(?:from ([\w.]+) )?import (\([^)]*\)|[\w., ]+)", re.MULTILINE)


@cache
def source_digest(modules: frozenset[str]) -> str:
    digests = sorted(hashlib.sha256(_source(file)).digest() for file in files_behind(modules))
    return hashlib.sha256(b"".join(digests)).hexdigest()


def files_behind(modules: Iterable[str]) -> set[Path]:
    """Every import counts, even one in a function that is never called."""
    files, seen, waiting = set(), {"simnet"}, list(modules)
    while waiting:
        name = waiting.pop()
        if name.startswith("simnet.") and name not in seen:
            seen.add(name)
            waiting += [name.rpartition(".")[0], _PUBLIC_NAMES.get(name, name)]
            if file := _file_of(name):
                files.add(file)
                waiting += _names_used_by(name, file)
    return files


def _file_of(name: str) -> Path | None:
    """None if the name is not a module's. Nothing is imported that may be slow, as numba is."""
    _, top, *below = name.split(".")
    package = sys.modules.get(f"simnet.{top}")
    # In a checkout, the folders of the built-in plugins lie outside simnet's own.
    folder = next(iter(getattr(package, "__path__", ())), Path(simnet.__file__).with_name(top))
    path = Path(folder, *below)
    return next((file for file in (path / "__init__.py", path.with_suffix(".py")) if file.is_file()), None)


@cache
def _names_used_by(module: str, file: Path) -> list[str]:
    package = module if file.stem == "__init__" else module.rpartition(".")[0]
    source, names = _source(file).decode(), []
    for base, listed in _IMPORT.findall(source):
        prefix = f"{resolve_name(base, package)}." if base else ""
        names += [prefix + name for name in re.findall(r"(?:^|[(,])\s*([\w.]+)", listed)]
    if "simnet" in names:
        names += re.findall(r"(?<![\w.`])(?<!from )simnet\.\w+", source)
    return names


@cache
def _source(file: Path) -> bytes:
    """Read once, as the process imports it once."""
    return file.read_bytes().replace(b"\r\n", b"\n")
