"""Take a packet through the hierarchies.

A node's eight boxes are first tested against a box that holds the whole packet as it travels. Only
then does a child meet the records' own rays, until one of them enters it (Wald et al. 2007).
"""

from typing import NamedTuple

import numpy as np

from raytrace.arrays import Records
from raytrace.compiler.jit import inline, routine
from raytrace.compiler.lanes import (
    Lanes,
    absolute,
    bits,
    highest,
    local_array,
    lowest,
    maximum,
    minimum,
    pack,
    single,
    splat,
    store,
    trailing_zeros,
    where,
)
from raytrace.compiler.triples import get, like, put, triple
from raytrace.geometry.bvh import MOST_DEPTH
from raytrace.geometry.directions import rotated
from raytrace.geometry.vectors import Vector, vector
from raytrace.geometry.wide_bvh import WideNode
from raytrace.tracer.ray.intersection import intersect
from raytrace.tracer.ray.motion import at_rest
from raytrace.tracer.ray.packets import Packet, Samples
from raytrace.tracer.ray.trees import STILL, Forest
from raytrace.tracer.world import World

FLATTEST = 1e-18  # a direction's smallest component, so that its inverse is finite
SLACK = 1.001  # boxes count this far past a hit, for rounding and for faces that tie with it
PADDING = 3e-7  # of the packet's box, as a share of its coordinates, for rounding
_STACK = 7 * MOST_DEPTH + 1  # seven siblings wait at each level of the deepest tree

_PENDING = np.dtype([("node", "i4"), ("lane", "i4"), ("records", "i4"), ("near", "f4")])


class _Sweep(NamedTuple):
    """For each of a box's six `sides`, the bound t·k ≥ side − c that it puts on the packet."""

    c: Records  # (6, 8) each, the same in every lane
    near: Records  # 1 / k where that gives a least t, and otherwise 0
    far: Records  # 1 / k where it gives a greatest t,
    open: Records  # and infinity where it does not


@routine
def cast(
    world: World,
    forest: Forest,
    packet: Packet,
    live: int,
    samples: Samples,
    lines: Records,
    is_shadow: bool,
) -> None:
    """Find the nearest hit of each ray, or for shadow rays the share of light that gets through.

    `live` has a bit for each record that holds rays. `samples` are theirs, and give their times.
    """
    eye, pending = vector(world.uniforms[0].eye), local_array(_STACK, _PENDING)
    rows = local_array(192, np.float32)
    sweep = _Sweep(rows[:48], rows[48:96], rows[96:144], rows[144:])
    for tree in forest.trees:
        shift = vector(tree.origin) - eye
        _aim(world, tree.mover, packet, live, samples, lines, shift, sweep)
        limit, plane, top = _longest(packet, live), tree.first_plane, 0
        child, records = tree.root, live
        while True:
            if plane < tree.end_plane:
                face, records, plane = forest.planes[plane], live, plane + 1
            else:
                if child >= 0:
                    top = _open(forest.nodes[child], child, records, sweep, limit, pending, top)
                child = -1
                if top == 0 or limit <= 0:
                    break
                top -= 1
                node, lane = forest.nodes[pending[top].node], pending[top].lane
                if pending[top].near > limit:
                    continue
                records = _entering(node, lane, shift, packet, lines, pending[top].records)
                if records == 0:
                    continue
                if node.children[lane] >= 0:
                    child = node.children[lane]
                    continue
                face = ~node.children[lane]
            if intersect(world, face, packet, lines, records, is_shadow):
                limit = _longest(packet, live)


@inline
def _aim(
    world: World,
    mover: int,
    packet: Packet,
    live: int,
    samples: Samples,
    lines: Records,
    shift: Vector,
    sweep: _Sweep,
) -> None:
    """Fill in the `lines` and the `sweep` for one tree."""
    least_origin = least_way = like(lines[0].reach, splat(np.inf, 4))
    most_origin = most_way = -least_origin
    while live:
        index, live = trailing_zeros(live), live & live - 1
        rays, line = packet[index], lines[index]
        origin, way, alive = get(rays.origin), get(rays.direction), get(rays.distance) > 0
        if mover != STILL:
            material, time = world.materials[mover], get(samples[index].time)
            origin = at_rest(material, vector(world.uniforms[0].eye), origin, time)
            way = rotated(way, vector(material.spin), -time)
        put(line.origin, origin)
        put(line.direction, way)
        put(line.inverse, 1 / triple(_steep(way[0]), _steep(way[1]), _steep(way[2])))
        put(line.reach, absolute(origin[0]) + absolute(origin[1]) + absolute(origin[2]))
        least_origin = where(alive, minimum(origin, least_origin), least_origin)
        most_origin = where(alive, maximum(origin, most_origin), most_origin)
        least_way = where(alive, minimum(way, least_way), least_way)
        most_way = where(alive, maximum(way, most_way), most_way)
    for axis in range(3):
        _bound(sweep, axis, highest(most_origin[axis]) - shift[axis], highest(most_way[axis]))
        _bound(sweep, 3 + axis, shift[axis] - lowest(least_origin[axis]), -lowest(least_way[axis]))


@inline
def _steep(component: Lanes) -> Lanes:
    return where(absolute(component) > FLATTEST, component, FLATTEST)


@inline
def _bound(sweep: _Sweep, side: int, c: float, k: float) -> None:
    rises = k > FLATTEST
    inverse = 1 / (k if rises else min(k, -FLATTEST))
    store(sweep.c, 8 * side, single(splat(c + PADDING * abs(c), 8)))
    store(sweep.near, 8 * side, single(splat(inverse if rises else 0.0, 8)))
    store(sweep.far, 8 * side, single(splat(0.0 if rises else inverse, 8)))
    store(sweep.open, 8 * side, single(splat(np.inf if rises else 0.0, 8)))


@inline
def _longest(packet: Packet, live: int) -> float:
    longest = get(packet[trailing_zeros(live)].distance)
    while live:
        longest, live = (
            maximum(get(packet[trailing_zeros(live)].distance), longest),
            live & live - 1,
        )
    return highest(longest) * SLACK


@inline
def _open(
    node: WideNode,
    index: int,
    records: int,
    sweep: _Sweep,
    limit: float,
    pending: Records,
    top: int,
) -> int:
    """Push the children that the packet's box meets, the nearest last. Give the new `top`."""
    near, far = single(splat(0.0, 8)), single(splat(limit, 8))
    for side in range(6):
        gap = get(node.sides[side]) - get(sweep.c[8 * side :])
        near = maximum(gap * get(sweep.near[8 * side :]), near)
        far = minimum(gap * get(sweep.far[8 * side :]) + get(sweep.open[8 * side :]), far)
    met, bottom, entries = (
        bits(near <= far * SLACK) & node.present[0],
        top,
        local_array(8, np.float32),
    )
    store(entries, 0, near)
    while met:
        lane, met, place = trailing_zeros(met), met & met - 1, top
        while place > bottom and pending[place - 1].near < entries[lane]:
            pending[place] = pending[place - 1]
            place -= 1
        entry, top = pending[place], top + 1
        entry.node, entry.lane, entry.records, entry.near = index, lane, records, entries[lane]
    return top


@inline
def _entering(
    node: WideNode, lane: int, shift: Vector, packet: Packet, lines: Records, records: int
) -> int:
    """The records less those, from the first on, that have no ray through a child's box."""
    sides, model = node.sides, lines[0].reach
    low = like(model, pack((sides[0, lane], sides[1, lane], sides[2, lane], 0)) + shift)
    high = like(model, shift - pack((sides[3, lane], sides[4, lane], sides[5, lane], 0)))
    while records:
        index = trailing_zeros(records)
        origin, inverse = get(lines[index].origin), get(lines[index].inverse)
        a, b = (low - origin) * inverse, (high - origin) * inverse
        near, far = minimum(a, b), maximum(a, b)
        entry = maximum(maximum(near[0], near[1]), maximum(near[2], 0.0))
        exit = minimum(minimum(far[0], far[1]), minimum(far[2], get(packet[index].distance)))
        if bits(entry <= exit * SLACK):
            break
        records &= records - 1
    return records
