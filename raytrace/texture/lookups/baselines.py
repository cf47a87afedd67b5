"""The usual texture look-ups, one at each fragment's centroid, as OpenGL defines them.

Trilinear filtering is that of Williams 1983.
"""

import math

from raytrace.arrays import Record, Records, Singles
from raytrace.compiler.jit import inline, kernel
from raytrace.compiler.lanes import Lanes, clamped, double, floor, pack
from raytrace.texture.fragments import NO_TEXTURE, project, put_moments
from raytrace.texture.lookups.wrapping import wrapped_texel
from raytrace.texture.pyramid import level_in, wrapped
from raytrace.texture.storage import Level, read_texel

LOOK_UPS = ("nearest", "bilinear", "trilinear")
NEAREST, BILINEAR, TRILINEAR = range(3)


@kernel
def look_up(table: Records, mappings: Records, fragments: Records, kind: int, out: Singles) -> None:
    """An integrator that gives only the mean: see `fragments`."""
    zero = pack((0, 0, 0, 0))
    for index in range(len(fragments)):
        fragment = fragments[index]
        mapping = mappings[fragment.mapping]
        if mapping.texture == NO_TEXTURE:
            put_moments(out, index, zero + 1, zero, zero)
            continue
        pyramid = table[mapping.texture, 0, 0]
        u, v, _, jacobian = project(mapping, fragment.centre_x, fragment.centre_y)
        if kind == NEAREST:
            colour = wrapped_texel(pyramid, u * pyramid.width[0], v * pyramid.height[0])
        elif kind == BILINEAR:
            colour = _bilinear(pyramid, 0, u, v)
        else:
            colour = _trilinear(pyramid, u, v, jacobian)
        put_moments(out, index, colour, zero, zero)


@inline
def _bilinear(pyramid: Record, level: int, u: float, v: float) -> Lanes:
    width, height = pyramid.width[level], pyramid.height[level]
    place = pack((u * width - 0.5, v * height - 0.5))
    corner = floor(place)
    share = clamped(place - corner)
    columns = wrapped(pack((0, 1)) + corner[0], width, pyramid.wrap_u)
    rows = width * wrapped(pack((0, 1)) + corner[1], height, pyramid.wrap_v)
    texels = level_in(pyramid, level)
    upper = _along_row(texels, columns + rows[0], share[0])
    return upper + share[1] * (_along_row(texels, columns + rows[1], share[0]) - upper)


@inline
def _along_row(texels: Level, places: Lanes, share: float) -> Lanes:
    left = double(read_texel(texels, int(places[0])))
    return left + share * (double(read_texel(texels, int(places[1]))) - left)


@inline
def _trilinear(pyramid: Record, u: float, v: float, jacobian: Lanes) -> Lanes:
    """Blend the two levels whose texels are nearest to the longer side of the footprint."""
    width, height = pyramid.width[0], pyramid.height[0]
    sides = jacobian * pack((width, width, height, height))
    squares = sides * sides
    longest = max(squares[0] + squares[2], squares[1] + squares[3])
    if not longest > 1:
        return _bilinear(pyramid, 0, u, v)
    detail = min(0.5 * math.log2(longest), pyramid.top)
    level = int(detail)
    fine = _bilinear(pyramid, level, u, v)
    return fine + (detail - level) * (_bilinear(pyramid, min(level + 1, pyramid.top), u, v) - fine)
