"""Walk the tree of boxes for a tile, nearest first, skipping what is outside or hidden.

A box is hidden if the depth buffer is nearer all over its window, as in Greene et al. 1993.
"""

import math
from typing import TypeAlias

import numpy as np

from raytrace.arrays import Floats, Records
from raytrace.compiler.jit import inline, routine
from raytrace.compiler.lanes import (
    Lanes,
    bits,
    count_bits,
    load,
    maximum,
    minimum,
    prefetch,
    trailing_zeros,
    where,
)
from raytrace.raster.assembly.boxes import BoxTree
from raytrace.raster.samples import Samples
from raytrace.raster.tiles import MARGIN, TileView
from raytrace.raster.visibility.depth import DepthBuffer, is_hidden

STACK = 80  # seven boxes wait at each level of the tree
BOX = np.dtype(
    [
        ("level", "i8"),  # of the node that the box encloses
        ("place", "i8"),  # that node's, in its level
        ("nearest", "f8"),
        ("window", "i8", (4,)),  # the first and last columns, and rows, that it may touch
    ]
)
Boxes: TypeAlias = Records


@inline
def start_walk(tree: BoxTree, stack: Boxes) -> int:
    """Put the root on a stack of `BOX` records, and return the stack's height."""
    stack[0].level, stack[0].place, stack[0].nearest = len(tree.levels) - 1, 0, math.inf
    return 1


@routine
def next_clusters(
    tree: BoxTree,
    tile: TileView,
    buffer: DepthBuffer,
    samples: Samples,
    stack: Boxes,
    height: int,
    hits: int,
) -> tuple[int, int, int]:
    """The first of eight clusters, a bit for each that may be seen, and the stack's new height.

    No bit is set once the walk is over. Until there are `hits`, the buffer is not read.
    """
    while height:
        height -= 1
        box = stack[height]
        if hits and box.nearest < math.inf and is_hidden(buffer, samples, box.window, box.nearest):
            continue
        level, place = box.level, box.place
        node = tree.nodes[tree.levels[level] + place]
        inside = 255
        for plane in tile.planes:
            inside &= bits(_range_of(node, plane)[1] >= 0.0)
        if level > 0:
            _fetch_nodes(tree, tree.levels[level - 1] + 8 * place, inside)
            height = _push(node, inside, level - 1, 8 * place, tile, stack, height)
        elif inside:
            return 8 * place, inside, height
    return 0, 0, 0


@inline
def _fetch_nodes(tree: BoxTree, first: int, chosen: int) -> None:
    while chosen:
        for line in range(0, 48, 8):
            prefetch(tree.nodes, 48 * (first + trailing_zeros(chosen)) + line)
        chosen &= chosen - 1


@inline
def _range_of(node: Floats, plane: Floats) -> tuple[Lanes, Lanes]:
    """The least and greatest of a·x + b·y + c·z + d over each of a node's boxes."""
    a, b, c = plane[0], plane[1], plane[2]
    centre = load(node, 0, 8) * a + load(node, 8, 8) * b + load(node, 16, 8) * c + plane[3]
    reach = load(node, 24, 8) * abs(a) + load(node, 32, 8) * abs(b) + load(node, 40, 8) * abs(c)
    return centre - reach, centre + reach


@inline
def _push(
    node: Floats, chosen: int, level: int, first: int, tile: TileView, stack: Boxes, height: int
) -> int:
    """Stack some of a node's boxes with the nearest on top, and return the new height."""
    rows = tile.matrix
    least_w, most_w = _range_of(node, rows[2])
    left, right = _pixel_range(_range_of(node, rows[0]), least_w, most_w, tile.width)
    top, bottom = _pixel_range(_range_of(node, rows[1]), least_w, most_w, tile.height)
    nearest = where(least_w > 0.0, _range_of(node, rows[3])[1] / least_w, math.inf)
    waiting = chosen
    while waiting:
        i = trailing_zeros(waiting)
        waiting &= waiting - 1
        before = bits(nearest < nearest[i]) | (bits(nearest == nearest[i]) & ((1 << i) - 1))
        box = stack[height + count_bits(before & chosen)]
        box.level, box.place, box.nearest = level, first + i, nearest[i]
        box.window[0], box.window[1] = left[i], right[i]
        box.window[2], box.window[3] = top[i], bottom[i]
    return height + count_bits(chosen)


@inline
def _pixel_range(
    values: tuple[Lanes, Lanes], least_w: Lanes, most_w: Lanes, size: int
) -> tuple[Lanes, Lanes]:
    """Bounds on value / w, where w is positive, kept within the tile."""
    low = minimum(values[0] / least_w, values[0] / most_w) - MARGIN
    high = maximum(values[1] / least_w, values[1] / most_w) + MARGIN
    return minimum(maximum(low, 0.0), size - 1), minimum(maximum(high, 0.0), size - 1)
