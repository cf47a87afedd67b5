"""A tile's depth buffer: which triangle is nearest at each sample.

Samples are stored pixel by pixel and row by row, and tested a *cell* of 16 at a time. A cell is 16
pixels of one sample each, two hexagons, or one smooth pixel.

Corners are rounded to 1/16384 of a pixel. Every edge function is then exact in float64, so a sample
on a shared edge or corner belongs to just one triangle: the one that has it on its top or left.
"""

import math
from typing import NamedTuple

import numpy as np

from raytrace.arrays import Singles
from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import (
    Lanes,
    absolute,
    ceil,
    floor,
    load,
    maximum,
    minimum,
    pack,
    shuffler,
    single,
    store,
    where,
)
from raytrace.raster.masks import greater_than
from raytrace.raster.mesh import Indices
from raytrace.raster.samples import Samples
from raytrace.raster.tiles import TILE_WIDTH

GRID = 2.0**14
TIE = 5e-7  # nearnesses this close, relatively, are equal, and the later triangle wins

_next = shuffler((1, 2, 0, 3))


class DepthBuffer(NamedTuple):
    """The layer being drawn and, behind translucent surfaces, the layer in front of it."""

    nearness: Singles
    triangles: Indices  # −1 where there is none
    front_nearness: Singles  # −∞ where nothing behind can be seen
    front_triangles: Indices


class Target(NamedTuple):
    """What is being drawn: a tile's size, and whether a layer lies in front."""

    width: int
    height: int
    behind: bool


@inline
def draw_triangle(
    buffer: DepthBuffer,
    samples: Samples,
    target: Target,
    corners: tuple[Lanes, Lanes, Lanes],
    triangle: int,
    one_sided: bool,
) -> None:
    """Draw a triangle whose corners are (x, y, 1, nearness)."""
    p, q, r = _rounded(corners[0]), _rounded(corners[1]), _rounded(corners[2])
    low = maximum(ceil(minimum(minimum(p, q), r) - (0.5 + samples.reach)), 0.0)
    high = floor(maximum(maximum(p, q), r) - (0.5 - samples.reach))
    left, right = int(low[0]), min(int(high[0]), target.width - 1)
    top, bottom = int(low[1]), min(int(high[1]), target.height - 1)
    if (left > right) | (top > bottom):
        return
    a, b, c, area = _edge_functions(p, q, r)
    if area == 0 or (one_sided and area > 0):
        return
    slope_x, slope_y, base, nearest = _nearness_plane(corners)

    # Each function's value at the cell's samples, less its value at the cell's corner.
    xs, ys = load(samples.xs, 0, 16), load(samples.ys, 0, 16)
    first, second, third = a[0] * xs + b[0] * ys, a[1] * xs + b[1] * ys, a[2] * xs + b[2] * ys
    rise = slope_x * xs + slope_y * ys
    shift = 4 - samples.shift  # a cell is 2**shift pixels wide
    for y in range(top, bottom + 1):
        row, start, end = b * y + c, left, right
        if (right - left) >> shift > 3:
            start, end = _row_ends(a, row + maximum(b, 0.0), left, right)
        for cell in range(start >> shift, (end >> shift) + 1):
            x = cell << shift
            needed = -(a * x + row)
            inside = (first >= needed[0]) & (second >= needed[1]) & (third >= needed[2])
            nearness = minimum(single(rise + (slope_x * x + slope_y * y + base)), nearest)
            place = (y * TILE_WIDTH + x) << samples.shift
            _keep_nearer(buffer, place, inside, nearness, triangle, target.behind)


@inline
def _rounded(corner: Lanes) -> Lanes:
    return floor(corner * GRID + 0.5) * (1 / GRID)


@inline
def _edge_functions(p: Lanes, q: Lanes, r: Lanes) -> tuple[Lanes, Lanes, Lanes, float]:
    """A lane for each side, with a·x + b·y + c ≥ 0 inside; and twice the clockwise area."""
    xs, ys = pack((p[0], q[0], r[0], 0.0)), pack((p[1], q[1], r[1], 0.0))
    a, b = ys - _next(ys), _next(xs) - xs
    area = a[0] * b[1] - a[1] * b[0]
    a, b = a * math.copysign(1.0, area), b * math.copysign(1.0, area)
    top_left = (a > 0.0) | ((a == 0.0) & (b > 0.0))
    c = -(a * xs + b * ys)
    return a, b, where(top_left, c, c - 1 / GRID**2), area


@inline
def _nearness_plane(corners: tuple[Lanes, Lanes, Lanes]) -> tuple[float, float, float, float]:
    """Nearness as a·x + b·y + c, and its greatest value, which a sliver's plane may overshoot.

    The corners are not rounded here, so that triangles in one plane tie.
    """
    p, q, r = corners
    u, v = q - p, r - p
    scale = 1 / (u[0] * v[1] - u[1] * v[0])
    a, b = (u[3] * v[1] - v[3] * u[1]) * scale, (v[3] * u[0] - u[3] * v[0]) * scale
    return a, b, p[3] - a * p[0] - b * p[1], maximum(maximum(p, q), r)[3]


@inline
def _row_ends(a: Lanes, c: Lanes, left: int, right: int) -> tuple[int, int]:
    """Narrow a row to the pixels that have some x with a·x + c ≥ 0 for all three sides."""
    crossing = minimum(maximum(-c / a, -1.0), TILE_WIDTH)
    starts, ends = where(a > 0.0, crossing - 1e-6, left), where(a < 0.0, crossing + 1e-6, right)
    start, end = max(starts[0], starts[1], starts[2]), min(ends[0], ends[1], ends[2])
    return max(int(start), left), min(int(end), right)


@inline
def _keep_nearer(
    buffer: DepthBuffer, place: int, inside: Lanes, nearness: Lanes, triangle: int, behind: bool
) -> None:
    """The depth test for one cell. Triangles arrive in rising order."""
    slack = absolute(nearness) * np.float32(TIE)
    held = load(buffer.nearness, place, 16)
    wins = inside & (nearness + slack >= held)
    if behind:
        front = load(buffer.front_nearness, place, 16)
        earlier = greater_than(load(buffer.front_triangles, place, 16), triangle)
        wins = wins & ((nearness + slack < front) | ((nearness - slack <= front) & earlier))
    store(buffer.nearness, place, where(wins, nearness, held))
    store(buffer.triangles, place, where(wins, triangle, load(buffer.triangles, place, 16)))
