"""The geometry of a warp by a pair of maps: a footprint of its own for each pixel."""

import numpy as np
from numpy.typing import NDArray

from raytrace.arrays import Floats
from raytrace.compiler.jit import kernel
from raytrace.film.filters import Stencil
from raytrace.warp.differences import differentiate
from raytrace.warp.points import cells_of, cut_points
from raytrace.warp.source import FragmentBatch, Window
from raytrace.warp.tiles import Tile


class Maps:
    """A `Transform`. The maps are 2-D, and of one shape and dtype."""

    def __init__(
        self,
        map_x: NDArray[np.floating],
        map_y: NDArray[np.floating],
        image: Window,
        stencil: Stencil,
        clips: bool,
    ) -> None:
        self.map_x, self.map_y, self.image = map_x, map_y, image
        self.size, self.stencil, self.clips = (map_x.shape[1], len(map_x)), stencil, clips
        self.cells = cells_of(stencil)
        self.fragments_per_pixel = len(self.cells)

    def bounds(self, side: int) -> Floats:
        width, height = self.size
        bounds = np.empty((-(-height // side), -(-width // side), 4))
        for row, top in enumerate(range(0, height, side)):
            points = self.points(Tile(0, top, width, min(side, height - top)))
            _bound(points, self.stencil.taps / 2, side, bounds[row])
        return bounds

    def points(self, tile: Tile) -> Floats:
        points = np.empty((tile.height, tile.width, 6))
        differentiate(self.map_x, self.map_y, tile.left, tile.top, points)
        return points

    def tile_matrix(self, tile: Tile) -> None:
        """Maps have none."""

    def fragments(self, tile: Tile, window: Window) -> FragmentBatch:
        image = self.image if self.clips else None
        return cut_points(self.points(tile), self.cells, window, image)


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
