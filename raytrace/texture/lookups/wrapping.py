"""Reading beyond the image, for the methods that do not cut their footprints into zones."""

import numpy as np

from raytrace.arrays import Record
from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import Lanes, double, floor, load, maximum, minimum, pack, pointer
from raytrace.texture.cutting import FAR_REPEATS, FAR_TEXELS
from raytrace.texture.pyramid import CLAMP, ROUNDING, fold


@inline
def wrapped(index: Lanes, size: float, wrap: int) -> Lanes:
    """What `fold` gives, and right at any distance from a clamped image too."""
    if wrap == CLAMP:
        return minimum(maximum(index, 0.0), size - 1)
    return fold(index, size, wrap)


@inline
def wrapped_texel(pyramid: Record, u: float, v: float) -> Lanes:
    """The float64 colour at a point that is given in the finest texels."""
    width = pyramid.width[0]
    column = wrapped(floor(pack((u + ROUNDING,))), width, pyramid.wrap_u)[0]
    row = wrapped(floor(pack((v + ROUNDING,))), pyramid.height[0], pyramid.wrap_v)[0]
    return double(load(pointer(pyramid.address[0], np.float32), 4 * int(row * width + column), 4))


@inline
def is_far(repeats: float, size: float) -> bool:
    """Whether a footprint this long, on an image of this size, takes the mean along that axis."""
    return repeats > FAR_REPEATS and repeats * size > FAR_TEXELS
