"""Records that Python and compiled code share.

A `State` is a C struct whose annotations are its fields: numbers, one-dimensional arrays and other
states. Python reads it through ctypes and compiled code through one pointer, so a kernel is ordinary
Python over ordinary attributes and runs either way, with nothing copied in between.
"""

import ctypes
import inspect
from typing import Any, ClassVar, Self, TypeVar

import numpy as np

from simnet.common.arrays import Floats, Ints

SCALARS = {float: ctypes.c_double, int: ctypes.c_int64, bool: ctypes.c_bool}
ARRAYS: dict[Any, type] = {Floats: np.float64, Ints: np.int64}


class State(ctypes.Structure):
    """Subclass with `@state`. Kernels may write numbers and array elements; only Python replaces arrays.

    A kernel is compiled for the very classes of its states, so overriding a method costs nothing.
    """

    field_kinds: ClassVar[dict[str, Any]] = {}
    _empty_arrays: ClassVar[dict[str, Any]] = {}

    def __init_subclass__(cls) -> None:
        """ctypes makes room for the fields of the first base alone."""
        first, *others = (getattr(base, "field_kinds", {}).keys() for base in cls.__bases__)
        if not all(fields <= first for fields in others):
            raise TypeError(f"the first base of {cls.__name__} must have all the fields of the others")

    def __new__(cls, *arguments: Any, **fields: Any) -> Self:
        """Numbers that the constructor is not given are zero, and arrays empty."""
        instance = super().__new__(cls)
        instance.__dict__.update(cls._empty_arrays)
        return instance


class _Reference:
    """Keeps an array or state alive in the instance, and its address in the struct.

    It has no `__get__`, so reading the attribute is a plain dictionary look-up.
    """

    def __init__(self, name: str, kind: Any) -> None:
        self.name, self.dtype = name, ARRAYS.get(kind)
        self.address, self.length = f"{name}__address", f"{name}__length"

    def __set__(self, owner: State, value: Any) -> None:
        if self.dtype is None:
            setattr(owner, self.address, ctypes.addressof(value))
        else:
            value = np.ascontiguousarray(value, dtype=self.dtype)
            setattr(owner, self.address, value.ctypes.data)
            setattr(owner, self.length, value.size)
        owner.__dict__[self.name] = value


_StateClass = TypeVar("_StateClass", bound=type[State])


def state(cls: _StateClass) -> _StateClass:
    """Lay out the annotated fields behind the inherited ones, whose types a subclass may narrow."""
    own = {name: kind for name, kind in inspect.get_annotations(cls).items() if name not in cls.field_kinds}
    cls.field_kinds = cls.field_kinds | own
    cls._empty_arrays = cls._empty_arrays | {n: np.empty(0, ARRAYS[k]) for n, k in own.items() if k in ARRAYS}
    layout: list[tuple[str, Any]] = []
    for name, kind in own.items():
        if kind in SCALARS:
            layout.append((name, SCALARS[kind]))
        else:
            reference = _Reference(name, kind)
            layout += [(reference.address, ctypes.c_void_p), (reference.length, ctypes.c_int64)]
            setattr(cls, name, reference)
    cls._fields_ = layout
    return cls


def nested_states(instance: State) -> dict[str, State]:
    return {name: value for name, value in vars(instance).items() if isinstance(value, State)}


class Snapshot:
    """All that a state and those inside it hold. Putting it back is far quicker than building it anew."""

    def __init__(self, root: State) -> None:
        self._states, met = [root], {id(root)}
        for instance in self._states:
            for inner in (*nested_states(instance).values(), *vars(instance).get("peers", {}).values()):
                if id(inner) not in met:
                    met.add(id(inner))
                    self._states.append(inner)
        self._attributes = [dict(vars(instance)) for instance in self._states]
        arrays: list[Any] = [
            value for fields in self._attributes for value in fields.values() if isinstance(value, np.ndarray)
        ]
        buffers = [*self._states, *{id(array): array for array in arrays if array.size}.values()]
        views = [memoryview(buffer).cast("B") for buffer in buffers]
        self._memory = [(view, view.tobytes()) for view in views]

    def restore(self) -> None:
        for instance, attributes in zip(self._states, self._attributes, strict=True):
            vars(instance).update(attributes)
        for view, content in self._memory:
            view[:] = content


def extend(instance: State, length: int, **fill: float) -> None:
    """Lengthen the named arrays, giving the new elements these values."""
    # A long array starts on a line of the cache, or every vector instruction would touch two.
    spare = 7 if length >= 32 else 0
    for name, value in fill.items():
        old = getattr(instance, name)
        # Zeros take no memory until they are written.
        new = np.full(length + spare, value, old.dtype) if value else np.zeros(length + spare, old.dtype)
        if spare:
            new = new[-new.ctypes.data % 64 // 8 :][:length]
        new[: len(old)] = old
        setattr(instance, name, new)
