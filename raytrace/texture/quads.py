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
    shuffler,
    single,
    splat,
    sqrt,
    store,
    where,
)
from raytrace.geometry.vectors import value_at, vector
from raytrace.texture.detail import coarsest_levels
from raytrace.texture.footprint import is_too_bent, needs_slopes
from raytrace.texture.pyramid import CLAMP, into_first_period

GROUP = 8
MOST_PATCHES = 2048  # float32 places a side well enough in a footprint of this size
LEAST_AREA = 0.02  # in texels; a smaller footprint must be stretched first
MOST_EXACT = 24  # patches; past this, `scan` gains more by skipping sides than it loses on branches
RAMP_CORNERS, RAMP_SIDES = 0.003, 0.001  # the variance that ramps add, for a roughness of 1
WIDEST_TEXEL = 0.7  # in pixels; a wider one has no one place at which to weigh it

# The ways to sum a footprint.
GENERAL, ONE_TEXEL, RAMPS, AREAS, MOMENTS = map(float, range(5))

_ONE, _FOUR = ("f4", (GROUP,)), ("f4", (4 * GROUP,))
PLANS = np.dtype(
    [
        ("left", "f8", (GROUP,)),  # the texel that all below is measured from
        ("top", "f8", (GROUP,)),
        *((name, *_ONE) for name in ("way", "level", "steps", "across")),
        *((name, *_ONE) for name in ("start_u", "start_v", "step_u", "step_v", "next_u")),
        *((name, *_ONE) for name in ("centre_u", "centre_v", "tilt_u", "tilt_v")),
        *((name, *_ONE) for name in ("dxdu", "dxdv", "dydu", "dydv")),
        *(
            (name, *_FOUR) for name in ("u", "v", "dudv", "dvdu")
        ),  # corners, and their sides' slopes
        *((name, *_FOUR) for name in ("ramp_u", "ramp_v", "ramp_0")),  # see `sweep`
    ]
)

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
def _transposed(fragments: Records) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes]:
    """Corners, centroids and areas. The area is 0 where there are over four corners."""
    rows = local_array(88, np.float64)
    for lane in range(GROUP):
        fragment = fragments[min(lane, len(fragments) - 1)]
        for corner in range(4):
            rows[8 * corner + lane], rows[32 + 8 * corner + lane] = (
                fragment.x[corner],
                fragment.y[corner],
            )
        rows[64 + lane], rows[72 + lane] = fragment.centre_x, fragment.centre_y
        rows[80 + lane] = fragment.area if fragment.count <= 4 else 0.0
    return (
        load(rows, 0, 32),
        load(rows, 32, 32),
        load(rows, 64, 8),
        load(rows, 72, 8),
        load(rows, 80, 8),
    )


@inline
def _of_level(values: Record, levels: Lanes, last: int) -> Lanes:
    """`values[levels]`."""
    chosen = splat(values[0], 8)
    for level in range(1, last + 1):
        chosen = where(levels == level, values[level], chosen)
    return chosen


@inline
def plan_group(
    pyramid: Record,
    mapping: Record,
    fragments: Records,
    allowed: float,
    sloped: bool,
    plans: Record,
) -> None:
    """Fill in `PLANS` for up to eight fragments. `allowed` is the error that a pixel may have."""
    x, y, centre_x, centre_y, share = _transposed(fragments)
    across, down, depth = (
        vector(mapping.matrix, 0),
        vector(mapping.matrix, 1),
        vector(mapping.matrix, 2),
    )
    ws, scale = value_at(depth, x, y), 1 / value_at(depth, centre_x, centre_y)
    per_w, spread = 1 / ws, 1 - _least(ws) / _most(ws)
    u, v = value_at(across, x, y) * per_w, value_at(down, x, y) * per_w
    centre_u, centre_v = (
        value_at(across, centre_x, centre_y) * scale,
        value_at(down, centre_x, centre_y) * scale,
    )
    dudx, dudy = (
        (across[0] - centre_u * depth[0]) * scale,
        (across[1] - centre_u * depth[1]) * scale,
    )
    dvdx, dvdy = (down[0] - centre_v * depth[0]) * scale, (down[1] - centre_v * depth[1]) * scale

    # Choose the level, and go over to its texels.
    wide, tall = pyramid.width[0], pyramid.height[0]
    level = coarsest_levels(pyramid, dudx * wide, dvdx * tall, dudy * wide, dvdy * tall, allowed)
    last = int(highest(level))
    width, height = _of_level(pyramid.width, level, last), _of_level(pyramid.height, level, last)
    dudx, dudy, dvdx, dvdy = dudx * width, dudy * width, dvdx * height, dvdy * height
    u, v = u * _each_corner(width), v * _each_corner(height)
    plain = (share > 0) & (scale > 0) & (spread < 0.6) & (spread >= 0)
    plain &= _is_clear(u, level, width, pyramid.wrap_u, mapping.bounds[0], mapping.bounds[2])
    plain &= _is_clear(v, level, height, pyramid.wrap_v, mapping.bounds[1], mapping.bounds[3])
    if pyramid.interpolates:
        narrowest = minimum(dudx * dudx + dudy * dudy, dvdx * dvdx + dvdy * dvdy)
        plain &= (narrowest >= 1 - 1e-9) | (level > 0)
    left, top = floor(_least(u)), floor(_least(v))
    u, v = u - _each_corner(left), v - _each_corner(top)
    store(plans.left, 0, into_first_period(left, width, pyramid.wrap_u))
    store(plans.top, 0, into_first_period(top, height, pyramid.wrap_v))
    store(plans.level, 0, single(level))
    one_texel = (maximum(_most(u), _most(v)) <= 1) | (level == pyramid.top)
    if bits(plain & one_texel) == bits(plain):
        store(plans.way, 0, single(where(plain, splat(ONE_TEXEL, 8), GENERAL)))
        return

    # The inverse Jacobian takes offsets to the screen, where the weight goes as W³.
    determinant = dudx * dvdy - dudy * dvdx
    inverse = 1 / determinant
    dxdu, dxdv, dydu, dydv = dvdy * inverse, -dudy * inverse, -dvdx * inverse, dudx * inverse
    tilt_u, tilt_v = (
        (depth[0] * dxdu + depth[1] * dydu) * scale,
        (depth[0] * dxdv + depth[1] * dydv) * scale,
    )
    store(plans.dxdu, 0, single(join(join(dxdu, dxdv), join(dydu, dydv))))
    centres = join(centre_u * width - left, centre_v * height - top)
    store(plans.centre_u, 0, single(join(centres, join(tilt_u, tilt_v))))
    patches = _plan_walk(u, v, dudx, dudy, dvdx, dvdy, plans)
    slant = _plan_sides(single(u), single(v), single(determinant), plans)

    # Take the cheapest way whose own error is small beside what is allowed.
    pixel, contrast = absolute(determinant), _of_level(pyramid.contrast, level, last)
    ramp_error = _of_level(pyramid.roughness, level, last) * sqrt(
        RAMP_CORNERS + RAMP_SIDES * double(slant)
    )
    is_square = share > (1 - 1e-6) * (_most(x) - _least(x)) * (_most(y) - _least(y))
    ramps = is_square & (ramp_error < allowed * pixel)
    if sloped:
        ramps &= (
            maximum(absolute(dxdu) + absolute(dxdv), absolute(dydu) + absolute(dydv)) < WIDEST_TEXEL
        )
    steep = needs_slopes(3 * (absolute(tilt_u) + absolute(tilt_v)), contrast, allowed)
    way = where(steep | (splat(sloped, 8) > 0), splat(MOMENTS, 8), AREAS)
    way = where(
        is_too_bent(spread, share, contrast, allowed, sloped)
        | (pixel * share < LEAST_AREA)
        | (patches > MOST_EXACT),
        GENERAL,
        way,
    )
    way = where(ramps & (patches <= MOST_PATCHES), RAMPS, way)
    store(plans.way, 0, single(where(plain, where(one_texel, ONE_TEXEL, way), GENERAL)))


@inline
def _is_clear(
    corners: Lanes, level: Lanes, size: Lanes, wrap: int, low: float, high: float
) -> Lanes:
    """Whether footprints keep inside a clamped image, and well inside an atlas's tile if coarse."""
    least, most = _least(corners), _most(corners)
    clear = (level == 0) | ((least >= low * size + 2) & (most <= high * size - 2))
    return clear & (least >= 0) & (most <= size) if wrap == CLAMP else clear


@inline
def _plan_walk(
    u: Lanes, v: Lanes, dudx: Lanes, dudy: Lanes, dvdx: Lanes, dvdy: Lanes, plans: Record
) -> Lanes:
    """Lay patches over each footprint, and give their number."""
    right, bottom = _most(u), _most(v)
    upright = bottom > right
    along = where(_each_corner(upright), v, u)
    aside = where(_each_corner(upright), u, v)

    # Follow the pixel's longer side, unless the bounding box takes no more patches.
    x_along, y_along = where(upright, dvdx, dudx), where(upright, dvdy, dudy)
    by_x = absolute(x_along) > absolute(y_along)
    slope = where(by_x, where(upright, dudx, dvdx), where(upright, dudy, dvdy)) / where(
        by_x, x_along, y_along
    )
    drift = aside - _each_corner(slope) * along
    start = _least(drift) + 4 * minimum(slope, 0.0)
    across = ceil((_most(drift) + 4 * maximum(slope, 0.0) - start + 1) * 0.25)
    boxed = ceil(minimum(right, bottom) * 0.25)
    follows = across < boxed
    start, step, across = (
        where(follows, start, 0.0),
        where(follows, 4 * slope, 0.0),
        where(follows, across, boxed),
    )
    steps = ceil(maximum(right, bottom) * 0.25)
    store(plans.steps, 0, single(join(steps, across)))
    store(plans.start_u, 0, single(join(where(upright, start, 0.0), where(upright, 0.0, start))))
    store(plans.step_u, 0, single(join(where(upright, step, 4.0), where(upright, 4.0, step))))
    store(plans.next_u, 0, single(where(upright, splat(4.0, 8), 0.0)))
    return steps * across


@inline
def _plan_sides(u: Lanes, v: Lanes, determinant: Lanes, plans: Record) -> Lanes:
    """Note each side's slopes and its ramp. Give Σ length × slope², to which ramps' errors go."""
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
    return _sum(shorter * shorter * per_longer)
