"""Random numbers inside kernels: NumPy's SFC64 generator, one for each word of a value, kept in registers."""

import math
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

from epicore._base import Words, inlined, int64, seed_sequence
from ._vectors import WORD, address, constant

_STATE_WORDS = 4
_LONGEST_WAIT = 2.0**60  # Beyond any step that can be asked for, and a few of them still add up in 64 bits.


def stream_states(seed: int, purpose: str, block: int, streams: int) -> Words:
    return cast(Words, seed_sequence(seed, purpose, block).generate_state(_STATE_WORDS * streams, np.uint64))


class _Stream(types.Type):
    def __init__(self, item: Any) -> None:
        self.item = item
        super().__init__(f"Stream({item})")


@register_model(_Stream)
class _StreamModel(models.PrimitiveModel):
    def __init__(self, manager: Any, stream: _Stream) -> None:
        super().__init__(manager, stream, manager.lookup(stream.item).get_value_type().as_pointer())


def _parts(builder: Any, pointer: Any) -> list[Any]:
    return [builder.gep(pointer, [WORD(part)]) for part in range(_STATE_WORDS)]


def _copy(builder: Any, source: Any, target: Any = None) -> Any:
    """By default to the caller's stack, from where the compiler lifts it into registers."""
    if target is None:
        with builder.goto_entry_block():
            room = builder.alloca(ir.ArrayType(source.type.pointee, _STATE_WORDS))
        target = builder.bitcast(room, source.type)
    for read, written in zip(_parts(builder, source), _parts(builder, target), strict=True):
        builder.store(builder.load(read, align=8), written, align=8)
    return target


@intrinsic
def open_stream(typing: Any, like: Any, states: Any, index: Any) -> Any:
    """A copy of stream `index` of `states`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        place = builder.mul(args[2], WORD(_STATE_WORDS))
        return _copy(builder, address(context, builder, states, args[1], args[0].type, place))

    return _Stream(like)(like, states, types.int64), generate


@intrinsic
def lend(typing: Any, stream: Any) -> Any:
    """A copy for a part that is seldom called. To pass it the stream itself would keep that out of the registers."""
    return stream(stream), lambda context, builder, signature, args: _copy(builder, args[0])


@intrinsic
def take_back(typing: Any, lent: Any, stream: Any) -> Any:
    return stream(lent, stream), lambda context, builder, signature, args: _copy(builder, *args)


@intrinsic
def stream_in(typing: Any, state: Any) -> Any:
    """The one stream whose state is this array, and stays there."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return address(context, builder, state, args[0], WORD, WORD(0))

    return _Stream(types.uint64)(state), generate


@intrinsic
def save_stream(typing: Any, stream: Any, states: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        item = context.get_value_type(stream.item)
        saved = address(context, builder, states, args[1], item, builder.mul(args[2], WORD(_STATE_WORDS)))
        _copy(builder, args[0], saved)
        return context.get_dummy_value()

    return types.none(stream, states, types.int64), generate


@intrinsic
def random_bits(typing: Any, stream: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        parts = _parts(builder, args[0])
        a, b, c, counter = map(builder.load, parts)
        by = {amount: constant(a.type, amount) for amount in (1, 3, 11, 24, 40)}
        result = builder.add(builder.add(a, counter), b)
        following = (
            builder.xor(b, builder.lshr(b, by[11])),
            builder.add(c, builder.shl(c, by[3])),
            builder.add(builder.or_(builder.shl(c, by[24]), builder.lshr(c, by[40])), result),
            builder.add(counter, by[1]),
        )
        for value, part in zip(following, parts, strict=True):
            builder.store(value, part)
        return result

    return stream.item(stream), generate


@intrinsic
def _high_product(typing: Any, left: Any, right: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        double = ir.IntType(128)
        product = builder.mul(builder.zext(args[0], double), builder.zext(args[1], double))
        return builder.trunc(builder.lshr(product, double(64)), WORD)

    return types.int64(types.uint64, types.uint64), generate


@intrinsic
def either(typing: Any, condition: Any, if_so: Any, if_not: Any) -> Any:
    """A choice that the compiler must not turn into a branch, because the condition is random."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        chosen = builder.select(*args)
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
        return chosen

    return if_so(types.boolean, if_so, if_so), generate


@inlined
def uniform(stream: Any) -> float:
    """From 0 up to, but not including, 1."""
    return float(int64(random_bits(stream) >> np.uint64(11))) * 2.0**-53


@inlined
def below(stream: Any, limit: int) -> int:
    """Each of 0..limit−1 with the same chance (Lemire 2019)."""
    size = np.uint64(limit)
    while True:
        bits = random_bits(stream)
        if bits * size >= size or bits * size >= (np.uint64(0) - size) % size:
            return _high_product(bits, size)


@inlined
def failures(stream: Any, wait: float) -> int:
    """How many tries fail before one succeeds, where `wait` is −1 / ln(1 − chance)."""
    if wait == 0:
        return 0
    return int(min(-math.log(1.0 - uniform(stream)) * wait, _LONGEST_WAIT))
