"""Teaches numba to read a `State` through a pointer, and to call its methods."""

import ctypes
from collections.abc import Callable
from functools import wraps
from types import FunctionType
from typing import Any

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    overload_attribute,
    overload_method,
    register_model,
)

from simnet.engine.jit.fingerprint import fingerprint
from simnet.engine.jit.linker import ENGINE_OPTIONS, link
from simnet.engine.jit.native import Column, tagged
from simnet.engine.jit.recording import compiled_record
from simnet.engine.records.record import ARRAYS, SCALARS, State, nested_states

_SCALAR_TYPES = {float: types.float64, int: types.int64, bool: types.boolean}


class StateType(types.Type):
    """The numba type of one state class with particular methods and nested states."""

    def __init__(self, cls: type[State], fields: dict[str, Any], digest: str) -> None:
        self.cls, self.fields, self.digest = cls, fields, digest
        super().__init__(f"{cls.__name__}_{digest}")


_types: dict[str, StateType] = {}


def type_of(instance: State, known: dict[int, StateType] | None = None) -> StateType:
    """`known` holds the states already met, since many hold the same one."""
    cls, known = type(instance), {} if known is None else known
    if id(instance) in known:
        return known[id(instance)]
    nested = {name: type_of(value, known) for name, value in nested_states(instance).items()}
    methods = _methods(cls)
    functions = {name: getattr(method, "fget", method) for name, method in methods.items()}
    digest = fingerprint(cls.__name__, repr(cls.field_kinds), repr(nested), functions)
    if digest not in _types:
        # numba looks methods up by the type's class, so each state needs its own.
        numba_class = type(cls.__name__, (StateType,), {})
        register_model(numba_class)(models.OpaqueModel)
        for name, method in methods.items():
            if name == "record":
                _overload_record(numba_class)
                continue
            overload = overload_attribute if isinstance(method, property) else overload_method
            overload(numba_class, name, strict=False, jit_options=ENGINE_OPTIONS)(_linking(functions[name]))
        plain = (name for name, kind in cls.field_kinds.items() if kind in SCALARS or kind in ARRAYS)
        fields = {name: _field_type(cls, name) for name in plain} | nested
        _types[digest] = numba_class(cls, fields, digest)
    return known.setdefault(id(instance), _types[digest])


def _overload_record(owner: Any) -> None:
    overload = overload_method(owner, "record", prefer_literal=True, jit_options=ENGINE_OPTIONS)
    overload(lambda seen, name, value: compiled_record(seen, name, value))


_overload_record(types.BaseNamedTuple)


def pointer_cast(state_type: StateType) -> Any:
    """A compiled function from an address to the state that lives there."""

    @intrinsic
    def state_at(typing: Any, address: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.inttoptr(arguments[0], context.get_value_type(state_type))

        return state_type(types.int64), generate

    return state_at


def _methods(cls: type[State]) -> dict[str, Any]:
    own = [base for base in reversed(cls.__mro__) if issubclass(base, State)]
    found = {name: value for base in own for name, value in vars(base).items() if name[:2] != "__"}
    return {
        name: value for name, value in sorted(found.items()) if isinstance(value, FunctionType | property)
    }


def _linking(function: FunctionType) -> Callable[..., Any]:
    return wraps(function)(lambda *arguments, **keywords: link(function).py_func)


def _field_type(cls: type[State], name: str) -> Any:
    kind = cls.field_kinds[name]
    if kind in SCALARS:
        return _SCALAR_TYPES[kind]
    return Column(from_dtype(np.dtype(ARRAYS[kind])), f"{cls.__name__}.{name}[]")


def _field_pointer(builder: Any, owner: StateType, base: Any, name: str, pointee: Any) -> Any:
    offset = ir.Constant(ir.IntType(64), getattr(owner.cls, name).offset)
    return builder.bitcast(builder.gep(base, [offset], inbounds=True), pointee.as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = StateType

    def generic_resolve(self, owner: StateType, name: str) -> Any:
        return owner.fields.get(name)


@lower_getattr_generic(StateType)
def _read_field(context: Any, builder: Any, owner: StateType, base: Any, name: str) -> Any:
    field = owner.fields[name]
    model = context.data_model_manager[field]
    is_reference = isinstance(field, Column | StateType)
    member = f"{name}__address" if is_reference else name
    load = builder.load(_field_pointer(builder, owner, base, member, model.get_data_type()))
    if is_reference:
        load.set_metadata("invariant.load", builder.module.add_metadata([]))
        if isinstance(field, StateType):
            # Knowing that a load cannot fault lets LLVM hoist it out of a loop's conditional part.
            for fact, number in (("dereferenceable", ctypes.sizeof(field.cls)), ("align", 8)):
                load.set_metadata(fact, builder.module.add_metadata([ir.Constant(ir.IntType(64), number)]))
        return load
    return model.from_data(builder, tagged(builder, load, f"{owner.cls.__name__}.{name}"))


@lower_setattr_generic(StateType)
def _write_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    owner, value_type = signature.args
    if owner.cls.field_kinds.get(name) not in SCALARS:
        raise TypeError(f"{owner.cls.__name__}.{name} cannot be assigned")
    model = context.data_model_manager[owner.fields[name]]
    value = model.as_data(builder, context.cast(builder, arguments[1], value_type, owner.fields[name]))
    store = builder.store(value, _field_pointer(builder, owner, arguments[0], name, value.type))
    tagged(builder, store, f"{owner.cls.__name__}.{name}")
