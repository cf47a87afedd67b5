"""One hierarchy out of several that are already built, so that they can be kept between frames.

Where they overlap, a tree over their roots would be a poor one. So their largest nodes are opened
first, and the top is built over what lies below those (re-braiding, Benthin et al. 2017).
"""

from collections.abc import Sequence

import numpy as np

from raytrace.arrays import Floats, Ints
from raytrace.geometry.bvh import NODE, Nodes, build_bvh

OPENED_SHARE = 1 / 32  # of the nodes; building the top takes about that share of a whole build


def joined_bvh(trees: Sequence[Nodes], firsts: Sequence[int]) -> Nodes:
    """A hierarchy, root first, that counts each tree's items from its entry in `firsts`."""
    sizes = [len(tree) for tree in trees]
    roots = np.cumsum([0, *sizes[:-1]])
    opened = int(OPENED_SHARE * sum(sizes))
    room = 2 * (len(trees) + opened)  # for the top
    nodes = np.zeros(room + sum(sizes), NODE)
    for tree, root, first in zip(trees, room + roots, firsts, strict=True):
        nodes[root : root + len(tree)] = tree
        nodes["first"][root : root + len(tree)] += np.where(tree["count"], first, root)

    branches = _branches(nodes, room + roots, opened)
    centres, halves = nodes["centre"][branches], nodes["half"][branches]
    top, order = build_bvh(np.stack([centres - halves, centres + halves], axis=1), leaf=1)
    leaves = np.flatnonzero(top["count"])
    top[leaves] = nodes[branches[order[top["first"][leaves]]]]
    nodes[: len(top)] = top
    return nodes


def _branches(nodes: Nodes, roots: Ints, most: int) -> Ints:
    """The nodes that are left after opening at most this many, the largest first."""
    areas = _areas(nodes["half"]) * (nodes["count"] == 0)
    least = np.partition(areas, -most - 1)[-most - 1]
    branches = []
    while len(roots):
        is_opened = areas[roots] > least
        branches.append(roots[~is_opened])
        roots = (nodes["first"][roots[is_opened], None] + [0, 1]).ravel()
    return np.concatenate(branches)


def _areas(halves: Floats) -> Floats:
    x, y, z, _ = halves.T
    return x * y + y * z + z * x
