"""The geometry of a warp by a matrix: one polygon with one mapping, cut into a filter's cells."""

import numpy as np

from raytrace.arrays import Floats, Records, Singles
from raytrace.compiler.jit import kernel
from raytrace.compiler.lanes import pack, single, store
from raytrace.errors import InputError
from raytrace.film.cells import cut_into_cells
from raytrace.film.deposit import expose
from raytrace.film.filters import Stencil
from raytrace.geometry.polygon import clip, rectangle, sides_of
from raytrace.limits import MAX_MAGNITUDE
from raytrace.texture.fragments import FRAGMENT
from raytrace.warp.source import FragmentBatch, Window, blank_mappings
from raytrace.warp.tiles import Tile

SINGULAR = 1e-14  # a determinant that is this share of its terms is only their rounding


class Homography:
    """A `Transform`. `matrix` and `inverse` are as the caller of a warp gave them."""

    def __init__(
        self,
        matrix: Floats,
        inverse: bool,
        size: tuple[int, int],
        image: Window,
        stencil: Stencil,
        clips: bool,
    ) -> None:
        self.size, self.stencil, self.clips = size, stencil, clips
        self.fragments_per_pixel = stencil.cells**2 * (1 + stencil.halved)

        # From here on, pixels and texels have their corners at whole numbers.
        backward = _backward(matrix, inverse, image)
        self.matrix = _shift(0.5, 0.5) @ backward @ _shift(-0.5, -0.5)
        reach = abs(self.matrix @ _corners(*size)).max(axis=1)
        if not reach[:2].max() <= MAX_MAGNITUDE * reach[2]:
            raise InputError(f"matrix: it reads the image over {MAX_MAGNITUDE:g} pixels away")
        u, v, w = self.matrix
        self.edges = np.array([u, v, image.width * w - u, image.height * w - v] if clips else [w])

    def bounds(self, side: int) -> Floats:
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

    def points(self, tile: Tile) -> Floats:
        points = np.empty((tile.height, tile.width, 6))
        _project(self.matrix, tile.left, tile.top, points)
        return points

    def tile_matrix(self, tile: Tile) -> Floats:
        return self.matrix @ _shift(tile.left, tile.top)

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


def _corners(width: int, height: int) -> Floats:
    return np.array([[0, width, width, 0], [0, 0, height, height], [1, 1, 1, 1]], np.float64)


def _backward(matrix: Floats, inverse: bool, image: Window) -> Floats:
    """The matrix from the output to the image, with w > 0 for what is in front."""
    if not np.isfinite(matrix).all():
        raise InputError(f"matrix: every number must be finite, got {matrix.tolist()}")
    scaled = np.ldexp(matrix, -np.frexp(abs(matrix).max())[1])  # by a power of 2, so exactly
    a, b, c = scaled
    adjugate = np.transpose([np.cross(b, c), np.cross(c, a), np.cross(a, b)])
    determinant = a @ adjugate[:, 0]
    terms = abs(a) @ (abs(np.roll(b, 1) * np.roll(c, 2)) + abs(np.roll(b, 2) * np.roll(c, 1)))
    if abs(determinant) <= SINGULAR * terms:
        raise InputError(f"matrix: {matrix.tolist()} is singular: it flattens the image to a line")
    inverted = adjugate * np.sign(determinant)
    forward, backward = (inverted, scaled) if inverse else (scaled, inverted)
    depths = forward[2] @ _shift(-0.5, -0.5) @ _corners(image.width, image.height)
    return backward / abs(backward[2]).max() * (1 if depths.max() > 0 else -1)


@kernel
def _project(matrix: Floats, left: int, top: int, points: Floats) -> None:
    (a, b, c), (d, e, f), (g, h, k) = matrix[0], matrix[1], matrix[2]
    for j in range(points.shape[0]):
        for i in range(points.shape[1]):
            x, y, point = left + i + 0.5, top + j + 0.5, points[j, i]
            w = g * x + h * y + k
            scale = 1 / w if w > 0 else np.nan
            u, v = (a * x + b * y + c) * scale, (d * x + e * y + f) * scale
            point[0], point[2], point[3] = u, (a - u * g) * scale, (b - u * h) * scale
            point[1], point[4], point[5] = v, (d - v * g) * scale, (e - v * h) * scale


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
