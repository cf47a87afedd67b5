"""Scratch space for one thread, kept between frames so that a frame touches little new memory."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from raytrace.arrays import Records
from raytrace.raster.boxes import BoxTree
from raytrace.raster.depth import DepthBuffer
from raytrace.raster.mesh import Triangles
from raytrace.raster.paint import new_easel
from raytrace.raster.pieces import GROUP, PIECE, SLOTS, Pieces
from raytrace.raster.samples import Samples
from raytrace.raster.tiles import TILE_SAMPLES
from raytrace.raster.visibility import find_pieces

USUAL_PIECES = 8 * TILE_SAMPLES


class Workspace:
    """A depth buffer, room for pieces, and an easel."""

    def __init__(self) -> None:
        nearness = np.zeros((2, TILE_SAMPLES + 16), np.float32)  # a cell may be read past the end
        triangles = np.zeros(nearness.shape, np.int32)
        self._buffer = DepthBuffer(nearness[0], triangles[0], nearness[1], triangles[1])
        self._table = np.zeros(SLOTS, np.int32)
        self._lists = np.empty(USUAL_PIECES, PIECE), np.empty(USUAL_PIECES, GROUP)
        self.easel = new_easel()

    def find_pieces(
        self, mesh: Triangles, tree: BoxTree, tiles: Records, orthographic: bool, samples: Samples
    ) -> Pieces:
        """What some tiles show. The result holds until the next call."""
        found = Pieces(*self._lists, np.empty(len(tiles) + 1, np.int64))
        scratch = self._buffer, self._table
        while not find_pieces(mesh, tree, tiles, orthographic, samples, *scratch, found):
            room = 4 * len(found.pieces)
            found = Pieces(np.empty(room, PIECE), np.empty(room, GROUP), found.starts)
        return found


_idle: list[Workspace] = []


@contextmanager
def borrow_workspace() -> Iterator[Workspace]:
    try:
        workspace = _idle.pop()
    except IndexError:
        workspace = Workspace()
    try:
        yield workspace
    finally:
        _idle.append(workspace)
