"""Scratch space for one thread."""

import numpy as np

from raytrace.compiler.triples import aligned_zeros
from raytrace.raster.assembly.boxes import BoxTree
from raytrace.raster.assembly.triangles import Triangles
from raytrace.raster.colour.paint import PAINT_BUFFERS
from raytrace.raster.samples import Samples
from raytrace.raster.tiles import TILE_SAMPLES, TileViews
from raytrace.raster.visibility.depth import DEPTH_BUFFER
from raytrace.raster.visibility.layers import find_visible
from raytrace.raster.visibility.runs import PATCH, RUN, Visible
from raytrace.workers import Pool

USUAL_RUNS = 16 * TILE_SAMPLES


class Scratch:
    """A depth buffer, room for runs, and buffers to paint in."""

    def __init__(self) -> None:
        self._depth, self.buffers = (
            aligned_zeros(1, DEPTH_BUFFER)[0],
            aligned_zeros(1, PAINT_BUFFERS)[0],
        )
        self._lists = np.empty(USUAL_RUNS, RUN), np.empty(USUAL_RUNS, PATCH)

    def find_visible(
        self, mesh: Triangles, tree: BoxTree, tiles: TileViews, orthographic: bool, samples: Samples
    ) -> Visible:
        """What some tiles show. The result holds until the next call."""
        visible = Visible(*self._lists, np.empty(len(tiles) + 1, np.int64))
        while not find_visible(mesh, tree, tiles, orthographic, samples, self._depth, visible):
            room = 4 * len(visible.runs)
            visible = Visible(np.empty(room, RUN), np.empty(room, PATCH), visible.starts)
        return visible


SCRATCH = Pool(Scratch)
