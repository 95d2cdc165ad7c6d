"""The bins in which a replication counts its delays, and the text in which it hands them over."""

import base64
from typing import Any

import numpy as np

from simnet.common.arrays import Floats

# The delay histogram has 64 bins per factor of two, from 2^-48 to 2^48: the top bits of the float.
BIN_SHIFT = 46
FIRST_BIN = (1023 - 48) << 6
BINS = 96 << 6
_ENTRY = np.dtype([("bin", "<u2"), ("amount", "<f4")])


def delay_unit(transmission_time: float) -> float:
    """What continuous delays are counted in. Round multiples of a job's time fall well inside a bin."""
    return transmission_time / (1 + 1 / 128)


def pack(histogram: Floats) -> str:
    """The bins that are in use, as text. An entry is 8 characters, so joined texts are still valid."""
    bins = np.flatnonzero(histogram > 0)
    entries = np.empty(len(bins), _ENTRY)
    entries["bin"], entries["amount"] = bins, histogram[bins]
    return base64.b64encode(entries.tobytes()).decode()


def unpack(text: str) -> Any:
    """Records with a `bin` and an `amount`."""
    return np.frombuffer(base64.b64decode(text), _ENTRY)
