"""Teaches numba a type for vector registers, and its operators.

The type becomes a plain LLVM vector, which LLVM fits to whatever the processor has: one AVX-512
register, two of AVX2 or four of NEON. `lanes` has the functions that go with it.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

FLAGS = ("contract",)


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


def common_type(*operands: Any) -> LanesType | None:
    """The one vector type among operands that are otherwise scalars, if there is just one."""
    vectors = {t for t in operands if not isinstance(t, types.Number | types.Boolean)}
    found = vectors.pop() if len(vectors) == 1 else None
    return found if isinstance(found, LanesType) else None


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
        lanes = common_type(*signature.args)
        assert lanes is not None
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(broadcast(context, builder, *pair, lanes) for pair in pairs))

    lower_builtin(operation, LanesType)(lower)
    for pair in (LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType):
        lower_builtin(operation, *pair)(lower)


def _arithmetic(of_floats: str, of_integers: str = "") -> Callable[..., Any]:
    def emit(builder: Any, *values: Any) -> Any:
        if isinstance(values[0].type.element, ir.IntType):
            return getattr(builder, of_integers)(*values)
        return getattr(builder, of_floats)(*values, flags=FLAGS)

    return emit


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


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


@infer_global(operator.getitem)
class _LaneTyping(AbstractTemplate):
    def generic(self, operands: Any, keywords: Any) -> Any:
        lanes, index = operands
        if isinstance(lanes, LanesType) and isinstance(index, types.Integer):
            return lanes.dtype(lanes, types.intp)
        return None


@lower_builtin(operator.getitem, LanesType, types.Integer)
def _lane(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.extract_element(*values)
