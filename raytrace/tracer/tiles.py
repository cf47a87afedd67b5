"""One tile, from its views to its block of pixels.

    views → find_visible → cast_shadows → pieces → cut_pieces or sample_pieces → fragments
                                                        ↓ deferred                  ↓
                                                  trace_deferred → fragments → integrator → block

Each arrow is a kernel of its own, so a scene compiles only the ones that it reaches.
"""

from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import NamedTuple

import numpy as np

from raytrace.arrays import Floats, Records
from raytrace.film.canvas import Tile, new_block
from raytrace.film.cells import expose, expose_pixels, spread
from raytrace.film.filters import Stencil
from raytrace.scene.cameras import Projection
from raytrace.scene.settings import Settings
from raytrace.texture.fragments import FRAGMENT
from raytrace.texture.methods import Method
from raytrace.tracer.exact import cut_pieces, new_batch
from raytrace.tracer.pieces import OUT_OF_ROOM, PIECE, new_bench
from raytrace.tracer.shadows import cast_shadows
from raytrace.tracer.shot import World
from raytrace.tracer.views import camera_views
from raytrace.tracer.visibility import find_visible

TILE = 64  # cells along a tile's side, at least
FRAGMENT_ROOM = 1 << 16  # a full batch, and the most that one more piece or pixel can add


class Result(NamedTuple):
    block: Floats
    fragments: int
    approximate: int  # squares that needed rays


class Workspace:
    """The arrays that one thread works in. Pages that are never touched cost nothing."""

    def __init__(self) -> None:
        self.batch, self.look_ups = new_batch(FRAGMENT_ROOM), np.empty(FRAGMENT_ROOM, FRAGMENT)
        self.make_room(1 << 14)

    def make_room(self, pieces: int) -> None:
        self.bench = new_bench(pieces)
        self.visible, self.shaded = np.empty((2, pieces), PIECE)


_idle: SimpleQueue[Workspace] = SimpleQueue()  # kept between frames, since fresh pages are slow


@dataclass(frozen=True)
class TileRenderer:
    world: World
    projection: Projection
    settings: Settings
    stencil: Stencil
    method: Method

    def __call__(self, tile: Tile) -> Result:
        try:
            space = _idle.get_nowait()
        except Empty:
            space = Workspace()
        try:
            return self._render(tile, space)
        finally:
            _idle.put(space)

    def _render(self, tile: Tile, space: Workspace) -> Result:
        world, batch, stencil, edges = self.world, space.batch, self.stencil, self.settings.edges
        block = new_block(tile, stencil.taps)
        pieces = self._find_pieces(camera_views(self.projection, tile, stencil.margin), space)
        views, by_rays, total = space.bench.views, None, 0
        batch.place[:] = 0
        while batch.place[0] < len(pieces):
            if edges == "exact":
                count, deferred = cut_pieces(
                    world, views, pieces, stencil.cells, stencil.halved, batch
                )
            else:
                from raytrace.tracer.hexagon import sample_pieces

                latest = np.zeros((tile.height, tile.width), np.int64)
                points = 7 if edges == "hexagon" else 1
                count, deferred = sample_pieces(world, views, pieces, points, latest, batch)
            total += self._expose(count, space, block)
            waiting = batch.deferred[:deferred]
            if deferred:
                from raytrace.tracer.adaptive import trace_deferred

                by_rays = (
                    np.zeros((tile.height + 1, tile.width + 1), bool)
                    if by_rays is None
                    else by_rays
                )
                by_rays[waiting["centre_y"].astype(int), waiting["centre_x"].astype(int)] = True
            while len(waiting):
                done, count = trace_deferred(world, views, pieces, waiting, edges == "exact", batch)
                total += self._expose(count, space, block)
                waiting = waiting[done:]
        return Result(block, total, 0 if by_rays is None else int(by_rays.sum()))

    def _find_pieces(self, views: Records, space: Workspace) -> Records:
        while True:
            bench, pieces, count = space.bench, space.visible, OUT_OF_ROOM
            if len(views) < len(bench.views):
                bench.views[: len(views)] = views
                count = find_visible(self.world, bench, len(views), pieces)
            if count > 0 and len(self.world.lights):
                count = cast_shadows(self.world, bench, pieces[:count], space.shaded)
                pieces = space.shaded
            if count != OUT_OF_ROOM:
                return pieces[:count]
            space.make_room(4 * len(pieces))

    def _expose(self, count: int, space: Workspace, block: Floats) -> int:
        """Integrate the textures of a batch's fragments, and add them to the block."""
        mappings, fragments, moments = space.batch[:3]
        fragments, weights = fragments[:count], self.stencil.weights
        if not self.method.per_pixel:
            self.method.integrate(mappings, fragments, moments)
            expose(fragments, moments, weights, block)
            return count
        latest = np.zeros(block.size // 4, np.int64)
        while len(fragments):
            done, made = spread(fragments, mappings, weights, block, latest, space.look_ups)
            self.method.integrate(mappings, space.look_ups[:made], moments)
            expose_pixels(space.look_ups[:made], moments, self.stencil.margin, block)
            fragments = fragments[done:]
        return count
