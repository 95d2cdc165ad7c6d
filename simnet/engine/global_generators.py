"""Seeds `random` and `numpy.random` for the plugins that draw from them, so that their runs repeat."""

import dis
import random
from functools import lru_cache
from itertools import pairwise
from types import CodeType, FunctionType
from typing import Any

import numpy as np

from simnet.engine.jit.reach import reached, user_plugins
from simnet.engine.kernel import Kernel
from simnet.engine.streams import Streams


def seed_global_generators(kernel: Kernel, replication: int) -> None:
    """They are left alone unless a plugin uses them, since they belong to the user's own program too."""
    if not _is_needed(kernel):
        return
    streams = Streams(kernel.config.seed, replication)
    for_python, for_numpy = (streams.key("global", name) % 2**32 for name in ("random", "numpy"))
    # Compiled code seeds both the way that NumPy does, so Python's must be given that state.
    words = np.random.RandomState(for_python).get_state()[1].tolist()  # type: ignore[index]
    random.setstate((3, (*words, len(words)), None))
    np.random.seed(for_numpy)
    if kernel.compiled:
        from simnet.engine.jit.seeding import seed_compiled_generators

        seed_compiled_generators(for_python, for_numpy)


@lru_cache(maxsize=1)
def _is_needed(kernel: Kernel) -> bool:
    return any(map(_is_global_generator, reached(list(user_plugins([kernel.config])))))


def _is_global_generator(value: Any) -> bool:
    if isinstance(value, FunctionType):
        return _reads_numpy_random(value.__code__, value.__globals__)
    return value is random or value is np.random or isinstance(value, random.Random | np.random.RandomState)


def _reads_numpy_random(code: CodeType, scope: dict[str, Any]) -> bool:
    return any(
        first.opname == "LOAD_GLOBAL" and scope.get(first.argval) is np and second.argval == "random"
        for first, second in pairwise(dis.get_instructions(code))
    ) or any(_reads_numpy_random(inner, scope) for inner in code.co_consts if isinstance(inner, CodeType))
