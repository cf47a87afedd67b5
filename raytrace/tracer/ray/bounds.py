"""Boxes that hold rays as they travel, by interval arithmetic (Boulos et al. 2006).

At distance t, a set of rays lies between least origin + t × least direction and the same of the
greatest. That is its *sweep*. A `Bundle` has one for each of a packet's records, in a lane each.
"""

import numpy as np

from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import (
    Lanes,
    absolute,
    bits,
    load,
    maximum,
    minimum,
    shuffler,
    where,
)
from raytrace.compiler.triples import Mask, Triple, dots, get, like, put, triple
from raytrace.geometry.directions import rotated
from raytrace.geometry.vectors import Vector, vector
from raytrace.geometry.wide_bvh import WideNode
from raytrace.tracer.ray.motion import at_rest
from raytrace.tracer.ray.packets import SEGMENT, Bundle, Line, Packet, Planes, Samples, Scratch
from raytrace.tracer.ray.trees import STILL
from raytrace.tracer.world import World

FLATTEST = 1e-18  # a direction's smallest component, so that its inverse is finite
SLACK = 1.001  # boxes count this far past a hit, for rounding and for faces that tie with it
PADDING = 3e-7  # of an origin, as a share of its coordinates, for rounding
FAR = 1e18  # further than any face, and small enough to multiply in float32

_evens64, _evens32, _evens16 = (shuffler(range(0, count, 2)) for count in (64, 32, 16))
_odds64, _odds32, _odds16 = (shuffler(range(1, count, 2)) for count in (64, 32, 16))


@inline
def bound_packet(
    world: World,
    mover: int,
    packet: Packet,
    live: int,
    samples: Samples,
    has_segments: bool,
    shift: Vector,
    scratch: Scratch,
) -> None:
    """Fill in the scratch's lines and bundle, for a tree whose origin is at `shift`."""
    bundle = scratch.bundle[0]
    for index in range(8):
        if not live >> index & 1:
            for row in range(13):
                put(bundle.extremes[row, index], -FAR)
            continue
        rays, line = packet[index], scratch.lines[index]
        origin, way, span = get(rays.origin), get(rays.direction), get(rays.span)
        if mover != STILL:
            material, time = world.materials[mover], get(samples[index].time)
            origin = at_rest(material, vector(world.uniforms[0].eye), origin, time)
            way, span = (
                rotated(way, vector(material.spin), -time),
                rotated(span, vector(material.spin), -time),
            )
        least = most = way
        if has_segments:
            first = way - span * get(rays.own_point)
            least, most = (
                minimum(first, first + span * SEGMENT),
                maximum(first, first + span * SEGMENT),
            )
            put(line.span, span)
        put(line.origin, origin)
        put(line.direction, way)
        put(line.least, least)
        put(line.most, most)
        put(line.reach, absolute(origin[0]) + absolute(origin[1]) + absolute(origin[2]))
        alive = get(rays.distance) > 0
        for axis in range(3):
            put(bundle.extremes[axis, index], where(alive, origin[axis], -FAR))
            put(bundle.extremes[3 + axis, index], where(alive, -origin[axis], -FAR))
            put(bundle.extremes[6 + axis, index], where(alive, most[axis], -FAR))
            put(bundle.extremes[9 + axis, index], where(alive, -least[axis], -FAR))
        put(bundle.extremes[12, index], get(rays.distance))

    put(bundle.longest, _greatest(bundle, 12))
    bundle.inverted = 0
    for side in range(6):
        start, slope = _greatest(bundle, side), _greatest(bundle, 6 + side)
        put(bundle.starts[side // 3, side % 3], start)
        put(bundle.slopes[side // 3, side % 3], slope)
        start -= shift[side] if side < 3 else -shift[side - 3]
        start += PADDING * (absolute(start) + abs(shift[side % 3]))
        _put_side(bundle, side, start, slope)
    size = get(bundle.starts[0]) + get(bundle.starts[1])
    growth = get(bundle.slopes[0]) + get(bundle.slopes[1])
    put(bundle.width, maximum(maximum(size[0], size[1]), size[2]))
    put(bundle.widening, maximum(maximum(growth[0], growth[1]), growth[2]))


@inline
def _greatest(bundle: Bundle, row: int) -> Lanes:
    """For each record, the greatest of its eight numbers in a row of the `extremes`."""
    numbers = load(bundle.extremes, 64 * row, 64)
    pairs = maximum(_evens64(numbers), _odds64(numbers))
    fours = maximum(_evens32(pairs), _odds32(pairs))
    return maximum(_evens16(fours), _odds16(fours))


@inline
def _put_side(bundle: Bundle, side: int, start: Lanes, slope: Lanes) -> None:
    """A box's side bounds t by t × slope ≥ side − start: from below if the slope is positive."""
    rises = slope > FLATTEST
    inverse = 1 / where(rises, slope, minimum(slope, -FLATTEST))
    put(bundle.start[side], start)
    put(bundle.near[side], where(rises, inverse, 0.0))
    put(bundle.far[side], where(rises, 0.0, inverse))
    put(bundle.open[side], where(rises, like(start, np.inf), 0.0))


@inline
def sweep_through(bundle: Bundle, record: int, node: WideNode) -> tuple[Lanes, Mask]:
    """Where a record's sweep enters each of a node's boxes, and whether it does."""
    near, far = like(bundle.longest, 0.0), like(bundle.longest, bundle.longest[record])
    for side in range(6):
        gap = like(near, get(node.sides[side])) - bundle.start[side, record]
        near = maximum(gap * bundle.near[side, record], near)
        far = minimum(gap * bundle.far[side, record] + bundle.open[side, record], far)
    return near, near <= far * SLACK


@inline
def enters(bundle: Bundle, index: int, line: Line, low: Triple, high: Triple, limit: Lanes) -> bool:
    """Whether any of one record's own rays, or segments, meets a box before its `limit`."""
    if not bundle.inverted >> index & 1:
        bundle.inverted |= 1 << index
        for field in line.least, line.most:
            way = get(field)
            put(field, 1 / triple(_steep(way[0]), _steep(way[1]), _steep(way[2])))
    origin, least, most = get(line.origin), get(line.least), get(line.most)
    first, second = (low - origin) * most, (high - origin) * least
    near, far = like(limit, 0.0), limit
    for axis in range(3):
        near = maximum(where(most[axis] > 0, first[axis], 0.0), near)
        near = maximum(where(least[axis] > 0, 0.0, second[axis]), near)
        far = minimum(where(most[axis] > 0, far, first[axis]), far)
        far = minimum(where(least[axis] > 0, second[axis], far), far)
    return bits(near <= far * SLACK) != 0


@inline
def _steep(component: Lanes) -> Lanes:
    return where(absolute(component) > FLATTEST, component, FLATTEST)


@inline
def may_meet(bundle: Bundle, planes: Planes, tie: float) -> int:
    """A bit for each record that may meet a flat face, which `planes` describes.

    The middle ray of each is taken to the face's plane, with a bound on how far from it the
    others can land.
    """
    origin, way = get(bundle.starts[0]), get(bundle.slopes[0])
    size, growth = (origin + get(bundle.starts[1])) * 0.5, (way + get(bundle.slopes[1])) * 0.5
    origin, way = origin - size, way - growth
    normal, steepness = plane_normal(planes, 0, way), _magnitudes(plane_normal(planes, 0, way))
    closing = dots(way, normal)
    distance = -(dots(origin, normal) + planes[0, 3]) / closing
    point, least_closing = origin + way * distance, absolute(closing) - dots(growth, steepness)
    size += growth * absolute(distance) + (_magnitudes(origin) + _magnitudes(point)) * (2 * tie)
    stray = dots(size, steepness) / least_closing
    apart = (distance + stray < 0) | (distance - stray > get(bundle.longest) * SLACK)
    size += growth * stray
    for side in range(1, 4):
        inwards = plane_normal(planes, side, way)
        reach = dots(size, _magnitudes(inwards)) + absolute(dots(way, inwards)) * stray
        apart |= dots(point, inwards) + planes[side, 3] + reach < 0
    return ~bits(apart & (least_closing > 0))


@inline
def plane_normal(planes: Planes, row: int, model: Triple) -> Triple:
    return triple(like(model, planes[row, 0]), planes[row, 1], planes[row, 2])


@inline
def _magnitudes(a: Triple) -> Triple:
    return triple(absolute(a[0]), absolute(a[1]), absolute(a[2]))
