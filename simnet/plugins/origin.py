"""Where a piece of code came from, so that a message can point at the user's own line."""

import inspect
import sysconfig
import traceback
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

_CORE = Path(__file__).resolve().parents[1]
_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib")).resolve()


class Place(NamedTuple):
    file: str | None
    line: int | None

    def __str__(self) -> str:
        return ":".join(str(part) for part in self if part)


def place_of(definition: Any) -> Place:
    """The file and line of a function or class, as far as they are known."""
    function = getattr(definition, "py_func", definition)
    code = getattr(inspect.unwrap(function) if inspect.isfunction(function) else function, "__code__", None)
    if code:
        return Place(code.co_filename, code.co_firstlineno)
    try:
        return Place(inspect.getsourcefile(definition), inspect.getsourcelines(definition)[1])
    except (OSError, TypeError):
        # A class in a notebook has no source, but its methods know their cell.
        members = vars(definition).values() if inspect.isclass(definition) else ()
        own = (m for m in members if inspect.isfunction(m) and m.__module__ == definition.__module__)
        return next(map(place_of, own), Place(None, None))


def is_built_in(definition: Any) -> bool:
    return (getattr(definition, "__module__", None) or "").startswith("simnet.")


@cache
def is_installed(file: str) -> bool:
    """Whether a file belongs to Python, to an installed package or to simnet's core."""
    if file.startswith("<"):
        return file.startswith("<frozen")
    path = Path(file).resolve()
    is_packaged = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    return is_packaged or path.is_relative_to(_CORE) or path.is_relative_to(_STANDARD_LIBRARY)


def raised_at(error: BaseException, definition: Any = None) -> Place | None:
    """The innermost line of the traceback that is the user's, or is in the file of `definition`."""
    home = place_of(definition).file if definition else None
    found = None
    for frame, line in traceback.walk_tb(error.__traceback__):
        file, module = frame.f_code.co_filename, frame.f_globals.get("__name__") or ""
        if file == home or not (is_installed(file) or module.startswith("simnet.")):
            found = Place(file, line)
    return found


def summary(error: BaseException) -> str:
    """An exception's type and text."""
    text = str(error).strip()
    return f"{type(error).__name__}: {text}" if text else type(error).__name__


def all_positional(function: Any) -> Callable[..., Any]:
    """The same function, with any keyword-only parameters made ordinary ones."""
    code = getattr(function, "py_func", function).__code__
    if not code.co_kwonlyargcount:
        return function
    plain = code.replace(co_argcount=code.co_argcount + code.co_kwonlyargcount, co_kwonlyargcount=0)
    return type(function)(plain, function.__globals__, function.__name__, None, function.__closure__)
