"""Carry fragments from the screen onto the texture, and their moments back.

This is the part that `auto`, `quadtree` and `reference` share. It cuts a fragment until each part
lies in one zone (see `pyramid`), and the projection's Jacobian is nearly linear over it. Each of
them then supplies one function,

    moments(pyramid, level, outline, tilt_u, tilt_v, need_slopes) -> (mean, along_u, along_v)

for the means of T, T·(u − centre_u) and T·(v − centre_v) over an `Outline`. The Jacobian weighs
the texture by 1 + tilt_u·(u − centre_u) + tilt_v·(v − centre_v). Where `need_slopes` is false, the
function may instead apply that weight itself, texel by texel, and return zero for the other two.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from raytrace.arrays import Record, Records, Singles
from raytrace.compiler.jit import inline, routine
from raytrace.compiler.lanes import Lanes, double, load, local_array, pack, splat
from raytrace.geometry.polygon import POLYGON_FIELDS, fetch, keep, measure, split
from raytrace.geometry.vectors import Line, vector
from raytrace.texture.cutting import Footprint, footprint_of, needs_slopes, plan_part
from raytrace.texture.detail import MOST_LEVELS, square_texel_variance
from raytrace.texture.fragments import NO_TEXTURE, Moments, put_moments
from raytrace.texture.interpolation import interpolation_moments
from raytrace.texture.outline import is_magnified, outline_of, texel_wide, with_some_area
from raytrace.texture.pyramid import CLAMP, texel, texel_at

STACK = 96  # parts that may wait
UNSEEN = 1e-5  # the exact methods leave out interpolation where it would change less than this

_PART = np.dtype([*POLYGON_FIELDS, ("ceiling", "i8")])  # the coarsest level that it may use


@inline
def integrate_fragments(
    moments: Callable[..., Any],
    table: Records,
    mappings: Records,
    fragments: Records,
    sloped: bool,
    out: Singles,
) -> None:
    """The body of an exact integrator: see `fragments`."""
    zero = pack((0, 0, 0, 0))
    for index in range(len(fragments)):
        fragment = fragments[index]
        mapping = mappings[fragment.mapping]
        if mapping.texture == NO_TEXTURE:
            put_moments(out, index, zero + 1, zero, zero)
        else:
            zones = table[mapping.texture]
            integrate_fragment(moments, zones, mapping, fragment, 0.0, sloped, out, index)


@inline
def integrate_fragment(
    moments: Callable[..., Any],
    zones: Records,
    mapping: Record,
    fragment: Record,
    tolerance: float,
    sloped: bool,
    out: Singles,
    index: int,
) -> None:
    """Put one fragment's moments at `index`. A tolerance of 0 keeps to the finest level."""
    stack, zero = local_array(STACK, _PART), pack((0, 0, 0, 0))
    allowed = tolerance / mapping.brightness
    x, y = load(fragment.x, 0, 8), load(fragment.y, 0, 8)
    area, centre_x, centre_y = fragment.area, fragment.centre_x, fragment.centre_y
    footprint = footprint_of(mapping, x, y, centre_x, centre_y)
    if _is_in_one_texel(zones[0, 0], footprint):
        put_moments(out, index, _texel_under(zones[0, 0], 0, footprint), zero, zero)
        return

    # The fragment itself is the first part, and nearly always the only one.
    colour = along_x = along_y = zero
    covered, waiting, ceiling, whole = 0.0, 0, MOST_LEVELS, True
    while True:
        plan = plan_part(zones, mapping, x, y, area, footprint, allowed, sloped, ceiling)
        if plan.must_cut and waiting < STACK - 4:
            if whole:
                keep(stack[0], fetch(fragment))
            waiting = _cut_top(stack, waiting, plan.cut, ceiling, plan.level)
        elif footprint.w > 0:
            pyramid = zones[plan.zone_v, plan.zone_u]
            mean, slope_x, slope_y = _integrate(
                moments, pyramid, plan.level, mapping, footprint, allowed, sloped
            )
            covered += area
            colour += area * mean
            along_x += area * (slope_x + (centre_x - fragment.centre_x) * mean)
            along_y += area * (slope_y + (centre_y - fragment.centre_y) * mean)
        if waiting == 0:
            break
        waiting, whole = waiting - 1, False
        part = stack[waiting]
        x, y, ceiling = load(part.x, 0, 8), load(part.y, 0, 8), part.ceiling
        area, centre_x, centre_y = measure(x, y)
        footprint = footprint_of(mapping, x, y, centre_x, centre_y)
    scale = 1 / covered if covered > 0 else 0.0
    put_moments(out, index, colour * scale, along_x * scale, along_y * scale)


@inline
def _is_in_one_texel(pyramid: Record, footprint: Footprint) -> bool:
    left, top, right, bottom = footprint.box
    width, height = pyramid.width[0], pyramid.height[0]
    return (
        (right * width <= np.floor(left * width) + 1)
        & (bottom * height <= np.floor(top * height) + 1)
        & (footprint.spread < 1)
        & (pyramid.interpolates == 0)
        & ((pyramid.wrap_u != CLAMP) | ((left >= 0) & (right <= 1)))
        & ((pyramid.wrap_v != CLAMP) | ((top >= 0) & (bottom <= 1)))
    )


@inline
def _texel_under(pyramid: Record, level: int, footprint: Footprint) -> Lanes:
    u, v = footprint.centre_u * pyramid.width[level], footprint.centre_v * pyramid.height[level]
    return texel_at(pyramid, level, u, v)


@routine
def _cut_top(stack: Records, top: int, line: Line, inner_ceiling: int, outer_ceiling: int) -> int:
    """Replace the part at `top` with its two sides. Gives the new number of parts."""
    inner, outer = split(fetch(stack[top]), line)
    for side, ceiling in (outer, outer_ceiling), (inner, inner_ceiling):
        while side.count:
            stack[top].ceiling = ceiling
            side = keep(stack[top], side)
            top += 1
    return top


@inline
def _integrate(
    moments: Callable[..., Any],
    pyramid: Record,
    level: int,
    mapping: Record,
    footprint: Footprint,
    allowed: float,
    sloped: bool,
) -> Moments:
    """The three moments on the screen of a part that needs no more cutting."""
    zero = pack((0, 0, 0, 0))
    if level == pyramid.top or footprint.spread > 0.5:
        return _texel_under(pyramid, level, footprint), zero, zero

    width, height = pyramid.width[level], pyramid.height[level]
    u, v = footprint.u * width, footprint.v * height
    slopes = footprint.jacobian * pack((width, width, height, height))
    determinant = slopes[0] * slopes[3] - slopes[1] * slopes[2]
    inverse = pack((slopes[3], -slopes[1], -slopes[2], slopes[0]))
    inverse *= 1 / determinant if determinant != 0 else 0.0
    corrects = pyramid.bilinear != 0 and level == 0 and _needs_tents(pyramid, slopes, allowed)
    if corrects:
        u, v, is_whole = with_some_area(u, v)
        inverse = inverse if is_whole else zero
    elif pyramid.interpolates > pyramid.bilinear and level == 0 and is_magnified(slopes):
        size = pack((width, height, width, height))
        centre = pack((footprint.centre_u, footprint.centre_v, 0, 0)) * size
        limits = vector(mapping.bounds) * size
        u, v, inverse = texel_wide((u, v), footprint.offsets, centre, slopes, limits)
    outline, unit_u, unit_v = outline_of(u, v, width, height)

    # The inverse Jacobian takes slopes on the texture to the screen, where the weight goes as W³.
    inverse *= pack((unit_u, unit_v, unit_u, unit_v))
    dxdu, dxdv, dydu, dydv = inverse[0], inverse[1], inverse[2], inverse[3]
    growth = vector(mapping.matrix, 2) * (3 / footprint.w)
    tilt_u, tilt_v = growth[0] * dxdu + growth[1] * dydu, growth[0] * dxdv + growth[1] * dydv

    # Weighing whole texels is good enough if the weight changes little across one, and leaving
    # the weight out is if it changes little across the footprint.
    per_texel, per_footprint = abs(tilt_u) + abs(tilt_v), 3 * footprint.spread
    need_slopes = (
        sloped
        or corrects
        or needs_slopes(min(per_texel, 2 * per_footprint), pyramid.contrast[level], allowed)
    )
    quick = zero if per_texel > per_footprint else pack((tilt_u, tilt_v, 0, 0))
    mean, along_u, along_v = moments(pyramid, level, outline, quick[0], quick[1], need_slopes)
    if corrects:
        more, more_u, more_v = _interpolation(pyramid, u, v)
        mean += more
        along_u += more_u * (1 / unit_u if unit_u > 0 else 0.0)
        along_v += more_v * (1 / unit_v if unit_v > 0 else 0.0)
    mean += tilt_u * along_u + tilt_v * along_v
    return mean, dxdu * along_u + dxdv * along_v, dydu * along_u + dydv * along_v


@inline
def _needs_tents(pyramid: Record, slopes: Lanes, allowed: float) -> bool:
    """Whether square texels are too far from a bilinear texture, for a pixel of this Jacobian."""
    sides = splat(slopes[0], 1), splat(slopes[2], 1), splat(slopes[1], 1), splat(slopes[3], 1)
    return square_texel_variance(pyramid, sides)[0] > max(0.5 * allowed, UNSEEN) ** 2


@routine
def _interpolation(pyramid: Record, u: Lanes, v: Lanes) -> Moments:
    """What interpolating the finest level adds to a polygon's moments."""
    area, centre_u, centre_v = measure(u, v)
    axes = (pyramid.width[0], pyramid.wrap_u), (pyramid.height[0], pyramid.wrap_v)
    sums = interpolation_moments(_finest_texel, pyramid, axes, u, v, (centre_u, centre_v))
    return sums[0] / area, sums[1] / area, sums[2] / area


@inline
def _finest_texel(pyramid: Record, index: int) -> Lanes:
    return double(texel(pyramid, 0, index))
