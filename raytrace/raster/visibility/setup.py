"""Triangle set-up: the edge functions (Pineda 1988), depth planes and bounds of eight at once.

Corners are rounded to a grid of 1/16384 of a pixel, which makes every edge function exact in
float64. A sample on a shared edge or corner then belongs to just one triangle: the one that has it
on its top or left.
"""

from typing import TypeAlias

import numpy as np

from raytrace.arrays import Record
from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import Lanes, bits, ceil, floor, maximum, minimum, splat, where
from raytrace.compiler.triples import Triple, lane_fields, put, triple
from raytrace.raster.samples import Samples
from raytrace.raster.tiles import TileView
from raytrace.raster.visibility.clip import Corners

GRID = 2.0**14
FAR_INSIDE = 2.0**30  # an edge function this far from 0 keeps its sign all over a tile
LEAST_DEPTH = 1e-30  # of what lies in an orthographic camera's own plane, since ties are relative

SETUP = np.dtype(  # a lane for each triangle; each function is a, b and c of a·x + b·y + c
    [
        *lane_fields("edges", np.float64, 3, 3),  # from (left, top), in steps of the grid
        *lane_fields("steps", np.int32, 3, 2),  # of those: to the next row's first cell, and along
        *lane_fields("plane", np.float64, 3),  # of inverse depth, from the tile's corner
        *lane_fields("slope_x slope_y", np.float32),  # its a and b again
        *lane_fields("nearest", np.float32),  # of its corners, which a sliver's plane may overshoot
        *lane_fields("left top right bottom", np.int32),  # where its outer cells begin
        *lane_fields("number", np.int32),
    ]
)
Setup: TypeAlias = Record


@inline
def set_up(
    setup: Setup,
    samples: Samples,
    tile: TileView,
    corners: tuple[Corners, Corners, Corners],
    numbers: Lanes,
    chosen: int,
    two_sided: int,
) -> int:
    """Fill in `setup`, and return those of the `chosen` that may cover a sample.

    That and `two_sided` have a bit for each triangle.
    """
    p, q, r = _rounded(corners[0]), _rounded(corners[1]), _rounded(corners[2])
    left, right = _pixel_range(p.x, q.x, r.x, samples.reach, tile.width)
    top, bottom = _pixel_range(p.y, q.y, r.y, samples.reach, tile.height)
    area = (q.x - p.x) * (r.y - p.y) - (q.y - p.y) * (r.x - p.x)  # positive if clockwise
    chosen &= bits(minimum(right - left, bottom - top) >= 0.0)
    chosen &= bits(area < 0.0) | (bits(area > 0.0) & two_sided)
    if chosen == 0:
        return 0

    if samples.width > 1:
        left, right = floor(left * (1 / 8)) * 8, floor(right * (1 / 8)) * 8
    scale = where(area < 0.0, splat(-GRID, 8), GRID)
    _put_edge(setup, 0, _edge_function(p, q, scale, left, top), right - left, samples.width)
    _put_edge(setup, 1, _edge_function(q, r, scale, left, top), right - left, samples.width)
    _put_edge(setup, 2, _edge_function(r, p, scale, left, top), right - left, samples.width)
    plane = _inverse_depth_plane(corners)
    put(setup.plane, plane)
    put(setup.slope_x, plane[0])
    put(setup.slope_y, plane[1])
    nearest = maximum(maximum(p.inverse_depth, q.inverse_depth), r.inverse_depth)
    put(setup.nearest, where(nearest == 0.0, -LEAST_DEPTH, nearest))
    put(setup.left, left)
    put(setup.top, top)
    put(setup.right, right)
    put(setup.bottom, bottom)
    put(setup.number, numbers)
    return chosen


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
def _edge_function(p: Corners, q: Corners, scale: Lanes, left: Lanes, top: Lanes) -> Triple:
    """It is ≥ 0 inside, and on the edge itself only if that is at the top or left."""
    a, b = (p.y - q.y) * scale, (q.x - p.x) * scale
    c = a * (left - p.x) + b * (top - p.y)
    c = where(where(a == 0.0, b, a) > 0.0, c, c - 1 / GRID)
    return triple(a, b, minimum(maximum(c, -FAR_INSIDE), FAR_INSIDE))


@inline
def _put_edge(setup: Setup, edge: int, function: Triple, across: Lanes, width: int) -> None:
    put(setup.edges[edge], function)
    put(setup.steps[edge, 0], function[1] - function[0] * across)
    put(setup.steps[edge, 1], function[0] * width)


@inline
def _inverse_depth_plane(corners: tuple[Corners, Corners, Corners]) -> Triple:
    """From corners that are not rounded, so that triangles in one plane tie."""
    p, q, r = corners
    ux, uy, vx, vy = q.x - p.x, q.y - p.y, r.x - p.x, r.y - p.y
    along_u, along_v = q.inverse_depth - p.inverse_depth, r.inverse_depth - p.inverse_depth
    scale = 1 / (ux * vy - uy * vx)
    a, b = (along_u * vy - along_v * uy) * scale, (along_v * ux - along_u * vx) * scale
    return triple(a, b, p.inverse_depth - a * p.x - b * p.y)
