"""Add up a quadtree's nodes, and weigh the texels of its blocks."""

import numpy as np

from raytrace.arrays import Ints, Record
from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import Lanes, load, pack, pointer, shuffler, total
from raytrace.texture.exact.tree import BLOCK
from raytrace.texture.fragments import Moments

TEXEL_U = tuple(float(lane % BLOCK) for lane in range(16))
TEXEL_V = tuple(float(lane // BLOCK) for lane in range(16))
_four_times = shuffler([*range(8)] * 4)
_lower_half = shuffler([*range(8, 16)] * 4)
_red, _green, _blue, _alpha = (shuffler(range(8 * n, 8 * n + 8)) for n in range(4))


@inline
def unchecked(array: Ints) -> Ints:
    """A pointer, which unlike an array does not test each index for being negative."""
    return pointer(array.ctypes.data, np.int64)


@inline
def sum_nodes(
    tree: Record, level: int, taken: Ints, first: int, count: int, need_slopes: bool
) -> Moments:
    """The sums of a level's nodes whose numbers are in part of a list."""
    nodes = pointer(tree.nodes[level], np.float64)
    kc = ka = kb = pack((0, 0, 0, 0))
    for index in range(first, first + count):
        kc += load(nodes, 12 * taken[index], 4)
        if need_slopes:
            ka += load(nodes, 12 * taken[index] + 4, 4)
            kb += load(nodes, 12 * taken[index] + 8, 4)
    return kc, ka, kb


@inline
def weighed(sums: Lanes, upper: Lanes, lower: Lanes, weights: Lanes) -> Lanes:
    """Add a block's two halves, times a weight for each texel, to eight sums for each channel."""
    return sums + upper * _four_times(weights) + lower * _lower_half(weights)


@inline
def colour_of(sums: Lanes) -> Lanes:
    return pack((total(_red(sums)), total(_green(sums)), total(_blue(sums)), total(_alpha(sums))))
