"""Plan how to integrate eight fragments of one surface, all at once.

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
    maximum,
    minimum,
    pack,
    single,
    splat,
    store,
    total,
    where,
)
from raytrace.geometry.vectors import value_at, vector
from raytrace.texture.auto.group import (
    GROUP,
    Footprints,
    carried,
    each_corner,
    least_of,
    measured_from,
    most_of,
    next_corner,
    of_level,
    scaled,
    stretch_of,
    sum_of,
    transposed,
    within,
)
from raytrace.texture.cutting import is_too_bent, needs_slopes
from raytrace.texture.detail import coarsest_levels
from raytrace.texture.pyramid import CLAMP, into_first_period

MOST_PATCHES = 2048  # float32 places a side well enough in a footprint of this size
LEAST_AREA = 0.02  # in texels; float32 is too coarse for a thinner footprint
LEAST_RAMPED = 2.0  # and ramps could miss every texel's centre in one smaller than this
MOST_EXACT = 24  # patches; past this, `scan` gains more by skipping sides than it loses on branches
RAMP_CORNERS, RAMP_SIDES = 0.003, 0.001  # the variance that ramps add, for a roughness of 1
WIDEST_TEXEL = 0.7  # in pixels; a wider one has no one place at which to weigh it
MOST_LEEWAY = 9.0  # see `integrate_auto`

# The ways to sum a footprint.
GENERAL, ONE_TEXEL, BILINEAR, RAMPS, AREAS, MOMENTS = map(float, range(6))


def _fields(names: str, lanes: int) -> list[tuple[str, str, tuple[int]]]:
    return [(name, "f4", (lanes,)) for name in names.split()]


# Fields that are listed together lie together, and are written in one store.
PLANS = np.dtype(
    [
        ("left", "f8", (GROUP,)),  # the texel that all below is measured from
        ("top", "f8", (GROUP,)),
        *_fields("way level leeway point_u point_v", GROUP),
        *_fields("steps across start drift upright", GROUP),  # the walk
        *_fields("centre_u centre_v tilt_u tilt_v dxdu dxdv dydu dydv", GROUP),  # the weights
        *_fields("u v dudv dvdu", 4 * GROUP),  # the corners, and their sides' slopes
        *_fields("ramp_along ramp_aside ramp_0", 4 * GROUP),  # see `sweep`
    ]
)


class Budget(NamedTuple):
    allowed: float  # the RMS error that a pixel may have, before it is multiplied by any gain
    leeway: float  # see `integrate_auto`
    sloped: bool


@inline
def _plan_single_texels(pyramid: Record, at: Footprints, fits: Lanes, plans: Record) -> bool:
    """Settle a group at once, if each of its footprints lies in one of the finest texels."""
    left, top = floor(least_of(at.u)), floor(least_of(at.v))
    width, height = splat(pyramid.width[0], 8), splat(pyramid.height[0], 8)
    fits &= (most_of(at.u) <= left + 1) & (most_of(at.v) <= top + 1)
    if pyramid.interpolates or bits(fits & _is_unclamped(pyramid, at, width, height)) != 0xFF:
        return False
    store(plans.left, 0, into_first_period(left, width, pyramid.wrap_u))
    store(plans.top, 0, into_first_period(top, height, pyramid.wrap_v))
    store(plans.way, 0, single(join(splat(ONE_TEXEL, 8), splat(0.0, 8))))
    return True


@inline
def _is_unclamped(pyramid: Record, at: Footprints, width: Lanes, height: Lanes) -> Lanes:
    """Whether footprints keep inside the image along each clamped axis."""
    inside = width > 0
    if pyramid.wrap_u == CLAMP:
        inside &= within(at.u, splat(0.0, 8), width)
    if pyramid.wrap_v == CLAMP:
        inside &= within(at.v, splat(0.0, 8), height)
    return inside


@inline
def plan_group(
    pyramid: Record, mapping: Record, fragments: Records, budget: Budget, plans: Record
) -> float:
    """Fill in `PLANS` for up to eight fragments. Give the sum of area × squared error expected."""
    x, y, centre_x, centre_y, share, corners = transposed(fragments)
    depth, unit = vector(mapping.matrix, 2), carried(mapping, x, y, centre_x, centre_y)
    ws, per_w = value_at(depth, x, y), 1 / value_at(depth, centre_x, centre_y)
    spread, growth_x, growth_y = 1 - least_of(ws) / most_of(ws), depth[0] * per_w, depth[1] * per_w
    plain = (corners <= 4) & (per_w > 0) & (spread >= 0) & (spread < 0.6)
    at = scaled(unit, splat(pyramid.width[0], 8), splat(pyramid.height[0], 8))
    if _plan_single_texels(pyramid, at, plain, plans):
        return 0.0

    # Choose the level, and go over to its texels.
    leeway = budget.leeway * (absolute(growth_x) + absolute(growth_y))
    leeway = minimum(maximum(leeway, 1.0), MOST_LEEWAY)
    sides = at.dudx, at.dvdx, at.dudy, at.dvdy
    level, error = coarsest_levels(pyramid, sides, budget.allowed, leeway)
    last = int(highest(level))
    width, height = of_level(pyramid.width, level, last), of_level(pyramid.height, level, last)
    at = scaled(unit, width, height)
    in_tile = within(at.u, mapping.bounds[0] * width + 2, mapping.bounds[2] * width - 2)
    in_tile &= within(at.v, mapping.bounds[1] * height + 2, mapping.bounds[3] * height - 2)
    plain &= (in_tile | (level == 0)) & _is_unclamped(pyramid, at, width, height)
    way = splat(GENERAL, 8)
    if pyramid.interpolates:
        speed_u = at.dudx * at.dudx + at.dudy * at.dudy
        speed_v = at.dvdx * at.dvdx + at.dvdy * at.dvdy
        enlarged = (level == 0) & (maximum(speed_u, speed_v) < 1 - 1e-9)
        way = where(plain & in_tile & enlarged, BILINEAR, way)
        plain &= (minimum(speed_u, speed_v) >= 1 - 1e-9) | (level > 0)
    left, top = floor(least_of(at.u)), floor(least_of(at.v))
    at = measured_from(at, left, top)
    store(plans.left, 0, into_first_period(left, width, pyramid.wrap_u))
    store(plans.top, 0, into_first_period(top, height, pyramid.wrap_v))
    store(plans.level, 0, single(join(level, where(level > 0, leeway, 1.0))))

    store(plans.point_u, 0, single(join(at.centre_u, at.centre_v)))
    plain_way = splat(ONE_TEXEL, 8)
    one_texel = (maximum(most_of(at.u), most_of(at.v)) <= 1) | (level == pyramid.top)
    if bits(plain & one_texel) != bits(plain):
        # Take the cheapest way whose own error is small beside what is allowed.
        (gain_u, offset_u), (gain_v, offset_v) = stretch_of(at.u), stretch_of(at.v)
        at = measured_from(scaled(at, gain_u, gain_v), -offset_u, -offset_v)
        patches, slant = _plan_walk(at, plans), _plan_sides(at, plans)
        pixel, texel, tilt = _plan_weights(at, growth_x, growth_y, plans)
        contrast = of_level(pyramid.contrast, level, last)
        steep = needs_slopes(tilt, contrast, budget.allowed) | (splat(budget.sloped, 8) > 0)
        bent = is_too_bent(spread, share, contrast, budget.allowed, budget.sloped)
        awkward = bent | (pixel * share < LEAST_AREA) | (patches > MOST_EXACT)
        plain_way = where(awkward, GENERAL, where(steep, splat(MOMENTS, 8), AREAS))

        rough = of_level(pyramid.roughness, level, last) / pixel
        ramp_error = rough * rough * (RAMP_CORNERS + RAMP_SIDES * slant)
        box = (most_of(x) - least_of(x)) * (most_of(y) - least_of(y))
        ramps = share > (1 - 1e-6) * box  # only a whole cell has its sides in opposite pairs
        ramps &= ramp_error < maximum(error, budget.allowed**2)
        ramps &= (pixel * share > LEAST_RAMPED) & in_tile & (patches <= MOST_PATCHES)
        ramps &= texel < (WIDEST_TEXEL if budget.sloped else np.inf)
        plain_way = where(one_texel, ONE_TEXEL, where(ramps, RAMPS, plain_way))
        error = where(plain_way == RAMPS, maximum(error, ramp_error), error)
    store(plans.way, 0, single(where(plain, plain_way, way)))
    error = where(plain, error, where(level > 0, leeway * (budget.allowed**2 / 2), 0.0))
    return total(where(pack((0, 1, 2, 3, 4, 5, 6, 7)) < len(fragments), error * share, 0.0))


@inline
def _plan_weights(
    at: Footprints, growth_x: Lanes, growth_y: Lanes, plans: Record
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
def _plan_walk(at: Footprints, plans: Record) -> Lanes:
    """Lay patches over each footprint, and give their number."""
    right, bottom = most_of(at.u), most_of(at.v)
    upright = bottom > right
    along = where(each_corner(upright), at.v, at.u)
    aside = where(each_corner(upright), at.u, at.v)

    # Follow the pixel's longer side, unless the bounding box takes no more patches.
    x_along, x_aside = where(upright, at.dvdx, at.dudx), where(upright, at.dudx, at.dvdx)
    y_along, y_aside = where(upright, at.dvdy, at.dudy), where(upright, at.dudy, at.dvdy)
    by_x = absolute(x_along) > absolute(y_along)
    slope = where(by_x, x_aside, y_aside) / where(by_x, x_along, y_along)
    drift = aside - each_corner(slope) * along
    start = least_of(drift) + 4 * minimum(slope, 0.0)
    across = ceil((most_of(drift) + 4 * maximum(slope, 0.0) - start + 1) * 0.25)
    boxed = ceil(minimum(right, bottom) * 0.25)
    follows = across < boxed
    start, step = where(follows, start, 0.0), where(follows, 4 * slope, 0.0)
    steps, across = ceil(maximum(right, bottom) * 0.25), where(follows, across, boxed)
    store(plans.steps, 0, single(join(join(steps, across), join(start, step) * 65_536)))
    store(plans.upright, 0, single(where(upright, splat(1.0, 8), 0.0)))
    return steps * across


@inline
def _plan_sides(at: Footprints, plans: Record) -> Lanes:
    """Note each side's slopes and its ramp. Give Σ length × slope², to which ramps' errors go."""
    u, v, determinant = single(at.u), single(at.v), at.dudx * at.dvdy - at.dudy * at.dvdx
    du, dv = next_corner(u) - u, next_corner(v) - v
    store(plans.u, 0, u)
    store(plans.v, 0, v)
    store(plans.dudv, 0, where(absolute(dv) > 1e-12, du / dv, 0.0))
    store(plans.dvdu, 0, where(absolute(du) > 1e-12, dv / du, 0.0))
    shorter, per_longer = (
        minimum(absolute(du), absolute(dv)),
        1 / maximum(absolute(du), absolute(dv)),
    )
    inward = where(each_corner(determinant > 0), per_longer, -per_longer)
    ramp_u, ramp_v = -dv * inward, du * inward
    upright = each_corner(most_of(at.v) > most_of(at.u))
    store(plans.ramp_along, 0, where(upright, ramp_v, ramp_u))
    store(plans.ramp_aside, 0, where(upright, ramp_u, ramp_v))

    # A ramp is 1/2 where a texel's centre is on its side. The last two are kept less 1.
    halves = single(join(splat(0.5, 16), splat(-0.5, 16)))
    store(plans.ramp_0, 0, halves + ramp_u * (0.5 - u) + ramp_v * (0.5 - v))
    return double(sum_of(shorter * shorter * per_longer))
