"""Sweeps and `--set`: changes to a config's data, each of which remembers where it was written."""

import copy
import itertools
import math
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from simnet.config.document import MAX_DEPTH
from simnet.errors import Invalid, KeyPath, shortened, suggest
from simnet.plugins.spec import canonical
from simnet.reading.expression import evaluate

MAX_POINTS = 10_000
RESULT_COLUMNS = frozenset(
    ("metric", "group", "at", "time", "estimate", "ci_low", "ci_high", "theory", "theory_kind", "verdict")
)
_NAMED_BY_WORD = ("type", "model", "scheduler", "server", "traffic", "channel", "rate_map", "overflow")

Label = int | float | str


class Change(NamedTuple):
    path: tuple[str, ...]
    value: Any
    origin: KeyPath
    """Where the value stands in the file."""


class Choice(NamedTuple):
    label: Label
    changes: list[Change]


def matching_key(mapping: Collection[str], key: str) -> str:
    """The mapping's own spelling of `key`."""
    return key if key in mapping else next((own for own in mapping if canonical(own) == canonical(key)), key)


def path_of(key: str, params: Collection[str], sections: tuple[str, ...]) -> tuple[str, ...]:
    """A param's name or a dotted path, as a path."""
    path = tuple(part.strip() for part in key.split("."))
    if key in params or (matching_key(params, key) in params and canonical(key) not in sections):
        return "params", matching_key(params, key)
    if canonical(path[0]) not in sections:
        hint = suggest(path[0], [*params, *sections])
        if not hint.startswith("Did"):
            hint = "Give a param that the file uses, or a full path such as queues.users.traffic.rate."
        raise Invalid(f"'{path[0]}' is neither a param nor a section", hint)
    if canonical(path[0]) == "params" and len(path) > 1:
        if len(path) > 2 or matching_key(params, path[1]) not in params:
            raise Invalid(f"there is no param '{'.'.join(path[1:])}'", suggest(path[1], params))
        return "params", matching_key(params, path[1])
    if len(path) > MAX_DEPTH or "" in path:
        raise Invalid("this is not a path", "Join keys with single dots, as in run.duration.")
    return canonical(path[0]), *path[1:]


def assign(data: Any, path: tuple[str, ...], value: Any) -> Any:
    """A copy of `data` with `value` at `path`. A bare plugin name on the way becomes a mapping."""
    if not path:
        return value
    changed: Any
    if isinstance(data, list):
        if not (path[0].isdecimal() and int(path[0]) < len(data)):
            raise Invalid(f"'{path[0]}' is not a position in a list of {len(data)}", "Positions start at 0.")
        key: Any = int(path[0])
        changed, inner = copy.copy(data), data[key]
    else:
        changed = {"type": data} if isinstance(data, str) else dict(data if isinstance(data, dict) else {})
        key = matching_key(changed, path[0])
        inner = changed.get(key)
    changed[key] = assign(inner, path[1:], value)
    return changed


def axes(
    sweep: Mapping[str, Any], params: Collection[str], sections: tuple[str, ...]
) -> dict[str, list[Choice]]:
    """The choices along each key. A key has a list of values, or named cases that each set several."""
    found: dict[str, list[Choice]] = {}
    owners: dict[tuple[str, ...], str] = {}
    for key, values in sweep.items():
        try:
            found[key] = _choices(key, values, params, sections)
            for path in {identity(change.path) for choice in found[key] for change in choice.changes}:
                if owners.setdefault(path, key) != key:
                    raise Invalid(f"'{owners[path]}' sweeps {'.'.join(path)} too", "Keep one of the two.")
        except Invalid as error:
            raise Invalid(error.cause, error.hint, error.path or ("sweep", key)) from None
        if math.prod(map(len, found.values())) > MAX_POINTS:
            cause = f"a sweep may have at most {MAX_POINTS:,} points"
            raise Invalid(cause, "Every combination of the keys' values is a point.", ("sweep",))
    return found


def has_cases(values: Any) -> bool:
    return (
        isinstance(values, dict)
        and bool(values)
        and all(isinstance(case, dict | None) for case in values.values())
    )


def identity(path: tuple[str, ...]) -> tuple[str, ...]:
    """Params such as n and N differ in letter case alone; other keys do not."""
    return path if path[:1] == ("params",) else tuple(map(canonical, path))


def _choices(key: str, values: Any, params: Collection[str], sections: tuple[str, ...]) -> list[Choice]:
    origin: KeyPath = ("sweep", key)
    if canonical(key) in RESULT_COLUMNS:
        raise Invalid(f"results.csv has a column '{canonical(key)}' of its own", "Choose another name.")
    if has_cases(values):
        return [_case(name, case or {}, origin, params, sections) for name, case in values.items()]
    path = path_of(key, params, sections)
    listed = values if isinstance(values, list) else [] if values is None else [values]
    if not listed:
        raise Invalid("there are no values to sweep", "List them in brackets: [0.5, 0.7].")
    choices: dict[Label, Choice] = {}
    for k, value in enumerate(listed[: MAX_POINTS + 1]):
        if (name := label(value, path)) in choices:
            hint = "Remove one. Decimals are written with a point."
            raise Invalid(f"{shortened(name)} is in the sweep twice", hint, (*origin, k))
        written_at = (*origin, k) if isinstance(values, list) else origin
        choices[name] = Choice(name, [Change(path, value, written_at)])
    return list(choices.values())


def _case(
    name: str,
    case: Mapping[str, Any],
    origin: KeyPath,
    params: Collection[str],
    sections: tuple[str, ...],
) -> Choice:
    changes = []
    for key, value in case.items():
        try:
            changes.append(Change(path_of(key, params, sections), value, (*origin, name, key)))
        except Invalid as error:
            raise Invalid(error.cause, error.hint, (*origin, name, key)) from None
    return Choice(name, changes)


def grid(choices: Mapping[str, list[Choice]]) -> Iterator[dict[str, Choice]]:
    for combination in itertools.product(*choices.values()):
        yield dict(zip(choices, combination, strict=True))


def label(value: Any, path: tuple[str, ...] = ()) -> Label:
    """A swept value as it stands in results: a number, or text such as `lcq_d(d=2)`."""
    if isinstance(value, dict):
        name = value.get(matching_key(value, "type"), "")
        rest = ", ".join(
            f"{canonical(key)}={label(item)}" for key, item in value.items() if canonical(key) != "type"
        )
        return f"{canonical(name)}({rest})" if rest else canonical(name)
    if isinstance(value, list | tuple):
        return f"[{', '.join(str(label(item)) for item in value)}]"
    if isinstance(value, bool) or value is None:
        return str(value).lower()
    if isinstance(value, int | float):
        return value
    if path:
        with suppress(Invalid):
            return evaluate(str(value), {})
    return canonical(value) if path and canonical(path[-1]) in _NAMED_BY_WORD else str(value).strip()
