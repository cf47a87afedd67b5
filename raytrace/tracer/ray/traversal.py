"""Take a packet through the hierarchies.

A node's eight boxes are tested at once against the sweep of each record. A record's own rays are
tested against a box only where they have spread wider than it.
"""

import numpy as np

from raytrace.arrays import Ints
from raytrace.compiler.jit import inline, routine
from raytrace.compiler.lanes import (
    bits,
    int32,
    local_array,
    minimum,
    pack,
    prefetch,
    single,
    splat,
    store,
    trailing_zeros,
    where,
)
from raytrace.compiler.triples import get, like, reinterpret
from raytrace.geometry.bvh import MOST_DEPTH
from raytrace.geometry.vectors import Vector, vector
from raytrace.geometry.wide_bvh import WideNode
from raytrace.tracer.ray.bounds import SLACK, bound_packet, enters, sweep_through
from raytrace.tracer.ray.intersection import SIGHT, SOFT_SHADOW, intersect
from raytrace.tracer.ray.packets import Bundle, Packet, Samples, Scratch
from raytrace.tracer.ray.trees import Forest
from raytrace.tracer.world import World

_STACK = 7 * MOST_DEPTH + 1  # seven siblings wait at each level of the deepest tree

# A waiting child is one integer, so that children sort as integers. From the top, it has 24 bits of
# a float32 distance, a bit for each record, the number of its node, and its lane in 3 bits.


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
    bundle = scratch.bundle[0]
    for tree in forest.trees:
        shift = vector(tree.origin) - eye
        bound_packet(
            world, tree.mover, packet, live, samples, purpose == SOFT_SHADOW, shift, scratch
        )
        plane, top = tree.first_plane, 0
        child, records = tree.root, live
        while True:
            if plane < tree.end_plane:
                face, entering, plane = forest.planes[plane], live, plane + 1
            else:
                if child >= 0:
                    top = _open(world, forest, child, records, bundle, purpose, pending, top)
                child = -1
                if top == 0:
                    break
                top -= 1
                entry = pending[top]
                node, lane = forest.nodes[(entry & 0xFFFFFFFF) >> 3], entry & 7
                entering = _entering(node, lane, shift, packet, scratch, entry)
                if entering == 0:
                    continue
                if node.children[lane] >= 0:
                    child, records = node.children[lane], entering
                    continue
                face = ~node.children[lane]
            intersect(world, face, packet, scratch, entering, purpose)


@inline
def _open(
    world: World,
    forest: Forest,
    index: int,
    records: int,
    bundle: Bundle,
    purpose: int,
    pending: Ints,
    top: int,
) -> int:
    """Push the children that some record's sweep meets, the nearest last. Give the new `top`."""
    node, owners, nearest = forest.nodes[index], int32(splat(0, 8)), like(bundle.longest, np.inf)
    while records:
        record, records = trailing_zeros(records), records & records - 1
        near, meets = sweep_through(bundle, record, node)
        owners |= where(meets, int32(splat(0, 8)) + (1 << record), 0)
        nearest = where(meets, minimum(near, nearest), nearest)
    met, bottom, keys = bits(owners > 0) & node.present[0], top, local_array(8, np.int32)
    store(keys, 0, reinterpret(single(nearest)) & 0x7FFFFF00 | owners)
    while met:
        lane, met, place = trailing_zeros(met), met & met - 1, top
        entry = np.int64(keys[lane]) << 32 | index << 3 | lane
        while purpose == SIGHT and place > bottom and pending[place - 1] < entry:
            pending[place] = pending[place - 1]
            place -= 1
        pending[place], top, child = entry, top + 1, node.children[lane]
        prefetch(world.faces[max(~child, 0)].u, 0)
        prefetch(forest.nodes[max(child, 0)].sides, 0)
    return top


@inline
def _entering(
    node: WideNode, lane: int, shift: Vector, packet: Packet, scratch: Scratch, entry: int
) -> int:
    """Those of a waiting child's records that may still have a ray through its box."""
    bundle, sides = scratch.bundle[0], node.sides
    near = like(bundle.longest, reinterpret(int32(splat(0, 8)) + (entry >> 32 & 0x7FFFFF00)))
    records = entry >> 32 & bits(near <= get(bundle.longest) * SLACK)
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
