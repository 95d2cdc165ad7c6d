"""The few operations that Python and machine code spell differently. `jit.native` has their twins."""

import struct
from typing import Any, TypeVar

import numpy as np

_Array = TypeVar("_Array", bound=np.ndarray[Any, Any])
_Number = TypeVar("_Number", int, float)
_Peer = TypeVar("_Peer")


def unsigned(value: int) -> int:
    """The low 64 bits."""
    return int(value) & 0xFFFFFFFFFFFFFFFF


def signed(value: int) -> int:
    """An unsigned value below 2^63 as an ordinary integer."""
    return value


def float_bits(value: float) -> int:
    """The IEEE 754 bits, which grow with the logarithm of a positive value."""
    return struct.unpack("q", struct.pack("d", value))[0]


def lowest_bit(bits: int) -> int:
    """The number of the lowest that is set."""
    return (bits & -bits).bit_length() - 1


def rarely(condition: bool) -> bool:
    """The condition, with the hint that the code for it should stay out of the hot path."""
    return condition


def pick(condition: bool, chosen: _Number, otherwise: _Number) -> _Number:
    """A conditional that is never compiled to a branch."""
    return chosen if condition else otherwise


def prefetch(array: _Array, index: int) -> None:
    """The hint that this element will soon be needed. The index may be anything."""


def window(array: _Array, start: int, length: int) -> Any:
    """Part of a state's array, as a NumPy array that a plugin may change."""
    return array[start : start + length]


def frozen(array: _Array, start: int, length: int) -> Any:
    """Part of a state's array, as a NumPy array that a plugin may only read."""
    part = array[start : start + length]
    part.flags.writeable = False
    return part


def peer(like: _Peer, address: int) -> _Peer:
    """The state at this address. It is built just as `like` is, and listed by address in its `peers`."""
    return vars(like)["peers"][address]
