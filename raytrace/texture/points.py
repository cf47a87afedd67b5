"""Read a texture at eight points at once, or over eight footprints up to a texel wide."""

import numpy as np

from raytrace.arrays import Record, Singles
from raytrace.compiler.jit import inline, routine
from raytrace.compiler.lanes import (
    Lanes,
    clamped,
    floor,
    int32,
    join,
    load,
    local_array,
    maximum,
    minimum,
    shuffler,
    single,
    splat,
    store,
    where,
)
from raytrace.compiler.triples import Triple, triple
from raytrace.texture.pyramid import CLAMP, REPEAT, ROUNDING, texel

_red, _green, _blue, _alpha = (shuffler(range(channel, 32, 4)) for channel in range(4))
NARROWEST = 1e-6  # of a footprint, in texels, so that its ramp has a finite slope


@routine
def read_texels(pyramid: Record, level: int, s: Lanes, t: Lanes) -> tuple[Triple, Lanes]:
    """Float32 colour and alpha at float64 image coordinates, interpolated if the texture is."""
    if pyramid.bilinear or pyramid.interpolates:
        return read_boxes(pyramid, level, s, t, single(splat(1.0, 8)), single(splat(1.0, 8)))
    width, height = pyramid.width[level], pyramid.height[level]
    columns = _folded(floor(s * width + ROUNDING), width, pyramid.wrap_u)
    rows = _folded(floor(t * height + ROUNDING), height, pyramid.wrap_v)
    places, colours = local_array(8, np.int32), local_array(32, np.float32)
    store(places, 0, rows * int(width) + columns)
    for lane in range(8):
        store(colours, 4 * lane, texel(pyramid, level, places[lane]))
    return _channels(colours)


@routine
def read_boxes(
    pyramid: Record, level: int, s: Lanes, t: Lanes, wide: Lanes, tall: Lanes
) -> tuple[Triple, Lanes]:
    """The means over upright boxes about those points, of float32 sizes from 0 to 1 texel."""
    width, height = pyramid.width[level], pyramid.height[level]
    left, right, across = _straddled(s, wide, width, pyramid.wrap_u)
    top, bottom, down = _straddled(t, tall, height, pyramid.wrap_v)
    places, shares = local_array(32, np.int32), local_array(16, np.float32)
    top, bottom, colours = top * int(width), bottom * int(width), local_array(32, np.float32)
    store(places, 0, join(join(top + left, top + right), join(bottom + left, bottom + right)))
    store(shares, 0, join(across, down))
    for lane in range(8):
        a, b = texel(pyramid, level, places[lane]), texel(pyramid, level, places[8 + lane])
        c, d = texel(pyramid, level, places[16 + lane]), texel(pyramid, level, places[24 + lane])
        upper, lower = a + (b - a) * shares[lane], c + (d - c) * shares[lane]
        store(colours, 4 * lane, upper + (lower - upper) * shares[8 + lane])
    return _channels(colours)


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


@inline
def _channels(colours: Singles) -> tuple[Triple, Lanes]:
    mixed = load(colours, 0, 32)
    return triple(_red(mixed), _green(mixed), _blue(mixed)), _alpha(mixed)
