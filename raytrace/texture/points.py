"""Read a texture at eight points at once, or over eight footprints up to a texel wide."""

import numpy as np

from raytrace.arrays import Record, Singles
from raytrace.compiler.jit import inline, routine
from raytrace.compiler.lanes import (
    Lanes,
    clamped,
    floor,
    int32,
    int64,
    join,
    load,
    local_array,
    maximum,
    minimum,
    pointer,
    prefetch,
    shuffler,
    single,
    splat,
    store,
    where,
)
from raytrace.compiler.rows import to_columns
from raytrace.compiler.triples import Triple
from raytrace.texture.pyramid import CLAMP, REPEAT, ROUNDING, texel
from raytrace.texture.storage import FLOAT_BYTES

_each_channel = shuffler(lane // 4 for lane in range(32))
CACHED_BYTES = 1 << 19  # a smaller image stays in the processor's cache
NARROWEST = 1e-6  # of a footprint, in texels, so that its ramp has a finite slope


@routine
def read_texels(pyramid: Record, level: int, s: Lanes, t: Lanes) -> tuple[Triple, Lanes]:
    """Float32 colour and alpha at float64 image coordinates, interpolated if the texture is."""
    if pyramid.bilinear or pyramid.interpolates:
        return read_boxes(pyramid, level, s, t, single(splat(1.0, 8)), single(splat(1.0, 8)))
    width, height = pyramid.width[level], pyramid.height[level]
    columns = _folded(floor(s * width + ROUNDING), width, pyramid.wrap_u)
    rows = _folded(floor(t * height + ROUNDING), height, pyramid.wrap_v)
    return to_columns(_texels(pyramid, level, rows * int(width) + columns))


@inline
def approach_texels(pyramid: Record, s: Lanes, t: Lanes) -> None:
    """Start to fetch the texels that `read_texels` will most likely want, if the image is large."""
    width, height, size = pyramid.width[0], pyramid.height[0], pyramid.texel_bytes[0]
    if width * height * size > CACHED_BYTES:
        columns, rows = int32(single(s - floor(s)) * width), int32(single(t - floor(t)) * height)
        places = int64(rows * int(width) + columns) * size
        for lane in range(8):
            prefetch(pointer(pyramid.address[0], np.uint8), places[lane])


@routine
def read_boxes(
    pyramid: Record, level: int, s: Lanes, t: Lanes, wide: Lanes, tall: Lanes
) -> tuple[Triple, Lanes]:
    """The means over upright boxes about those points, of float32 sizes from 0 to 1 texel."""
    width, height = pyramid.width[level], pyramid.height[level]
    left, right, across = _straddled(s, wide, width, pyramid.wrap_u)
    top, bottom, down = _straddled(t, tall, height, pyramid.wrap_v)
    top, bottom, across = top * int(width), bottom * int(width), _each_channel(across)
    upper, lower = _texels(pyramid, level, top + left), _texels(pyramid, level, bottom + left)
    upper += (_texels(pyramid, level, top + right) - upper) * across
    lower += (_texels(pyramid, level, bottom + right) - lower) * across
    return to_columns(upper + (lower - upper) * _each_channel(down))


@routine
def read_grid(table: Singles, columns: int, rows: int, s: Lanes, t: Lanes) -> Triple:
    """Interpolate in a grid of cells over the unit square, with four float32 at each corner."""
    x, y = clamped(single(s)) * columns, clamped(single(t)) * rows
    column, row = minimum(floor(x), columns - 1), minimum(floor(y), rows - 1)
    top, across = int32(row * (columns + 1) + column), _each_channel(x - column)
    bottom = top + (columns + 1)
    upper, lower = _fours(table, top), _fours(table, bottom)
    upper += (_fours(table, top + 1) - upper) * across
    lower += (_fours(table, bottom + 1) - lower) * across
    return to_columns(upper + (lower - upper) * _each_channel(y - row))[0]


@inline
def _texels(pyramid: Record, level: int, places: Lanes) -> Lanes:
    """Eight texels of four channels, in 32 lanes."""
    if pyramid.texel_bytes[level] == FLOAT_BYTES:
        return _fours(pointer(pyramid.address[level], np.float32), places)
    return _packed_texels(pyramid, level, places)


@routine
def _packed_texels(pyramid: Record, level: int, places: Lanes) -> Lanes:
    colours = local_array(32, np.float32)
    for lane in range(8):
        store(colours, 4 * lane, texel(pyramid, level, places[lane]))
    return load(colours, 0, 32)


@inline
def _fours(table: Singles, places: Lanes) -> Lanes:
    at = int64(places) * 4
    a, b, c = load(table, at[0], 4), load(table, at[1], 4), load(table, at[2], 4)
    d, e, f = load(table, at[3], 4), load(table, at[4], 4), load(table, at[5], 4)
    last = join(load(table, at[6], 4), load(table, at[7], 4))
    return join(join(join(a, b), join(c, d)), join(join(e, f), last))


@inline
def _straddled(centre: Lanes, size: Lanes, count: float, wrap: int) -> tuple[Lanes, Lanes, Lanes]:
    """The two texels that a box lies on along one axis, and the share of it on the second."""
    place = centre * count + ROUNDING
    edge = floor(place + 0.5)
    past = single(place - edge)
    share = where(size > NARROWEST, 0.5 + past / size, where(past < 0, 0 * past, 1.0))
    return _folded(edge - 1, count, wrap), _folded(edge, count, wrap), clamped(share)


@inline
def _folded(index: Lanes, count: float, wrap: int) -> Lanes:
    """Whole float64 texel numbers as int32 inside the image, whatever they hold."""
    period = count if wrap == REPEAT else 2 * count
    if wrap != CLAMP:
        index -= period * floor((index + 0.5) * (1 / period))
    near = single(index)
    if wrap != CLAMP:
        near = minimum(near, 2 * count - 1 - near)
    return int32(minimum(maximum(near, 0.0), count - 1))
