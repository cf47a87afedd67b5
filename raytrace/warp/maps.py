"""A warp by a pair of maps, which gives each pixel a footprint of its own."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raytrace.arrays import Floats, Records, Singles
from raytrace.compiler.jit import inline, kernel
from raytrace.compiler.lanes import pack
from raytrace.errors import InputError
from raytrace.film.filters import Stencil
from raytrace.warp.bilinear.interior import map_interior
from raytrace.warp.bilinear.job import Job
from raytrace.warp.bilinear.places import map_places
from raytrace.warp.bilinear.rows import interpolate_rows
from raytrace.warp.borders import Axes
from raytrace.warp.differences import HALO, MapRows, differentiate
from raytrace.warp.options import checked_size, real_array
from raytrace.warp.points import cells_of, cut_points
from raytrace.warp.source import FragmentBatch, Window
from raytrace.warp.transform import Lines, Mask, Tile
from raytrace.warp.values import read_only

FRACTION_BITS = 5  # OpenCV's fixed-point maps count in 1/32 of a texel
FRACTIONS = 1 << FRACTION_BITS


def checked_maps(map_x: ArrayLike, map_y: ArrayLike | None) -> tuple[NDArray[Any], NDArray[Any]]:
    """Two (height, width) maps; or fixed-point ones, of which the first is (height, width, 2)."""
    x = real_array("map_x", map_x)
    y = None if map_y is None else real_array("map_y", map_y)
    if y is None or y.size == 0 < x.size:
        if x.ndim != 3 or x.shape[2] != 2:
            raise InputError(f"map_x: without map_y, expected (height, width, 2), got {x.shape}")
        x, y = x[..., 0], x[..., 1]
    shapes = x.shape, y.shape
    x, y = (each[..., 0] if each.shape[2:] == (1,) else each for each in (x, y))
    if x.ndim == 2 and y.ndim == 3:  # OpenCV takes a fixed-point pair in either order
        x, y = y, x
    fixed_point = x.shape[2:] == (2,) and x.dtype.kind == "i" and y.dtype.kind in "iu"
    if y.ndim != 2 or y.size == 0 or y.shape != (x.shape[:2] if fixed_point else x.shape):
        raise InputError(
            "map_x, map_y: expected one shape (height, width), or OpenCV's fixed-point pair of "
            f"(height, width, 2) int16 and (height, width) uint16, got {shapes[0]} and {shapes[1]}"
        )
    checked_size(y.shape[::-1], "map_x")
    return x, y


class Maps:
    """A `Transform`, from what `checked_maps` gives. Only the rows in use are ever converted."""

    def __init__(
        self, map_x: NDArray[Any], map_y: NDArray[Any], axes: Axes, stencil: Stencil
    ) -> None:
        self.map_x, self.map_y, self.axes, self.stencil = map_x, map_y, axes, stencil
        self.size, self.fixed_point = (map_y.shape[1], len(map_y)), map_x.ndim == 3
        single = np.can_cast(np.promote_types(map_x.dtype, map_y.dtype), np.float32)
        self.dtype: type[np.floating] = np.float32 if single else np.float64

        # A step is the difference of two rounded places, and a footprint's width joins two steps.
        spacing = float(np.finfo(self.dtype).eps) * max(axes[0].size, axes[1].size)
        self.step_error = 1.5 / FRACTIONS if self.fixed_point else min(2 * spacing, 1 / FRACTIONS)

    @cached_property
    def cells(self) -> Records:
        return cells_of(self.stencil)

    @property
    def fragments_per_pixel(self) -> int:
        return len(self.cells)

    def interpolate(self, job: Job, top: int, bottom: int) -> bool:
        return _interpolate(self._rows(top, bottom), job, top, bottom)

    def bounds(self, side: int, wanted: Mask) -> Floats:
        (width, height), bounds = self.size, np.full((*wanted.shape, 4), np.nan)
        for row in np.flatnonzero(wanted.any(axis=1)).tolist():
            points = self._points(Tile(0, row * side, width, min(side, height - row * side)))
            _bound(points, self.stencil.taps / 2, side, bounds[row])
        return bounds

    def tile_matrix(self, tile: Tile) -> None:
        """Maps have none."""

    def fragments(self, tile: Tile, window: Window) -> FragmentBatch:
        clips = self.axes[0].clip, self.axes[1].clip
        return cut_points(self._points(tile), self.cells, window, clips)

    def lines(self, tile: Tile) -> Floats:
        points, lines = self._points(tile), np.zeros((tile.height, tile.width, 3, 4))
        lines[..., 0, :2], lines[..., 1, :2] = points[..., 2:4], points[..., 4:]
        lines[..., :2, 2], lines[..., 2, 2] = points[..., :2], 1
        return lines

    def _points(self, tile: Tile) -> Floats:
        """(height, width, 6): each pixel's centre and Jacobian, as in `points`."""
        start = max(tile.left - HALO, 0)
        maps = self._rows(tile.top, tile.top + tile.height, start, tile.left + tile.width + HALO)
        points = np.empty((tile.height, tile.width, 6))
        _put_points(maps, tile.left - start, tile.top, points)
        return points

    def _rows(self, top: int, bottom: int, left: int = 0, right: int | None = None) -> MapRows:
        first = max(top - HALO, 0)
        x, y = (each[first : bottom + HALO, left:right] for each in (self.map_x, self.map_y))
        if self.fixed_point:
            whole, fractions = np.ascontiguousarray(x), np.ascontiguousarray(y)
            x, y = np.empty((2, *y.shape), np.float32)
            _from_fixed_point(whole.reshape(-1), fractions.reshape(-1), x.ravel(), y.ravel())
        else:
            x, y = np.ascontiguousarray(x, self.dtype), np.ascontiguousarray(y, self.dtype)
        return MapRows(read_only(x), read_only(y), first, 2 * self.step_error)


@kernel
def _from_fixed_point(whole: NDArray[Any], fractions: NDArray[Any], x: Singles, y: Singles) -> None:
    """`whole` has x and y in turn. A fraction's low five bits are x's, and the next five y's."""
    unit = np.float32(1 / FRACTIONS)
    for i in range(len(x)):
        x[i] = np.int32(whole[2 * i] * FRACTIONS + (fractions[i] & FRACTIONS - 1))
        y[i] = np.int32(
            whole[2 * i + 1] * FRACTIONS + (fractions[i] >> FRACTION_BITS & FRACTIONS - 1)
        )
        x[i] *= unit
        y[i] *= unit


@inline
def _lines(maps: MapRows, x: int, y: int) -> Lines:
    place, along_x, along_y = differentiate(maps, x, y)
    across = pack((along_x[0], along_y[0], place[0], 0))
    return across, pack((along_x[1], along_y[1], place[1], 0)), pack((0, 0, 1, 0))


@kernel
def _interpolate(maps: MapRows, job: Job, top: int, bottom: int) -> bool:
    return interpolate_rows(map_interior, map_places, _lines, maps, job, top, bottom)


@kernel
def _put_points(maps: MapRows, left: int, top: int, points: Floats) -> None:
    for j in range(points.shape[0]):
        for i in range(points.shape[1]):
            place, along_x, along_y = differentiate(maps, left + i, top + j)
            point = points[j, i]
            point[0], point[2], point[3] = place[0], along_x[0], along_y[0]
            point[1], point[4], point[5] = place[1], along_x[1], along_y[1]


@kernel
def _bound(points: Floats, reach: float, side: int, bounds: Floats) -> None:
    """The bounds of a row of tiles, for a filter that reaches this far from a pixel's centre."""
    for column in range(len(bounds)):
        left = top = np.inf
        right = bottom = -np.inf
        for j in range(points.shape[0]):
            for i in range(column * side, min((column + 1) * side, points.shape[1])):
                u, v, dudx, dudy, dvdx, dvdy = points[j, i]
                if not np.isnan(u):
                    reach_u = reach * (abs(dudx) + abs(dudy))
                    reach_v = reach * (abs(dvdx) + abs(dvdy))
                    left, right = min(left, u - reach_u), max(right, u + reach_u)
                    top, bottom = min(top, v - reach_v), max(bottom, v + reach_v)
        box = bounds[column]
        box[0], box[1], box[2], box[3] = left if left <= right else np.nan, top, right, bottom
