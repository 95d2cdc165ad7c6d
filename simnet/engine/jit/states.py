"""Teaches numba to read a `State` through a pointer, and to call its methods."""

import ctypes
from functools import cache, lru_cache
from types import FunctionType
from typing import Any

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_cast,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    overload_method,
    register_model,
)

from simnet.engine.jit.fingerprint import fingerprint, is_fixed, names_in, uses_of_first
from simnet.engine.jit.linker import ENGINE_OPTIONS, link
from simnet.engine.jit.native import Column, tagged
from simnet.engine.jit.recording import compiled_record
from simnet.engine.records.record import ARRAYS, SCALARS, State, nested_states

_SCALAR_TYPES = {float: types.float64, int: types.int64, bool: types.boolean}
_ATTRIBUTE_USES = {"LOAD_ATTR", "LOAD_METHOD", "STORE_ATTR"}


class StateType(types.Type):
    """The numba type of one state class with particular methods and nested states."""

    def __init__(
        self, cls: type[State], nested: dict[str, "StateType"], methods: dict[str, FunctionType]
    ) -> None:
        self.cls, self.nested, self.methods = cls, nested, methods
        self.digest = fingerprint(cls.__name__, repr(cls.field_kinds), repr(nested), methods)
        plain = (name for name, kind in cls.field_kinds.items() if kind in SCALARS or kind in ARRAYS)
        self.fields = {name: _field_type(cls, name) for name in plain} | nested
        super().__init__(f"{cls.__name__}_{self.digest}")


class _Method(types.BoundFunction):
    """A state's method. numba's own kind makes a class, and reads a signature, at each mention."""

    def __init__(self, this: StateType, name: str) -> None:
        self.this, self.function = this, link(this.methods[name], is_method=True)
        types.Opaque.__init__(self, f"{this}.{name}")

    @property
    def key(self) -> str:
        return str(self.name)

    def unify(self, context: Any, other: Any) -> None:
        return None

    def get_call_signatures(self) -> tuple[list[Any], bool]:
        return [], True

    def get_call_type(self, context: Any, arguments: Any, keywords: Any) -> Any:
        named = {name: types.unliteral(kind) for name, kind in dict(keywords).items()}
        given = self.this, *map(types.unliteral, arguments)
        parameters, folded = self.function.fold_argument_types(given, named)
        if folded not in self.function.overloads:
            self.function.compile(folded)
        return self.function.overloads[folded].signature.replace(pysig=parameters).as_method()

    def get_impl_key(self, signature: Any) -> Any:
        return self.function.overloads[signature.as_function().args].entry_point


register_model(StateType)(models.OpaqueModel)
register_model(_Method)(models.OpaqueModel)
for _owner in (StateType, types.BaseNamedTuple):
    _overload = overload_method(_owner, "record", prefer_literal=True, jit_options=ENGINE_OPTIONS)
    _overload(lambda seen, name, value: compiled_record(seen, name, value))


def type_of(instance: State, known: dict[int, StateType] | None = None) -> StateType:
    """`known` holds the states already met, since many hold the same one."""
    cls, known = type(instance), {} if known is None else known
    if id(instance) not in known:
        nested = {name: type_of(value, known) for name, value in nested_states(instance).items()}
        known[id(instance)] = _fixed_type(cls, *nested.items()) or StateType(cls, nested, _methods(cls))
    return known[id(instance)]


@lru_cache(maxsize=256)
def _fixed_type(cls: type[State], *nested: tuple[str, StateType]) -> StateType | None:
    """None if a method can change, as one does that calls a plugin."""
    methods = _methods(cls)
    return StateType(cls, dict(nested), methods) if all(map(is_fixed, methods.values())) else None


@cache
def _method(owner: StateType, name: str) -> _Method:
    """It sees only the parts of its state that it can get at, so kernels that differ in others share it."""
    names, waiting = {name}, [name]
    while waiting:
        code = owner.methods[waiting.pop()].__code__
        if not uses_of_first(code) <= _ATTRIBUTE_USES:
            return _Method(owner, name)
        waiting += [new for new in names_in(code) if new in owner.methods and new not in names]
        names.update(names_in(code))
    nested = {key: value for key, value in owner.nested.items() if key in names}
    methods = {key: value for key, value in owner.methods.items() if key in names}
    return _Method(StateType(owner.cls, nested, methods), name)


@lower_cast(StateType, StateType)
def _see_in_part(context: Any, builder: Any, whole: StateType, part: StateType, address: Any) -> Any:
    return address


def pointer_cast(state_type: StateType) -> Any:
    """A compiled function from an address to the state that lives there."""

    @intrinsic
    def state_at(typing: Any, address: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.inttoptr(arguments[0], context.get_value_type(state_type))

        return state_type(types.int64), generate

    return state_at


def _methods(cls: type[State]) -> dict[str, FunctionType]:
    """With the getters of its properties."""
    own = [base for base in reversed(cls.__mro__) if issubclass(base, State)]
    found = {name: value for base in own for name, value in vars(base).items() if name[:2] != "__"}
    functions = {name: getattr(value, "fget", value) for name, value in sorted(found.items())}
    return {name: value for name, value in functions.items() if isinstance(value, FunctionType)}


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
        if name not in owner.methods or name == "record":
            return owner.fields.get(name)
        if isinstance(getattr(owner.cls, name), property):
            return _method(owner, name).get_call_type(self.context, (), {}).return_type
        return _method(owner, name)


@lower_getattr_generic(StateType)
def _read_field(context: Any, builder: Any, owner: StateType, base: Any, name: str) -> Any:
    if name in owner.methods:
        getter = _method(owner, name)
        signature = getter.get_call_type(context.typing_context, (), {})
        return context.get_function(getter, signature)(builder, [base])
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
