"""Named random streams. A replication's draws depend on the seed, its number and the name alone."""

import hashlib
from copy import copy
from typing import Any

import numpy as np
from numpy.random.bit_generator import ISeedSequence


class Streams:
    """The same names give the same draws at every point of a sweep: common random numbers."""

    def __init__(self, seed: int, replication: int) -> None:
        self._prefix: tuple[object, ...] = (seed, replication)

    def of_server(self, number: int) -> "Streams":
        streams = copy(self)
        streams._prefix += ("server", number)
        return streams

    def generator(self, *name: object) -> np.random.Generator:
        seed: Any = _Seed(self._digest(name, 24))
        return np.random.Generator(np.random.SFC64(seed))

    def key(self, *name: object) -> int:
        """For `dice.uniform`."""
        return int.from_bytes(self._digest(name, 8)) >> 1

    def _digest(self, name: tuple[object, ...], size: int) -> bytes:
        return hashlib.blake2b(repr(self._prefix + name).encode(), digest_size=size).digest()


class _Seed(ISeedSequence):
    """A digest needs no more mixing, and NumPy's own would take most of a short replication."""

    def __init__(self, digest: bytes) -> None:
        self._digest = digest

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        return np.frombuffer(self._digest, np.dtype(dtype).newbyteorder("<"), n_words).astype(dtype)
