"""Cut polygons into fragments on a filter's cells.

Coordinates here are a tile's own: its squares (see `filters`) have their corners at whole numbers,
from (0, 0).
"""

import math

import numpy as np

from raytrace.arrays import Record, Records
from raytrace.compiler.jit import inline, routine
from raytrace.compiler.lanes import Lanes, highest, load, lowest, pack, store, where
from raytrace.geometry.polygon import (
    ON_LINE,
    Polygon,
    above,
    clip,
    keep,
    left_of,
    measure,
    split,
)
from raytrace.texture.fragments import put_rectangle

DUST = 1e-13  # a fragment with less area than this, in pixels, is dropped


@routine
def cut_into_cells(
    polygon: Polygon, cells: int, halved: bool, fragments: Records, count: int, run: int = 0
) -> int:
    """Append the fragments of a polygon of up to 8 corners, and give the new count.

    Only their shapes are set: `mapping` and `gain` are the caller's to fill in. With a `run`,
    a row's whole cells make one long fragment, as far as their number is a multiple of it.
    """
    size = 1 / cells
    row = math.floor(lowest(polygon.y) * cells + ON_LINE)
    while polygon.count:
        top, bottom = row * size, (row + 1) * size
        strip, polygon = split(polygon, above(bottom))
        row += 1
        if strip.count == 0:
            continue

        # The cells that the strip fills need no clipping.
        high, low = strip.y <= top + ON_LINE, strip.y >= bottom - ON_LINE
        start = max(lowest(where(high, strip.x, np.inf)), lowest(where(low, strip.x, np.inf)))
        end = min(highest(where(high, strip.x, -np.inf)), highest(where(low, strip.x, -np.inf)))
        first, last = np.ceil(start * cells - ON_LINE), np.floor(end * cells + ON_LINE)
        if first >= last:
            count = _cut_strip(strip, top, cells, halved, fragments, count)
            continue
        count = _cut_strip(clip(strip, left_of(first * size)), top, cells, halved, fragments, count)
        if 0 < run <= last - first:
            length = (last - first) // run * run
            put_rectangle(fragments[count], first * size, top, length * size, size)
            count, first = count + 1, first + length
        for column in range(int(first), int(last)):
            count = _put_cell(column * size, top, size, halved, fragments, count)
        count = _cut_strip(clip(strip, -left_of(last * size)), top, cells, halved, fragments, count)
    return count


@routine
def _cut_strip(
    strip: Polygon, top: float, cells: int, halved: bool, fragments: Records, count: int
) -> int:
    column = math.floor(lowest(strip.x) * cells + ON_LINE)
    while strip.count:
        part, strip = split(strip, left_of((column + 1) / cells))
        if halved:
            upper, part = split(part, pack((1, -1, top - column, 0)))
            count = put_fragment(upper, fragments, count)
        count = put_fragment(part, fragments, count)
        column += 1
    return count


@inline
def put_fragment(polygon: Polygon, fragments: Records, count: int) -> int:
    """Append a polygon's shape as one fragment, or two if it has over 8 corners."""
    while polygon.count:
        fragment = fragments[count]
        polygon = keep(fragment, polygon)
        area, x, y = measure(load(fragment.x, 0, 8), load(fragment.y, 0, 8))
        fragment.area, fragment.centre_x, fragment.centre_y = area, x, y
        count += area > DUST
    return count


@inline
def _put_cell(
    left: float, top: float, size: float, halved: bool, fragments: Records, count: int
) -> int:
    if not halved:
        put_square(fragments[count], left, top, size)
        return count + 1
    second, third = pack((0, 1, 0, 0, 0, 0, 0, 0)), pack((0, 0, 1, 0, 0, 0, 0, 0))
    both = second + third
    _put_half(fragments[count], left + both, top + third, left + 2 / 3, top + 1 / 3)
    _put_half(fragments[count + 1], left + second, top + both, left + 1 / 3, top + 2 / 3)
    return count + 2


@inline
def put_square(fragment: Record, left: float, top: float, size: float) -> None:
    put_rectangle(fragment, left, top, size, size)


@inline
def _put_half(fragment: Record, x: Lanes, y: Lanes, centre_x: float, centre_y: float) -> None:
    store(fragment.x, 0, x)
    store(fragment.y, 0, y)
    fragment.count, fragment.area, fragment.centre_x, fragment.centre_y = 3, 0.5, centre_x, centre_y
