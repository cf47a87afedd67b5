"""Take a packet through the hierarchies.

A node's eight boxes are tested at once against the sweep of each record. A record's own rays are
tested against a box only where they have spread wider than it.
"""

import numpy as np

from raytrace.arrays import Ints
from raytrace.compiler.jit import inline, routine
from raytrace.compiler.lanes import (
    Lanes,
    bits,
    count_bits,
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

# Work is counted in tests of one record against a node or a face. These are the other costs.
NODE_WORK, SEGMENT_WORK, SHADING_WORK = 4, 3, 50

# A child's key has 24 bits of a float32 distance, and then a bit for each record that meets it.
# One that waits is an integer that sorts by distance: its key, its node, and its lane in 3 bits.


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
    Their `work` grows by a measure of the time taken that is the same in every run.
    """
    eye, pending = vector(world.uniforms[0].eye), local_array(_STACK, np.int64)
    bundle, keys = scratch.bundle[0], local_array(8, np.int32)
    work = 0
    for tree in forest.trees:
        shift = vector(tree.origin) - eye
        bound_packet(
            world, tree.mover, packet, live, samples, purpose == SOFT_SHADOW, shift, scratch
        )
        plane, top, leaves = tree.first_plane, 0, 0
        child, records, node = tree.root, live, 0 * live
        while True:
            if plane < tree.end_plane:
                face, entering, plane = forest.planes[plane], live, plane + 1
            elif leaves:
                lane, leaves = trailing_zeros(leaves), leaves & leaves - 1
                face, entering = ~forest.nodes[node].children[lane], _reaching(bundle, keys[lane])
                if entering == 0:
                    continue
            else:
                while child < 0 and top:
                    top -= 1
                    entry = pending[top]
                    parent, lane = forest.nodes[(entry & 0xFFFFFFFF) >> 3], entry & 7
                    records = _entering(parent, lane, shift, packet, scratch, entry >> 32)
                    child = parent.children[lane] if records else -1
                if child < 0:
                    break
                top, leaves = _open(forest, child, records, bundle, purpose, keys, pending, top)
                node, child, work = child, -1, work + NODE_WORK + count_bits(records)
                continue
            intersect(world, face, packet, scratch, entering, purpose)
            work += count_bits(entering) * (SEGMENT_WORK if purpose == SOFT_SHADOW else 1)
    work = work // count_bits(live) + (SHADING_WORK if purpose == SIGHT else 0)
    while live:
        index, live = trailing_zeros(live), live & live - 1
        samples[index].work += work


@inline
def _open(
    forest: Forest,
    index: int,
    records: int,
    bundle: Bundle,
    purpose: int,
    keys: Ints,
    pending: Ints,
    top: int,
) -> tuple[int, int]:
    """Fill in the `keys` of the children that some record's sweep meets, and push those that are
    nodes, the nearest last. Give the new `top`, and a bit for each that is a face."""
    node, owners, nearest = forest.nodes[index], int32(splat(0, 8)), like(bundle.longest, np.inf)
    while records:
        record, records = trailing_zeros(records), records & records - 1
        near, meets = sweep_through(bundle, record, node)
        owners |= where(meets, int32(splat(0, 8)) + (1 << record), 0)
        nearest = where(meets, minimum(near, nearest), nearest)
    met, bottom = bits(owners > 0) & node.present[0], top
    leaves = met & bits(get(node.children) < 0)
    met ^= leaves
    store(keys, 0, reinterpret(single(nearest)) & 0x7FFFFF00 | owners)
    while met:
        lane, met, place = trailing_zeros(met), met & met - 1, top
        entry = np.int64(keys[lane]) << 32 | index << 3 | lane
        while purpose == SIGHT and place > bottom and pending[place - 1] < entry:
            pending[place] = pending[place - 1]
            place -= 1
        pending[place], top = entry, top + 1
        prefetch(forest.nodes[node.children[lane]].sides, 0)
    return top, leaves


@inline
def _nearest(bundle: Bundle, key: int) -> Lanes:
    return like(bundle.longest, reinterpret(int32(splat(0, 8)) + (key & 0x7FFFFF00)))


@inline
def _reaching(bundle: Bundle, key: int) -> int:
    """Those of a child's records that have not hit something nearer since it was found."""
    return key & bits(_nearest(bundle, key) <= get(bundle.longest) * SLACK)


@inline
def _entering(
    node: WideNode, lane: int, shift: Vector, packet: Packet, scratch: Scratch, key: int
) -> int:
    """Those of a waiting child's records that may still have a ray through its box."""
    bundle, sides = scratch.bundle[0], node.sides
    near, records = _nearest(bundle, key), _reaching(bundle, key)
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
