"""One tile by beams, from its views to its block of pixels.

    views → find_visible → find_penumbras → cast_shadows → pieces, from which

        note_pieces                       gives the squares that are left to rays
        cut_pieces or sample_pieces       give fragments and runs
        cut_sky                           gives fragments

        fragments → integrator → expose → block
        runs      → integrator → expose_runs → block

Each step is a kernel of its own, so a scene compiles only the ones that it reaches.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from raytrace.arrays import Floats, Ints
from raytrace.film.canvas import Tile, new_block
from raytrace.film.deposit import expose, expose_pixels, spread
from raytrace.film.filters import Stencil
from raytrace.shading.lights import Lighting
from raytrace.texture.fragments import FRAGMENT, Fragments
from raytrace.texture.methods import Method
from raytrace.tracer.beam.exact import Cells, cut_pieces, new_batch
from raytrace.tracer.beam.hexagon import POINT_COUNTS, sample_pieces
from raytrace.tracer.beam.notes import NOTE, Notes, new_notes, note_pieces, note_variances
from raytrace.tracer.beam.penumbras import find_penumbras
from raytrace.tracer.beam.pieces import (
    BACKGROUND,
    OUT_OF_ROOM,
    PENUMBRA,
    PIECE,
    SKY,
    Pieces,
    Scratch,
    new_scratch,
)
from raytrace.tracer.beam.runs import expose_runs, run_length
from raytrace.tracer.beam.shadows import cast_shadows
from raytrace.tracer.beam.sky import cut_sky
from raytrace.tracer.beam.visibility import find_visible, nearness_of
from raytrace.tracer.views import Views
from raytrace.tracer.world import World
from raytrace.workers import Pool

TILE = 80  # squares along a tile's side
FRAGMENT_ROOM = 1 << 16  # a full batch, and the most that one more piece or pixel can add


@dataclass
class Patch:
    """What is known of one tile."""

    tile: Tile
    views: Views
    block: Floats
    notes: Notes
    fragments: int = 0
    variance: float = 0.0  # the sum of the squared errors that are expected of its fragments
    detail: float = 0.0  # see `expose`
    pieces: int = 0  # these two only if it is blurred
    nearness: tuple[float, float] = (math.inf, 0.0)  # see `nearness_of`

    @property
    def left_to_rays(self) -> int:
        return int(self.notes.left[0])


def _least(numbers: Ints) -> int:
    """On a few numbers, `min` takes nearly twice as long, and a tile may be only 0.1 ms of work."""
    return numbers[numbers.argmin()]


def _most(numbers: Ints) -> int:
    return numbers[numbers.argmax()]


class Workspace:
    """The arrays that one thread works in. Pages that are never touched cost nothing."""

    def __init__(self) -> None:
        self.batch, self.spare = new_batch(FRAGMENT_ROOM), np.empty(FRAGMENT_ROOM, FRAGMENT)
        self.make_room(1 << 14)

    def make_room(self, pieces: int) -> None:
        self.scratch = new_scratch(pieces)
        self.pieces = np.empty((2, pieces), PIECE)


_workspaces = Pool(Workspace)
_blank_notes = Pool(lambda: np.zeros(TILE * TILE, NOTE))  # but for variances, which nothing reads


@dataclass(frozen=True)
class BeamTracer:
    world: World
    views_of: Callable[[Tile], Views]
    edges: str
    stencil: Stencil
    method: Method
    maps_error: bool  # whether each square's variance is wanted, and not only their sum
    is_blurred: bool  # whether each image is one of many, so that rays cannot scale its penumbras

    def __call__(self, tile: Tile) -> Patch:
        if self.maps_error:
            return self.draw(tile, self.views_of(tile), new_notes(tile))
        with _blank_notes.borrow() as room:  # most tiles leave nothing to rays, and keep no notes
            notes = new_notes(tile, room)
            try:
                patch = self.draw(tile, self.views_of(tile), notes)
                if patch.left_to_rays:
                    patch.notes = notes._replace(squares=notes.squares.copy())
                return patch
            finally:
                if notes.left[0]:
                    room.view(np.uint8)[:] = 0

    def draw(self, tile: Tile, views: Views, notes: Notes) -> Patch:
        """The `notes` may already leave some squares to rays."""
        patch = Patch(tile, views, new_block(tile, self.stencil.taps), notes)
        with _workspaces.borrow() as space:
            pieces = self._find_pieces(views, space)
            last = PENUMBRA if self.edges == "exact" else SKY
            if len(pieces) and _least(pieces["face"]) <= last:
                keeps = self.stencil.is_box and self.edges == "exact" and not self.is_blurred
                note_pieces(space.scratch.views, pieces, last, keeps, space.spare, notes)
            left = patch.left_to_rays
            self._draw(pieces, space, patch)

            # Shading may give up more squares, and only with the box do rays overwrite them.
            if patch.left_to_rays > left and not self.stencil.is_box:
                patch.notes.squares["variance"] = 0
                patch = Patch(tile, patch.views, new_block(tile, self.stencil.taps), patch.notes)
                self._draw(pieces, space, patch)
            if self.is_blurred:
                patch.pieces = len(pieces)
                patch.nearness = nearness_of(self.world, space.scratch.views, pieces)
        patch.variance += patch.notes.lighting[0]
        return patch

    @cached_property
    def _steps(self) -> Sequence[Callable[[World, Scratch, Pieces, Pieces], int]]:
        """The kernels that cut the visible pieces further."""
        penumbras = [find_penumbras] * bool(self.world.uniforms[0]["has_soft_light"])
        return penumbras + [cast_shadows] * bool(len(self.world.lighting.lights))

    @cached_property
    def _lighting(self) -> Lighting | None:
        return self.world.lighting if any(map(len, self.world.lighting)) else None

    @cached_property
    def _cells(self) -> Cells:
        run = run_length(self.stencil) if self.method.integrate_runs else 0
        return Cells(self.stencil.cells, self.stencil.halved, run)

    @cached_property
    def _draws_sky(self) -> bool:
        return self.world.uniforms[0]["sky"] >= 0 and self.edges == "exact"

    def _find_pieces(self, views: Views, space: Workspace) -> Pieces:
        world = self.world
        while True:
            pieces, others = space.pieces
            count = find_visible(world, space.scratch, views, pieces)
            for step in self._steps:
                if count > 0 and _most(pieces["face"][:count]) >= 0:
                    count = step(world, space.scratch, pieces[:count], others)
                    pieces, others = others, pieces
            if count != OUT_OF_ROOM:
                return pieces[:count]
            space.make_room(4 * len(pieces))

    def _draw(self, pieces: Pieces, space: Workspace, patch: Patch) -> None:
        world, views, batch, notes = self.world, space.scratch.views, space.batch, patch.notes
        lighting, cells = self._lighting, self._cells
        notes.lighting[0] = 0
        batch.place[:] = 0 if len(pieces) and _most(pieces["face"]) >= BACKGROUND else len(pieces)
        while batch.place[0] < len(pieces):
            if self.edges == "exact":
                count, runs = cut_pieces(world, lighting, views, pieces, cells, batch, notes)
            else:
                latest, points = np.zeros(notes.squares.shape, np.int64), POINT_COUNTS[self.edges]
                count, runs = (
                    sample_pieces(world, lighting, views, pieces, points, latest, batch),
                    0,
                )
            self._expose(batch.fragments[:count], space, patch)
            if runs:
                self._expose_runs(batch.runs[:runs], space, patch)
        if self._draws_sky:
            batch.place[:] = 0
            while batch.place[0] < len(pieces):
                count = cut_sky(world, views, pieces, cells, batch, notes)
                self._expose(batch.fragments[:count], space, patch)

    def _expose_runs(self, runs: Fragments, space: Workspace, patch: Patch) -> None:
        assert self.method.integrate_runs
        moments, weights, squares = space.batch.moments, self.stencil.weights, patch.notes.squares
        estimates = self.method.integrate_runs(space.batch.mappings, runs, space.spare, moments)
        reads_notes = self.maps_error or patch.left_to_rays > 0
        detail, variance = expose_runs(
            runs, moments, estimates, weights, patch.block, squares, reads_notes
        )
        patch.fragments += len(estimates)
        patch.detail += detail
        patch.variance += variance

    def _expose(self, fragments: Fragments, space: Workspace, patch: Patch) -> None:
        """Integrate the textures of a batch's fragments, and add them to the block."""
        mappings, moments, weights = space.batch.mappings, space.batch.moments, self.stencil.weights
        patch.fragments += len(fragments)
        if len(fragments) and not self.method.per_pixel:
            variance = self.method.integrate(mappings, fragments, moments)
            patch.detail += expose(fragments, moments, weights, patch.block)
            patch.variance += variance or 0.0
            if variance and self.maps_error:
                note_variances(fragments, patch.notes)
        elif len(fragments):
            latest = np.zeros(patch.block.size // 4, np.int64)
            while len(fragments):
                done, made = spread(fragments, mappings, weights, patch.block, latest, space.spare)
                self.method.integrate(mappings, space.spare[:made], moments)
                expose_pixels(space.spare[:made], moments, self.stencil.margin, patch.block)
                fragments = fragments[done:]
