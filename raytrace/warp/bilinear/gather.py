"""Read the scattered texels of a group into one vector, and write its pixels back.

Like `compiler.lanes`, these check no bounds, and `channels` must be a constant. The order of the
lanes is whichever takes fewest instructions to reach, and all these functions agree on it:

    uint8          r r r r r r r r  g g g g g g g g  b b b b b b b b    by shifts of whole texels
    other dtypes   r g b -  r g b -  r g b -  …                         as they lie in memory
"""

from typing import Any

from llvmlite import ir
from numba import types

from raytrace.compiler.lanes import primitive
from raytrace.compiler.lanetype import LanesType, indices
from raytrace.warp.bilinear.job import GROUP
from raytrace.warp.bilinear.numbers import WORDS, convert


def _padded(channels: int) -> int:
    return 4 if channels == 3 else channels


def _pixel_of_each_lane(dtype: Any, channels: int) -> list[int]:
    if dtype == types.uint8:
        return [*range(GROUP)] * channels
    return [pixel for pixel in range(GROUP) for _ in range(_padded(channels))]


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any, pointee: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), pointee.as_pointer())


def _picked(builder: Any, vector: Any, lanes: Any) -> Any:
    return builder.shuffle_vector(vector, vector, indices(lanes))


def _joined(builder: Any, vectors: list[Any]) -> Any:
    """Vectors of one type, end to end."""
    count = len(vectors) * vectors[0].type.count
    while len(vectors) > 1:
        both = indices(range(2 * vectors[0].type.count))
        pairs = zip(vectors[::2], (vectors + vectors[-1:])[1::2], strict=False)
        vectors = [builder.shuffle_vector(low, high, both) for low, high in pairs]
    return _picked(builder, vectors[0], range(count))


@primitive
def load_pairs(_: Any, image: Any, offsets: Any, first: Any, channels: Any, dtype: Any) -> Any:
    """load_pairs(image, offsets, first, channels, dtype): eight texels, and those on their right.

    The texels start at offsets[first] and so on, in the image taken as flat. With three channels,
    a pair's read is of eight numbers.
    """
    step, width = channels.literal_value, _padded(channels.literal_value)
    result = types.UniTuple(LanesType(dtype.dtype, len(_pixel_of_each_lane(image.dtype, step))), 2)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def read(kind: Any, start: int) -> Any:
            parts = []
            for pixel in range(GROUP):
                index = builder.add(arguments[2], arguments[2].type(pixel))
                at = _address(context, builder, offsets, arguments[1], index, WORDS.element)
                index = builder.add(builder.zext(builder.load(at), index.type), index.type(start))
                at = _address(context, builder, image, arguments[0], index, kind)
                parts.append(builder.load(at, align=1))
            return _joined(builder, parts)

        if image.dtype == types.uint8:
            pairs = read(ir.VectorType(WORDS.element, 1 if step < 3 else 2), 0)
            sides = _planes(
                builder, pairs, step, context.get_value_type(LanesType(dtype.dtype, GROUP))
            )
        else:
            kind = context.get_value_type(LanesType(image.dtype, max(width, 2)))
            if step == 1:
                pairs = read(kind, 0)
                sides = [_picked(builder, pairs, range(side, 2 * GROUP, 2)) for side in (0, 1)]
            else:
                sides = [read(kind, 0), read(kind, step)]
            sides = [convert(context, builder, side, image.dtype, dtype.dtype) for side in sides]
        return context.make_tuple(builder, result, sides)

    return result(image, offsets, types.intp, channels, dtype), emit


def _planes(builder: Any, pairs: Any, channels: int, floats: Any) -> list[Any]:
    """The left and right texels as floats, from each pair's one or two little-endian words."""
    per_pair = pairs.type.count // GROUP
    words = [_picked(builder, pairs, range(i, pairs.type.count, per_pair)) for i in range(per_pair)]
    planes = []
    for byte in range(2 * channels):
        shifted = builder.lshr(words[byte // 4], WORDS(8 * (byte % 4)))
        planes.append(builder.sitofp(builder.and_(shifted, WORDS(255)), floats))
    return [_joined(builder, planes[:channels]), _joined(builder, planes[channels:])]


@primitive
def to_each_channel(_: Any, weights: Any, image: Any, channels: Any) -> Any:
    """to_each_channel(weights, image, channels): eight pixels' weights, in their texels' lanes."""
    order = _pixel_of_each_lane(image.dtype, channels.literal_value)
    signature = LanesType(weights.dtype, len(order))(weights, image, channels)
    return signature, lambda _, builder, __, arguments: _picked(builder, arguments[0], order)


@primitive
def store_pixels(_: Any, out: Any, index: Any, values: Any, channels: Any) -> Any:
    """store_pixels(out, index, values, channels): write eight pixels in a row, in `out`'s dtype."""
    step = channels.literal_value

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        if out.dtype == types.uint8:
            whole = convert(context, builder, arguments[2], values.dtype, types.int32)
            words, width = WORDS(0), 4
            for channel in range(step):
                plane = _picked(builder, whole, range(GROUP * channel, GROUP * (channel + 1)))
                words = builder.or_(words, builder.shl(plane, WORDS(8 * channel)))
            padded = builder.bitcast(words, ir.VectorType(ir.IntType(8), 4 * GROUP))
        else:
            padded = convert(context, builder, arguments[2], values.dtype, out.dtype)
            width = _padded(step)
        pixels = _picked(builder, padded, (i for i in range(width * GROUP) if i % width < step))
        at = _address(context, builder, out, arguments[0], arguments[1], pixels.type)
        builder.store(pixels, at, align=1)

    return types.void(out, types.intp, values, channels), emit


@primitive
def are_consecutive(_: Any, offsets: Any, channels: Any) -> Any:
    """are_consecutive(offsets, channels): whether eight texels lie one after another."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        steps = WORDS([channels.literal_value * pixel for pixel in range(GROUP)])
        expected = builder.add(_picked(builder, arguments[0], [0] * GROUP), steps)
        wrong = builder.bitcast(
            builder.icmp_signed("!=", arguments[0], expected), ir.IntType(GROUP)
        )
        return builder.icmp_signed("==", wrong, wrong.type(0))

    return types.boolean(offsets, channels), emit
