"""Remembers what is dear to work out of an object that cannot be hashed."""

import hashlib
import pickle
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

_Arguments = ParamSpec("_Arguments")
_Value = TypeVar("_Value")
_MOST_VALUES = 256


def remembered(method: Callable[_Arguments, _Value]) -> Callable[_Arguments, _Value]:
    """For the object last asked. It is not kept in the object, where a changed copy would inherit it."""
    last: list[Any] = [None, None, None]

    @wraps(method)
    def recall(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> _Value:
        owner, asked, value = last
        if owner is not arguments[0] or asked != (arguments[1:], options):
            value = method(*arguments, **options)
            last[:] = arguments[0], (arguments[1:], options), value
        return value

    return recall


def remembered_by_value(function: Callable[_Arguments, _Value]) -> Callable[_Arguments, _Value]:
    """For arguments that are plain data, such as recur when a sweep changes only the scheduler."""
    values: dict[bytes, _Value] = {}

    @wraps(function)
    def recall(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> _Value:
        key = hashlib.sha256(pickle.dumps((arguments, options))).digest()
        values[key] = value = values.pop(key) if key in values else function(*arguments, **options)
        if len(values) > _MOST_VALUES:
            del values[next(iter(values))]
        return value

    return recall
