"""A number for each of eight suspects, as one machine vector. In an array they lie along the last axis."""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

ABREAST = 8
_VECTOR, _INDEX = ir.VectorType(ir.DoubleType(), ABREAST), ir.IntType(32)


class _Abreast(types.Type):
    pass


_TYPE = _Abreast("Abreast")


@register_model(_Abreast)
class _AbreastModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Abreast) -> None:
        super().__init__(manager, kind, _VECTOR)


def _spread(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind == _TYPE:
        return value
    first = builder.insert_element(_VECTOR(None), context.cast(builder, value, kind, types.float64), _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, ABREAST)(None))


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind, places = signature.args[:2]
    pairs = zip(cgutils.unpack_tuple(builder, args[1]), places, strict=True)
    index = [*(context.cast(builder, *pair, types.intp) for pair in pairs), context.get_constant(types.intp, 0)]
    item = cgutils.get_item_pointer(context, builder, kind, context.make_array(kind)(context, builder, args[0]), index)
    return builder.bitcast(item, _VECTOR.as_pointer())


@intrinsic
def for_all(typing: Any, number: Any) -> Any:
    return _TYPE(number), lambda context, builder, _, args: _spread(context, builder, number, args[0])


@intrinsic
def read(typing: Any, array: Any, places: Any) -> Any:
    """`places` is a tuple, with an index for each axis but the last."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=8)

    return _TYPE(array, places), generate


@intrinsic
def write(typing: Any, array: Any, places: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(_spread(context, builder, value, args[2]), _address(context, builder, signature, args), align=8)
        return context.get_dummy_value()

    return types.none(array, places, value), generate


@intrinsic
def where_above(typing: Any, left: Any, right: Any, if_so: Any, if_not: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = [_spread(context, builder, *pair) for pair in zip(signature.args, args, strict=True)]
        return builder.select(builder.fcmp_ordered(">", *values[:2]), *values[2:])

    return _TYPE(left, right, if_so, if_not), generate


def _add_operator(operations: tuple[Any, ...], instruction: str) -> None:
    @intrinsic
    def apply(typing: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            values = (_spread(context, builder, *pair) for pair in zip(signature.args, args, strict=True))
            return getattr(builder, instruction)(*values)

        return _TYPE(left, right), generate

    def choose(left, right):  # type: ignore[no-untyped-def]  # numba wants the lambda's signature, hints and all.
        return (lambda left, right: apply(left, right)) if _TYPE in (left, right) else None

    for operation in operations:
        overload(operation, jit_options={"forceinline": True})(choose)


_add_operator((operator.add, operator.iadd), "fadd")
_add_operator((operator.sub,), "fsub")
_add_operator((operator.mul, operator.imul), "fmul")
_add_operator((operator.truediv,), "fdiv")
