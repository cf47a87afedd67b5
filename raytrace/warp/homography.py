"""A warp by a matrix: one polygon with one mapping, cut into a filter's cells."""

import math
from functools import cached_property

import numpy as np

from raytrace.arrays import Floats, Records, Singles
from raytrace.compiler.jit import inline, kernel
from raytrace.compiler.lanes import pack, single, store
from raytrace.errors import InputError
from raytrace.film.cells import cut_into_cells
from raytrace.film.deposit import expose
from raytrace.film.filters import Stencil
from raytrace.geometry.polygon import clip, rectangle, sides_of
from raytrace.geometry.vectors import Line
from raytrace.limits import MAX_MAGNITUDE
from raytrace.texture.fragments import FRAGMENT
from raytrace.warp.bilinear.interior import affine_interior, perspective_interior
from raytrace.warp.bilinear.job import Job
from raytrace.warp.bilinear.places import affine_places, perspective_places
from raytrace.warp.bilinear.rows import interpolate_rows
from raytrace.warp.borders import Axes
from raytrace.warp.horizon import front_sign, is_normalised
from raytrace.warp.source import FragmentBatch, Window, blank_mappings
from raytrace.warp.transform import Lines, Mask, Tile

SINGULAR = 1e-14  # a determinant that is this share of its terms is only their rounding


class Homography:
    """A `Transform`. `matrix` and `inverse` are as the caller of a warp gave them."""

    step_error = 0.0

    def __init__(
        self, matrix: Floats, inverse: bool, size: tuple[int, int], axes: Axes, stencil: Stencil
    ) -> None:
        self.size, self.axes, self.stencil = size, axes, stencil
        self.fragments_per_pixel = stencil.cells**2 * (1 + stencil.halved)
        self.matrix = _backward(matrix, inverse, (axes[0].size, axes[1].size), size)
        u, v, w = (max(map(abs, _at_corners(row, 0, 0, *size))) for row in self.matrix.tolist())
        if not max(u, v) <= MAX_MAGNITUDE * w:
            raise InputError(f"matrix: it reads the image over {MAX_MAGNITUDE:g} pixels away")

    @cached_property
    def edges(self) -> Floats:
        """The lines on the output that enclose what is drawn. Opposite edges imply w > 0."""
        *along, w = self.matrix
        pairs = [(line, axis.clip) for line, axis in zip(along, self.axes, strict=True)]
        edges = [edge for line, end in pairs if end for edge in (line, end * w - line)]
        return np.array(edges or [w])

    def interpolate(self, job: Job, top: int, bottom: int) -> bool:
        (a, b, _), (d, e, _), last = self.matrix.tolist()
        if last != [0, 0, 1]:
            return _interpolate_perspective(self.matrix, job, top, bottom)
        if max(math.hypot(a, b), math.hypot(d, e)) <= job.widest:
            return _interpolate_affine(self.matrix, job, top, bottom)
        job.pending[top:bottom] = True
        return True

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


_FROM_OPENCV, _TO_OPENCV = _shift(0.5, 0.5), _shift(-0.5, -0.5)


def _at_corners(
    line: list[float], left: float, top: float, right: float, bottom: float
) -> list[float]:
    return [line[0] * x + line[1] * y + line[2] for x in (left, right) for y in (top, bottom)]


def _backward(
    matrix: Floats, inverse: bool, image: tuple[int, int], output: tuple[int, int]
) -> Floats:
    """The matrix from the output to the image, with w > 0 for what is in front.

    The arithmetic is on Python's floats: numpy's overhead would be much of a small warp's time.
    """
    given = matrix.ravel().tolist()
    if not all(map(math.isfinite, given)):
        raise InputError(f"matrix: every number must be finite, got {matrix.tolist()}")
    exponent = math.frexp(max(map(abs, given)))[1]
    a, b, c, d, e, f, g, h, k = (math.ldexp(number, -exponent) for number in given)  # exactly
    adjugate = [
        [e * k - f * h, c * h - b * k, b * f - c * e],
        [f * g - d * k, a * k - c * g, c * d - a * f],
        [d * h - e * g, b * g - a * h, a * e - b * d],
    ]
    determinant = a * adjugate[0][0] + b * adjugate[1][0] + c * adjugate[2][0]
    terms = a * e * k, a * f * h, b * f * g, b * d * k, c * d * h, c * e * g
    if abs(determinant) <= SINGULAR * sum(map(abs, terms)):
        raise InputError(f"matrix: {matrix.tolist()} is singular: it flattens the image to a line")
    scaled = [[a, b, c], [d, e, f], [g, h, k]]
    inverted = adjugate if determinant > 0 else [[-number for number in row] for row in adjugate]
    forward, backward = (inverted, scaled) if inverse else (scaled, inverted)
    result = _FROM_OPENCV @ (np.array(backward) / max(map(abs, backward[2]))) @ _TO_OPENCV

    depths = _at_corners(forward[2], -0.5, -0.5, image[0] - 0.5, image[1] - 0.5)
    if min(depths) < 0 < max(depths):
        with np.errstate(over="ignore"):
            last_of_inverse = np.ldexp(adjugate[2][2] / determinant, -exponent)
        return result * front_sign(result, image, output, is_normalised(given[8], last_of_inverse))
    return result if max(depths) > 0 else -result


@inline
def _line(matrix: Floats, row: int, x: int, y: int) -> Line:
    a, b, c = matrix[row, 0], matrix[row, 1], matrix[row, 2]
    return pack((a, b, a * (x + 0.5) + b * (y + 0.5) + c, 0))


@inline
def _lines(matrix: Floats, x: int, y: int) -> Lines:
    return _line(matrix, 0, x, y), _line(matrix, 1, x, y), _line(matrix, 2, x, y)


@kernel
def _interpolate_affine(matrix: Floats, job: Job, top: int, bottom: int) -> bool:
    return interpolate_rows(affine_interior, affine_places, _lines, matrix, job, top, bottom)


@kernel
def _interpolate_perspective(matrix: Floats, job: Job, top: int, bottom: int) -> bool:
    return interpolate_rows(
        perspective_interior, perspective_places, _lines, matrix, job, top, bottom
    )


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
