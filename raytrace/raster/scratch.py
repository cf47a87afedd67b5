"""Scratch space for one thread, kept between frames so that a frame touches little new memory."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from raytrace.arrays import Records
from raytrace.raster.assembly.boxes import BoxTree
from raytrace.raster.assembly.triangles import Triangles
from raytrace.raster.colour.paint import new_paint_buffers
from raytrace.raster.samples import Samples
from raytrace.raster.tiles import TILE_SAMPLES
from raytrace.raster.visibility.depth import DepthBuffer
from raytrace.raster.visibility.layers import find_runs
from raytrace.raster.visibility.runs import CHAIN, RUN, SLOTS, VisibleRuns

USUAL_RUNS = 8 * TILE_SAMPLES


class Scratch:
    """A depth buffer, room for runs, and buffers to paint in."""

    def __init__(self) -> None:
        inverse_depth = np.zeros(
            (2, TILE_SAMPLES + 16), np.float32
        )  # a cell may be read past the end
        triangles = np.zeros(inverse_depth.shape, np.int32)
        self._buffer = DepthBuffer(inverse_depth[0], triangles[0], inverse_depth[1], triangles[1])
        self._table = np.zeros(SLOTS, np.int32)
        self._lists = np.empty(USUAL_RUNS, RUN), np.empty(USUAL_RUNS, CHAIN)
        self.buffers = new_paint_buffers()

    def find_runs(
        self, mesh: Triangles, tree: BoxTree, tiles: Records, orthographic: bool, samples: Samples
    ) -> VisibleRuns:
        """What some tiles show. The result holds until the next call."""
        found = VisibleRuns(*self._lists, np.empty(len(tiles) + 1, np.int64))
        buffers = self._buffer, self._table
        while not find_runs(mesh, tree, tiles, orthographic, samples, *buffers, found):
            room = 4 * len(found.runs)
            found = VisibleRuns(np.empty(room, RUN), np.empty(room, CHAIN), found.starts)
        return found


_idle: list[Scratch] = []


@contextmanager
def borrow_scratch() -> Iterator[Scratch]:
    try:
        scratch = _idle.pop()
    except IndexError:
        scratch = Scratch()
    try:
        yield scratch
    finally:
        _idle.append(scratch)
