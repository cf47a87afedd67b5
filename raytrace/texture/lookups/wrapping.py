"""Reading beyond the image, for the methods that do not cut their footprints into zones."""

from raytrace.arrays import Record
from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import Lanes, double, floor, pack
from raytrace.texture.cutting import FAR_REPEATS, FAR_TEXELS
from raytrace.texture.pyramid import ROUNDING, texel, wrapped


@inline
def wrapped_texel(pyramid: Record, u: float, v: float) -> Lanes:
    """The float64 colour at a point that is given in the finest texels."""
    width = pyramid.width[0]
    column = wrapped(floor(pack((u + ROUNDING,))), width, pyramid.wrap_u)[0]
    row = wrapped(floor(pack((v + ROUNDING,))), pyramid.height[0], pyramid.wrap_v)[0]
    return double(texel(pyramid, 0, int(row * width + column)))


@inline
def is_far(repeats: float, size: float) -> bool:
    """Whether a footprint this long, on an image of this size, takes the mean along that axis."""
    return repeats > FAR_REPEATS and repeats * size > FAR_TEXELS
