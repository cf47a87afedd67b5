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
from typing import Any, NamedTuple

import numpy as np

from raytrace.arrays import Record, Records, Singles
from raytrace.compiler.jit import inline, routine
from raytrace.compiler.lanes import Lanes, highest, load, local_array, lowest, pack
from raytrace.geometry.polygon import POLYGON_FIELDS, bounds, fetch, keep, measure, sides_of, split
from raytrace.geometry.vectors import Line, value_at, vector
from raytrace.texture.detail import MOST_LEVELS, coarsest_level
from raytrace.texture.fragments import NO_TEXTURE, project, put_moments
from raytrace.texture.outline import is_magnified, outline_of, texel_wide
from raytrace.texture.pyramid import AFTER, AVERAGED, BEFORE, CLAMP, INSIDE, texel_at

FAR_REPEATS = 64  # an axis is averaged once a pixel spans this many repeats along it,
FAR_TEXELS = 16_384  # and this many texels
SPECK = 1e-7  # a part of less than this share of a pixel is not cut again
FINEST_TOLERANCE = 1e-4  # for the Jacobian's curvature, which no method integrates exactly
STACK = 96

_PART = np.dtype([*POLYGON_FIELDS, ("ceiling", "i8")])  # the coarsest level that it may use


class _Footprint(NamedTuple):
    """A part of a fragment, in the image's unit square."""

    offsets: tuple[Lanes, Lanes]  # the corners on the screen, from their centroid
    u: Lanes  # and on the texture
    v: Lanes
    box: tuple[float, float, float, float]
    centre_u: float  # where the centroid on the screen lands
    centre_v: float
    w: float  # W there
    jacobian: Lanes
    near: float  # the largest W, and
    spread: float  # how much less the smallest is, as a share of it: 1 at the horizon


class _Plan(NamedTuple):
    """Where to cut a part, or else which zone and level to integrate it on."""

    must_cut: bool
    cut: Line
    zone_u: int
    zone_v: int
    level: int  # with a cut, the ceiling for the outer side


@inline
def integrate_fragments(
    moments: Callable[..., Any],
    table: Records,
    mappings: Records,
    fragments: Records,
    tolerance: float,
    sloped: bool,
    out: Singles,
) -> None:
    """The body of an integrator: see `fragments`. A tolerance of 0 keeps to the finest level."""
    stack = local_array(STACK, _PART)
    zero = pack((0, 0, 0, 0))
    for index in range(len(fragments)):
        fragment = fragments[index]
        mapping = mappings[fragment.mapping]
        if mapping.texture == NO_TEXTURE:
            put_moments(out, index, zero + 1, zero, zero)
            continue
        zones, allowed = table[mapping.texture], tolerance / mapping.brightness
        x, y = load(fragment.x, 0, 8), load(fragment.y, 0, 8)
        area, centre_x, centre_y = fragment.area, fragment.centre_x, fragment.centre_y
        footprint = _carry(mapping, x, y, centre_x, centre_y)
        if _is_in_one_texel(zones[0, 0], footprint):
            put_moments(out, index, _texel_under(zones[0, 0], 0, footprint), zero, zero)
            continue

        # The fragment itself is the first part, and nearly always the only one.
        colour = along_x = along_y = zero
        covered, waiting, ceiling, whole = 0.0, 0, MOST_LEVELS, True
        while True:
            plan = _plan(zones, mapping, x, y, area, footprint, allowed, sloped, ceiling)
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
            footprint = _carry(mapping, x, y, centre_x, centre_y)
        scale = 1 / covered if covered > 0 else 0.0
        put_moments(out, index, colour * scale, along_x * scale, along_y * scale)


@inline
def _carry(mapping: Record, x: Lanes, y: Lanes, centre_x: float, centre_y: float) -> _Footprint:
    ws = value_at(vector(mapping.matrix, 2), x, y)
    scale, near = 1 / ws, highest(ws)
    u = value_at(vector(mapping.matrix, 0), x, y) * scale
    v = value_at(vector(mapping.matrix, 1), x, y) * scale
    centre_u, centre_v, w, jacobian = project(mapping, centre_x, centre_y)
    spread = 1 - max(lowest(ws), 0.0) / near if near > 0 else 0.0
    offsets = x - centre_x, y - centre_y
    return _Footprint(offsets, u, v, bounds(u, v), centre_u, centre_v, w, jacobian, near, spread)


@inline
def _is_in_one_texel(pyramid: Record, footprint: _Footprint) -> bool:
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
def _texel_under(pyramid: Record, level: int, footprint: _Footprint) -> Lanes:
    u, v = footprint.centre_u * pyramid.width[level], footprint.centre_v * pyramid.height[level]
    return texel_at(pyramid, level, u, v)


@inline
def _plan(
    zones: Records,
    mapping: Record,
    x: Lanes,
    y: Lanes,
    area: float,
    footprint: _Footprint,
    allowed: float,
    sloped: bool,
    ceiling: int,
) -> _Plan:
    whole, slopes, spread = zones[0, 0], footprint.jacobian, footprint.spread
    depth = vector(mapping.matrix, 2)
    halfway = pack((0, 0, footprint.near * (1 - spread / 2), 0)) - depth
    shrink = (footprint.w / footprint.near) ** 2  # to a pixel's extent at the part's near end
    extent_u, extent_v = abs(slopes[0]) + abs(slopes[1]), abs(slopes[2]) + abs(slopes[3])
    zone_u = _zone(whole.wrap_u, whole.width[0], footprint.centre_u, extent_u * shrink)
    zone_v = _zone(whole.wrap_v, whole.height[0], footprint.centre_v, extent_v * shrink)

    # Cut at the edges of a clamped image.
    left, top, right, bottom = footprint.box
    past_u = (whole.wrap_u == CLAMP) & ((left < 0) | (right > 1))
    past_v = (whole.wrap_v == CLAMP) & ((top < 0) | (bottom > 1))
    if past_u | past_v | (spread >= 1):
        for side in range(4):
            line = vector(mapping.matrix, side & 1) - (side >> 1) * depth
            if (whole.wrap_v if side & 1 else whole.wrap_u) == CLAMP and _crosses(line, x, y):
                return _Plan(True, line, zone_u, zone_v, ceiling)

    pyramid = zones[zone_v, zone_u]
    level = 0
    if allowed > 0:
        width, height = pyramid.width[0], pyramid.height[0]
        sides = slopes * pack((width, width, height, height))
        level = min(
            coarsest_level(pyramid, sides[0], sides[2], sides[1], sides[3], allowed), ceiling
        )

    # Halve the part in depth while a linear weight is too far from the true one.
    too_bent = is_too_bent(spread, area, pyramid.contrast[level], allowed, sloped)
    if (too_bent or spread > 0.5) and area > SPECK and pyramid.top > 0:
        return _Plan(True, halfway, zone_u, zone_v, ceiling)
    if level > 0 and (mapping.bounds[0] > -np.inf or mapping.bounds[1] > -np.inf):
        level, line, must_cut = _keep_in_bounds(pyramid, level, mapping, x, y)
        return _Plan(must_cut, line, zone_u, zone_v, level)
    return _Plan(False, halfway, zone_u, zone_v, level)


@inline
def is_too_bent(spread: Any, share: Any, contrast: Any, allowed: float, sloped: bool) -> Any:
    """Whether a linear weight would serve this share of a pixel badly. It takes lanes too."""
    bend = spread * (0.15 * spread + (0.04 if sloped else 0.0)) * contrast
    return bend * bend * share > max(allowed / 2, FINEST_TOLERANCE) ** 2


@inline
def needs_slopes(change: Any, contrast: Any, allowed: float) -> Any:
    """Whether a weight that changes by this share across a texel must be integrated within it."""
    return 0.1 * change * contrast >= allowed


@inline
def _zone(wrap: int, size: float, centre: float, extent: float) -> int:
    if wrap == CLAMP:
        return BEFORE if centre < 0 else AFTER if centre > 1 else INSIDE
    return AVERAGED if extent > FAR_REPEATS and extent * size > FAR_TEXELS else INSIDE


@inline
def _crosses(line: Line, x: Lanes, y: Lanes) -> bool:
    inside, outside = sides_of(line, x, y)
    return inside != 0 and outside != 0


@routine
def _keep_in_bounds(
    pyramid: Record, level: int, mapping: Record, x: Lanes, y: Lanes
) -> tuple[int, Line, bool]:
    """Keep off the coarse texels that straddle the edge of an atlas's tile.

    Gives a level and False, or a finer level for what is outside a line, that line, and True.
    """
    depth, side = vector(mapping.matrix, 2), 0
    while level > 0 and side < 4:
        sizes, sign = (pyramid.height if side & 1 else pyramid.width), 1 - (side & 2)
        size = sizes[level]
        blur = size * (1 << level) != sizes[0]  # odd sizes draw on up to one texel more
        limit = sign * (np.ceil(sign * mapping.bounds[side] * size - 1e-6) + blur) / size
        line = sign * (vector(mapping.matrix, side & 1) - limit * depth)
        inside, outside = sides_of(line, x, y)
        if outside == 0 or not np.isfinite(limit):
            side += 1
        elif inside == 0:
            level, side = level - 1, 0
        else:
            return level - 1, line, True
    return level, depth, False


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
    footprint: _Footprint,
    allowed: float,
    sloped: bool,
) -> tuple[Lanes, Lanes, Lanes]:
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
    if pyramid.interpolates != 0 and level == 0 and is_magnified(slopes):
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
    need_slopes = sloped or needs_slopes(
        min(per_texel, 2 * per_footprint), pyramid.contrast[level], allowed
    )
    quick = zero if per_texel > per_footprint else pack((tilt_u, tilt_v, 0, 0))
    mean, along_u, along_v = moments(pyramid, level, outline, quick[0], quick[1], need_slopes)
    mean += tilt_u * along_u + tilt_v * along_v
    return mean, dxdu * along_u + dxdv * along_v, dydu * along_u + dydv * along_v
