"""Teaches numba a type for vector registers, one for three of them together, and their operators.

The first becomes a plain LLVM vector, which LLVM fits to whatever the processor has: one AVX-512
register, two of AVX2 or four of NEON. `lanes` and `triples` have the functions that go with them.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

FLAGS = ("contract",)
WIDTH = 8  # lanes in each part of a triple


class LanesType(types.Type):
    """`count` numbers, or truth values, of one numba type."""

    def __init__(self, dtype: Any, count: int) -> None:
        self.dtype, self.count = dtype, count
        super().__init__(f"{dtype}x{count}")


@register_model(LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: LanesType) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, lanes.count))


class TripleType(types.Type):
    """An x, a y and a z, or a red, a green and a blue, in each of `WIDTH` lanes."""

    def __init__(self, dtype: Any) -> None:
        self.dtype, self.part = dtype, LanesType(dtype, WIDTH)
        super().__init__(f"3x{self.part}")


@register_model(TripleType)
class _TripleModel(models.PrimitiveModel):
    def __init__(self, manager: Any, triple: TripleType) -> None:
        super().__init__(manager, triple, ir.ArrayType(manager[triple.part].get_value_type(), 3))


_VECTOR = LanesType(types.float64, 4)  # beside a triple, its first three numbers fill three parts


def indices(numbers: Any) -> Any:
    """A constant that names lanes, for a shuffle."""
    numbers = list(numbers)
    return ir.Constant(ir.VectorType(ir.IntType(32), len(numbers)), numbers)


def broadcast(context: Any, builder: Any, value: Any, given: Any, wanted: LanesType) -> Any:
    """Put a scalar in every lane. A vector is left as it is."""
    if isinstance(given, LanesType):
        return value
    empty = ir.Constant(context.get_value_type(wanted), ir.Undefined)
    scalar = context.cast(builder, value, given, wanted.dtype)
    first = builder.insert_element(empty, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, indices([0] * wanted.count))


def common_type(*operands: Any) -> Any:
    """The type of a result: the one vector type among scalars, or a triple. None if they clash."""
    vectors = {t for t in operands if not isinstance(t, types.Number | types.Boolean)}
    if not all(isinstance(t, LanesType | TripleType) for t in vectors):
        return None
    if len(vectors) == 1:
        return vectors.pop()
    parts = {getattr(t, "part", t) for t in vectors - {_VECTOR}}
    part = parts.pop() if len(parts) == 1 else None
    return TripleType(part.dtype) if part and part.count == WIDTH else None


def lane_by_lane(
    context: Any, builder: Any, emit: Callable[..., Any], kinds: Any, values: Any
) -> Any:
    """Emit an operation on operands that are first brought to their `common_type`."""
    wanted, pairs = common_type(*kinds), list(zip(values, kinds, strict=True))
    if isinstance(wanted, LanesType):
        return emit(builder, *(broadcast(context, builder, *pair, wanted) for pair in pairs))

    def part(axis: int, value: Any, kind: Any) -> Any:
        if isinstance(kind, TripleType):
            return builder.extract_value(value, axis)
        if kind == _VECTOR:
            value, kind = builder.extract_element(value, ir.IntType(32)(axis)), kind.dtype
        return broadcast(context, builder, value, kind, wanted.part)

    parts = [emit(builder, *(part(axis, *pair) for pair in pairs)) for axis in range(3)]
    return cgutils.pack_array(builder, parts)


def _define(operation: Any, emit: Callable[..., Any], compares: bool = False) -> None:
    @infer_global(operation)
    class Typing(AbstractTemplate):
        def generic(self, operands: Any, keywords: Any) -> Any:
            lanes = common_type(*operands)
            if lanes is None:
                return None
            result = LanesType(types.boolean, lanes.count) if compares else lanes
            return result(*map(types.unliteral, operands))

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return lane_by_lane(context, builder, emit, signature.args, values)

    for kind in LanesType, TripleType:
        lower_builtin(operation, kind)(lower)
        lower_builtin(operation, types.Number, kind)(lower)
        for other in LanesType, TripleType, types.Number:
            lower_builtin(operation, kind, other)(lower)


def _arithmetic(of_floats: str, of_integers: str = "") -> Callable[..., Any]:
    def emit(builder: Any, *values: Any) -> Any:
        if isinstance(values[0].type.element, ir.IntType):
            return getattr(builder, of_integers)(*values)
        return getattr(builder, of_floats)(*values, flags=FLAGS)

    return emit


def _comparison(sign: str) -> Callable[..., Any]:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        whole = isinstance(a.type.element, ir.IntType)
        return (builder.icmp_signed if whole else builder.fcmp_ordered)(sign, a, b)

    return emit


for _name in "add", "sub", "mul":
    for _prefix in "", "i":
        _define(getattr(operator, _prefix + _name), _arithmetic("f" + _name, _name))
for _operation in operator.truediv, operator.itruediv:
    _define(_operation, _arithmetic("fdiv"))
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _define(getattr(operator, _name), _comparison(_sign), compares=True)
_define(operator.neg, _arithmetic("fneg"))
_define(operator.invert, lambda builder, mask: builder.not_(mask))
for _operation in operator.and_, operator.iand:
    _define(_operation, lambda builder, a, b: builder.and_(a, b))
for _operation in operator.or_, operator.ior:
    _define(_operation, lambda builder, a, b: builder.or_(a, b))
for _operation in operator.xor, operator.ixor:
    _define(_operation, lambda builder, a, b: builder.xor(a, b))
_define(operator.lshift, lambda builder, a, b: builder.shl(a, b))
_define(operator.rshift, lambda builder, a, b: builder.lshr(a, b))  # zeros come in from the left


@infer_global(operator.getitem)
class _LaneTyping(AbstractTemplate):
    def generic(self, operands: Any, keywords: Any) -> Any:
        lanes, index = operands
        if isinstance(lanes, LanesType) and isinstance(index, types.Integer):
            return lanes.dtype(lanes, types.intp)
        if isinstance(lanes, TripleType) and isinstance(index, types.Integer):
            return lanes.part(lanes, types.intp)
        return None


@lower_builtin(operator.getitem, LanesType, types.Integer)
def _lane(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.extract_element(*values)


@lower_builtin(operator.getitem, TripleType, types.Integer)
def _part(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    triple, index = values
    chosen = builder.extract_value(triple, 0)
    for axis in 1, 2:
        is_it = builder.icmp_signed("==", index, index.type(axis))
        chosen = builder.select(is_it, builder.extract_value(triple, axis), chosen)
    return chosen
