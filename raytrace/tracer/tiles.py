"""One tile, from its views to its block of pixels.

    views → find_visible → cast_shadows → pieces → cut_pieces or sample_pieces → fragments
                                                        ↓ deferred                  ↓
                                                  trace_deferred → fragments → integrator → block

Each arrow is a kernel of its own, so a scene compiles only the ones that it reaches.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from queue import Empty, SimpleQueue

import numpy as np

from raytrace.arrays import Floats, Records
from raytrace.film.canvas import Tile, new_block
from raytrace.film.deposit import expose, expose_pixels, spread
from raytrace.film.filters import Stencil
from raytrace.texture.fragments import FRAGMENT
from raytrace.texture.methods import Method
from raytrace.tracer.adaptive import trace_deferred
from raytrace.tracer.exact import cut_pieces, new_batch
from raytrace.tracer.hexagon import POINT_COUNTS, sample_pieces
from raytrace.tracer.pieces import OUT_OF_ROOM, PIECE, new_bench
from raytrace.tracer.shadows import cast_shadows
from raytrace.tracer.shot import World
from raytrace.tracer.visibility import find_visible

TILE = 80  # squares along a tile's side
FRAGMENT_ROOM = 1 << 16  # a full batch, and the most that one more piece or pixel can add


@dataclass
class Tally:
    """Sums over a tile, or over a frame."""

    fragments: int = 0
    approximate: int = 0  # squares that needed rays
    error: float = 0.0  # the squared error that `auto` expects
    detail: float = 0.0  # see `expose`

    def add(self, other: "Tally") -> None:
        self.fragments += other.fragments
        self.approximate += other.approximate
        self.error += other.error
        self.detail += other.detail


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
    views_of: Callable[[Tile], Records]
    edges: str
    stencil: Stencil
    method: Method

    def __call__(self, tile: Tile) -> tuple[Floats, Tally]:
        try:
            space = _idle.get_nowait()
        except Empty:
            space = Workspace()
        try:
            return self._render(tile, space)
        finally:
            _idle.put(space)

    def _render(self, tile: Tile, space: Workspace) -> tuple[Floats, Tally]:
        block, tally, batch = new_block(tile, self.stencil.taps), Tally(), space.batch
        pieces = self._find_pieces(self.views_of(tile), space)
        by_rays: set[int] = set()
        batch.place[:] = 0
        while batch.place[0] < len(pieces):
            count, deferred = self._fill_batch(tile, pieces, space)
            self._expose(count, space, block, tally)
            if deferred:
                waiting = batch.deferred[:deferred]
                rows, columns = waiting["centre_y"].astype(int), waiting["centre_x"].astype(int)
                by_rays.update((rows * (tile.width + 1) + columns).tolist())
                for count in self._trace(pieces, waiting, space):
                    self._expose(count, space, block, tally)
        tally.approximate = len(by_rays)
        return block, tally

    def _fill_batch(self, tile: Tile, pieces: Records, space: Workspace) -> tuple[int, int]:
        world, views, stencil = self.world, space.bench.views, self.stencil
        if self.edges == "exact":
            return cut_pieces(world, views, pieces, stencil.cells, stencil.halved, space.batch)
        latest = np.zeros((tile.height, tile.width), np.int64)
        return sample_pieces(world, views, pieces, POINT_COUNTS[self.edges], latest, space.batch)

    def _trace(self, pieces: Records, waiting: Records, space: Workspace) -> Iterator[int]:
        """Fill the batch from deferred fragments as often as it takes, yielding its count."""
        views, divide = space.bench.views, self.edges == "exact"
        while len(waiting):
            done, count = trace_deferred(self.world, views, pieces, waiting, divide, space.batch)
            yield count
            waiting = waiting[done:]

    def _find_pieces(self, views: Records, space: Workspace) -> Records:
        while True:
            bench, pieces = space.bench, space.visible
            count = find_visible(self.world, bench, views, pieces)
            if count > 0 and len(self.world.lights):
                count = cast_shadows(self.world, bench, pieces[:count], space.shaded)
                pieces = space.shaded
            if count != OUT_OF_ROOM:
                return pieces[:count]
            space.make_room(4 * len(pieces))

    def _expose(self, count: int, space: Workspace, block: Floats, tally: Tally) -> None:
        """Integrate the textures of a batch's fragments, and add them to the block."""
        mappings, fragments, moments = space.batch[:3]
        fragments, weights = fragments[:count], self.stencil.weights
        tally.fragments += count
        if not self.method.per_pixel:
            tally.error += self.method.integrate(mappings, fragments, moments) or 0.0
            tally.detail += expose(fragments, moments, weights, block)
            return
        latest = np.zeros(block.size // 4, np.int64)
        while len(fragments):
            done, made = spread(fragments, mappings, weights, block, latest, space.look_ups)
            self.method.integrate(mappings, space.look_ups[:made], moments)
            expose_pixels(space.look_ups[:made], moments, self.stencil.margin, block)
            fragments = fragments[done:]
