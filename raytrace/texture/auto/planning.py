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
    single,
    splat,
    store,
    where,
)
from raytrace.texture.auto.axes import (
    Axis,
    Inverse,
    Screen,
    Span,
    axis_of,
    inverse_of,
    room_of,
    screen_of,
    span_of,
)
from raytrace.texture.auto.group import SIZE, lanes_of, least_of, live_lanes, most_of
from raytrace.texture.auto.plans import Budget, Ways
from raytrace.texture.auto.ramps import note_ramps, ramp_gain, suits_ramps
from raytrace.texture.auto.walk import note_routes, route_of
from raytrace.texture.cutting import is_too_bent, needs_slopes
from raytrace.texture.detail import coarsest_levels, square_texel_variance
from raytrace.texture.outline import ENLARGED
from raytrace.texture.pyramid import CLAMP
from raytrace.texture.storage import FLOAT_BYTES

MOST_STEPS = 8192  # float32 places a side well enough in a footprint of this size
MOST_EXACT = 200  # steps; past this, `scan` gains more by skipping sides than it loses on branches
LEAST_AREA = 0.02  # in texels; float32 is too coarse for a thinner footprint
MOST_SPREAD = 0.6  # a footprint with more must be cut
COSTLY = 40  # steps; a stretched footprint of fewer is not worth planning again
POINT_GAIN = 0.01  # one look-up of a bilinear texture has this variance × roughness² × extent³
FARTHEST = 1e6  # in texels; a footprint that starts further out is not finite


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
    pyramid: Record, group: Record, count: int, budget: Budget, least_stretch: float, plans: Record
) -> tuple[Ways, Lanes, Lanes]:
    """Fill in `PLANS`. Give the ways, and each fragment's variance and allowance: see `NOTE`."""
    screen, live = screen_of(group), live_lanes(count)
    across = axis_of(group, screen, 0, pyramid.wrap_u)
    down = axis_of(group, screen, 1, pyramid.wrap_v)
    brightness, share = lanes_of(group.brightness), lanes_of(group.area)
    allowed = where(live, budget.tolerance / brightness, 0.0)
    allowance = budget.error_budget * (absolute(screen.growth_x) + absolute(screen.growth_y))
    allowance = minimum(maximum(allowance, 1.0), pyramid.most_allowance)
    width, height = _in_each_lane(pyramid.width[0]), _in_each_lane(pyramid.height[0])
    sides = across.per_x * width, down.per_x * height, across.per_y * width, down.per_y * height
    levels = _levels_of(pyramid, *coarsest_levels(pyramid, sides, allowed, allowance), plans)
    u = span_of(across, screen, levels.width, pyramid.wrap_u)
    v = span_of(down, screen, levels.height, pyramid.wrap_v)
    note_places(u, v, plans)
    room, finest = _room_in_tile(group, u, v, levels), levels.number == 0

    # A plain footprint needs no cutting.
    spread = spread_of(screen)
    seen = live & (single(screen.per_w) > 0) & (spread < MOST_SPREAD)
    stretched = seen & _is_stretched(u, v, share, least_stretch)
    plain = seen & ~stretched & (lanes_of(group.corners) <= 4)
    plain &= (_room_to_clamp(pyramid, u, v, levels) >= 0) & (finest | (room >= 1))
    points, tents, error = 0, 0, levels.error
    if pyramid.bilinear:
        squares, at_point = square_texel_variance(pyramid, sides), _point_variance(levels, sides)
        rough = finest & ~(squares <= allowed * allowed)
        tiny = plain & rough & (at_point <= 0.5 * allowed * allowed)
        error = where(tiny, at_point, where(rough, 0.0, where(finest, squares, error)))
        points, tents, plain = bits(tiny), bits(plain & rough & ~tiny), plain & ~rough
    elif pyramid.interpolates:
        small_u, small_v = _is_enlarged(across, levels.width), _is_enlarged(down, levels.height)
        points = bits(plain & finest & small_u & small_v & (room >= 1))
        plain &= ~(finest & (small_u | small_v))
    if points:
        store(plans.point_u, 0, _centre(across, u, levels.width))
        store(plans.point_v, 0, _centre(down, v, levels.height))
    one_texel = plain & ((maximum(u.count, v.count) <= 1) | (levels.number == pyramid.top))
    error = where(plain | finest, error, allowance * allowed * allowed / 2)

    ramps = areas = moments = 0
    if bits(plain & ~one_texel):
        footprints = Footprints(screen, share, spread, allowed, levels, u, v, room)
        ramps, areas, moments, ramp_error = _plan_walks(
            footprints, plain & ~one_texel, budget, plans
        )
        error = maximum(ramp_error, error) if pyramid.bilinear == 0 else ramp_error + error
    ways = Ways(bits(one_texel), points, ramps, areas, moments, tents, bits(stretched))
    return ways, error * share * brightness * brightness, where(finest, 1.0, allowance)


@inline
def spread_of(screen: Screen) -> Lanes:
    return 1 - least_of(screen.shrink) / most_of(screen.shrink)


@inline
def finest_level(pyramid: Record, plans: Record) -> Levels:
    return _levels_of(pyramid, _in_each_lane(0.0), _in_each_lane(0.0), plans)


@inline
def _levels_of(pyramid: Record, number: Lanes, error: Lanes, plans: Record) -> Levels:
    """Gather what the pyramid says of each lane's level."""
    width, height = _in_each_lane(pyramid.width[0]), _in_each_lane(pyramid.height[0])
    contrast, roughness = _in_each_lane(pyramid.contrast[0]), _in_each_lane(pyramid.roughness[0])
    address = int64(splat(0, SIZE)) + pyramid.wide_address[0]
    stride, size = _in_each_lane(pyramid.wide_width[0]), _in_each_lane(pyramid.texel_bytes[0])
    level = 1
    while bits(number >= level):
        here = number == level
        width = where(here, pyramid.width[level], width)
        height = where(here, pyramid.height[level], height)
        address = where(here, pyramid.wide_address[level], address)
        stride = where(here, pyramid.wide_width[level], stride)
        size = where(here, pyramid.texel_bytes[level], size)
        contrast = where(here, pyramid.contrast[level], contrast)
        roughness = where(here, pyramid.roughness[level], roughness)
        level += 1
    store(plans.address, 0, address)
    store(plans.width, 0, join(stride, height))
    store(plans.texel_bytes, 0, size)
    plans.packed = bits(size < FLOAT_BYTES)
    return Levels(number, width, height, contrast, roughness, error)


@inline
def _in_each_lane(value: float) -> Lanes:
    return single(splat(value, SIZE))


@inline
def note_places(u: Span, v: Span, plans: Record) -> None:
    first = join(u.first, v.first)
    store(plans.left, 0, where(absolute(first) < FARTHEST, first, 0.0))  # every lane is read from


@inline
def note_inverse(u: Span, v: Span, inverse: Inverse, plans: Record) -> None:
    store(plans.centre_u, 0, join(join(u.centre, v.centre), join(inverse.tilt_u, inverse.tilt_v)))
    store(plans.dxdu, 0, join(join(inverse.dxdu, inverse.dxdv), join(inverse.dydu, inverse.dydv)))


@inline
def _is_stretched(u: Span, v: Span, share: Lanes, least_stretch: float) -> Lanes:
    """Whether a footprint is costly, and long along one axis. See `stretch`."""
    area = absolute(u.per_x * v.per_y - u.per_y * v.per_x) * share
    steps = 0.25 * maximum(area, u.count) + v.count
    longer, shorter = maximum(u.count, v.count), minimum(u.count, v.count)
    return (steps >= COSTLY) & (longer > least_stretch * shorter)


@inline
def _point_variance(levels: Levels, sides: tuple[Lanes, Lanes, Lanes, Lanes]) -> Lanes:
    """Of one look-up in a bilinear texture, in place of the pixel's integral."""
    across = absolute(sides[0]) + absolute(sides[2])
    extent = maximum(across, absolute(sides[1]) + absolute(sides[3]))
    return POINT_GAIN * levels.roughness * levels.roughness * extent * extent * extent


@inline
def _room_in_tile(group: Record, u: Span, v: Span, levels: Levels) -> Lanes:
    """How far the footprints keep inside their atlas's tile."""
    width, height = levels.width, levels.height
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
    footprints: Footprints, walked: Lanes, budget: Budget, plans: Record
) -> tuple[int, int, int, Lanes]:
    """Take the cheapest way whose own error is small beside what is allowed.

    Give the bits of ramps, areas and moments, and the squared error of the ramps.
    """
    screen, share, spread, allowed, levels, u, v, room = footprints
    inverse, sloped = inverse_of(screen, u, v), budget.sloped
    note_inverse(u, v, inverse, plans)
    error = levels.roughness * levels.roughness * ramp_gain(u, v, inverse, share, budget.smoothing)
    ramps = walked & (error < maximum(levels.error, allowed * allowed))
    if bits(ramps):
        ramps &= suits_ramps(screen, share, u, v, inverse, room, sloped)
        note_ramps(screen, inverse, plans)

    route = route_of(u, v, ramps, 0.0, live_lanes(0))
    exact = walked & ~ramps & (inverse.pixel * share >= LEAST_AREA) & (route.length <= MOST_EXACT)
    ramps &= route.length <= MOST_STEPS
    steep = -1
    if bits(exact):
        exact &= ~is_too_bent(spread, share, levels.contrast, allowed, sloped)
        if not sloped:
            tilt = 3 * (absolute(inverse.tilt_u) + absolute(inverse.tilt_v))
            steep = bits(needs_slopes(tilt, levels.contrast, allowed))
        store(plans.u, 0, join(u.corners, v.corners))
    note_routes(route, ramps | exact, plans, 0.0)
    return bits(ramps), bits(exact) & ~steep, bits(exact) & steep, where(ramps, error, 0.0)
