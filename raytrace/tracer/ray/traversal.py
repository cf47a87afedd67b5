"""Take a packet through the hierarchies.

A node's eight boxes are first tested against the sweep of the whole packet. A child that passes is
tested against the sweeps of the eight records, and against a record's own rays only where those
have spread wider than the box.
"""

import numpy as np

from raytrace.arrays import Ints
from raytrace.compiler.jit import inline, routine
from raytrace.compiler.lanes import (
    bits,
    highest,
    local_array,
    pack,
    prefetch,
    single,
    store,
    trailing_zeros,
)
from raytrace.compiler.triples import get, like, reinterpret
from raytrace.geometry.bvh import MOST_DEPTH
from raytrace.geometry.vectors import Vector, vector
from raytrace.geometry.wide_bvh import WideNode
from raytrace.tracer.ray.bounds import SLACK, bound_packet, enters, narrow
from raytrace.tracer.ray.intersection import SIGHT, SOFT_SHADOW, intersect
from raytrace.tracer.ray.packets import Packet, Samples, Scratch, Sweep
from raytrace.tracer.ray.trees import Forest
from raytrace.tracer.world import World

_STACK = 7 * MOST_DEPTH + 1  # seven siblings wait at each level of the deepest tree

# A waiting child is one integer: from the top, its distance, node, lane and records. So those of
# a node are sorted by comparing integers.
_NEAR_SHIFT, _NODE_SHIFT, _LANE_SHIFT = 40, 11, 8


@routine
def cast(
    world: World,
    forest: Forest,
    packet: Packet,
    live: int,
    samples: Samples,
    scratch: Scratch,
    purpose: int,
) -> None:
    """Find the nearest hit of each ray, or for shadow rays the share of light that gets through.

    `live` has a bit for each record that holds rays. `samples` are theirs, and give their times.
    """
    eye, pending = vector(world.uniforms[0].eye), local_array(_STACK, np.int64)
    bundle, whole = scratch.bundle[0], scratch.sweeps[1]
    for tree in forest.trees:
        shift = vector(tree.origin) - eye
        bound_packet(
            world, tree.mover, packet, live, samples, purpose == SOFT_SHADOW, shift, scratch
        )
        limit, plane, top = highest(get(bundle.longest)) * SLACK, tree.first_plane, 0
        child, records = tree.root, live
        while True:
            if plane < tree.end_plane:
                face, entering, plane = forest.planes[plane], live, plane + 1
            else:
                if child >= 0:
                    top = _open(world, forest, child, records, whole, limit, purpose, pending, top)
                child = -1
                if top == 0 or limit <= 0:
                    break
                top -= 1
                entry = pending[top]
                node = forest.nodes[(entry & (1 << _NEAR_SHIFT) - 1) >> _NODE_SHIFT]
                lane = entry >> _LANE_SHIFT & 7
                entering = _entering(node, lane, shift, packet, scratch, entry & 0xFF)
                if entering == 0:
                    continue
                if node.children[lane] >= 0:
                    child, records = node.children[lane], entering
                    continue
                face = ~node.children[lane]
            if intersect(world, face, packet, scratch, entering, purpose):
                limit = highest(get(bundle.longest)) * SLACK


@inline
def _open(
    world: World,
    forest: Forest,
    index: int,
    records: int,
    sweep: Sweep,
    limit: float,
    purpose: int,
    pending: Ints,
    top: int,
) -> int:
    """Push the children that the packet's sweep meets, the nearest last. Give the new `top`."""
    node, near, far = forest.nodes[index], like(sweep.start, 0.0), like(sweep.start, limit)
    for side in range(6):
        near, far = narrow(sweep, side, like(near, get(node.sides[side])), near, far)
    met, bottom, nears = bits(near <= far * SLACK) & node.present[0], top, local_array(8, np.int32)
    store(nears, 0, reinterpret(single(near)) >> 8 & 0x7FFFFF)
    while met:
        lane, met, place = trailing_zeros(met), met & met - 1, top
        entry = np.int64(nears[lane]) << _NEAR_SHIFT | index << _NODE_SHIFT | lane << _LANE_SHIFT
        while purpose == SIGHT and place > bottom and pending[place - 1] < entry:
            pending[place] = pending[place - 1]
            place -= 1
        pending[place], top = entry | records, top + 1
        child = node.children[lane]
        for line in range(2):
            prefetch(world.faces[max(~child, 0)].corner, 8 * line)
        for line in range(4):
            prefetch(forest.nodes[max(child, 0)].sides, 16 * line)
    return top


@inline
def _entering(
    node: WideNode, lane: int, shift: Vector, packet: Packet, scratch: Scratch, records: int
) -> int:
    """Those of some records that may have a ray through a child's box."""
    bundle, sides = scratch.bundle[0], node.sides
    near, far = like(bundle.longest, 0.0), get(bundle.longest)
    for side in range(6):
        near, far = narrow(scratch.sweeps[0], side, like(near, sides[side, lane]), near, far)
    records &= bits(near <= far * SLACK)
    if records == 0:
        return 0
    size = -min(
        sides[0, lane] + sides[3, lane],
        sides[1, lane] + sides[4, lane],
        sides[2, lane] + sides[5, lane],
    )
    spread = records & bits(get(bundle.width) + near * get(bundle.widening) > size)
    if spread:
        low = like(near, pack((sides[0, lane], sides[1, lane], sides[2, lane], 0)) + shift)
        high = like(near, shift - pack((sides[3, lane], sides[4, lane], sides[5, lane], 0)))
        while spread:
            index, spread = trailing_zeros(spread), spread & spread - 1
            limit = get(packet[index].distance)
            records ^= (not enters(bundle, index, scratch.lines[index], low, high, limit)) << index
    return records
