"""The `paper` method: the two published filters as they were printed, faults included.

    box, courant   sumTri drops the texels that a side cuts but divides by the whole area, so the
                   image darkens, to black where a triangle holds no whole texel
    gaussian       σ is 1/6 pixel, which aliases; (Ux, Vx) is taken for an axis of the ellipse; and
                   an ellipse that misses every texel's centre gives black

Neither was published with a horizon or alpha. A footprint that has no end, or spans as much as
`is_far` allows, takes the texture's mean. An ellipse of over `MOST_TEXELS` reads a coarser level.
Alpha is that of the texel under the pixel's centre.
"""

import math

import numpy as np

from raytrace.arrays import Record, Records, Singles
from raytrace.compiler.jit import inline, kernel
from raytrace.compiler.lanes import (
    Lanes,
    absolute,
    lowest,
    maximum,
    minimum,
    pack,
    single,
    sqrt,
    where,
)
from raytrace.geometry.polygon import bounds, measure
from raytrace.geometry.vectors import value_at, vector, with_last
from raytrace.texture.exact.quadtree import sum_zones
from raytrace.texture.fragments import NO_TEXTURE, project, put_moments
from raytrace.texture.lookups.conic import Ellipse, Grid, determinant, scaled, weigh_cells
from raytrace.texture.lookups.wrapping import is_far, wrapped_texel
from raytrace.texture.pyramid import BEFORE, CLAMP, INSIDE, texel_at

MOST_TEXELS = 1 << 18
RIM_DEPTH = 0.456  # in texels; a texel whose centre is further than this from the rim is not cut

# A pixel's centre, then the points round it: p1 to p4 for the box, and p1 to p6 for the hat.
_BOX_X, _BOX_Y = (0, -0.5, 0.5, 0.5, -0.5, 0, 0, 0), (0, -0.5, -0.5, 0.5, 0.5, 0, 0, 0)
_HAT_X, _HAT_Y = (0, 1, 1, 0, -1, -1, 0, 0), (0, 0, 1, 1, 0, -1, -1, 0)


@kernel
def integrate_triangles(
    table: Records, mappings: Records, fragments: Records, courant: bool, out: Singles
) -> None:
    """A `per_pixel` integrator, whose table comes from `tree_table`: see `methods`."""
    zero = pack((0, 0, 0, 0))
    dx, dy = (pack(_HAT_X), pack(_HAT_Y)) if courant else (pack(_BOX_X), pack(_BOX_Y))
    for index in range(len(fragments)):
        fragment = fragments[index]
        mapping = mappings[fragment.mapping]
        mean = zero + 1
        if mapping.texture != NO_TEXTURE:
            x, y = fragment.centre_x + dx, fragment.centre_y + dy
            mean = _filter_triangles(table[mapping.texture], mapping, x, y, courant)
        put_moments(out, index, mean, zero, zero)


@inline
def _filter_triangles(zones: Records, mapping: Record, x: Lanes, y: Lanes, courant: bool) -> Lanes:
    whole, w = zones[0, 0], value_at(vector(mapping.matrix, 2), x, y)
    u = value_at(vector(mapping.matrix, 0), x, y) / w * whole.width[0]
    v = value_at(vector(mapping.matrix, 1), x, y) / w * whole.height[0]
    left, top, right, bottom = bounds(u, v)
    if not (lowest(w) > 0 and _has_an_end(whole, right - left, bottom - top)):
        return texel_at(whole, whole.top, 0.0, 0.0)

    sums, area = pack((0, 0, 0, 0)), 0.0
    for k in range(6 if courant else 2):
        i, j, n = (0, k + 1, (k + 1) % 6 + 1) if courant else (k + 1, k + 2, 4)
        us = pack((u[i], u[j], u[n], u[i], u[i], u[i], u[i], u[i]))
        vs = pack((v[i], v[j], v[n], v[i], v[i], v[i], v[i], v[i]))
        signed, _, _ = measure(us, vs)
        area += abs(signed)
        if abs(signed) > 1:  # or else it can hold no whole texel
            kc, ka, kb = sum_zones(zones["tree"], us, vs, False, courant)
            a, b = (v[j] - v[n]) / (2 * signed), (u[n] - u[j]) / (2 * signed)
            sums += 3 * (a * ka + b * kb + (1 - a * u[i] - b * v[i]) * kc) if courant else kc
    return _with_alpha(sums / area if area > 0 else sums, whole, u[0], v[0])


@inline
def _has_an_end(pyramid: Record, span_u: float, span_v: float) -> bool:
    width, height = pyramid.width[0], pyramid.height[0]
    too_far = is_far(span_u / width, width) or is_far(span_v / height, height)
    return math.isfinite(span_u + span_v) and not too_far


@inline
def _with_alpha(colour: Lanes, pyramid: Record, u: float, v: float) -> Lanes:
    return with_last(colour, wrapped_texel(pyramid, u, v)[3])


@kernel
def integrate_bells(table: Records, mappings: Records, fragments: Records, out: Singles) -> None:
    """A `per_pixel` integrator: see `methods`."""
    zero = pack((0, 0, 0, 0))
    for index in range(len(fragments)):
        fragment = fragments[index]
        mapping = mappings[fragment.mapping]
        mean = zero + 1
        if mapping.texture != NO_TEXTURE:
            u, v, w, jacobian = project(mapping, fragment.centre_x, fragment.centre_y)
            mean = _filter_bell(table[mapping.texture], u, v, w, jacobian)
        put_moments(out, index, mean, zero, zero)


@inline
def _filter_bell(zones: Records, u: float, v: float, w: float, jacobian: Lanes) -> Lanes:
    whole, zero = zones[0, 0], pack((0, 0, 0, 0))
    width, height = whole.width[0], whole.height[0]
    bell = published_bell(u * width, v * height, jacobian * pack((width, width, height, height)))
    if not (w > 0 and _has_an_end(whole, 6 * math.sqrt(bell.uu), 6 * math.sqrt(bell.vv))):
        return texel_at(whole, whole.top, 0.0, 0.0)
    level = 0
    while level < whole.top and 9 * math.pi * math.sqrt(determinant(bell)) > MOST_TEXELS:
        level += 1
        bell = scaled(bell, whole.width[level] / width, whole.height[level] / height)
        width, height = whole.width[level], whole.height[level]

    # Look as far past the rim as a texel that it cuts can lie.
    steepest = 8 * math.sqrt((bell.uu + bell.vv) / determinant(bell))
    rim, colour, weights = min(9 + RIM_DEPTH * steepest, 16.0), zero, 0.0
    for zone_v in range(3 if whole.wrap_v == CLAMP else 1):
        top, bottom = _texels_of(zone_v, whole.wrap_v, height)
        for zone_u in range(3 if whole.wrap_u == CLAMP else 1):
            left, right = _texels_of(zone_u, whole.wrap_u, width)
            grid = Grid(level, 1.0, 1.0, left, top, right, bottom)
            part, share = weigh_cells(
                published_weight, zones[zone_v, zone_u], grid, bell, rim, single(zero)
            )
            colour, weights = colour + part, weights + share
    return _with_alpha(
        colour / weights if weights > 0 else zero, whole, u * whole.width[0], v * whole.height[0]
    )


@inline
def _texels_of(zone: int, wrap: int, size: float) -> tuple[float, float]:
    if wrap != CLAMP:
        return -np.inf, np.inf
    return (0.0, size) if zone == INSIDE else (-np.inf, 0.0) if zone == BEFORE else (size, np.inf)


@inline
def published_bell(u: float, v: float, jacobian: Lanes) -> Ellipse:
    """The bell whose base is the pixel's ellipse, from the squared lengths of its supposed axes."""
    ux, uy, vx, vy = jacobian[0], jacobian[1], jacobian[2], jacobian[3]
    a, b, c = vx * vx + vy * vy, -2 * (ux * vx + uy * vy), ux * ux + uy * uy
    f, along = (ux * vy - uy * vx) ** 2, ux * ux + vx * vx
    long = along  # L² = F·(Ux² + Vx²) / (A·Ux² + B·Ux·Vx + C·Vx²), and that divisor is F
    short = f * along / (a * vx * vx - b * ux * vx + c * ux * ux)  # d², at right angles to it

    # σ is a sixth of each length. Turn the two variances back from the axes to u and v.
    first, second = long / (36 * along), short / (36 * along)
    uu, vv = first * ux * ux + second * vx * vx, first * vx * vx + second * ux * ux
    return Ellipse(u, v, uu, (first - second) * ux * vx, vv)


@inline
def published_weight(q: Lanes, steepness: Lanes) -> Lanes:
    """(1 − x²/2)⁸ with x² = q/8, times the share of the texel that is inside the rim, q = 9."""
    w = maximum(1 - q * (1 / 16), 0.0)
    for _ in range(3):
        w *= w
    d = minimum(absolute(q - 9) / sqrt(steepness), RIM_DEPTH)
    beyond = where(d < RIM_DEPTH, 0.5 - d * (2.151 - 2.358 * d), 0.0)
    return w * where(q < 9, 1 - beyond, beyond)
