"""Scan conversion by edge functions (Pineda 1988): set up eight triangles, and test their cells.

Corners are rounded to a grid of 1/16384 of a pixel, which makes every edge function exact in
float64. Counted in steps of that grid, it changes by a whole number from pixel to pixel. So it can
be rounded down once, and go on in int32 with the right sign at every sample. A sample on a shared
edge or corner belongs to just one triangle: the one that has it on its top or left.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from raytrace.arrays import Floats, Singles
from raytrace.compiler.jit import inline, routine
from raytrace.compiler.lanes import (
    Lanes,
    bits,
    ceil,
    floor,
    highest,
    int32,
    join,
    load,
    local_array,
    lowest,
    maximum,
    minimum,
    pack,
    shuffler,
    single,
    splat,
    store,
    trailing_zeros,
    where,
)
from raytrace.compiler.triples import lanes_in
from raytrace.raster.samples import CELL, Samples
from raytrace.raster.tiles import TileView
from raytrace.raster.visibility.clip import Corners
from raytrace.raster.visibility.depth import DepthBuffer, DepthTest, add_hit, keep_nearer, place_of

GRID = 2.0**14
NARROW = 6  # cells; across more, it pays to find where each row of a triangle begins and ends
ROW_SLACK = 1e-6  # in pixels, for the rounding of the place where an edge crosses a row
FAR_INSIDE = 2.0**30  # an edge function this far from 0 keeps its sign all over a tile

# The rows of a table with a column for each of eight triangles. The first four begin a, b and c.
EDGE_E, EDGE_F, EDGE_G, PLANE, LEFT, RIGHT, TOP, BOTTOM, NEAREST = 0, 3, 6, 9, 12, 13, 14, 15, 16

Linear: TypeAlias = tuple[Lanes, Lanes, Lanes]  # a, b and c of a·x + b·y + c

_low, _high = shuffler(range(8)), shuffler(range(8, 16))


class Edge(NamedTuple):
    """An edge function at the samples of a triangle's first cell, and its steps to other cells."""

    halves: tuple[Lanes, Lanes]
    per_x: int
    per_y: int


@inline
def draw_triangles(
    buffer: DepthBuffer,
    samples: Samples,
    tile: TileView,
    corners: tuple[Corners, Corners, Corners],
    numbers: tuple[int, int],
    chosen: int,
    two_sided: int,
    test: DepthTest,
    hits: int,
) -> int:
    """Set up eight triangles at once, draw the `chosen`, and return the new number of hits.

    `chosen` and `two_sided` are bit sets. `numbers` is the first's, and a step to each next.
    """
    p, q, r = _rounded(corners[0]), _rounded(corners[1]), _rounded(corners[2])
    left, right = _pixel_range(p.x, q.x, r.x, samples.reach, tile.width)
    top, bottom = _pixel_range(p.y, q.y, r.y, samples.reach, tile.height)
    area = (q.x - p.x) * (r.y - p.y) - (q.y - p.y) * (r.x - p.x)  # positive if clockwise
    chosen &= bits((left <= right) & (top <= bottom))
    chosen &= bits(area < 0.0) | (bits(area > 0.0) & two_sided)
    if chosen == 0:
        return hits

    table = local_array(17 * 8, np.float64)
    sign = where(area < 0.0, splat(-1.0, 8), 1.0)
    if samples.width > 1:
        left = floor(left * (1 / 8)) * 8
    _put(table, EDGE_E, _edge_function(p, q, sign, left, top))
    _put(table, EDGE_F, _edge_function(q, r, sign, left, top))
    _put(table, EDGE_G, _edge_function(r, p, sign, left, top))
    _put(table, PLANE, _inverse_depth_plane(corners))
    store(table, 8 * LEFT, left)
    store(table, 8 * RIGHT, right)
    store(table, 8 * TOP, top)
    store(table, 8 * BOTTOM, bottom)
    store(table, 8 * NEAREST, maximum(maximum(p.inverse_depth, q.inverse_depth), r.inverse_depth))
    return _scan(buffer, samples, table, numbers, chosen, test, hits)


@inline
def _rounded(corners: Corners) -> Corners:
    x, y = floor(corners.x * GRID + 0.5), floor(corners.y * GRID + 0.5)
    return Corners(x * (1 / GRID), y * (1 / GRID), corners.inverse_depth)


@inline
def _pixel_range(p: Lanes, q: Lanes, r: Lanes, reach: float, size: int) -> tuple[Lanes, Lanes]:
    """The first and last pixels along one axis that may have a sample in each triangle."""
    low, high = minimum(minimum(p, q), r), maximum(maximum(p, q), r)
    return maximum(ceil(low - (0.5 + reach)), 0.0), minimum(floor(high - (0.5 - reach)), size - 1)


@inline
def _edge_function(p: Corners, q: Corners, sign: Lanes, left: Lanes, top: Lanes) -> Linear:
    """From (left, top), in steps of the grid. It is ≥ 0 inside, and on a top or left edge."""
    a, b = (p.y - q.y) * (sign * GRID), (q.x - p.x) * (sign * GRID)
    c = a * (left - p.x) + b * (top - p.y)
    c = where(where(a == 0.0, b, a) > 0.0, c, c - 1 / GRID)
    return a, b, minimum(maximum(c, -FAR_INSIDE), FAR_INSIDE)


@inline
def _inverse_depth_plane(corners: tuple[Corners, Corners, Corners]) -> Linear:
    """From corners that are not rounded, so that triangles in one plane tie."""
    p, q, r = corners
    ux, uy, vx, vy = q.x - p.x, q.y - p.y, r.x - p.x, r.y - p.y
    along_u, along_v = q.inverse_depth - p.inverse_depth, r.inverse_depth - p.inverse_depth
    scale = 1 / (ux * vy - uy * vx)
    a, b = (along_u * vy - along_v * uy) * scale, (along_v * ux - along_u * vx) * scale
    return a, b, p.inverse_depth - a * p.x - b * p.y


@inline
def _put(table: Floats, row: int, function: Linear) -> None:
    store(table, 8 * row, function[0])
    store(table, 8 * row + 8, function[1])
    store(table, 8 * row + 16, function[2])


@routine
def _scan(
    buffer: DepthBuffer,
    samples: Samples,
    table: Floats,
    numbers: tuple[int, int],
    chosen: int,
    test: DepthTest,
    hits: int,
) -> int:
    """List the cells that the `chosen` columns' triangles cover, and then test their depths.

    A cell of 16 is done in halves, because LLVM makes slow code of masks that span two registers.
    """
    if samples.smooth:  # each call is compiled for its own number of halves
        end = _cover(buffer, samples, 2, table, chosen, hits)
        _test_depths(buffer, samples, 2, table, numbers, test, hits, end)
    else:
        end = _cover(buffer, samples, 1, table, chosen, hits)
        _test_depths(buffer, samples, 1, table, numbers, test, hits, end)
    return end


@inline
def _cover(
    buffer: DepthBuffer, samples: Samples, halves: int, table: Floats, chosen: int, hits: int
) -> int:
    """Add hits, row by row, that name their triangles by column. Return the new number."""
    width = 1 if halves == 2 else samples.width
    while chosen:
        column = trailing_zeros(chosen)
        chosen &= chosen - 1
        e, f = _edge_of(table, EDGE_E, column, samples), _edge_of(table, EDGE_F, column, samples)
        edges = e, f, _edge_of(table, EDGE_G, column, samples)
        left, top = int(_get(table, LEFT, column)), int(_get(table, TOP, column))
        last, rows = (
            int(_get(table, RIGHT, column)) - left,
            int(_get(table, BOTTOM, column)) - top + 1,
        )
        if last < NARROW * width:
            # One loop for both ways, since the end of each loop is a mispredicted branch.
            x, y, across = 0, 0, (last & -width) + width
            while y < rows:
                hits = add_hit(
                    buffer, hits, column, left + x, top + y, _inside(edges, halves, x, y)
                )
                wraps = (last - x - width) >> 63  # −1 at the end of a row, and else 0
                x, y = x + width - (across & wraps), y - wraps
            continue
        a, b, c = _terms(table, 0, column), _terms(table, 1, column), _terms(table, 2, column)
        for y in range(rows):
            x, end = _row_range(a, b, c, y, last)
            x &= -width
            while x <= end:
                hits = add_hit(
                    buffer, hits, column, left + x, top + y, _inside(edges, halves, x, y)
                )
                x += width
    return hits


@inline
def _test_depths(
    buffer: DepthBuffer,
    samples: Samples,
    halves: int,
    table: Floats,
    numbers: tuple[int, int],
    test: DepthTest,
    first: int,
    end: int,
) -> None:
    """Draw some hits' samples into the buffer, and give the hits their triangles' numbers."""
    xs, ys = single(load(samples.xs, 0, CELL)), single(load(samples.ys, 0, CELL))
    shift, singles = 4 if halves == 2 else samples.shift, local_array(24, np.float32)
    store(singles, 0, single(load(table, 8 * PLANE, 16)))
    store(singles, 16, single(load(table, 8 * NEAREST, 8)))
    for index in range(np.uint64(first), np.uint64(end)):
        hit = buffer.hits[index]
        column, mask, x, y = np.int64(hit.triangle), np.int64(hit.mask), hit.x, hit.y
        triangle, place = numbers[0] + column * numbers[1], place_of(shift, x, y)
        hit.triangle, (a, b, c) = triangle, _function(table, PLANE, column)
        corner = np.float32(a * x + (b * y + c))
        per_x, per_y = _get(singles, 0, column), _get(singles, 1, column)
        nearest = _get(singles, 2, column)  # a sliver's plane may overshoot its nearest corner
        depth = minimum(per_x * _low(xs) + (per_y * _low(ys) + corner), nearest)
        keep_nearer(buffer, place, lanes_in(mask), depth, triangle, test)
        if halves == 2:
            depth = minimum(per_x * _high(xs) + (per_y * _high(ys) + corner), nearest)
            keep_nearer(buffer, place + 8, lanes_in(mask >> 8), depth, triangle, test)


@inline
def _get(table: Floats | Singles, row: int, column: int) -> float:
    return load(table, 8 * row + column, 1)[0]


@inline
def _function(table: Floats, row: int, column: int) -> tuple[float, float, float]:
    return _get(table, row, column), _get(table, row + 1, column), _get(table, row + 2, column)


@inline
def _terms(table: Floats, term: int, column: int) -> Lanes:
    """a, b or c, of each of a triangle's edge functions."""
    e, f = _get(table, EDGE_E + term, column), _get(table, EDGE_F + term, column)
    return pack((e, f, _get(table, EDGE_G + term, column), 0.0))


@inline
def _edge_of(table: Floats, row: int, column: int, samples: Samples) -> Edge:
    xs, ys = load(samples.xs, 0, CELL), load(samples.ys, 0, CELL)
    a, b, c = _function(table, row, column)
    low = int32(floor(a * _low(xs) + (b * _low(ys) + c)))
    return Edge((low, int32(floor(a * _high(xs) + (b * _high(ys) + c)))), int(a), int(b))


@inline
def _row_range(a: Lanes, b: Lanes, c: Lanes, row: int, last: int) -> tuple[int, int]:
    """The first and last of a row's pixels 0 to `last` that reach the inner side of every edge."""
    crossings = (b * row + c + maximum(b, 0.0)) / -a
    starts = where(a > 0.0, minimum(maximum(crossings - ROW_SLACK, 0.0), last), 0.0)
    ends = where(a < 0.0, minimum(maximum(crossings + ROW_SLACK, 0.0), last), last)
    return int(highest(starts)), int(lowest(ends))


@inline
def _inside(edges: tuple[Edge, Edge, Edge], halves: int, x: int, y: int) -> int:
    """A bit for each sample that a triangle covers, in the cell this far from its first."""
    e, f, g = edges
    de, df, dg = e.per_x * x + e.per_y * y, f.per_x * x + f.per_y * y, g.per_x * x + g.per_y * y
    low = (e.halves[0] + de) | (f.halves[0] + df) | (g.halves[0] + dg)
    if halves == 1:
        return bits(low >= 0)
    return bits(join(low, (e.halves[1] + de) | (f.halves[1] + df) | (g.halves[1] + dg)) >= 0)
