"""A hierarchy with eight children to a node, whose boxes are all tested at once.

It is made by collapsing the binary one (Wald et al. 2008), down to a box for each item.
"""

from typing import TypeAlias

import numpy as np

from raytrace.arrays import Floats, Ints, Record, Records
from raytrace.compiler.jit import inline, kernel
from raytrace.compiler.lanes import absolute, local_array, single
from raytrace.compiler.triples import aligned_zeros
from raytrace.geometry.bvh import Nodes
from raytrace.geometry.vectors import Vector, vector

MARGIN = 2e-7  # of a coordinate, so that rounding it to float32 cannot shrink a box

WIDE_NODE = np.dtype(
    [
        ("sides", "f4", (6, 8)),  # each child's lowest x, y and z, then minus its highest
        ("children", "i4", (8,)),  # a node's index, or ~item
        ("present", "i4", (8,)),  # the first is a bit for each child; the others pad the record
    ]
)
WideNode: TypeAlias = Record
WideNodes: TypeAlias = Records


def widen(nodes: Nodes, boxes: Floats, items: Ints, origin: Floats, first: int = 0) -> WideNodes:
    """Wide nodes, root first, which number one another from `first`.

    `boxes` and `items`, the numbers that leaves will give, are in the order of the binary tree's
    leaves. Boxes are stored as seen from `origin`, a `Vector`.
    """
    wide = aligned_zeros(len(nodes), WIDE_NODE)
    return wide[: _collapse(nodes, boxes, items, origin, first, wide) if len(nodes) else 0]


@kernel
def _collapse(
    nodes: Nodes, boxes: Floats, items: Ints, origin: Floats, first: int, wide: WideNodes
) -> int:
    """Until its turn comes, a wide node's first child is the binary node that it stands for."""
    slots, done, used = local_array(8, np.int64), 0, 1
    while done < used:
        target, count = wide[done], 1
        slots[0] = target.children[0]
        while True:
            opened = _largest_that_fits(nodes, slots, count)
            if opened < 0:
                break
            node = nodes[slots[opened]]
            for child in range(node.count or 2):
                place = count + child - 1 if child else opened
                slots[place] = ~(node.first + child) if node.count else node.first + child
            count += (node.count or 2) - 1
        for lane in range(count):
            if slots[lane] < 0:
                low, high = vector(boxes, 2 * ~slots[lane]), vector(boxes, 2 * ~slots[lane] + 1)
                target.children[lane] = ~items[~slots[lane]]
            else:
                centre, half = vector(nodes[slots[lane]].centre), vector(nodes[slots[lane]].half)
                low, high = centre - half, centre + half
                target.children[lane], wide[used].children[0] = first + used, slots[lane]
                used += 1
            _put_box(target, lane, low - vector(origin), high - vector(origin))
        target.present[0] = (1 << count) - 1
        done += 1
    return used


@inline
def _largest_that_fits(nodes: Nodes, slots: Ints, count: int) -> int:
    """The slot whose node has the most surface, of those whose children there is room for."""
    best, most = -1, -1.0
    for slot in range(count):
        if slots[slot] >= 0 and count + (nodes[slots[slot]].count or 2) <= 9:
            x, y, z, _ = nodes[slots[slot]].half
            if x * y + y * z + z * x > most:
                best, most = slot, x * y + y * z + z * x
    return best


@inline
def _put_box(node: WideNode, lane: int, low: Vector, high: Vector) -> None:
    lowest, highest = single(low - MARGIN * absolute(low)), single(high + MARGIN * absolute(high))
    for axis in range(3):
        node.sides[axis, lane], node.sides[3 + axis, lane] = lowest[axis], -highest[axis]
