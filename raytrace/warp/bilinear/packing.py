"""Vector operations that move between an image's own dtype and floats.

They add to `compiler.lanes`, and like it they check no bounds. `channels` must be a constant. A
vector of eight floats holds 8 pixels of one channel, 4 of two, or 2 of three or four.
"""

from typing import Any

from llvmlite import ir
from numba import types

from raytrace.compiler.lanes import primitive
from raytrace.compiler.lanetype import LanesType, indices
from raytrace.warp.bilinear.job import GROUP


def pixels_per_vector(channels: int) -> int:
    return 2 if channels == 3 else GROUP // channels


def _convert(context: Any, builder: Any, value: Any, given: Any, wanted: Any) -> Any:
    """Floats become whole numbers by rounding, with halves going up. They must not be negative."""
    count = value.type.count
    result = context.get_value_type(LanesType(wanted, count))
    if given == wanted:
        return value
    if isinstance(given, types.Integer):
        return builder.uitofp(value, result)
    if isinstance(wanted, types.Integer):
        raised = builder.fadd(value, value.type(0.5))
        return builder.trunc(builder.fptosi(raised, ir.VectorType(ir.IntType(32), count)), result)
    return (builder.fpext if wanted == types.float64 else builder.fptrunc)(value, result)


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any, pointee: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), pointee.as_pointer())


@primitive
def converted(_: Any, lanes: Any, dtype: Any) -> Any:
    """converted(lanes, dtype): the same numbers in another type, or in the same one."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _convert(context, builder, arguments[0], lanes.dtype, dtype.dtype)

    return LanesType(dtype.dtype, lanes.count)(lanes, dtype), emit


@primitive
def holds_floats(_: Any, array: Any) -> Any:
    """holds_floats(array): a constant, so that the branch that it rules out costs nothing."""
    answer = isinstance(array.dtype, types.Float)
    return types.boolean(array), lambda context, *_: context.get_constant(types.boolean, answer)


@primitive
def load_pairs(_: Any, image: Any, offsets: Any, first: Any, channels: Any, dtype: Any) -> Any:
    """load_pairs(image, offsets, first, channels, dtype): some texels, and those on their right.

    The texels start at offsets[first], offsets[first + 1] and so on, in the image taken as flat.
    Each pair is one read. With three channels, that read is of eight numbers.
    """
    step = channels.literal_value
    pixels = pixels_per_vector(step)
    lanes, result = GROUP // pixels, types.UniTuple(LanesType(dtype.dtype, GROUP), 2)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = []
        for pixel in range(pixels):
            index = builder.add(arguments[2], arguments[2].type(pixel))
            at = _address(context, builder, offsets, arguments[1], index, ir.IntType(32))
            offset = builder.zext(builder.load(at), arguments[2].type)
            pair = context.get_value_type(LanesType(image.dtype, 2 * lanes))
            at = _address(context, builder, image, arguments[0], offset, pair)
            pairs.append(builder.load(at, align=1))
        while len(pairs) > 1:
            both = indices(range(2 * pairs[0].type.count))
            halves = zip(pairs[::2], pairs[1::2], strict=True)
            pairs = [builder.shuffle_vector(low, high, both) for low, high in halves]
        sides = []
        for start in 0, step:
            order = [2 * lanes * (lane // lanes) + start + lane % lanes for lane in range(GROUP)]
            side = builder.shuffle_vector(pairs[0], pairs[0], indices(order))
            sides.append(_convert(context, builder, side, image.dtype, dtype.dtype))
        return context.make_tuple(builder, result, sides)

    return result(image, offsets, types.intp, channels, dtype), emit
