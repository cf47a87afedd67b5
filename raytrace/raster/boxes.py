"""A tree of boxes over the triangles, which tells a tile the few that it may see.

Triangles are sorted so that neighbours in space are neighbours in the list. A *cluster* is 16 in
a row, and each node has the boxes of eight clusters or nodes in a row, to be tested at once.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raytrace.arrays import Floats, Ints
from raytrace.compiler.jit import inline, routine
from raytrace.compiler.lanes import bits, leading_zeros, load, local_array

CLUSTER = 16
FAR = 1e100  # stands for infinity in a box, where 0 × ∞ would spoil the test


class BoxTree(NamedTuple):
    nodes: Floats  # (n, 6, 8): the centres and half sizes of eight boxes
    levels: Ints  # where each level begins in nodes; level 0 holds the clusters' boxes


def spatial_order(points: Floats, faces: Ints) -> Ints:
    """The triangles along a Morton curve through their centres, whatever order they came in."""
    low, size = points.min(axis=0), np.ptp(points, axis=0).max()
    cells = ((points - low) * ((2**21 // 3) / (size or 1))).astype(np.int64)
    spread = sum(((np.arange(2**11) >> bit) & 1) << 3 * bit for bit in range(11))
    keys = np.zeros(len(faces), np.int64)
    for axis in range(3):
        cell = sum(cells[:, axis][faces[:, corner]] for corner in range(3))
        keys |= (np.take(spread, cell & 2047) | np.take(spread, cell >> 11) << 33) << axis
    return np.argsort(keys, kind="stable")


def build_tree(points: Floats, faces: NDArray[np.int32]) -> BoxTree:
    """Box triangles in the order given. `points` are homogeneous, and may lie at infinity."""
    corners = faces.ravel()
    starts = np.arange(0, len(corners), 3 * CLUSTER)
    low, high = np.empty((2, len(starts), 3))
    for axis in range(3):
        values = points[:, axis][corners]
        low[:, axis] = np.minimum.reduceat(values, starts)
        high[:, axis] = np.maximum.reduceat(values, starts)
    endless = np.flatnonzero((points[:, 3] == 0)[corners]) // (3 * CLUSTER)
    low[endless], high[endless] = -FAR, FAR

    levels: list[Floats] = []
    while not levels or len(low) > 1:
        spare = np.full((-len(low) % 8 if len(low) else 8, 3), FAR)  # boxes turned inside out
        low = np.concatenate([low, spare]).reshape(-1, 8, 3)
        high = np.concatenate([high, -spare]).reshape(-1, 8, 3)
        levels.append(np.concatenate([high + low, high - low], axis=2).swapaxes(1, 2) / 2)
        low, high = low.min(axis=1), high.max(axis=1)
    starts = np.cumsum([0] + [len(level) for level in levels[:-1]])
    return BoxTree(np.ascontiguousarray(np.concatenate(levels)), starts)


@routine
def find_clusters(tree: BoxTree, planes: Floats, found: Ints) -> int:
    """List, in order, the clusters whose boxes reach inside every plane. Return their number."""
    stack = local_array(128, np.int64)  # a box's place in its level × 16 + the level
    stack[0], waiting, count = len(tree.levels), 1, 0
    while waiting:
        waiting -= 1
        place, level = stack[waiting] >> 4, stack[waiting] & 15
        if level == 0:
            found[count] = place
            count += 1
            continue
        inside = _boxes_inside(tree.nodes, tree.levels[level - 1] + place, planes)
        while inside:
            child = 63 - leading_zeros(inside)
            inside ^= 1 << child
            stack[waiting] = (8 * place + child) * 16 + level - 1
            waiting += 1
    return count


@inline
def _boxes_inside(nodes: Floats, node: int, planes: Floats) -> int:
    """A bit for each of a node's boxes that no plane has wholly outside it."""
    inside = 255
    for i in range(len(planes)):
        reach = load(nodes, 48 * node, 8) * planes[i, 0] + planes[i, 3]
        for axis in range(1, 3):
            reach += load(nodes, 48 * node + 8 * axis, 8) * planes[i, axis]
        for axis in range(3):
            reach += load(nodes, 48 * node + 24 + 8 * axis, 8) * abs(planes[i, axis])
        inside &= bits(reach >= 0.0)
    return inside
