"""One tile, from its views to its block of pixels.

    views → find_visible → cast_shadows → pieces → cut_pieces or sample_pieces, which give

        fragments → integrator → expose → block
        runs      → expose_runs → block
        deferred  → trace_deferred → fragments

Each step is a kernel of its own, so a scene compiles only the ones that it reaches.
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
from raytrace.tracer.beam.exact import Cells, cut_pieces, new_batch
from raytrace.tracer.beam.hexagon import POINT_COUNTS, sample_pieces
from raytrace.tracer.beam.pieces import OUT_OF_ROOM, PIECE, new_scratch
from raytrace.tracer.beam.runs import RUN, expose_runs
from raytrace.tracer.beam.shadows import cast_shadows
from raytrace.tracer.beam.visibility import find_visible
from raytrace.tracer.ray.adaptive import trace_deferred
from raytrace.tracer.world import World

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
        self.batch, self.spare = new_batch(FRAGMENT_ROOM), np.empty(FRAGMENT_ROOM, FRAGMENT)
        self.make_room(1 << 14)

    def make_room(self, pieces: int) -> None:
        self.scratch = new_scratch(pieces)
        self.visible, self.shaded = np.empty((2, pieces), PIECE)


_idle: SimpleQueue[Workspace] = SimpleQueue()  # kept between frames, since fresh pages are slow


@dataclass(frozen=True)
class TileRenderer:
    world: World
    views_of: Callable[[Tile], Records]
    edges: str
    stencil: Stencil
    method: Method
    run_budget: tuple[float, float] | None  # tolerance and leeway, if pixels may go in `runs`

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
            count, runs, deferred = self._fill_batch(tile, pieces, space)
            if count:
                self._expose(batch.fragments[:count], space, block, tally)
            if runs:
                self._expose_runs(batch.runs[:runs], space, block, tally)
            if deferred:
                waiting = batch.deferred[:deferred]
                rows, columns = waiting["centre_y"].astype(int), waiting["centre_x"].astype(int)
                by_rays.update((rows * (tile.width + 1) + columns).tolist())
                for count in self._trace(pieces, waiting, space):
                    self._expose(batch.fragments[:count], space, block, tally)
        tally.approximate = len(by_rays)
        return block, tally

    def _fill_batch(self, tile: Tile, pieces: Records, space: Workspace) -> tuple[int, int, int]:
        """The numbers of fragments, of runs and of deferred fragments."""
        world, views, stencil, batch = self.world, space.scratch.views, self.stencil, space.batch
        if self.edges == "exact":
            cells = Cells(stencil.cells, stencil.halved, RUN if self.run_budget else 0)
            return cut_pieces(world, views, pieces, cells, batch)
        latest, points = np.zeros((tile.height, tile.width), np.int64), POINT_COUNTS[self.edges]
        count, deferred = sample_pieces(world, views, pieces, points, latest, batch)
        return count, 0, deferred

    def _trace(self, pieces: Records, waiting: Records, space: Workspace) -> Iterator[int]:
        """Fill the batch from deferred fragments as often as it takes, yielding its count."""
        views, divide = space.scratch.views, self.edges == "exact"
        while len(waiting):
            done, count = trace_deferred(self.world, views, pieces, waiting, divide, space.batch)
            yield count
            waiting = waiting[done:]

    def _find_pieces(self, views: Records, space: Workspace) -> Records:
        while True:
            scratch, pieces = space.scratch, space.visible
            count = find_visible(self.world, scratch, views, pieces)
            if count > 0 and len(self.world.lights):
                count = cast_shadows(self.world, scratch, pieces[:count], space.shaded)
                pieces = space.shaded
            if count != OUT_OF_ROOM:
                return pieces[:count]
            space.make_room(4 * len(pieces))

    def _expose_runs(self, runs: Records, space: Workspace, block: Floats, tally: Tally) -> None:
        assert self.run_budget
        table, mappings, rest = self.world.table, space.batch.mappings, space.spare
        done, count, error = expose_runs(table, mappings, runs, *self.run_budget, block, rest)
        tally.fragments += done
        tally.error += error
        if count:
            self._expose(rest[:count], space, block, tally)

    def _expose(self, fragments: Records, space: Workspace, block: Floats, tally: Tally) -> None:
        """Integrate the textures of a batch's fragments, and add them to the block."""
        mappings, moments, weights = space.batch.mappings, space.batch.moments, self.stencil.weights
        tally.fragments += len(fragments)
        if not self.method.per_pixel:
            tally.error += self.method.integrate(mappings, fragments, moments) or 0.0
            tally.detail += expose(fragments, moments, weights, block)
            return
        latest = np.zeros(block.size // 4, np.int64)
        while len(fragments):
            done, made = spread(fragments, mappings, weights, block, latest, space.spare)
            self.method.integrate(mappings, space.spare[:made], moments)
            expose_pixels(space.spare[:made], moments, self.stencil.margin, block)
            fragments = fragments[done:]
