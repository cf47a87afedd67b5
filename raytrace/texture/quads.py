"""Plan how to integrate eight fragments of one surface, all at once.

Here a lane is a fragment. Corners and sides take 32 lanes: eight first corners, eight second ones,
and so on, with a triangle's first corner again as its fourth.

A footprint is walked along its longer axis, four texels at a step, with a fixed number of patches
across it:

        +---+---+
        | /‾‾/  |
      +---+---+-+       steps = 3, across = 2
      | /  /  |
    +---+---+-+
    | /__/  |
    +---+---+
"""

from typing import NamedTuple

import numpy as np

from raytrace.arrays import Record, Records
from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import (
    Lanes,
    absolute,
    bits,
    ceil,
    double,
    floor,
    highest,
    join,
    load,
    local_array,
    maximum,
    minimum,
    pack,
    shuffler,
    single,
    splat,
    store,
    total,
    where,
)
from raytrace.geometry.vectors import value_at, vector
from raytrace.texture.detail import coarsest_levels
from raytrace.texture.footprint import is_too_bent, needs_slopes
from raytrace.texture.outline import NARROW
from raytrace.texture.pyramid import CLAMP, into_first_period

GROUP = 8
MOST_PATCHES = 2048  # float32 places a side well enough in a footprint of this size
LEAST_AREA = 0.02  # in texels; float32 is too coarse for a thinner footprint
MOST_EXACT = 24  # patches; past this, `scan` gains more by skipping sides than it loses on branches
RAMP_CORNERS, RAMP_SIDES = 0.003, 0.001  # the variance that ramps add, for a roughness of 1
WIDEST_TEXEL = 0.7  # in pixels; a wider one has no one place at which to weigh it

MOST_LEEWAY = 9.0

# The ways to sum a footprint.
GENERAL, ONE_TEXEL, BILINEAR, RAMPS, AREAS, MOMENTS = map(float, range(6))

_ONE, _FOUR = ("f4", (GROUP,)), ("f4", (4 * GROUP,))
PLANS = np.dtype(
    [
        ("left", "f8", (GROUP,)),  # the texel that all below is measured from
        ("top", "f8", (GROUP,)),
        *((name, *_ONE) for name in ("way", "level", "leeway", "steps", "across")),
        *((name, *_ONE) for name in ("start_u", "start_v", "step_u", "step_v", "next_u")),
        *(
            (name, *_ONE)
            for name in ("point_u", "point_v", "centre_u", "centre_v", "tilt_u", "tilt_v")
        ),
        *((name, *_ONE) for name in ("dxdu", "dxdv", "dydu", "dydv")),
        *(
            (name, *_FOUR) for name in ("u", "v", "dudv", "dvdu")
        ),  # corners, and their sides' slopes
        *((name, *_FOUR) for name in ("ramp_u", "ramp_v", "ramp_0")),  # see `sweep`
    ]
)


class Budget(NamedTuple):
    allowed: float  # the RMS error that a pixel may have, before it is multiplied by any gain
    leeway: float  # see `integrate_auto`
    sloped: bool


class _Footprints(NamedTuple):
    u: Lanes  # the corners
    v: Lanes
    centre_u: Lanes  # where the centroids on the screen land
    centre_v: Lanes
    dudx: Lanes  # the Jacobian there
    dudy: Lanes
    dvdx: Lanes
    dvdy: Lanes


_next_corner = shuffler((lane + 8) % 32 for lane in range(32))
_each_corner = shuffler(lane % 8 for lane in range(32))
_first, _second, _third, _fourth = (shuffler(range(8 * k, 8 * k + 8)) for k in range(4))


@inline
def _least(corners: Lanes) -> Lanes:
    return minimum(
        minimum(_first(corners), _second(corners)), minimum(_third(corners), _fourth(corners))
    )


@inline
def _most(corners: Lanes) -> Lanes:
    return maximum(
        maximum(_first(corners), _second(corners)), maximum(_third(corners), _fourth(corners))
    )


@inline
def _sum(corners: Lanes) -> Lanes:
    return (_first(corners) + _second(corners)) + (_third(corners) + _fourth(corners))


@inline
def _transposed(fragments: Records) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes, Lanes]:
    """The first four corners, the centroids, the areas and the numbers of corners."""
    x, y = local_array(32, np.float64), local_array(32, np.float64)
    rest = local_array(32, np.float64)
    for lane in range(GROUP):
        fragment = fragments[min(lane, len(fragments) - 1)]
        for corner in range(4):
            x[8 * corner + lane], y[8 * corner + lane] = fragment.x[corner], fragment.y[corner]
        rest[lane], rest[8 + lane] = fragment.centre_x, fragment.centre_y
        rest[16 + lane], rest[24 + lane] = fragment.area, fragment.count
    more = load(rest, 0, 32)
    return load(x, 0, 32), load(y, 0, 32), _first(more), _second(more), _third(more), _fourth(more)


@inline
def _of_level(values: Record, levels: Lanes, last: int) -> Lanes:
    """`values[levels]`."""
    chosen = splat(values[0], 8)
    for level in range(1, last + 1):
        chosen = where(levels == level, values[level], chosen)
    return chosen


@inline
def _carried(mapping: Record, x: Lanes, y: Lanes, centre_x: Lanes, centre_y: Lanes) -> _Footprints:
    """The footprints in the image's unit square."""
    across, down = vector(mapping.matrix, 0), vector(mapping.matrix, 1)
    depth = vector(mapping.matrix, 2)
    per_w, scale = 1 / value_at(depth, x, y), 1 / value_at(depth, centre_x, centre_y)
    u, v = value_at(across, centre_x, centre_y) * scale, value_at(down, centre_x, centre_y) * scale
    dudx, dudy = (across[0] - u * depth[0]) * scale, (across[1] - u * depth[1]) * scale
    dvdx, dvdy = (down[0] - v * depth[0]) * scale, (down[1] - v * depth[1]) * scale
    corner_u, corner_v = value_at(across, x, y) * per_w, value_at(down, x, y) * per_w
    return _Footprints(corner_u, corner_v, u, v, dudx, dudy, dvdx, dvdy)


@inline
def _scaled(at: _Footprints, width: Lanes, height: Lanes) -> _Footprints:
    u, v = at.u * _each_corner(width), at.v * _each_corner(height)
    dudx, dudy, dvdx, dvdy = at.dudx * width, at.dudy * width, at.dvdx * height, at.dvdy * height
    return _Footprints(u, v, at.centre_u * width, at.centre_v * height, dudx, dudy, dvdx, dvdy)


@inline
def _measured_from(at: _Footprints, left: Lanes, top: Lanes) -> _Footprints:
    u, v = at.u - _each_corner(left), at.v - _each_corner(top)
    centre_u, centre_v = at.centre_u - left, at.centre_v - top
    return _Footprints(u, v, centre_u, centre_v, at.dudx, at.dudy, at.dvdx, at.dvdy)


@inline
def _stretch(corners: Lanes) -> tuple[Lanes, Lanes]:
    """The gain and offset that take a narrow footprint to half a texel, as in `outline`."""
    least, most = _least(corners), _most(corners)
    narrow, gain = most - least < NARROW, 0.5 / maximum(most - least, 1e-12)
    offset = where(most > 1, 1 - gain, 0.25 - least * gain)
    return where(narrow, gain, 1.0), where(narrow, offset, 0.0)


@inline
def plan_group(
    pyramid: Record, mapping: Record, fragments: Records, budget: Budget, plans: Record
) -> float:
    """Fill in `PLANS` for up to eight fragments. Give the sum of area × squared error expected."""
    x, y, centre_x, centre_y, share, corners = _transposed(fragments)
    depth, unit = vector(mapping.matrix, 2), _carried(mapping, x, y, centre_x, centre_y)
    ws, per_w = value_at(depth, x, y), 1 / value_at(depth, centre_x, centre_y)
    spread, growth_x, growth_y = 1 - _least(ws) / _most(ws), depth[0] * per_w, depth[1] * per_w

    # Choose the level, and go over to its texels.
    leeway = budget.leeway * (absolute(growth_x) + absolute(growth_y))
    leeway = minimum(maximum(leeway, 1.0), MOST_LEEWAY)
    at = _scaled(unit, splat(pyramid.width[0], 8), splat(pyramid.height[0], 8))
    sides = at.dudx, at.dvdx, at.dudy, at.dvdy
    level, error = coarsest_levels(pyramid, sides, budget.allowed, leeway)
    last = int(highest(level))
    width, height = _of_level(pyramid.width, level, last), _of_level(pyramid.height, level, last)
    at = _scaled(unit, width, height)
    in_tile = _within(at.u, mapping.bounds[0] * width + 2, mapping.bounds[2] * width - 2)
    in_tile &= _within(at.v, mapping.bounds[1] * height + 2, mapping.bounds[3] * height - 2)
    plain = (corners <= 4) & (per_w > 0) & (spread >= 0) & (spread < 0.6) & (in_tile | (level == 0))
    if pyramid.wrap_u == CLAMP:
        plain &= _within(at.u, splat(0.0, 8), width)
    if pyramid.wrap_v == CLAMP:
        plain &= _within(at.v, splat(0.0, 8), height)
    way = splat(GENERAL, 8)
    if pyramid.interpolates:
        speed_u, speed_v = (
            at.dudx * at.dudx + at.dudy * at.dudy,
            at.dvdx * at.dvdx + at.dvdy * at.dvdy,
        )
        enlarged = plain & in_tile & (level == 0) & (maximum(speed_u, speed_v) < 1 - 1e-9)
        plain &= (minimum(speed_u, speed_v) >= 1 - 1e-9) | (level > 0)
        way = where(enlarged, BILINEAR, way)
    left, top = floor(_least(at.u)), floor(_least(at.v))
    at = _measured_from(at, left, top)
    store(plans.left, 0, into_first_period(left, width, pyramid.wrap_u))
    store(plans.top, 0, into_first_period(top, height, pyramid.wrap_v))
    store(plans.level, 0, single(join(level, where(level > 0, leeway, 1.0))))

    store(plans.point_u, 0, single(join(at.centre_u, at.centre_v)))
    plain_way = splat(ONE_TEXEL, 8)
    one_texel = (maximum(_most(at.u), _most(at.v)) <= 1) | (level == pyramid.top)
    if bits(plain & one_texel) != bits(plain):
        # Take the cheapest way whose own error is small beside what is allowed.
        (gain_u, offset_u), (gain_v, offset_v) = _stretch(at.u), _stretch(at.v)
        at = _measured_from(_scaled(at, gain_u, gain_v), -offset_u, -offset_v)
        patches, slant = _plan_walk(at, plans), _plan_sides(at, plans)
        pixel, texel, tilt = _plan_weights(at, growth_x, growth_y, plans)
        contrast = _of_level(pyramid.contrast, level, last)
        steep = needs_slopes(tilt, contrast, budget.allowed) | (splat(budget.sloped, 8) > 0)
        bent = is_too_bent(spread, share, contrast, budget.allowed, budget.sloped)
        awkward = bent | (pixel * share < LEAST_AREA) | (patches > MOST_EXACT)
        plain_way = where(awkward, GENERAL, where(steep, splat(MOMENTS, 8), AREAS))

        rough = _of_level(pyramid.roughness, level, last) / pixel
        ramp_error = rough * rough * (RAMP_CORNERS + RAMP_SIDES * slant)
        ramps = share > (1 - 1e-6) * (_most(x) - _least(x)) * (_most(y) - _least(y))  # a square
        ramps &= ramp_error < maximum(error, budget.allowed**2)
        ramps &= in_tile & (patches <= MOST_PATCHES)
        ramps &= texel < (WIDEST_TEXEL if budget.sloped else np.inf)
        plain_way = where(one_texel, ONE_TEXEL, where(ramps, RAMPS, plain_way))
        error = where(plain_way == RAMPS, maximum(error, ramp_error), error)
    store(plans.way, 0, single(where(plain, plain_way, way)))
    error = where(plain, error, where(level > 0, leeway * (budget.allowed**2 / 2), 0.0))
    return total(where(pack((0, 1, 2, 3, 4, 5, 6, 7)) < len(fragments), error * share, 0.0))


@inline
def _within(corners: Lanes, low: Lanes, high: Lanes) -> Lanes:
    return (_least(corners) >= low) & (_most(corners) <= high)


@inline
def _plan_weights(
    at: _Footprints, growth_x: Lanes, growth_y: Lanes, plans: Record
) -> tuple[Lanes, Lanes, Lanes]:
    """Note the inverse Jacobian, and the tilt of W, whose cube is the weight.

    Give a pixel's area in texels, a texel's extent in pixels, and the weight's change across one.
    """
    determinant = at.dudx * at.dvdy - at.dudy * at.dvdx
    scale = 1 / determinant
    dxdu, dxdv, dydu, dydv = at.dvdy * scale, -at.dudy * scale, -at.dvdx * scale, at.dudx * scale
    tilt_u, tilt_v = growth_x * dxdu + growth_y * dydu, growth_x * dxdv + growth_y * dydv
    store(plans.centre_u, 0, single(join(join(at.centre_u, at.centre_v), join(tilt_u, tilt_v))))
    store(plans.dxdu, 0, single(join(join(dxdu, dxdv), join(dydu, dydv))))
    texel = maximum(absolute(dxdu) + absolute(dxdv), absolute(dydu) + absolute(dydv))
    return absolute(determinant), texel, 3 * (absolute(tilt_u) + absolute(tilt_v))


@inline
def _plan_walk(at: _Footprints, plans: Record) -> Lanes:
    """Lay patches over each footprint, and give their number."""
    right, bottom = _most(at.u), _most(at.v)
    upright = bottom > right
    along = where(_each_corner(upright), at.v, at.u)
    aside = where(_each_corner(upright), at.u, at.v)

    # Follow the pixel's longer side, unless the bounding box takes no more patches.
    x_along, x_aside = where(upright, at.dvdx, at.dudx), where(upright, at.dudx, at.dvdx)
    y_along, y_aside = where(upright, at.dvdy, at.dudy), where(upright, at.dudy, at.dvdy)
    by_x = absolute(x_along) > absolute(y_along)
    slope = where(by_x, x_aside, y_aside) / where(by_x, x_along, y_along)
    drift = aside - _each_corner(slope) * along
    start = _least(drift) + 4 * minimum(slope, 0.0)
    across = ceil((_most(drift) + 4 * maximum(slope, 0.0) - start + 1) * 0.25)
    boxed = ceil(minimum(right, bottom) * 0.25)
    follows = across < boxed
    start, step = where(follows, start, 0.0), where(follows, 4 * slope, 0.0)
    steps, across = ceil(maximum(right, bottom) * 0.25), where(follows, across, boxed)
    store(plans.steps, 0, single(join(steps, across)))
    store(plans.start_u, 0, single(join(where(upright, start, 0.0), where(upright, 0.0, start))))
    store(plans.step_u, 0, single(join(where(upright, step, 4.0), where(upright, 4.0, step))))
    store(plans.next_u, 0, single(where(upright, splat(4.0, 8), 0.0)))
    return steps * across


@inline
def _plan_sides(at: _Footprints, plans: Record) -> Lanes:
    """Note each side's slopes and its ramp. Give Σ length × slope², to which ramps' errors go."""
    u, v, determinant = single(at.u), single(at.v), at.dudx * at.dvdy - at.dudy * at.dvdx
    du, dv = _next_corner(u) - u, _next_corner(v) - v
    store(plans.u, 0, u)
    store(plans.v, 0, v)
    store(plans.dudv, 0, where(absolute(dv) > 1e-12, du / dv, 0.0))
    store(plans.dvdu, 0, where(absolute(du) > 1e-12, dv / du, 0.0))
    shorter, per_longer = (
        minimum(absolute(du), absolute(dv)),
        1 / maximum(absolute(du), absolute(dv)),
    )
    inward = where(_each_corner(determinant > 0), per_longer, -per_longer)
    ramp_u, ramp_v = -dv * inward, du * inward
    store(plans.ramp_u, 0, ramp_u)
    store(plans.ramp_v, 0, ramp_v)
    store(plans.ramp_0, 0, 0.5 + ramp_u * (0.5 - u) + ramp_v * (0.5 - v))
    return double(_sum(shorter * shorter * per_longer))
