"""Conversions of vectors that `compiler.lanes` lacks: between an image's dtype and floats."""

from functools import reduce
from typing import Any

from llvmlite import ir
from numba import types

from raytrace.compiler.lanes import primitive
from raytrace.compiler.lanetype import LanesType, indices
from raytrace.warp.bilinear.job import GROUP

WORDS = ir.VectorType(ir.IntType(32), GROUP)

# Adding 2²⁰ to a smaller float64 leaves its whole part and its fraction in separate words.
_WHOLE_BITS = 20
SPLIT_ORDER = 0, 1, 4, 5, 2, 3, 6, 7  # the order that needs no move between a register's halves


def convert(context: Any, builder: Any, value: Any, given: Any, wanted: Any) -> Any:
    """Floats become whole numbers by rounding, with halves going up. They must not be negative."""
    count = value.type.count
    result = context.get_value_type(LanesType(wanted, count))
    if given == wanted:
        return value
    if isinstance(given, types.Integer):
        return builder.uitofp(value, result)
    if isinstance(wanted, types.Integer):
        raised = builder.fadd(value, value.type(0.5))
        whole = builder.fptosi(raised, ir.VectorType(WORDS.element, count))
        return whole if whole.type == result else builder.trunc(whole, result)
    return (builder.fpext if wanted == types.float64 else builder.fptrunc)(value, result)


@primitive
def converted(_: Any, lanes: Any, dtype: Any) -> Any:
    """converted(lanes, dtype): the same numbers in another type, or in the same one."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return convert(context, builder, arguments[0], lanes.dtype, dtype.dtype)

    return LanesType(dtype.dtype, lanes.count)(lanes, dtype), emit


@primitive
def split_places(_: Any, places: Any) -> Any:
    """split_places(places): the int32 whole parts and float32 fractions of eight float64 places.

    They must be from 0 to 2²⁰, and in `SPLIT_ORDER`; the results are in their natural order.
    A place is first rounded to 2⁻³², and its fraction then cut to 24 bits, so it stays under 1.
    """
    result = types.Tuple([LanesType(types.int32, GROUP), LanesType(types.float32, GROUP)])

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        raised = builder.fadd(arguments[0], arguments[0].type(2.0**_WHOLE_BITS))
        words = builder.bitcast(raised, ir.VectorType(ir.IntType(32), 2 * GROUP))
        low, high = (
            builder.shuffle_vector(words, words, indices(2 * lane + word for lane in SPLIT_ORDER))
            for word in (0, 1)
        )
        floats = context.get_value_type(result[1])
        fraction = builder.sitofp(builder.lshr(low, low.type(8)), floats)
        whole = builder.and_(high, high.type((1 << _WHOLE_BITS) - 1))
        return context.make_tuple(
            builder, result, [whole, builder.fmul(fraction, floats(2.0**-24))]
        )

    return result(places), emit


@primitive
def holds_floats(_: Any, array: Any) -> Any:
    """holds_floats(array): a constant, so that the branch that it rules out costs nothing."""
    answer = isinstance(array.dtype, types.Float)
    return types.boolean(array), lambda context, *_: context.get_constant(types.boolean, answer)


@primitive
def are_finite(_: Any, lanes: Any) -> Any:
    """are_finite(lanes): of a multiple of eight lanes. A sum that overflows gives False too."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        parts = (indices(range(at, at + GROUP)) for at in range(0, lanes.count, GROUP))
        sums = reduce(
            builder.fadd, (builder.shuffle_vector(*arguments * 2, part) for part in parts)
        )
        zeros = builder.fsub(sums, sums)
        nans = builder.bitcast(builder.fcmp_unordered("uno", zeros, zeros), ir.IntType(GROUP))
        return builder.icmp_signed("==", nans, nans.type(0))

    return types.boolean(lanes), emit
