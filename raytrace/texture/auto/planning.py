"""Choose a level of the pyramid and a way of `sweep` for all of a group's fragments at once."""

from typing import NamedTuple

from raytrace.arrays import Record
from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import (
    Lanes,
    absolute,
    bits,
    double,
    int64,
    join,
    maximum,
    minimum,
    pack,
    single,
    splat,
    store,
    where,
)
from raytrace.texture.auto.axes import (
    Axis,
    Screen,
    Span,
    axis_of,
    inverse_of,
    room_of,
    screen_of,
    span_of,
)
from raytrace.texture.auto.group import LANE_NUMBERS, SIZE, lanes_of, least_of, most_of
from raytrace.texture.auto.plans import Budget, Ways
from raytrace.texture.auto.ramps import note_ramps, ramp_gain, suits_ramps
from raytrace.texture.auto.walk import note_routes, route_of
from raytrace.texture.cutting import is_too_bent, needs_slopes
from raytrace.texture.detail import coarsest_levels
from raytrace.texture.outline import ENLARGED
from raytrace.texture.pyramid import CLAMP

MOST_STEPS = 8192  # float32 places a side well enough in a footprint of this size
MOST_EXACT = 200  # steps; past this, `scan` gains more by skipping sides than it loses on branches
LEAST_AREA = 0.02  # in texels; float32 is too coarse for a thinner footprint
MOST_LEEWAY = 9.0  # see `integrate_auto`


class Levels(NamedTuple):
    """Each footprint's level of the pyramid."""

    number: Lanes
    width: Lanes
    height: Lanes
    contrast: Lanes
    roughness: Lanes
    error: Lanes  # squared


class Footprints(NamedTuple):
    screen: Screen
    share: Lanes  # of a pixel
    spread: Lanes  # as in `cutting`
    allowed: Lanes  # the RMS error
    levels: Levels
    u: Span
    v: Span
    room: Lanes  # to the edge of an atlas's tile, in texels


@inline
def plan_group(
    pyramid: Record, group: Record, count: int, budget: Budget, plans: Record
) -> tuple[Ways, Lanes]:
    """Fill in `PLANS`. Give the ways, and the area × squared error that is expected of each."""
    screen, live = screen_of(group), single(pack(LANE_NUMBERS)) < count
    across = axis_of(group, screen, 0, pyramid.wrap_u)
    down = axis_of(group, screen, 1, pyramid.wrap_v)
    brightness, share = lanes_of(group.brightness), lanes_of(group.area)
    allowed = where(live, budget.tolerance / brightness, 0.0)
    leeway = budget.leeway * (absolute(screen.growth_x) + absolute(screen.growth_y))
    leeway = minimum(maximum(leeway, 1.0), MOST_LEEWAY)
    levels = _choose_levels(pyramid, across, down, allowed, leeway, plans)
    u, v = span_of(across, screen, levels.width), span_of(down, screen, levels.height)
    room, finest = _place(group, u, v, levels, plans), levels.number == 0
    store(plans.leeway, 0, where(finest, 1.0, leeway))

    # A plain footprint needs no cutting.
    spread = 1 - least_of(screen.shrink) / most_of(screen.shrink)
    plain = live & (lanes_of(group.corners) <= 4) & (single(screen.per_w) > 0) & (spread < 0.6)
    plain &= (_room_to_clamp(pyramid, u, v, levels) >= 0) & (finest | (room >= 1))
    bilinear = 0
    if pyramid.interpolates:
        small_u, small_v = _is_enlarged(across, levels.width), _is_enlarged(down, levels.height)
        bilinear = bits(plain & finest & small_u & small_v & (room >= 1))
        plain &= ~(finest & (small_u | small_v))
        store(plans.point_u, 0, _centre(across, u, levels.width))
        store(plans.point_v, 0, _centre(down, v, levels.height))
    one_texel = plain & ((maximum(u.count, v.count) <= 1) | (levels.number == pyramid.top))
    error = where(plain | finest, levels.error, leeway * allowed * allowed / 2)

    ramps = areas = moments = 0
    if bits(plain & ~one_texel):
        footprints = Footprints(screen, share, spread, allowed, levels, u, v, room)
        ramps, areas, moments, ramp_error = _plan_walks(
            footprints, plain & ~one_texel, budget.sloped, plans
        )
        error = maximum(ramp_error, error)
    expected = where(live, error * share * brightness * brightness, 0.0)
    return Ways(bits(one_texel), bilinear, ramps, areas, moments), expected


@inline
def _choose_levels(
    pyramid: Record, across: Axis, down: Axis, allowed: Lanes, leeway: Lanes, plans: Record
) -> Levels:
    width, height = _in_each_lane(pyramid.width[0]), _in_each_lane(pyramid.height[0])
    sides = across.per_x * width, down.per_x * height, across.per_y * width, down.per_y * height
    number, error = coarsest_levels(pyramid, sides, allowed, leeway)
    contrast, roughness = _in_each_lane(pyramid.contrast[0]), _in_each_lane(pyramid.roughness[0])
    address = int64(splat(0, SIZE)) + pyramid.wide_address[0]
    stride, level = _in_each_lane(pyramid.wide_width[0]), 1
    while bits(number >= level):
        here = number == level
        width = where(here, pyramid.width[level], width)
        height = where(here, pyramid.height[level], height)
        address = where(here, pyramid.wide_address[level], address)
        stride = where(here, pyramid.wide_width[level], stride)
        contrast = where(here, pyramid.contrast[level], contrast)
        roughness = where(here, pyramid.roughness[level], roughness)
        level += 1
    store(plans.address, 0, address)
    store(plans.width, 0, join(stride, height))
    return Levels(number, width, height, contrast, roughness, error)


@inline
def _in_each_lane(value: float) -> Lanes:
    return single(splat(value, SIZE))


@inline
def _place(group: Record, u: Span, v: Span, levels: Levels, plans: Record) -> Lanes:
    """Note where the footprints lie. Give how far they keep inside their atlas's tile."""
    width, height, first = levels.width, levels.height, join(u.first, v.first)
    store(plans.left, 0, where(absolute(first) < 1e6, first, 0.0))  # every lane is read from
    return minimum(
        room_of(u, lanes_of(group.bounds, 0) * width, lanes_of(group.bounds, 2) * width),
        room_of(v, lanes_of(group.bounds, 1) * height, lanes_of(group.bounds, 3) * height),
    )


@inline
def _room_to_clamp(pyramid: Record, u: Span, v: Span, levels: Levels) -> Lanes:
    """Negative where a footprint leaves the image along a clamped axis."""
    room = levels.width
    if pyramid.wrap_u == CLAMP:
        room = room_of(u, 0.0, levels.width)
    if pyramid.wrap_v == CLAMP:
        room = minimum(room, room_of(v, 0.0, levels.height))
    return room


@inline
def _is_enlarged(axis: Axis, size: Lanes) -> Lanes:
    return (axis.per_x * axis.per_x + axis.per_y * axis.per_y) * size * size < ENLARGED


@inline
def _centre(axis: Axis, span: Span, size: Lanes) -> Lanes:
    """Where the centroid lands, with no stretching."""
    return single(axis.centre * double(size) - double(span.first))


@inline
def _plan_walks(
    footprints: Footprints, walked: Lanes, sloped: bool, plans: Record
) -> tuple[int, int, int, Lanes]:
    """Take the cheapest way whose own error is small beside what is allowed.

    Give the bits of ramps, areas and moments, and the squared error of the ramps.
    """
    screen, share, spread, allowed, levels, u, v, room = footprints
    inverse = inverse_of(screen, u, v)
    store(plans.centre_u, 0, join(join(u.centre, v.centre), join(inverse.tilt_u, inverse.tilt_v)))
    store(plans.dxdu, 0, join(join(inverse.dxdu, inverse.dxdv), join(inverse.dydu, inverse.dydv)))
    error = levels.roughness * levels.roughness * ramp_gain(u, v, inverse)
    ramps = walked & (error < maximum(levels.error, allowed * allowed))
    if bits(ramps):
        ramps &= suits_ramps(screen, share, u, v, inverse, room, sloped)
        note_ramps(screen, inverse, plans)

    route = route_of(u, v, ramps)
    exact = walked & ~ramps & (inverse.pixel * share >= LEAST_AREA) & (route.length <= MOST_EXACT)
    ramps &= route.length <= MOST_STEPS
    steep = -1
    if bits(exact):
        exact &= ~is_too_bent(spread, share, levels.contrast, allowed, sloped)
        if not sloped:
            tilt = 3 * (absolute(inverse.tilt_u) + absolute(inverse.tilt_v))
            steep = bits(needs_slopes(tilt, levels.contrast, allowed))
        store(plans.u, 0, join(u.corners, v.corners))
    note_routes(route, ramps | exact, plans)
    return bits(ramps), bits(exact) & ~steep, bits(exact) & steep, where(ramps, error, 0.0)
