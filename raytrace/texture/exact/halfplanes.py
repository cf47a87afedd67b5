"""The sums of a quadtree's node on one side of a line, and a memo through which pixels share them.

Far from its corners, a footprint's nodes are cut by one side, or by two that do not meet there.
Such a node needs no tests. It is crossed in strips, and at each level a strip takes the nodes that
have become whole: at most two.

    +-------+---+-+/+
    |#######|###|#/ |     The blocks that the line cuts are weighed in float32 lanes.
    |#######+---+/+-+
    |#######|##/|   |     The next pixel has the same line for a side. What it needs of the node
    +-------+-/-+---+     is the whole, less what this one took.
"""

import numpy as np

from raytrace.arrays import Floats, Ints, Record
from raytrace.compiler.jit import inline, routine
from raytrace.compiler.lanes import (
    CACHE_LINE,
    Lanes,
    absolute,
    bits,
    count_bits,
    highest,
    join,
    load,
    local_array,
    minimum,
    pack,
    pointer,
    prefetch,
    single,
    splat,
    store,
    trailing_zeros,
)
from raytrace.texture.coverage import added
from raytrace.texture.exact.nodes import (
    TEXEL_U,
    TEXEL_V,
    colour_of,
    sum_nodes,
    unchecked,
    weighed,
)
from raytrace.texture.exact.sides import half_plane_cover
from raytrace.texture.exact.tree import BLOCK, BLOCK_BYTES, NODE_BYTES
from raytrace.texture.fragments import Moments

HIGHEST_LEVEL = 5  # in a larger node, float32 would lose the first moments
SAME_LINE = 1e-7  # in texels; two lines that are this near all across a node are one

_SLOTS, _SLOT = 1 << 12, 20  # a slot holds its line (4), its node (4) and the sums (12)
_ROOM = (2 << HIGHEST_LEVEL) + 2
_ALL_ROOM = HIGHEST_LEVEL * _ROOM


def new_memo() -> Floats:
    return np.zeros(_SLOTS * _SLOT)


@routine
def sum_by_sides(
    tree: Record, level: int, column: int, row: int, lines: tuple[Lanes, Lanes, Lanes]
) -> tuple[Moments, bool]:
    """The sums over a node's part inside all the lines, and whether they could be had this way."""
    size, zero = BLOCK << level, pack((0, 0, 0, 0))
    sums, (a, b, c) = (zero, zero, zero), lines
    if (column + 1) * size > tree.width or (row + 1) * size > tree.height:
        return sums, False
    c = c + a * (column * size) + b * (row * size)
    cutting = bits(c + size * (minimum(a, 0.0) + minimum(b, 0.0)) < 0)
    count = count_bits(cutting)
    if count == 2:  # where the sum of two lines is positive, no point is outside both
        i, j = trailing_zeros(cutting), trailing_zeros(cutting & cutting - 1)
        if c[i] + c[j] + size * (min(a[i] + a[j], 0.0) + min(b[i] + b[j], 0.0)) < 0:
            return sums, False
    elif count != 1:
        return sums, False

    nodes, wholes = pointer(tree.nodes[level], np.float64), 1 - count
    while cutting:
        side, cutting = trailing_zeros(cutting), cutting & cutting - 1
        part, is_other_side = _shared_sums(tree, level, column, row, a[side], b[side], c[side])
        sums = added(sums, (-part[0], -part[1], -part[2]) if is_other_side else part)
        wholes += is_other_side
    at = 12 * (row * tree.columns[level] + column)
    kc, ka, kb = load(nodes, at, 4), load(nodes, at + 4, 4), load(nodes, at + 8, 4)
    return added(sums, (kc * wholes, ka * wholes, kb * wholes)), True


@inline
def _shared_sums(
    tree: Record, level: int, column: int, row: int, a: float, b: float, c: float
) -> tuple[Moments, bool]:
    """The sums on one side of a line, and whether that is the outer one."""
    size, memo = BLOCK << level, pointer(tree.memo, np.float64)
    line, node = pack((a * size, b * size, c, 0)), pack((tree.leaves, level, column, row))
    mixed = 40503 * row + 9973 * column + 577 * level + int(16 * abs(c))
    at = _SLOT * (mixed & _SLOTS - 1)
    is_known = bits(load(memo, at + 4, 4) == node) == 15
    if is_known and highest(absolute(load(memo, at, 4) + line)) < SAME_LINE:
        return (load(memo, at + 8, 4), load(memo, at + 12, 4), load(memo, at + 16, 4)), True
    sums = _half_plane_sums(tree, level, column, row, a, b, c)
    store(memo, at, join(join(line, node), join(sums[0], sums[1])))
    store(memo, at + 16, sums[2])
    return sums, False


@inline
def _half_plane_sums(
    tree: Record, level: int, column: int, row: int, a: float, b: float, c: float
) -> Moments:
    """Over a·u + b·v + c ≥ 0, with u and v from the node's corner.

    Strips run the way that the line is less steep. Along one, x is measured from the inner wall.
    """
    size, by_rows = BLOCK << level, abs(a) >= abs(b)
    along, across = (a, b) if by_rows else (b, a)
    slope, start = across / abs(along), (c + max(along, 0.0) * size) / abs(along)
    low = int(slope < 0)  # which edge of a strip has the lesser x
    taken, blocks = (
        unchecked(local_array(_ALL_ROOM, np.int64)),
        unchecked(local_array(_ROOM, np.int64)),
    )
    wholes, counts = unchecked(local_array(_ROOM, np.int64)), local_array(HIGHEST_LEVEL, np.int64)
    wholes[1], cut = 0, 0  # for each strip of each level, as in a heap: the whole nodes in it
    for below in range(level - 1, -1, -1):
        strips, side, columns = 1 << level - below, BLOCK << below, tree.columns[below]
        per_strip, per_node = (columns, 1) if by_rows else (1, columns)
        first = (row * columns + column) * strips + (per_node * (strips - 1) if along > 0 else 0)
        per_node, listed = -per_node if along > 0 else per_node, below * _ROOM
        for strip in range(strips):
            x = (start + slope * (side * (strip + low))) * (1 / side)
            whole, before = int(min(max(x, 0.0), strips)), 2 * wholes[(strips + strip) >> 1]
            whole = wholes[strips + strip] = min(max(whole, before), before + 2)
            at = first + strip * per_strip
            taken[listed], taken[listed + 1] = at + before * per_node, at + (before + 1) * per_node
            listed += whole - before
            if below == 0:
                end = int(min(max(np.ceil(x + abs(slope)), whole), strips))
                blocks[cut], blocks[cut + 1] = at + whole * per_node, at + (whole + 1) * per_node
                cut += min(end - whole, 2)
        counts[below] = listed - below * _ROOM
        for index in range(below * _ROOM, listed):
            prefetch(pointer(tree.nodes[below], np.uint8), NODE_BYTES * taken[index])
            prefetch(pointer(tree.nodes[below], np.uint8), NODE_BYTES * taken[index] + CACHE_LINE)
    sums = _sum_blocks(
        tree, blocks, cut, (column + 0.5) * size, (row + 0.5) * size, a, b, c + 0.5 * size * (a + b)
    )
    for below in range(level):
        sums = added(sums, sum_nodes(tree, below, taken, below * _ROOM, counts[below], True))
    return sums


@inline
def _sum_blocks(
    tree: Record, blocks: Ints, count: int, u: float, v: float, a: float, b: float, c: float
) -> Moments:
    """Weigh blocks by their cover of a line, which is given from the point (u, v) near them."""
    leaves, columns = pointer(tree.leaves, np.float32), tree.columns[0]
    for index in range(count):
        for line in range(0, BLOCK_BYTES, CACHE_LINE):
            prefetch(pointer(tree.leaves + BLOCK_BYTES * blocks[index], np.uint8), line)
    x, y = single(pack(TEXEL_U)), single(pack(TEXEL_V))
    kc = ka = kb = single(splat(0.0, 32))
    for index in range(count):
        block = blocks[index]
        row = int((block + 0.5) * (1 / columns))
        left, top = BLOCK * (block - row * columns) - u, BLOCK * row - v
        area, first_u, first_v = half_plane_cover(a, b, a * x + b * y + (c + a * left + b * top))
        upper, lower = load(leaves, 64 * block, 32), load(leaves, 64 * block + 32, 32)
        kc = weighed(kc, upper, lower, area)
        ka = weighed(ka, upper, lower, first_u + area * (x + left))
        kb = weighed(kb, upper, lower, first_v + area * (y + top))
    colour = colour_of(kc)
    return colour, colour_of(ka) + u * colour, colour_of(kb) + v * colour
