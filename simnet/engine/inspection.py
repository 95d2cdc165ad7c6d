"""What a plugin's code can do, as far as reading it tells. Each answer errs on the safe side."""

import dis
import random
from collections.abc import Callable
from itertools import pairwise
from types import CodeType, FunctionType
from typing import Any

import numpy as np

from simnet.engine.jit.fingerprint import may_read, mentions, names_in
from simnet.engine.jit.reach import reached_from
from simnet.plugins.rules import Scheduler


def may_use(scheduler: Scheduler, *names: str) -> bool:
    """Whether the rule, or any code that it reaches, has one of these attribute names in it."""
    reached = reached_from([scheduler.declared.definition, scheduler.declared.stamp or ()])
    codes = (value.__code__ for value in reached if isinstance(value, FunctionType))
    return mentions(scheduler.declared.definition, *names) or any(
        not {*names}.isdisjoint(names_in(code)) for code in codes
    )


def is_steady(function: Callable[..., Any], *fleeting: str) -> bool:
    """Whether, once compiled, it answers the same for as long as only these fields of its argument change.

    Machine code has its globals frozen, so only chance or a call to Python or C could make it differ.
    """
    if may_read(function, *fleeting) or mentions(function, "objmode"):
        return False
    return not any(is_global_generator(one) or hasattr(one, "argtypes") for one in reached_from([function]))


def is_global_generator(value: Any) -> bool:
    if isinstance(value, FunctionType):
        return _reads_numpy_random(value.__code__, value.__globals__)
    return value is random or value is np.random or isinstance(value, random.Random | np.random.RandomState)


def _reads_numpy_random(code: CodeType, scope: dict[str, Any]) -> bool:
    return any(
        first.opname == "LOAD_GLOBAL" and scope.get(first.argval) is np and second.argval == "random"
        for first, second in pairwise(dis.get_instructions(code))
    ) or any(_reads_numpy_random(inner, scope) for inner in code.co_consts if isinstance(inner, CodeType))
