"""Seeds `random` and `numpy.random` for the plugins that draw from them, so that their runs repeat."""

import random
from functools import lru_cache

import numpy as np

from simnet.engine.inspection import is_global_generator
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
    return any(map(is_global_generator, reached(list(user_plugins([kernel.config])))))
