"""The `params:` section: names for numbers."""

import re
import sys
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from graphlib import CycleError, TopologicalSorter
from typing import Any

from simnet.config.sweep import has_cases
from simnet.errors import Invalid
from simnet.plugins.spec import canonical
from simnet.reading.expression import evaluate, names_in

_NAME = re.compile(r"[^\W\d]\w*")


def param_names(data: Mapping[str, Any], sections: Collection[str]) -> set[str]:
    """The declared params, and the names that a sweep gives values to and some value uses."""
    declared, swept = data.get("params"), data.get("sweep")
    keys = set()
    for key, values in swept.items() if isinstance(swept, dict) else ():
        keys |= {name for case in values.values() for name in case or ()} if has_cases(values) else {key}
    used = words_in([swept, *(value for key, value in data.items() if key in sections)])
    implied = {key for key in keys & used if canonical(key) not in sections}
    return implied | set(declared if isinstance(declared, dict) else ())


def words_in(value: Any) -> set[str]:
    """The names in any text among the values."""
    if isinstance(value, dict | list):
        return set().union(*map(words_in, value.values() if isinstance(value, dict) else value))
    return set(_NAME.findall(value)) if isinstance(value, str) else set()


def resolve_params(data: Mapping[str, Any]) -> dict[str, float]:
    """The value of each param. They may use each other, in any order."""
    given = data.get("params", {})
    if not isinstance(given, Mapping):
        raise Invalid("expected names with numbers", "For example: params: {load: 0.9}", ("params",))
    uses = {}
    for name, value in given.items():
        with _blaming(name):
            if not _NAME.fullmatch(name):
                raise Invalid(f"'{name}' cannot be used in arithmetic", "Use letters, digits and _.")
            uses[name] = [used for used in names_in(value) if used in given] if isinstance(value, str) else []
    try:
        order = list(TopologicalSorter(uses).static_order())
    except CycleError as error:
        circle = error.args[1]
        cause = f"a param is defined by itself: {' → '.join(reversed(circle[-9:]))}"
        raise Invalid(cause, "Give one of them a number.", ("params", circle[-1])) from None
    # Names that have no value yet are listed so that a misspelling can be matched against them.
    params = dict.fromkeys(given, 0.0)
    for name in order:
        with _blaming(name):
            params[name] = _number(given[name], params)
    return params


def _number(value: Any, params: Mapping[str, float]) -> float:
    if isinstance(value, str):
        return evaluate(value, params)
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) <= sys.float_info.max:
        raise Invalid("a param is one finite number", "To try several, list them under 'sweep'.")
    return float(value)


@contextmanager
def _blaming(name: str) -> Iterator[None]:
    try:
        yield
    except Invalid as error:
        raise Invalid(error.cause, error.hint, ("params", name)) from None
