"""Vector operations that only the rasterizer needs: on integers, and under a mask."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from raytrace.compiler.lanes import primitive
from raytrace.compiler.lanetype import LanesType, broadcast


def _integer_comparison(sign: str) -> Callable[..., Any]:
    def compare(_: Any, lanes: Any, number: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            other = broadcast(context, builder, arguments[1], number, lanes)
            return builder.icmp_signed(sign, arguments[0], other)

        return LanesType(types.boolean, lanes.count)(lanes, number), emit

    return primitive(compare)


equal_to = _integer_comparison("==")  # equal_to(integer lanes, number) is a mask
less_than = _integer_comparison("<")
greater_than = _integer_comparison(">")


@primitive
def mask_of(_: Any, number: Any, count: Any) -> Any:
    """mask_of(number, count): the mask whose lane i is bit i; the reverse of `lanes.bits`."""
    result = LanesType(types.boolean, count.literal_value)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        low = builder.trunc(arguments[0], ir.IntType(result.count))
        return builder.bitcast(low, context.get_value_type(result))

    return result(types.int64, count), emit


@primitive
def store_masked(_: Any, target: Any, index: Any, lanes: Any, mask: Any) -> Any:
    """store_masked(target, index, lanes, mask): memory under the other lanes is not touched."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        array, start, values, chosen = arguments
        data = context.make_array(target)(context, builder, array).data
        place = builder.bitcast(builder.gep(data, [start]), values.type.as_pointer())
        name = f"llvm.masked.store.v{lanes.count}{values.type.element.intrinsic_name}.p0"
        operands = values, place, ir.IntType(32)(1), chosen  # the third is the alignment
        kind = ir.FunctionType(ir.VoidType(), [operand.type for operand in operands])
        builder.call(cgutils.get_or_insert_function(builder.module, kind, name), operands)

    if target.dtype != lanes.dtype:
        return None
    return types.void(target, types.intp, lanes, mask), emit
