"""A binary hierarchy of boxes, split by the surface area heuristic (Wald 2007)."""

from typing import TypeAlias

import numpy as np

from raytrace.arrays import Floats, Ints, Record, Records
from raytrace.compiler.jit import inline, kernel
from raytrace.compiler.lanes import (
    Lanes,
    absolute,
    load,
    local_array,
    maximum,
    minimum,
    splat,
    store,
)
from raytrace.geometry.vectors import vector

LEAF = 4  # items in a leaf, at most
BINS = 16
MOST_DEPTH = 176  # a traversal's stack needs this many entries, for one tree on top of another

NODE = np.dtype(
    [
        ("centre", "f8", (4,)),
        ("half", "f8", (4,)),  # half of the box's size
        ("first", "i8"),  # a leaf's first item, or else the first of two children
        ("count", "i8"),  # a leaf's items; 0 for other nodes
    ]
)
Node: TypeAlias = Record
Nodes: TypeAlias = Records


def build_bvh(boxes: Floats, leaf: int = LEAF) -> tuple[Nodes, Ints]:
    """Nodes, root first, and the order in which their leaves hold the items.

    `boxes` is (n, 2, 4): each item's lowest and highest corner, with a last column of 0. It is
    left in that order too.
    """
    order = np.arange(len(boxes))
    nodes = np.zeros(2 * len(boxes), NODE)
    if len(boxes) > leaf:
        return nodes[: _build(boxes, order, nodes, leaf)].copy(), order
    if len(boxes):  # one leaf needs no kernel
        low, high = boxes[:, 0].min(0), boxes[:, 1].max(0)
        half = (high - low) / 2 + 1e-12 * (abs(low) + abs(high))
        nodes[0] = (low + high) / 2, half, 0, len(boxes)
    return nodes[:1], order


@inline
def enter_box(centre: Lanes, half: Lanes, inverse: Lanes) -> float:
    """Where a ray from the origin enters a box, or infinity. `inverse` is 1 / its direction."""
    middle, reach = centre * inverse, half * absolute(inverse)
    near, far = middle - reach, middle + reach
    entry = max(max(near[0], near[1]), max(near[2], 0.0))
    return entry if entry <= min(min(far[0], far[1]), far[2]) * (1 + 1e-12) else np.inf


@kernel
def _build(boxes: Floats, order: Ints, nodes: Nodes, leaf: int) -> int:
    waiting, depths = local_array(MOST_DEPTH, np.int64), local_array(MOST_DEPTH, np.int64)
    nodes[0].count = len(boxes)
    waiting[0] = depths[0] = 0
    top = used = 1
    while top:
        top -= 1
        node, depth = nodes[waiting[top]], depths[top]
        first, last = node.first, node.first + node.count
        least, most = _fit(node, boxes, first, last)
        if node.count <= leaf:
            continue

        # Deep down, halve by count instead, which keeps any tree within half of MOST_DEPTH.
        middle = _partition(boxes, order, first, last, least, most) if depth < 60 else first
        if middle in (first, last):
            middle = (first + last) // 2
        node.first, node.count = used, 0
        for start, end in (first, middle), (middle, last):
            nodes[used].first, nodes[used].count = start, end - start
            waiting[top], depths[top] = used, depth + 1
            top, used = top + 1, used + 1
    return used


@inline
def _fit(node: Node, boxes: Floats, first: int, last: int) -> tuple[Lanes, Lanes]:
    """Set a node's box. Give the range of its items' doubled centres."""
    low = least = splat(np.inf, 4)
    high = most = -low
    for i in range(first, last):
        a, b = vector(boxes, 2 * i), vector(boxes, 2 * i + 1)
        low, high = minimum(low, a), maximum(high, b)
        least, most = minimum(least, a + b), maximum(most, a + b)
    put_box(node, low, high)
    return least, most


@inline
def put_box(node: Node, low: Lanes, high: Lanes) -> None:
    """With a margin for the rounding of its centre."""
    store(node.centre, 0, (low + high) * 0.5)
    store(node.half, 0, (high - low) * 0.5 + 1e-12 * (absolute(low) + absolute(high)))


@inline
def _partition(boxes: Floats, order: Ints, first: int, last: int, least: Lanes, most: Lanes) -> int:
    """Sort items to the two sides of the cheapest plane across the longest axis."""
    extent = most - least
    axis = 0 if extent[0] >= max(extent[1], extent[2]) else 1 if extent[1] >= extent[2] else 2
    if not extent[axis] > 1e-300:
        return first
    start, scale = least[axis], BINS * (1 - 1e-9) / extent[axis]

    # A bin's box is kept as its lowest corner and minus its highest, so one minimum grows both.
    bins, counts = local_array(128, np.float64), local_array(BINS, np.int64)
    for k in range(BINS):
        store(bins, 8 * k, splat(np.inf, 8))
        counts[k] = 0
    for i in range(first, last):
        k = int((boxes[i, 0, axis] + boxes[i, 1, axis] - start) * scale)
        store(bins, 8 * k, minimum(vector(bins, 2 * k), vector(boxes, 2 * i)))
        store(bins, 8 * k + 4, minimum(vector(bins, 2 * k + 1), -vector(boxes, 2 * i + 1)))
        counts[k] += 1
    plane = _cheapest_plane(bins, counts)

    while first < last:
        if (boxes[first, 0, axis] + boxes[first, 1, axis] - start) * scale < plane:
            first += 1
        else:
            last -= 1
            a, b = load(boxes, 8 * first, 8), load(boxes, 8 * last, 8)
            store(boxes, 8 * first, b)
            store(boxes, 8 * last, a)
            order[first], order[last] = order[last], order[first]
    return first


@inline
def _cheapest_plane(bins: Floats, counts: Ints) -> int:
    """How many bins go on the lower side."""
    costs = local_array(BINS, np.float64)
    box, count = splat(np.inf, 8), 0
    for k in range(BINS - 1, 0, -1):
        box, count = minimum(box, load(bins, 8 * k, 8)), count + counts[k]
        costs[k] = _area(box) * count
    best, cheapest = BINS // 2, np.inf
    box, count = splat(np.inf, 8), 0
    for k in range(1, BINS):
        box, count = minimum(box, load(bins, 8 * k - 8, 8)), count + counts[k - 1]
        cost = costs[k] + _area(box) * count
        if cost < cheapest:
            best, cheapest = k, cost
    return best


@inline
def _area(box: Lanes) -> float:
    x, y, z = box[0] + box[4], box[1] + box[5], box[2] + box[6]
    return x * y + y * z + z * x
