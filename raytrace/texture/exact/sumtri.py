"""sumTri: the sums of Kc, Ka and Kb over a triangle, or any convex polygon, in one tile.

    +-------+---+-+-+
    |       |###|#|/|    A node wholly inside adds its sums. One wholly outside is skipped.
    |#######+---+/+-+    Any other is opened, so the cost follows the perimeter and not the area.
    |       |##/|   |
    +-------+-/-+---+

Nodes are opened in batches from one level. Within a batch no step waits for another or branches on
a test, so the processor overlaps their trips to memory. With a memo, a node that has no corner near
it goes to `halfplanes` and is not opened here.
"""

import numpy as np

from raytrace.arrays import Ints, Record
from raytrace.compiler.jit import inline, routine
from raytrace.compiler.lanes import (
    CACHE_LINE,
    Lanes,
    bits,
    double,
    leading_zeros,
    load,
    local_array,
    maximum,
    minimum,
    pack,
    pointer,
    prefetch,
    roll,
    shuffler,
    splat,
    trailing_zeros,
    where,
)
from raytrace.geometry.polygon import bounds, measure
from raytrace.texture.coverage import added, cover_side
from raytrace.texture.exact.halfplanes import HIGHEST_LEVEL, sum_by_sides
from raytrace.texture.exact.nodes import TEXEL_U, TEXEL_V, colour_of, sum_nodes, unchecked, weighed
from raytrace.texture.exact.sides import Sides, half_plane_cover, half_planes
from raytrace.texture.exact.tree import BLOCK, BLOCK_BYTES, NODE_BYTES, TREE_LEVELS
from raytrace.texture.fragments import Moments

BATCH = 64
AHEAD = 12  # blocks are asked for this many before they are weighed
ROOM = 4 * BATCH + 8  # for the children of a batch
ALL_ROOM = (TREE_LEVELS + 1) * ROOM
THICK = 2.0  # in texels; `halfplanes` is too coarse for a thinner polygon
ON_SIDE = 1e-9  # in texels; a texel that sticks out by less than this is whole

# A place is one integer: a node's row times ROW, plus its column.
ROW = 1 << 32
_CHILDREN = (0, 1, ROW, ROW + 1)
_CHILD_U = tuple(float(lane >> 3 & 1) for lane in range(32))
_CHILD_V = tuple(float(lane >> 4) for lane in range(32))
_four_times = shuffler([*range(8)] * 4)


@routine
def sum_polygon(tree: Record, sides: Sides, clips: bool, need_slopes: bool) -> Moments:
    """ΣKc, ΣKa and ΣKb over the part of a polygon that lies on the tree's tile.

    Texels that a side cuts are clipped if `clips`, and else dropped, as published. Without
    `need_slopes`, only ΣKc has meaning.
    """
    zero = pack((0, 0, 0, 0))
    sums = zero, zero, zero
    left, top, right, bottom = bounds(sides.u, sides.v)
    box = (
        int(max(left, 0.0) / BLOCK),
        int(max(top, 0.0) / BLOCK),
        int(np.ceil(min(right, tree.width) / BLOCK)) - 1,
        int(np.ceil(min(bottom, tree.height) / BLOCK)) - 1,
    )
    if box[0] > box[2] or box[1] > box[3]:
        return sums
    lines = half_planes(sides)
    thickness = abs(measure(sides.u, sides.v)[0]) / (right - left + bottom - top)
    shares = tree.memo != 0 and thickness >= THICK

    # Each level has a list of places where 2 × 2 nodes wait; below them is the list of cut blocks.
    # Above the level at which four nodes hold the polygon, there is nothing to decide.
    places = unchecked(local_array(ALL_ROOM, np.int64))
    taken = unchecked(local_array(ROOM, np.int64))
    waiting = local_array(TREE_LEVELS, np.int64)
    level = first = 64 - leading_zeros(max(box[2] - box[0], box[3] - box[1], 1) - 1)
    places[(level + 1) * ROOM], waiting[level] = (box[1] >> level) * ROW + (box[0] >> level), 1
    while level <= first:
        if waiting[level] == 0:
            level += 1
            continue
        count = min(waiting[level], BATCH)
        waiting[level] -= count
        start = (level + 1) * ROOM + waiting[level]
        inside, cut = _sort(tree, level, lines, box, places, start, count, taken)
        if level == 0:
            sums = added(sums, _sum_leaves(tree, sides, lines, places, cut, clips, need_slopes))
        sums = added(sums, sum_nodes(tree, level, taken, 0, inside, need_slopes))
        if shares and 0 < level <= HIGHEST_LEVEL:
            listed, cut = cut, 0
            for index in range(level * ROOM, level * ROOM + listed):
                column, row = _node_at(places[index])
                more, is_done = sum_by_sides(tree, level, column, row, lines)
                sums, places[level * ROOM + cut] = added(sums, more), places[index]
                cut += not is_done
        if level > 0:
            level -= 1
            waiting[level] = cut
    return sums


@inline
def _sort(
    tree: Record,
    level: int,
    lines: tuple[Lanes, Lanes, Lanes],
    box: tuple[int, int, int, int],
    places: Ints,
    start: int,
    count: int,
    taken: Ints,
) -> tuple[int, int]:
    """Test four nodes against eight sides at once. Gives how many are inside, and how many cut.

    The first go to `taken`. For the others, the place of their first child goes to the next list.
    """
    size, columns = float(BLOCK << level), tree.columns[level]
    a, b = _four_times(lines[0] * size), _four_times(lines[1] * size)
    c = _four_times(lines[2]) + a * pack(_CHILD_U) + b * pack(_CHILD_V)
    to_least, to_most = -minimum(a, 0.0) - minimum(b, 0.0), -maximum(a, 0.0) - maximum(b, 0.0)
    left, top, right, bottom = box[0] >> level, box[1] >> level, box[2] >> level, box[3] >> level
    inside = cut = 0
    for index in range(start, start + count):
        place = places[index]
        column, row = place & (ROW - 1), place >> 32
        distance = c + a * column + b * row
        touched, outside = bits(distance < to_least), bits(distance <= to_most)
        outside |= (column < left) * 0x00010001 | (column >= right) * 0x01000100
        outside |= (row < top) * 0x00000101 | (row >= bottom) * 0x01010000
        touched |= outside
        for child in range(4):
            is_inside = touched & (0xFF << 8 * child) == 0
            taken[inside] = (row + (child >> 1)) * columns + column + (child & 1)
            places[level * ROOM + cut] = 2 * (place + _CHILDREN[child])
            inside += is_inside
            cut += (outside & (0xFF << 8 * child) == 0) - is_inside
    for index in range(inside):
        prefetch(pointer(tree.nodes[level], np.uint8), NODE_BYTES * taken[index])
        prefetch(pointer(tree.nodes[level], np.uint8), NODE_BYTES * taken[index] + CACHE_LINE)
    return inside, cut


@inline
def _sum_leaves(
    tree: Record,
    sides: Sides,
    lines: tuple[Lanes, Lanes, Lanes],
    places: Ints,
    count: int,
    clips: bool,
    need_slopes: bool,
) -> Moments:
    """Weigh the sixteen texels of each cut block by their cover."""
    kc = ka = kb = splat(0.0, 32)
    for index in range(min(count, AHEAD)):
        _ask_for_block(tree, places[index])
    for index in range(count):
        _ask_for_block(tree, places[min(index + AHEAD, count - 1)])
        column, row = _node_at(places[index])
        left, top = float(BLOCK * column), float(BLOCK * row)
        area, first_u, first_v = _cover_block(sides, lines, left, top, clips)
        upper, lower = _load_block(tree, row * tree.columns[0] + column)
        kc = weighed(kc, upper, lower, area)
        if need_slopes:
            ka = weighed(ka, upper, lower, first_u + area * (pack(TEXEL_U) + left))
            kb = weighed(kb, upper, lower, first_v + area * (pack(TEXEL_V) + top))
    return colour_of(kc), colour_of(ka), colour_of(kb)


@inline
def _node_at(place: int) -> tuple[int, int]:
    return (place >> 1) & (ROW - 1), place >> 33


@inline
def _ask_for_block(tree: Record, place: int) -> None:
    column, row = _node_at(place)
    start = tree.leaves + (BLOCK_BYTES << tree.is_double) * (row * tree.columns[0] + column)
    for line in range(0, BLOCK_BYTES, CACHE_LINE):
        prefetch(pointer(start, np.uint8), line)


@inline
def _cover_block(
    sides: Sides, lines: tuple[Lanes, Lanes, Lanes], left: float, top: float, clips: bool
) -> Moments:
    x, y, zero = pack(TEXEL_U), pack(TEXEL_V), splat(0.0, 16)
    a, b, c = lines[0], lines[1], lines[0] * left + lines[1] * top + lines[2]
    to_least = minimum(a, 0.0) + minimum(b, 0.0)
    cutting = bits(c + BLOCK * to_least < 0)
    if not clips:
        whole = zero + 1
        while cutting:
            side = trailing_zeros(cutting)
            cutting &= cutting - 1
            least = a[side] * x + b[side] * y + (c + to_least)[side]
            whole = where(least < -ON_SIDE, zero, whole)
        return whole, 0.5 * whole, 0.5 * whole

    # Nearly every block of a large polygon is cut by one side alone.
    if cutting != 0 and cutting & (cutting - 1) == 0:
        side = trailing_zeros(cutting)
        return half_plane_cover(a[side], b[side], a[side] * x + b[side] * y + c[side])

    u0, v0 = sides.u - left, sides.v - top
    u1, v1 = roll(u0), roll(v0)
    cover = zero, zero, zero
    crossing = bits(minimum(maximum(v0, v1), BLOCK) > maximum(minimum(v0, v1), 0.0))
    while crossing:
        side = trailing_zeros(crossing)
        crossing &= crossing - 1
        ends = u0[side] - x, v0[side] - y, u1[side] - x, v1[side] - y
        cover = added(cover, cover_side(ends, sides.dudv[side], sides.dvdu[side]))
    return cover[0] * sides.sign, cover[1] * sides.sign, cover[2] * sides.sign


@inline
def _load_block(tree: Record, block: int) -> tuple[Lanes, Lanes]:
    if tree.is_double:
        doubles = pointer(tree.leaves, np.float64)
        return load(doubles, 64 * block, 32), load(doubles, 64 * block + 32, 32)
    singles = pointer(tree.leaves, np.float32)
    return double(load(singles, 64 * block, 32)), double(load(singles, 64 * block + 32, 32))
