"""Remembers what is dear to work out of an object that cannot be hashed."""

from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

_Arguments = ParamSpec("_Arguments")
_Value = TypeVar("_Value")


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
