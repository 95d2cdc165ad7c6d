"""`simnet new-scheduler`: a rule to edit, a config that ranks it against the built-ins, and a test."""

import builtins
import keyword
import re
import sys
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from string import Template

from simnet.errors import InputError, suggest
from simnet.plugins import registry
from simnet.plugins.origin import is_installed

_SYSTEMS = {
    "priority": "downlink",
    "selector": "downlink",
    "router": "balancing",
    "allocator": "sharing",
    "job_priority": "jobs",
}
# Words that YAML reads as something else, and names that the templates use.
_RESERVED = {"true", "false", "null", "yes", "no", "on", "off", "np", "simnet", "testing", "state", "service"}
_RESERVED |= {"choices", "jobs", "conftest", "setup"}
_LONGEST_NAME = 60


def new_scheduler(name: str, folder: Path, shape: str = "priority") -> list[Path]:
    """Write NAME.py, NAME.yaml and test_NAME.py, or nothing at all."""
    if shape not in _SYSTEMS:
        raise InputError(f"there is no shape '{shape}'", hint=suggest(shape, _SYSTEMS))
    _check_name(name)
    texts = {
        folder / f"{name}.py": _filled(f"{shape}.py", name=name),
        folder / f"{name}.yaml": _filled(f"{_SYSTEMS[shape]}.yaml", name=name),
        folder / f"test_{name}.py": _filled(
            "test", name=name, test=_filled(f"{shape}.test", name=name).strip()
        ),
    }
    for file in texts:
        if file.exists() or file.is_symlink():
            raise InputError("this file already exists", file, hint="Choose another name, or move it away.")
    written: list[Path] = []
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for file, text in texts.items():
            with file.open("x", encoding="utf-8") as out:
                written.append(file)
                out.write(text)
    except OSError as error:
        for file in written:
            file.unlink()
        raise InputError(f"cannot write here: {error.strerror}", error.filename or folder) from None
    return written


def _check_name(name: str) -> None:
    """It names a module, a function and a scheduler."""
    if not re.fullmatch(r"[a-z][a-z0-9_]*", name) or len(name) > _LONGEST_NAME:
        tidy = "_".join(re.findall(r"[a-z0-9]+", name.lower().removesuffix(".py")))
        example = tidy if tidy[:1].isalpha() and len(tidy) <= _LONGEST_NAME else "my_rule"
        hint = f"Use small letters, digits and underscores, as in '{example}'."
        raise InputError(f"'{name}' cannot be a scheduler's name", hint=hint)
    registry.entries("scheduler")
    if name in registry.lasting.of("scheduler"):
        raise InputError(f"there is already a scheduler '{name}'", hint=f"Try 'my_{name}'.")
    if keyword.iskeyword(name) or hasattr(builtins, name) or name in _RESERVED or _is_library(name):
        raise InputError(f"'{name}' already means something in Python or YAML", hint=f"Try 'my_{name}'.")


def _is_library(name: str) -> bool:
    spec = None if name in sys.stdlib_module_names else find_spec(name)
    return name in sys.stdlib_module_names or bool(spec and spec.origin and is_installed(spec.origin))


def _filled(template: str, **values: str) -> str:
    text = (files("simnet.cli") / "templates" / f"{template}.txt").read_text(encoding="utf-8")
    return Template(text).substitute(values)
