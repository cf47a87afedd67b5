"""A warp by a matrix: one polygon with one mapping, cut into a filter's cells."""

import math
from functools import cached_property

import numpy as np

from raytrace.arrays import Floats, Records, Singles
from raytrace.compiler.jit import inline, kernel
from raytrace.compiler.lanes import pack, single, store
from raytrace.film.cells import cut_into_cells
from raytrace.film.deposit import expose
from raytrace.film.filters import Stencil
from raytrace.geometry.polygon import clip, rectangle, sides_of
from raytrace.geometry.vectors import Line
from raytrace.texture.fragments import FRAGMENT
from raytrace.warp.bilinear.interior import matrix_interior
from raytrace.warp.bilinear.job import Job
from raytrace.warp.bilinear.places import matrix_places
from raytrace.warp.bilinear.rows import interpolate_rows
from raytrace.warp.borders import Axes
from raytrace.warp.matrices import backward_matrix
from raytrace.warp.source import FragmentBatch, Window, blank_mappings
from raytrace.warp.transform import Lines, Mask, Tile


class Homography:
    """A `Transform`. `matrix` and `inverse` are as the caller of a warp gave them."""

    step_error = 0.0

    def __init__(
        self, matrix: Floats, inverse: bool, size: tuple[int, int], axes: Axes, stencil: Stencil
    ) -> None:
        self.size, self.axes, self.stencil = size, axes, stencil
        self.fragments_per_pixel = stencil.cells**2 * (1 + stencil.halved)
        self.matrix = backward_matrix(matrix, inverse, (axes[0].size, axes[1].size), size)

    @cached_property
    def edges(self) -> Floats:
        """The lines on the output that enclose what is drawn. Opposite edges imply w > 0."""
        *along, w = self.matrix
        pairs = [(line, axis.clip) for line, axis in zip(along, self.axes, strict=True)]
        edges = [edge for line, end in pairs if end for edge in (line, end * w - line)]
        return np.array(edges or [w])

    def interpolate(self, job: Job, top: int, bottom: int) -> bool:
        (a, b, _), (d, e, _), last = self.matrix.tolist()
        if last == [0, 0, 1] and max(math.hypot(a, b), math.hypot(d, e)) > job.widest:
            job.pending[top:bottom] = True
            return True
        return _interpolate(self.matrix, job, top, bottom)

    def bounds(self, side: int, wanted: Mask) -> Floats:
        ends = []
        for length in self.size:
            starts = np.arange(0, length, side)
            stops = np.minimum(starts + side, length)
            ends.append((starts - self.stencil.margin, stops + self.stencil.margin))
        corners = np.array(
            [np.broadcast_arrays(x, y[:, None], 1.0) for x in ends[0] for y in ends[1]]
        )
        lines = np.einsum("li,cijk->lcjk", np.vstack([self.matrix, self.edges]), corners)
        with np.errstate(all="ignore"):
            places = lines[:2] / lines[2]
        bounds = np.stack([*places.min(axis=1), *places.max(axis=1)], axis=-1)
        bounds[(lines[2] <= 0).any(axis=0)] = -np.inf, -np.inf, np.inf, np.inf
        bounds[(lines[3:] <= 0).all(axis=1).any(axis=0)] = np.nan
        return bounds

    def tile_matrix(self, tile: Tile) -> Floats:
        return self.matrix @ _shift(tile.left, tile.top)

    def lines(self, tile: Tile) -> Floats:
        lines = np.empty((tile.height, tile.width, 3, 4))
        _put_lines(self.matrix, tile.left, tile.top, lines)
        return lines

    def fragments(self, tile: Tile, window: Window) -> FragmentBatch:
        stencil, extra = self.stencil, self.stencil.taps - 1
        width, height = tile.width + extra, tile.height + extra
        from_tile = _shift(tile.left - stencil.margin, tile.top - stencil.margin)
        mappings = blank_mappings(1)
        to_window = _shift(-window.left, -window.top) @ self.matrix @ from_tile
        mappings["matrix"][0, :, :3] = to_window / [[window.width], [window.height], [1]]

        fragments = np.empty((width + 2) * (height + 2) * self.fragments_per_pixel + 16, FRAGMENT)
        edges = self.edges @ from_tile
        count, whole = _cut(edges, width, height, stencil.cells, stencil.halved, fragments)

        def add_up(moments: Singles) -> Floats:
            block = np.zeros((height + extra, width + extra, 4))
            expose(fragments[:count], moments, stencil.weights, block)
            return block[extra:height, extra:width]

        return FragmentBatch(mappings, fragments[:count], extra > 0, add_up, whole)


def _shift(x: float, y: float) -> Floats:
    return np.array([[1, 0, x], [0, 1, y], [0, 0, 1]], np.float64)


@inline
def _line(matrix: Floats, row: int, x: int, y: int) -> Line:
    a, b, c = matrix[row, 0], matrix[row, 1], matrix[row, 2]
    return pack((a, b, a * (x + 0.5) + b * (y + 0.5) + c, 0))


@inline
def _lines(matrix: Floats, x: int, y: int) -> Lines:
    return _line(matrix, 0, x, y), _line(matrix, 1, x, y), _line(matrix, 2, x, y)


@kernel
def _interpolate(matrix: Floats, job: Job, top: int, bottom: int) -> bool:
    return interpolate_rows(matrix_interior, matrix_places, _lines, matrix, job, top, bottom)


@kernel
def _put_lines(matrix: Floats, left: int, top: int, lines: Floats) -> None:
    for j in range(lines.shape[0]):
        for i in range(lines.shape[1]):
            for row in range(3):
                store(lines[j, i], 4 * row, _line(matrix, row, left + i, top + j))


@kernel
def _cut(
    edges: Floats, width: int, height: int, cells: int, halved: bool, fragments: Records
) -> tuple[int, bool]:
    """Cut up the part of a tile that is inside the edges. Also gives whether that is all of it."""
    polygon, whole = rectangle(0, 0, width, height), True
    for edge in range(len(edges)):
        line = pack((edges[edge, 0], edges[edge, 1], edges[edge, 2], 0))
        whole &= sides_of(line, polygon.x, polygon.y)[1] == 0
        polygon = clip(polygon, line)
    count = cut_into_cells(polygon, cells, halved, fragments, 0) if polygon.count else 0
    for index in range(count):
        fragments[index].mapping = 0
        store(fragments[index].gain, 0, single(pack((1, 1, 1, 1))))
    return count, whole
