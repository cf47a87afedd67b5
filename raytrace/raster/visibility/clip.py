"""From a triangle in the scene to corners on a tile's screen.

A point's *clip coordinates* are (x, y, w, d). It is seen at (x/w, y/w), and d/w is its *inverse
depth*: 1/depth, or −depth for an orthographic camera. It is linear over a triangle on the screen.

Nearly every triangle lies in front of the camera and within GUARD pixels of the tile, and is drawn
as it is. The others are cut down to that region first, so size costs neither time nor precision.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from raytrace.arrays import Floats
from raytrace.compiler.jit import inline, routine
from raytrace.compiler.lanes import (
    Lanes,
    absolute,
    bits,
    load,
    local_array,
    maximum,
    pack,
    shuffler,
    splat,
    store,
    total,
)
from raytrace.compiler.rows import to_columns
from raytrace.compiler.triples import Triple
from raytrace.raster.assembly.triangles import Triangles, corner_rows
from raytrace.raster.tiles import TileView

Matrix: TypeAlias = tuple[Lanes, Lanes, Lanes, Lanes]  # its columns

GUARD = 256.0  # any farther, and an edge function might overflow int32 within a tile
POLYGON = 4 * 24  # numbers in a clipped polygon: 8 corners at most, and room for rounding's extras

_first, _second, _third, _fourth = (shuffler(range(column, 16, 4)) for column in range(4))


class Corners(NamedTuple):
    """Eight points on the screen, one to a lane."""

    x: Lanes
    y: Lanes
    inverse_depth: Lanes


@inline
def matrix_of(tile: TileView) -> Matrix:
    rows = load(tile.matrix, 0, 16)
    return _first(rows), _second(rows), _third(rows), _fourth(rows)


@inline
def project(matrix: Matrix, point: Lanes) -> Lanes:
    """The clip coordinates of a homogeneous point."""
    return matrix[3] * point[3] + matrix[0] * point[0] + matrix[1] * point[1] + matrix[2] * point[2]


@inline
def on_screen(clip: Lanes) -> Lanes:
    """(x, y, 1, inverse depth), with −1 in place of the 1 for a point behind the eye."""
    return clip / abs(clip[2])


@inline
def project_eight(
    matrix: Floats, mesh: Triangles, first: int, corner: int, orthographic: bool
) -> tuple[Corners, int]:
    """One corner of each of eight faces in a row, and a bit for each that needs no clipping."""
    point, finite = corner_rows(mesh.points, mesh.faces, first, corner)
    w, d = by_row(matrix, 2, point, finite), by_row(matrix, 3, point, finite)
    scale = 1 / w
    x, y = by_row(matrix, 0, point, finite) * scale, by_row(matrix, 1, point, finite) * scale
    guarded = bits(w > 0.0) & bits(maximum(absolute(x), absolute(y)) <= GUARD)
    return Corners(x, y, d * scale), guarded & bits(d <= 0.0) if orthographic else guarded


@inline
def by_row(matrix: Floats, row: int, point: Triple, finite: Lanes) -> Lanes:
    """One clip coordinate of eight homogeneous points."""
    along = finite * matrix[row, 3] + point[0] * matrix[row, 0]
    return along + point[1] * matrix[row, 1] + point[2] * matrix[row, 2]


@inline
def fan_of(polygon: Floats) -> tuple[Corners, Corners, Corners]:
    """Eight triangles of a clipped polygon's fan. Lanes past its last corner hold anything."""
    hub = Corners(splat(polygon[0], 8), splat(polygon[1], 8), splat(polygon[3], 8))
    (p, p_depth), (q, q_depth) = to_columns(load(polygon, 4, 32)), to_columns(load(polygon, 8, 32))
    return hub, Corners(p[0], p[1], p_depth), Corners(q[0], q[1], q_depth)


@routine
def clip_triangle(a: Lanes, b: Lanes, c: Lanes, orthographic: bool, polygon: Floats) -> int:
    """Write the corners of the guarded part of a triangle, `on_screen`. Return their number."""
    other = local_array(POLYGON, np.float64)
    store(other, 0, a)
    store(other, 4, b)
    store(other, 8, c)
    ahead = pack((0.0, 0.0, 0.0, -1.0)) if orthographic else pack((0.0, 0.0, 1.0, 0.0))
    count = _cut(other, 3, ahead, polygon)
    for x, y in ((1.0, 0.0), (0.0, 1.0)):
        count = _cut(polygon, count, pack((x, y, GUARD, 0.0)), other)
        count = _cut(other, count, pack((-x, -y, GUARD, 0.0)), polygon)
    for i in range(count):
        corner = load(polygon, 4 * i, 4)
        if not max(abs(corner[0]), abs(corner[1])) < 2 * GUARD * corner[2]:
            return 0  # the triangle passes through the eye, so it is seen edge on
        store(polygon, 4 * i, on_screen(corner))
    return count


@routine
def _cut(source: Floats, count: int, plane: Lanes, target: Floats) -> int:
    """Keep a polygon's part on a plane's inner side. Sutherland and Hodgman 1974."""
    kept = 0
    for i in range(count):
        p, q = load(source, 4 * i, 4), load(source, 4 * ((i + 1) % count), 4)
        here, there = total(p * plane), total(q * plane)
        if here >= 0:
            store(target, 4 * kept, p)
            kept += 1
        if (here >= 0) != (there >= 0):
            if abs(here) > abs(there) or (here == -there and here < 0):
                p, q, here, there = q, p, there, here  # so a shared side is cut alike both ways
            store(target, 4 * kept, p + (q - p) * (here / (here - there)))
            kept += 1
    return kept
