"""Decide where a part of a fragment must be cut, and on which zone and level it is then read."""

from typing import Any, NamedTuple

import numpy as np

from raytrace.arrays import Record, Records
from raytrace.compiler.jit import inline, routine
from raytrace.compiler.lanes import Lanes, highest, lowest, pack
from raytrace.geometry.polygon import bounds, sides_of
from raytrace.geometry.vectors import Line, value_at, vector
from raytrace.texture.detail import coarsest_level
from raytrace.texture.fragments import project
from raytrace.texture.pyramid import AFTER, AVERAGED, BEFORE, CLAMP, INSIDE, ON_EDGE

FAR_REPEATS = 64.0  # an axis is averaged once a pixel spans this many repeats along it,
FAR_TEXELS = 16_384  # and this many texels
FEW_REPEATS = 8.0  # a tolerance may lower the first of those, as far as this
SMALLEST_PART = 1e-7  # a part of less than this share of a pixel is not cut again
SMALLEST_FAR_PART = (
    0.02  # nor is one of less than this, once the texture's mean will do at its centroid
)
FINEST_TOLERANCE = 1e-4  # for the Jacobian's curvature, which no method integrates exactly
SLOPE_GAIN = 0.1  # the most that a weight's change within a texel matters, for a contrast of 1


class Footprint(NamedTuple):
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


class Plan(NamedTuple):
    """Where to cut a part, or else which zone and level to integrate it on."""

    must_cut: bool
    cut: Line
    zone_u: int
    zone_v: int
    level: int  # with a cut, the ceiling for the outer side


@inline
def footprint_of(
    mapping: Record, x: Lanes, y: Lanes, centre_x: float, centre_y: float
) -> Footprint:
    ws = value_at(vector(mapping.matrix, 2), x, y)
    scale, near = 1 / ws, highest(ws)
    u = value_at(vector(mapping.matrix, 0), x, y) * scale
    v = value_at(vector(mapping.matrix, 1), x, y) * scale
    centre_u, centre_v, w, jacobian = project(mapping, centre_x, centre_y)
    spread = 1 - max(lowest(ws), 0.0) / near if near > 0 else 0.0
    offsets = x - centre_x, y - centre_y
    return Footprint(offsets, u, v, bounds(u, v), centre_u, centre_v, w, jacobian, near, spread)


@inline
def plan_part(
    zones: Records,
    mapping: Record,
    x: Lanes,
    y: Lanes,
    area: float,
    footprint: Footprint,
    allowed: float,
    sloped: bool,
    ceiling: int,
) -> Plan:
    whole, slopes, spread = zones[0, 0], footprint.jacobian, footprint.spread
    depth = vector(mapping.matrix, 2)
    halfway = pack((0, 0, footprint.near * (1 - spread / 2), 0)) - depth
    shrink = (footprint.w / footprint.near) ** 2  # to a pixel's extent at the part's near end
    extent_u, extent_v = abs(slopes[0]) + abs(slopes[1]), abs(slopes[2]) + abs(slopes[3])
    far = FAR_REPEATS
    if allowed > 0:  # a repeat that is only partly covered is wrong by about this share of it
        far = min(max(0.3 * whole.contrast[0] / allowed, FEW_REPEATS), FAR_REPEATS)
    zone_u = _zone(whole.wrap_u, whole.width[0], footprint.centre_u, extent_u * shrink, far)
    zone_v = _zone(whole.wrap_v, whole.height[0], footprint.centre_v, extent_v * shrink, far)

    # Cut at the edges of a clamped image.
    left, top, right, bottom = footprint.box
    past_u = (whole.wrap_u == CLAMP) & ((left < 0) | (right > 1))
    past_v = (whole.wrap_v == CLAMP) & ((top < 0) | (bottom > 1))
    if past_u | past_v | (spread >= 1):
        for side in range(4):
            line = vector(mapping.matrix, side & 1) - (side >> 1) * depth
            if (whole.wrap_v if side & 1 else whole.wrap_u) == CLAMP and _crosses(line, x, y):
                return Plan(True, line, zone_u, zone_v, ceiling)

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
    smallest = SMALLEST_FAR_PART if level == pyramid.top else SMALLEST_PART
    if (too_bent or spread > 0.5) and area > smallest and pyramid.top > 0:
        return Plan(True, halfway, zone_u, zone_v, ceiling)
    if level > 0 and (mapping.bounds[0] > -np.inf or mapping.bounds[1] > -np.inf):
        level, line, must_cut = _keep_in_bounds(pyramid, level, mapping, x, y)
        return Plan(must_cut, line, zone_u, zone_v, level)
    return Plan(False, halfway, zone_u, zone_v, level)


@inline
def is_too_bent(spread: Any, share: Any, contrast: Any, allowed: Any, sloped: bool) -> Any:
    """Whether a linear weight would serve this share of a pixel badly. It takes lanes too."""
    bend = spread * (0.15 * spread + (0.04 if sloped else 0.0)) * contrast
    error = bend * bend * share
    return (error > 0.25 * allowed * allowed) & (error > FINEST_TOLERANCE**2)


@inline
def needs_slopes(change: Any, contrast: Any, allowed: Any) -> Any:
    """Whether a weight that changes by this share across a texel must be integrated within it."""
    return SLOPE_GAIN * change * contrast >= allowed


@inline
def _zone(wrap: int, size: float, centre: float, extent: float, far: float) -> int:
    if wrap == CLAMP:
        return BEFORE if centre < 0 else AFTER if centre > 1 else INSIDE
    return AVERAGED if extent > far and extent * size > FAR_TEXELS else INSIDE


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
        limit = sign * (np.ceil(sign * mapping.bounds[side] * size - ON_EDGE) + blur) / size
        line = sign * (vector(mapping.matrix, side & 1) - limit * depth)
        inside, outside = sides_of(line, x, y)
        if outside == 0 or not np.isfinite(limit):
            side += 1
        elif inside == 0:
            level, side = level - 1, 0
        else:
            return level - 1, line, True
    return level, depth, False
