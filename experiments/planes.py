"""Pictures of a plane that fills the frame, made by an integrator alone, with no tracer to time."""

import numpy as np
from numpy.typing import ArrayLike

from raytrace.arrays import Floats, Records
from raytrace.film.filters import make_stencil
from raytrace.texture.fragments import FRAGMENT, MAPPING, UNBOUNDED
from raytrace.texture.methods import Method

GAUSSIAN_CELLS = 4
_SQUARE = [[(0, 0), (1, 0), (1, 1), (0, 1)]]
_HALVES = [[(0, 0), (1, 0), (1, 1)], [(0, 0), (1, 1), (0, 1)]]


def turned(width: float, length: float, degrees: float, corner: ArrayLike = (0, 0)) -> Floats:
    """The affine matrix under which a pixel is a turned rectangle, in the image's unit square."""
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    matrix = np.array([[cos * width, -sin * length, 0], [sin * width, cos * length, 0], [0, 0, 1]])
    matrix[:2, 2] = corner
    return matrix


def mappings_of(matrix: ArrayLike) -> Records:
    """The one mapping, from the screen to the unit square of the first texture."""
    mappings = np.zeros(1, MAPPING)
    mappings["matrix"][0, :, :3], mappings["bounds"], mappings["brightness"] = matrix, UNBOUNDED, 1
    return mappings


def fragments_of(polygons: Floats) -> Records:
    """Fragments for (n, k, 2) triangles or squares."""
    count, corners, _ = polygons.shape
    fragments = np.zeros(count, FRAGMENT)
    padded = polygons[:, [*range(corners), *[0] * (8 - corners)]]
    fragments["x"], fragments["y"], fragments["count"] = padded[..., 0], padded[..., 1], corners
    fragments["centre_x"], fragments["centre_y"] = polygons.mean(axis=1).T
    fragments["area"] = np.ptp(polygons, axis=1).prod(axis=1) * (corners - 2) / 2
    return fragments


class Picture:
    """The fragments that a method needs for a frame. Time `integrate`, then `develop` the image."""

    def __init__(self, method: Method, size: tuple[int, int], filter: str = "box") -> None:
        self.method, self.size = method, size
        filter = "box" if method.per_pixel else filter
        self.stencil = stencil = make_stencil(filter, 0.5, GAUSSIAN_CELLS)
        columns, rows = (side + stencil.taps - 1 for side in size)
        self.squares = columns * rows  # in a large frame, there is one for each pixel
        cells = np.mgrid[: stencil.cells, : stencil.cells].T
        shapes = _HALVES if stencil.halved else _SQUARE
        self._parts = (cells[:, :, None, None] + shapes) / stencil.cells
        squares = np.mgrid[:columns, :rows].T - stencil.margin
        polygons = squares[:, :, None, None, None, None] + self._parts
        self._fragments = fragments_of(polygons.reshape(-1, *polygons.shape[-2:]))
        self._moments = np.ones((*polygons.shape[:-2], 3, 4), np.float32)

    def integrate(self, mappings: Records) -> None:
        self.method.integrate(mappings, self._fragments, self._moments.reshape(-1, 3, 4))

    def develop(self) -> Floats:
        """The (height, width, 3) image."""
        weights = self.stencil.weights * self._fragments["area"][0]
        centres = self._parts.mean(axis=-2)[:, :, :, None, None]
        weights[..., 0] += (weights[..., 1:] * centres).sum(axis=-1)
        shares = np.einsum("yxijhmc,ijhtsm->tsyxc", self._moments[..., :3], weights, optimize=True)
        (width, height), last = self.size, self.stencil.taps - 1
        taps = np.ndindex(last + 1, last + 1)
        shifted = [shares[t, s, last - t :, last - s :][:height, :width] for t, s in taps]
        return np.sum(shifted, axis=0)
