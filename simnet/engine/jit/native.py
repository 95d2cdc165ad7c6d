"""Machine-level access to a state's memory, and the compiled twins of `records.primitives`.

Every field gets an alias tag of its own. LLVM then knows that writing one array leaves all other
fields alone, and keeps them in registers as a C compiler would.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from simnet.engine.records import primitives

_INT64 = ir.IntType(64)


class Column(types.Type):
    """A state's array: no reference count, no negative indices, no bounds check. Plugins never get one."""

    def __init__(self, dtype: Any, tag: str) -> None:
        self.dtype, self.tag = dtype, tag
        super().__init__(f"Column({tag})")


@register_model(Column)
class _ColumnModel(models.StructModel):
    def __init__(self, manager: Any, column: Column) -> None:
        super().__init__(manager, column, [("data", types.CPointer(column.dtype)), ("length", types.int64)])


def tagged(builder: Any, access: Any, tag: str) -> Any:
    """Mark a load or store as touching only memory with the same tag."""
    module = builder.module
    zero = ir.Constant(_INT64, 0)
    node = module.add_metadata([tag, module.add_metadata(["simnet"]), zero])
    access.set_metadata("tbaa", module.add_metadata([node, node, zero]))
    return access


def _element(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    index = context.cast(builder, arguments[1], signature.args[1], types.int64)
    return builder.gep(builder.extract_value(arguments[0], 0), [index], inbounds=True)


def _is_indexing(column: Any, index: Any) -> bool:
    return isinstance(column, Column) and isinstance(index, types.Integer)


@type_callable(operator.getitem)
def _type_read(context: Any) -> Any:
    return lambda column, index: column.dtype if _is_indexing(column, index) else None


@type_callable(operator.setitem)
def _type_write(context: Any) -> Any:
    return lambda column, index, value: types.none if _is_indexing(column, index) else None


@type_callable(len)
def _type_length(context: Any) -> Any:
    return lambda column: types.int64 if isinstance(column, Column) else None


@lower_builtin(operator.getitem, Column, types.Integer)
def _read(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    load = builder.load(_element(context, builder, signature, arguments))
    return tagged(builder, load, signature.args[0].tag)


@lower_builtin(operator.setitem, Column, types.Integer, types.Any)
def _write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    column, _, value_type = signature.args
    value = context.cast(builder, arguments[2], value_type, column.dtype)
    tagged(builder, builder.store(value, _element(context, builder, signature, arguments)), column.tag)
    return context.get_dummy_value()


@lower_builtin(len, Column)
def _length(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.extract_value(arguments[0], 1)


def _cast_to(integer: Any) -> Any:
    @intrinsic
    def cast(typing: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return context.cast(builder, arguments[0], value, integer)

        return integer(value), generate

    return cast


@intrinsic
def _float_bits(typing: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], _INT64)

    return types.int64(types.float64), generate


@intrinsic
def _lowest_bit(typing: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], cgutils.true_bit)

    return types.int64(types.uint64), generate


@intrinsic
def _rarely(typing: Any, condition: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bit = arguments[0].type
        expect = builder.module.declare_intrinsic("llvm.expect", [bit], ir.FunctionType(bit, [bit, bit]))
        return builder.call(expect, [arguments[0], ir.Constant(bit, 0)])

    return types.boolean(types.boolean), generate


@intrinsic
def _pick(typing: Any, condition: Any, chosen: Any, otherwise: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        choice = builder.select(*arguments)
        choice.set_metadata("unpredictable", builder.module.add_metadata([]))
        return choice

    number = typing.unify_types(types.unliteral(chosen), types.unliteral(otherwise))
    return number(types.boolean, number, number), generate


def _extreme(beats: Any) -> Any:
    @intrinsic
    def extreme(typing: Any, *values: Any) -> Any:
        number = typing.unify_types(*map(types.unliteral, values))

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            given = zip(cgutils.unpack_tuple(builder, arguments[0]), signature.args[0], strict=True)
            best, *others = (context.cast(builder, value, kind, number) for value, kind in given)
            compare = context.get_function(beats, types.boolean(number, number))
            for other in others:
                best = builder.select(compare(builder, (other, best)), other, best)
            return best

        return number(types.StarArgTuple.from_types(values)), generate

    return extreme


@intrinsic
def _prefetch(typing: Any, column: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        element = builder.gep(builder.extract_value(arguments[0], 0), [arguments[1]])
        address, number = builder.bitcast(element, cgutils.voidptr_t), cgutils.int32_t
        kind = ir.FunctionType(ir.VoidType(), [address.type, number, number, number])
        fetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(fetch, [address, number(0), number(3), number(1)])  # to read, to keep, data
        return context.get_dummy_value()

    return types.none(column, types.int64), generate


@intrinsic
def _peer(typing: Any, like: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[1], arguments[0].type)

    return like(like, types.int64), generate


def _array_maker(readonly: bool) -> Any:
    @intrinsic
    def make(typing: Any, column: Any, start: Any, length: Any) -> Any:
        array_type = types.Array(column.dtype, 1, "C", readonly=readonly)

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            array, width = context.make_array(array_type)(context, builder), ir.Constant(_INT64, 8)
            data = _element(context, builder, signature, arguments)
            shape = cgutils.pack_array(builder, arguments[2:])
            context.populate_array(
                array, data=data, shape=shape, strides=[width], itemsize=width, meminfo=None
            )
            return array._getvalue()

        return array_type(column, types.int64, types.int64), generate

    return make


TWINS: dict[Any, Any] = {
    primitives.unsigned: _cast_to(types.uint64),
    primitives.signed: _cast_to(types.int64),
    primitives.float_bits: _float_bits,
    primitives.rarely: _rarely,
    primitives.pick: _pick,
    primitives.lowest_bit: _lowest_bit,
    primitives.peer: _peer,
    primitives.prefetch: _prefetch,
    primitives.window: _array_maker(readonly=False),
    primitives.frozen: _array_maker(readonly=True),
}
ENGINE_BUILTINS = {"min": _extreme(operator.lt), "max": _extreme(operator.gt), "int": _cast_to(types.int64)}
"""For numbers only. numba's own are compiled to machine code apart, for each mix of types."""
