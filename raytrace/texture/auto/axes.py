"""Carry a group's fragments onto the texture, one axis at a time.

A corner that is d from the centroid on the screen lands J·d / (1 + g·d) from it, where J is the
Jacobian there and g is the gradient of W over W. So only the centroid needs float64.
"""

from typing import NamedTuple

from raytrace.arrays import Record
from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import (
    Lanes,
    absolute,
    ceil,
    double,
    floor,
    load,
    maximum,
    minimum,
    single,
    where,
)
from raytrace.texture.auto.group import (
    CORNER_LANES,
    by_corner,
    each_corner,
    lanes_of,
    least_of,
    most_of,
)
from raytrace.texture.outline import NARROW
from raytrace.texture.pyramid import CLAMP, REPEAT, ROUNDING


class Screen(NamedTuple):
    """The fragments where they were cut."""

    x: Lanes  # the corners
    y: Lanes
    per_w: Lanes  # 1 / W at the centroid, in float64
    growth_x: Lanes  # g
    growth_y: Lanes
    shrink: Lanes  # 1 / (1 + g·d) at the corners


class Axis(NamedTuple):
    """The footprints along u or along v, in the image's unit square."""

    shift: Lanes  # whole periods, which are taken off
    centre: Lanes  # where the centroid lands, in float64
    per_x: Lanes  # a row of J
    per_y: Lanes


class Span(NamedTuple):
    """An axis in one level's texels, measured from the first that a footprint touches."""

    first: Lanes
    shift: Lanes
    count: Lanes
    centre: Lanes
    per_x: Lanes
    per_y: Lanes
    corners: Lanes


class Inverse(NamedTuple):
    """The inverse Jacobian, and the gradient of W over W on the texture."""

    pixel: Lanes  # a pixel's area, in texels
    dxdu: Lanes
    dxdv: Lanes
    dydu: Lanes
    dydv: Lanes
    tilt_u: Lanes
    tilt_v: Lanes


@inline
def _at_centres(group: Record, row: int) -> Lanes:
    a, b = lanes_of(group.matrix, 3 * row), lanes_of(group.matrix, 3 * row + 1)
    constant = lanes_of(group.matrix, 3 * row + 2)
    return a * lanes_of(group.centre_x) + (b * lanes_of(group.centre_y) + constant)


@inline
def screen_of(group: Record) -> Screen:
    x, y = by_corner(load(group.x, 0, CORNER_LANES)), by_corner(load(group.y, 0, CORNER_LANES))
    per_w = 1 / _at_centres(group, 2)
    growth_x = single(lanes_of(group.matrix, 6) * per_w)
    growth_y = single(lanes_of(group.matrix, 7) * per_w)
    shrink = 1 / (1 + each_corner(growth_x) * x + each_corner(growth_y) * y)
    return Screen(x, y, per_w, growth_x, growth_y, shrink)


@inline
def axis_of(group: Record, screen: Screen, row: int, wrap: int) -> Axis:
    centre = _at_centres(group, row) * screen.per_w
    per_x = lanes_of(group.matrix, 3 * row) - centre * lanes_of(group.matrix, 6)
    per_y = lanes_of(group.matrix, 3 * row + 1) - centre * lanes_of(group.matrix, 7)
    period = 1.0 if wrap == REPEAT else 2.0
    shift = period * floor(centre * (1 / period))
    per_x, per_y = single(per_x * screen.per_w), single(per_y * screen.per_w)
    return Axis(single(shift), centre - shift, per_x, per_y)


@inline
def _offsets(axis: Axis, screen: Screen) -> Lanes:
    """Where the corners land, from the centroid."""
    corners = each_corner(axis.per_x) * screen.x + each_corner(axis.per_y) * screen.y
    return corners * screen.shrink


@inline
def span_of(axis: Axis, screen: Screen, size: Lanes, wrap: int) -> Span:
    """A narrow footprint is stretched to half a texel about the nearest edge, as in `outline`.

    Any footprint is shrunk to that, along an axis of one texel that repeats.
    """
    corners = _offsets(axis, screen)
    edge, least = floor(axis.centre * double(size) + 0.5), least_of(corners)
    low = single(axis.centre * double(size) - edge) + least * size
    extent = (most_of(corners) - least) * size
    low = where(extent < ROUNDING, low + ROUNDING, low)
    scaled = (extent < NARROW) | (size <= int(wrap != CLAMP))
    gain = where(scaled, 0.5 / maximum(extent, ROUNDING), 1.0)
    low = where(scaled, minimum(maximum(low * gain, -0.75), 0.25), low)

    first, scale = floor(low), size * gain
    centre, count = low - first - least * scale, ceil(low - first + extent * gain)
    corners = each_corner(centre) + corners * each_corner(scale)
    per_x, per_y = axis.per_x * scale, axis.per_y * scale
    return Span(single(edge) + first, axis.shift * size, count, centre, per_x, per_y, corners)


@inline
def cell_span_of(axis: Axis, screen: Screen, size: Lanes) -> Span:
    """The span in the cells between texels' centres, each numbered as the texel where it starts."""
    corners, place = _offsets(axis, screen) * each_corner(size), axis.centre * double(size) - 0.5
    first = floor(place + double(least_of(corners)))
    centre = single(place - first)
    corners += each_corner(centre)
    count, per_x, per_y = ceil(most_of(corners)), axis.per_x * size, axis.per_y * size
    return Span(single(first), axis.shift * size, count, centre, per_x, per_y, corners)


@inline
def room_of(span: Span, low: Lanes, high: Lanes) -> Lanes:
    """By how many texels each footprint keeps clear of two limits."""
    first = span.first + span.shift
    return minimum(first - low, high - first - span.count)


@inline
def inverse_of(screen: Screen, u: Span, v: Span) -> Inverse:
    determinant = u.per_x * v.per_y - u.per_y * v.per_x
    scale = 1 / determinant
    dxdu, dxdv, dydu, dydv = v.per_y * scale, -u.per_y * scale, -v.per_x * scale, u.per_x * scale
    tilt_u = screen.growth_x * dxdu + screen.growth_y * dydu
    tilt_v = screen.growth_x * dxdv + screen.growth_y * dydv
    return Inverse(absolute(determinant), dxdu, dxdv, dydu, dydv, tilt_u, tilt_v)
