"""Compiles a kernel, or finds out which line of which plugin stands in the way."""

import inspect
import re
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from types import FunctionType
from typing import Any, NamedTuple

from simnet.common.garbage import uncollected
from simnet.config.schema import Config
from simnet.engine.jit.fingerprint import names_in, own_function
from simnet.engine.jit.reach import reached_from, user_plugins
from simnet.engine.records.record import State
from simnet.plugins.blame import title_of
from simnet.plugins.channel import block_for
from simnet.plugins.origin import Place, is_built_in, place_of, summary

_PLACE = re.compile(r'File "([^"]+)", line (\d+)|(?:Raised from|During: .* at) (.+) \((\d+)\)')
_STAGE = re.compile(r".*Failed in \w+ mode pipeline.*")
# What numba says of the commonest obstacles, in words that say what to change.
_PLAIN_WORDS = {
    r"Untyped global name '(\w+)'.*<class '(?:[\w.<>]*\.)?(dict|set|list)'>": (
        r"'\1' is a \2, and only numbers, tuples and NumPy arrays can be compiled in"
    ),
    r"Untyped global name '(\w+)'.*<class '(?:[\w.<>]*\.)?(\w+)'>": r"'\1' is a Python object (\2)",
    r"Cannot capture the non-constant value": "a lambda is passed to a function, as with key=; write a loop",
    r"use of yield in a closure": "a generator expression needs [ ] around it",
    r"unsupported opcode \(STORE_GLOBAL\)": "it assigns a global; keep state in s.memory",
    r"unsupported opcode \(IMPORT_\w+\)": "it imports inside a function; import at the top of the file",
    r"setitem\(readonly array": "it writes to a global or read-only array; keep state in s.memory",
    r"getitem\((?:Column|(?:readonly )?array).*, float64\)": "an index is a float; put int() around it",
    r"compiled_record|, 'record'\)": "record() needs a name written out in quotes, and listed in records=",
    r"Unknown attribute '(\w+)' of type Module\(<module '([\w.]+)'": r"numba does not support \2.\1",
    r"Unknown attribute '(\w+)' of type (?:Full)?(User|Job|System|Link)": r"a \2 has no attribute '\1'",
}
_NUMBER = r"(OptionalType\()?(u?int\d|float\d|bool|Literal\[(int|bool))"
_AMOUNTS = r"(OptionalType\()?((readonly )?array\(\w+, 1d|(reflected )?list\(|UniTuple\()"
_UNCHECKED = frozenset({"flat", "as_strided", "ctypes"})
"""numba checks no bounds behind these."""
_LONGEST_REASON = 200
_NO_COMPILER = (
    "the installed numba cannot be used ({}), so this run is uncompiled and much slower. "
    "Installing simnet again brings a version that fits."
)

_notices: dict[tuple[Any, str], str] = {}
"""About plugins. Failing takes a second or two, and every point of a sweep would fail again."""


class _Suspect(NamedTuple):
    title: str
    function: FunctionType
    """What the kernel calls."""
    answer: str
    """A pattern for the numba types that it may return."""
    functions: list[FunctionType]
    """It and the helpers that it may call."""


def compile_or_explain(model: State, config: Config) -> tuple[Callable[[int], None] | None, str]:
    """The machine code, or a notice for the user."""
    schedulers = config.schedulers()
    for scheduler in schedulers:
        if inspect.isclass(definition := scheduler.declared.definition):
            reason = "it is a class; a function with s.memory can be compiled"
            return None, _notice(title_of(scheduler), place_of(definition), reason)
    for suspect in _suspects(config):
        for function in suspect.functions:
            if unchecked := _UNCHECKED.intersection(names_in(function.__code__)):
                reason = f"compiled, a wrong index through '{min(unchecked)}' would corrupt memory"
                return None, _notice(suspect.title, place_of(function), reason)

    try:
        with uncollected():
            import numba

        if numba.config.DISABLE_JIT:
            return None, "NUMBA_DISABLE_JIT is set, so this run is uncompiled and much slower."
        from simnet.engine.jit.kernels import kernel_for
        from simnet.engine.jit.states import type_of

        kind = type_of(model)
        key = kind, repr([(one.type, place_of(one.declared.definition)) for one in schedulers])
    except Exception as error:  # numba is broken, or the internals that the compiler uses have moved
        return None, _NO_COMPILER.format(summary(error)[:_LONGEST_REASON])
    if key in _notices:
        return None, _notices[key]
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="numba")
            return kernel_for(kind), ""
    except Exception as error:
        message = re.sub(r"\x1b\[[\d;]*m", "", str(error)) or repr(error)
    if notice := _blame_a_plugin(message, config):
        _notices[key] = notice
    return None, notice or _own_failure(message)


def _notice(title: str, place: Place, reason: str) -> str:
    return f"{f'{place}: ' if place.file else ''}{title} runs uncompiled, which is much slower: {reason}"


def _blame_a_plugin(message: str, config: Config) -> str:
    """numba's message is nested, the innermost failure first. The first line of the user's is the place."""
    suspects = list(_suspects(config))
    for match in _PLACE.finditer(message):
        file, line = match[1] or match[3], int(match[2] or match[4])
        for suspect in suspects:
            if any(Path(file).resolve() == Path(f.__code__.co_filename).resolve() for f in suspect.functions):
                shown = file if file.startswith("<") else str(Path(file).resolve())
                return _notice(suspect.title, Place(shown, line), _reason(message[: match.start()]))
    for suspect in suspects:
        if returned := _wrong_return_type(suspect):
            return _notice(suspect.title, place_of(suspect.function), f"it returns {returned}")
    return ""


def _own_failure(message: str) -> str:
    innermost = _PLACE.search(message)
    where = f" at {innermost[1] or innermost[3]}:{innermost[2] or innermost[4]}" if innermost else ""
    reason = _reason(message[: innermost.start()] if innermost else message)
    return f"simnet could not compile its own code{where}, so this run is slow. Please report it: {reason}"


def _suspects(config: Config) -> Iterator[_Suspect]:
    """The user's functions in the kernel."""
    users, called = set(user_plugins([config])), list[tuple[Any, Any, str]]()
    for scheduler in config.schedulers():
        rule = scheduler.declared
        answer = _AMOUNTS if rule.shape == "allocator" else _NUMBER
        called += [(scheduler, rule.definition, answer), (scheduler, rule.stamp, _NUMBER)]
    for channel in (group.channel for group in config.queues.values() if type(group.channel) in users):
        fading = channel.fading(config.slot)
        called += [(channel, fading.rate, _NUMBER), (channel, fading.join, _NUMBER)]
        called.append((channel, block_for(fading.rate), ""))
    for part, value, answer in called:
        if type(part) in users and (function := own_function(value)):
            own = (f for f in reached_from([function]) if _is_users_function(f))
            yield _Suspect(title_of(part), function, answer, list(own))


def _is_users_function(value: Any) -> bool:
    return isinstance(value, FunctionType) and own_function(value) is value and not is_built_in(value)


def _wrong_return_type(suspect: _Suspect) -> str:
    from simnet.engine.jit.linker import link

    _, function, _, _ = suspect
    returned = (str(signature.return_type) for signature in link(function).nopython_signatures)
    return next((name.replace("none", "None") for name in returned if not re.match(suspect.answer, name)), "")


def _reason(text: str) -> str:
    innermost = " ".join(_STAGE.split(text)[-1].split())
    for pattern, words in _PLAIN_WORDS.items():
        if match := re.search(pattern, innermost):
            return match.expand(words)
    if match := re.search(r"No implementation of function .*? >>> (.*?) There are", innermost):
        innermost = f"numba does not support {match[1]}"
    innermost = re.sub(r"_[0-9a-f]{32}| During: .*", "", innermost)
    return innermost if len(innermost) <= _LONGEST_REASON else innermost[: _LONGEST_REASON - 1] + "…"
