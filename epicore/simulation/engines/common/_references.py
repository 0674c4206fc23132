"""A named tuple that a kernel's parts share by its address.

numba passes a tuple by copying every field of every array in it, which for a large one costs more than the call's work.
A reference is one word, and its numbers can be assigned to. A *pinned* tuple outlasts the call, so that a kernel can go
on where it left off.
"""

from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, box, intrinsic, models, register_model, unbox

from epicore._base import bare_kernel

Shared = Any  # In hints: a reference to a named tuple.
_ROOM = 2048  # Words for a pinned tuple.


class _Reference(types.Type):
    def __init__(self, record: Any) -> None:
        self.record = record
        super().__init__(f"Reference({record.instance_class.__name__})")

    @property
    def key(self) -> Any:
        return self.record

    def field(self, name: str) -> Any:
        found = self.record[self.record.fields.index(name)]
        return _Reference(found) if isinstance(found, types.BaseNamedTuple) else found

    def address(self, builder: Any, pointer: Any, name: str) -> Any:
        return cgutils.gep_inbounds(builder, pointer, 0, self.record.fields.index(name))


@register_model(_Reference)
class _ReferenceModel(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: _Reference) -> None:
        super().__init__(manager, reference, manager.lookup(reference.record).get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:
        return reference.field(name) if name in reference.record.fields else None


@lower_getattr_generic(_Reference)
def _read(context: Any, builder: Any, reference: _Reference, pointer: Any, name: str) -> Any:
    address = reference.address(builder, pointer, name)
    return address if isinstance(reference.field(name), _Reference) else builder.load(address)


@lower_setattr_generic(_Reference)
def _write(context: Any, builder: Any, signature: Any, args: Any, name: str) -> None:
    reference, given = signature.args
    value = context.cast(builder, args[1], given, reference.field(name))
    builder.store(value, reference.address(builder, args[0], name))


@intrinsic
def shared(typing: Any, record: Any) -> Any:
    """A reference to a copy of `record`, which lasts as long as the calling function does."""
    return _Reference(record)(record), lambda context, builder, _, args: cgutils.alloca_once_value(builder, args[0])


@intrinsic
def _stored_at(typing: Any, address: Any, record: Any, with_numbers: Any) -> Any:
    def store(builder: Any, reference: _Reference, pointer: Any, value: Any, with_numbers: Any) -> None:
        for place, name in enumerate(reference.record.fields):
            field, at = reference.field(name), reference.address(builder, pointer, name)
            new = builder.extract_value(value, place)
            if isinstance(field, _Reference):
                store(builder, field, at, new, with_numbers)
            else:
                builder.store(
                    new if isinstance(field, types.Array) else builder.select(with_numbers, new, builder.load(at)), at
                )

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        assert context.get_abi_sizeof(args[1].type) <= 8 * _ROOM
        pointer = builder.inttoptr(args[0], args[1].type.as_pointer())
        store(builder, signature.return_type, pointer, args[1], args[2])
        return pointer

    return _Reference(record)(address, record, with_numbers), generate


@bare_kernel
def _pin(address: int, record: Any, with_numbers: bool) -> Any:
    return _stored_at(address, record, with_numbers)


@box(_Reference)
def _give_type(reference: _Reference, pointer: Any, c: Any) -> Any:
    """Python knows the address already. It lacks the type, which numba would take a millisecond to work out again."""
    return c.pyapi.unserialize(c.pyapi.serialize_object(reference))


@unbox(_Reference)
def _take_address(reference: _Reference, pinned: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(pinned, "address")
    pointer = c.pyapi.long_as_voidptr(address)
    c.pyapi.decref(address)
    return NativeValue(c.builder.bitcast(pointer, c.context.get_value_type(reference)))


class PinnedTuple:
    """Kernels see it as a reference to `record`, whose arrays they share. What they assign to its numbers stays here.

    With `numbers_of`, it begins with the numbers that such another has now.
    """

    def __init__(self, record: Any, numbers_of: "PinnedTuple | None" = None) -> None:
        self.record = record
        self._memory: Any = np.empty(_ROOM, np.uint64) if numbers_of is None else numbers_of._memory.copy()
        self.address = self._memory.ctypes.data
        self._numba_type_ = _pin(self.address, record, numbers_of is None)
