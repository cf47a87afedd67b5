"""A tile's depth buffer: which triangle is nearest at each sample.

Samples are stored pixel by pixel and row by row, and tested a *cell* of 16 at a time. A cell is 16
pixels of one sample each, two hexagons, or one smooth pixel.

Corners are rounded to 1/16384 of a pixel. Every edge function is then exact in float64, so a sample
on a shared edge or corner belongs to just one triangle: the one that has it on its top or left.
"""

from typing import NamedTuple

import numpy as np

from raytrace.arrays import Floats, Ints, Singles
from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import (
    Lanes,
    absolute,
    bits,
    ceil,
    floor,
    load,
    local_array,
    maximum,
    minimum,
    pack,
    single,
    splat,
    store,
    trailing_zeros,
    where,
)
from raytrace.raster.assembly.triangles import Indices
from raytrace.raster.masks import greater_than, less_than
from raytrace.raster.samples import Samples
from raytrace.raster.tiles import TILE_WIDTH
from raytrace.raster.visibility.clip import Corners

GRID = 2.0**14
TIE = 5e-7  # inverse depths this close, relatively, are equal, and the later triangle wins


class DepthBuffer(NamedTuple):
    """The layer being drawn and, behind translucent surfaces, the layer in front of it."""

    inverse_depth: Singles
    triangles: Indices  # −1 where there is none
    front_inverse_depth: Singles  # −∞ where nothing behind can be seen
    front_triangles: Indices


class Target(NamedTuple):
    """What is being drawn: a tile's size, and whether a layer lies in front."""

    width: int
    height: int
    behind: bool


@inline
def draw_triangles(
    buffer: DepthBuffer,
    samples: Samples,
    target: Target,
    corners: tuple[Corners, Corners, Corners],
    triangles: Lanes,
    chosen: int,
    two_sided: int,
) -> None:
    """Set up eight triangles at once, and draw the `chosen`. That and `two_sided` are bit sets."""
    p, q, r = _rounded(corners[0]), _rounded(corners[1]), _rounded(corners[2])
    left, right = _pixel_range(p.x, q.x, r.x, samples.reach, target.width)
    top, bottom = _pixel_range(p.y, q.y, r.y, samples.reach, target.height)
    area = (q.x - p.x) * (r.y - p.y) - (q.y - p.y) * (r.x - p.x)  # positive if clockwise
    chosen &= bits((left <= right) & (top <= bottom))
    chosen &= bits(area < 0.0) | (bits(area > 0.0) & two_sided)
    if chosen == 0:
        return

    table = local_array(18 * 8, np.float64)  # a row for each number, a column for each triangle
    sign = where(area < 0.0, splat(-1.0, 8), 1.0)
    _put(table, 0, _edge_function(p, q, sign))
    _put(table, 3, _edge_function(q, r, sign))
    _put(table, 6, _edge_function(r, p, sign))
    _put(table, 9, _inverse_depth_plane(corners))
    _put(
        table,
        12,
        (left, right, maximum(maximum(p.inverse_depth, q.inverse_depth), r.inverse_depth)),
    )
    _put(table, 15, (top, bottom, triangles))
    while chosen:
        _scan(buffer, samples, table[trailing_zeros(chosen) :], target.behind)
        chosen &= chosen - 1


@inline
def is_hidden(buffer: DepthBuffer, samples: Samples, window: Ints, nearest: float) -> bool:
    """Whether every sample in a window of pixels already holds something nearer than this."""
    limit = np.float32(nearest + 4 * TIE * abs(nearest))
    start, end = window[0] << samples.shift, (window[1] + 1) << samples.shift
    for y in range(window[2], window[3] + 1):
        for place in range(start, end, 16):
            held = load(buffer.inverse_depth, (y * TILE_WIDTH << samples.shift) + place, 16)
            if bits(held <= limit) & ((1 << min(end - place, 16)) - 1):
                return False
    return True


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
def _edge_function(p: Corners, q: Corners, sign: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """a, b and c, with a·x + b·y + c ≥ 0 inside. On the edge, that holds only at a top or left."""
    a, b = (p.y - q.y) * sign, (q.x - p.x) * sign
    c = -(a * p.x + b * p.y)
    return a, b, where((a > 0.0) | ((a == 0.0) & (b > 0.0)), c, c - 1 / GRID**2)


@inline
def _inverse_depth_plane(corners: tuple[Corners, Corners, Corners]) -> tuple[Lanes, Lanes, Lanes]:
    """a, b and c of a·x + b·y + c; from corners not rounded, so that coplanar triangles tie."""
    p, q, r = corners
    ux, uy, vx, vy = q.x - p.x, q.y - p.y, r.x - p.x, r.y - p.y
    along_u, along_v = q.inverse_depth - p.inverse_depth, r.inverse_depth - p.inverse_depth
    scale = 1 / (ux * vy - uy * vx)
    a, b = (along_u * vy - along_v * uy) * scale, (along_v * ux - along_u * vx) * scale
    return a, b, p.inverse_depth - a * p.x - b * p.y


@inline
def _put(table: Floats, row: int, values: tuple[Lanes, Lanes, Lanes]) -> None:
    store(table, 8 * row, values[0])
    store(table, 8 * row + 8, values[1])
    store(table, 8 * row + 16, values[2])


@inline
def _get(column: Floats, row: int) -> tuple[float, float, float]:
    return column[8 * row], column[8 * row + 8], column[8 * row + 16]


@inline
def _scan(buffer: DepthBuffer, samples: Samples, column: Floats, behind: bool) -> None:
    """Draw the triangle that a column of the table describes."""
    e, f, g, plane = _get(column, 0), _get(column, 3), _get(column, 6), _get(column, 9)
    (left, right, nearest), (top, bottom, triangle) = _get(column, 12), _get(column, 15)
    xs, ys = load(samples.xs, 0, 16), load(samples.ys, 0, 16)
    width = 16 >> samples.shift  # of a cell

    # Each function is its value at the cell's corner, plus a constant of the triangle and sample.
    a = pack((e[0], f[0], g[0], plane[0]))
    b = pack((e[1], f[1], g[1], plane[1]))
    c = pack((e[2], f[2], g[2], plane[2]))
    on_e, on_f, on_g = e[0] * xs + e[1] * ys, f[0] * xs + f[1] * ys, g[0] * xs + g[1] * ys
    rise = plane[0] * xs + plane[1] * ys
    for y in range(int(top), int(bottom) + 1):
        start, end = left, right
        if right - left > 5 * width:
            start, end = _narrowed(e, y, _narrowed(f, y, _narrowed(g, y, (left, right))))
        x = int(start) & -width
        while x <= int(end):
            short = -(a * x + (b * y + c))
            inside = (on_e >= short[0]) & (on_f >= short[1]) & (on_g >= short[2])
            inverse_depth = minimum(
                single(rise - short[3]), nearest
            )  # a sliver's plane may overshoot
            place = (y * TILE_WIDTH + x) << samples.shift
            _keep_nearer(buffer, place, inside, inverse_depth, int(triangle), behind)
            x += width


@inline
def _narrowed(
    edge: tuple[float, float, float], row: int, span: tuple[float, float]
) -> tuple[float, float]:
    """Cut a span of pixels down to those that reach an edge's inner side."""
    a, b, c = edge
    crossing = min(max(-(b * row + c + max(b, 0.0)) / a, -1.0), TILE_WIDTH)
    if a > 0:
        return max(span[0], crossing - 1e-6), span[1]
    return span[0], min(span[1], crossing + 1e-6) if a < 0 else span[1]


@inline
def _keep_nearer(
    buffer: DepthBuffer,
    place: int,
    inside: Lanes,
    inverse_depth: Lanes,
    triangle: int,
    behind: bool,
) -> None:
    """The depth test for one cell."""
    slack = absolute(inverse_depth) * np.float32(TIE)
    held, holders = load(buffer.inverse_depth, place, 16), load(buffer.triangles, place, 16)
    later = less_than(holders, triangle)
    wins = inside & ((inverse_depth - slack > held) | ((inverse_depth + slack >= held) & later))
    if behind:
        front = load(buffer.front_inverse_depth, place, 16)
        earlier = greater_than(load(buffer.front_triangles, place, 16), triangle)
        wins = wins & (
            (inverse_depth + slack < front) | ((inverse_depth - slack <= front) & earlier)
        )
    store(buffer.inverse_depth, place, where(wins, inverse_depth, held))
    store(buffer.triangles, place, where(wins, triangle, holders))
