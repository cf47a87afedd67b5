"""Pass a named tuple by reference, and copy a record quickly.

Numba passes a tuple as all its members, and an array as seven numbers, so a call that takes a few
tuples of arrays copies hundreds of bytes. A reference is one pointer, with the same attributes.
"""

from typing import Any, Protocol, TypeVar, cast

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import lower_getattr_generic, models, register_model

from raytrace.compiler.lanes import primitive

T = TypeVar("T")


class _ReferenceType(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"&{target}")


@register_model(_ReferenceType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: _ReferenceType) -> None:
        super().__init__(manager, reference, cgutils.voidptr_t)


@infer_getattr
class _Typing(AttributeTemplate):
    key = _ReferenceType

    def generic_resolve(self, reference: _ReferenceType, name: str) -> Any:
        fields = reference.target.fields
        return reference.target[fields.index(name)] if name in fields else None


@lower_getattr_generic(_ReferenceType)
def _member(context: Any, builder: Any, reference: _ReferenceType, value: Any, name: str) -> Any:
    whole = builder.bitcast(value, context.get_value_type(reference.target).as_pointer())
    return builder.load(
        cgutils.gep_inbounds(builder, whole, 0, reference.target.fields.index(name))
    )


@primitive
def _refer(_: Any, target: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(cgutils.alloca_once_value(builder, arguments[0]), cgutils.voidptr_t)

    return _ReferenceType(target)(target), emit


@primitive
def copy_record(_: Any, target: Any, source: Any) -> Any:
    """copy_record(target, source). Numba's own assignment moves a record byte by byte."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        size = context.get_constant(types.intp, source.size)
        cgutils.raw_memmove(builder, *arguments, size, 1)

    return (types.void(target, source), emit) if target == source else None


class _Refer(Protocol):
    def __call__(self, target: T, /) -> T: ...


# refer(named_tuple): a reference that lasts until the calling kernel returns.
refer = cast(_Refer, _refer)
