"""Make a frame's image, and hold its expected error to the tolerance.

`tolerance` bounds a root mean square, so the frame has one budget of squared error. Beams go first.
Most of their pixels come out far inside it, so the costly ones near a horizon may be a little
worse, and only the tiles that overspend are made again. Rays then get what is left, for the squares
that beams cannot solve. In a blurred frame, the beams' part is a mean of sharp images, with a share
of the budget of its own. A very large image is taken in bands of tiles, each with its share.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from raytrace.arrays import Floats, Singles
from raytrace.camera.projection import Projection
from raytrace.film.canvas import Canvas, Finish, Tile
from raytrace.film.filters import FINEST_FIT, Stencil, gaussian_cells, gaussian_error, make_stencil
from raytrace.scene.motion import motion_of
from raytrace.scene.scene import Scene
from raytrace.scene.settings import Settings
from raytrace.scene.stage import Stage
from raytrace.texture.methods import prepare_method
from raytrace.tracer.beam.tile import TILE, BeamTracer, Patch
from raytrace.tracer.blur.exposure import Exposure
from raytrace.tracer.blur.snapshots import Blur
from raytrace.tracer.geometry import compile_geometry
from raytrace.tracer.handover import Handover
from raytrace.tracer.ray.batches import RayTracer, make_ray_tracer, open_shutter
from raytrace.tracer.ray.refinement import Refinement, first_levels
from raytrace.tracer.ray.sequence import LEAST_LEVEL
from raytrace.tracer.ray.supersample import supersample
from raytrace.tracer.views import Views, camera_views
from raytrace.tracer.world import World
from raytrace.workers import run_in_order

BAND_CELLS = 1 << 22  # of the stencil, in a band; rays keep some hundred bytes for each
BLACK = (0.0, 0.0, 0.0)

# Shares of the squared tolerance. Beside rays, beams may keep the first. Blur and rays bring the
# sum up to the second, which leaves a margin for the estimate's own error, but may need the third.
BEAMS_SHARE, TOTAL_SHARE, LEAST_SHARE = 0.4, 0.74, 0.25
BEAMS_CARE = 0.5  # of the tolerance, for textures beside rays: accuracy costs beams far less
RAY_WEIGHT = 4.0  # rays that draw a small share of the squares are owed this many times that share
HIDDEN_ALPHA_WEIGHT = 1 / 64  # of alpha's variance beside colour's, in an image with a background
FIT_SHARE = 0.7  # the most that the Gaussian's fit on its cells may take


@dataclass
class Image:
    canvas: Canvas
    variances: Singles | None  # for each square of the film, if they were asked for
    variance: float = 0.0  # their sum
    fragments: int = 0
    samples: int = 0
    sampled_squares: int = 0
    fell_short: bool = False  # whether the limit on work stopped the rays


@dataclass(frozen=True)
class FrameRenderer:
    scene: Scene
    stage: Stage
    settings: Settings
    projection: Projection
    world: World
    transparent: bool
    maps_error: bool
    threads: int
    progress: bool

    def render(self) -> Image:
        settings = self.settings
        precise = settings.method in ("quadtree", "reference", "supersample")
        outcome: Image | int = gaussian_cells(settings.sigma, 0 if precise else settings.tolerance)
        while isinstance(outcome, int):
            stencil = make_stencil(settings.filter, settings.sigma, outcome)
            outcome = (
                self._supersample(stencil)
                if settings.method == "supersample"
                else self._try(stencil)
            )
        return outcome

    def _rays(self, share: float) -> RayTracer:
        return make_ray_tracer(
            self.world, self.stage, self.scene, self.settings, self.projection, share
        )

    @cached_property
    def _blur(self) -> Blur | None:
        shutter = open_shutter(self.scene, self.stage, self.settings)
        if not (shutter or self.projection.aperture_radius):
            return None
        return Blur(self.world, self.projection, motion_of(self.scene.camera), shutter)

    @cached_property
    def _alpha_weight(self) -> float:
        return 1.0 if self.transparent else HIDDEN_ALPHA_WEIGHT

    @cached_property
    def _expects_rays(self) -> bool:
        materials = self.world.materials
        flags = (
            materials[flag] for flag in ("translucent", "refracts", "is_microfacet", "is_sphere")
        )
        is_curved = materials["reflects"] & materials["smooth"]
        return bool(self.world.uniforms[0]["has_soft_light"] or np.any([*flags, is_curved]))

    @cached_property
    def _finish(self) -> Finish:
        bare = self.transparent or self.settings.environment is not None
        darkest = -math.inf if self.stage.derive(compile_geometry).signed else 0.0
        return Finish(*(BLACK if bare else self.settings.background), darkest)

    def _views(self, tiles: Sequence[Tile], stencil: Stencil) -> Callable[[Tile], Views]:
        return camera_views(self.projection, tiles, stencil.margin, self.settings.tolerance)

    def _try(self, stencil: Stencil) -> Image | int:
        """The image, or the number of cells that the Gaussian turns out to need."""
        canvas = Canvas(self.settings.size, stencil.taps, self._finish)
        film = [side + stencil.taps - 1 for side in self.settings.size[::-1]]
        image = Image(canvas, np.zeros(film, np.float32) if self.maps_error else None)
        side = min(TILE, 6 * TILE // stencil.cells)
        tiles, count = canvas.tiles(side), max(BAND_CELLS // (side * stencil.cells) ** 2, 1)
        views_of = self._views(tiles, stencil)
        for first in range(0, len(tiles), count):
            band = tiles[first : first + count]
            squares = sum(tile.width * tile.height for tile in band)
            if self._blur:
                exposure = self._exposure(self._blur, views_of, stencil)
                patches = exposure.begin(band, self.settings.size)
            else:
                patches = self._by_beams(band, views_of, stencil, canvas, squares)
            misfit = self._misfit(stencil, sum(patch.detail for patch in patches) / squares)
            if (cells := self._cells_needed(stencil, misfit)) > stencil.cells:
                return cells
            if self._blur:
                image.fell_short |= not exposure.finish(self._for_blur(patches, squares, misfit))
            for patch in patches:
                self._note_misfit(patch, stencil)
            self._by_rays(patches, stencil, squares, image)
            for patch in patches:
                self._put(patch, image)
        return image

    def _by_beams(
        self,
        tiles: list[Tile],
        views_of: Callable[[Tile], Views],
        stencil: Stencil,
        canvas: Canvas,
        squares: int,
    ) -> list[Patch]:
        settings, patches = self.settings, {}

        def work(tracer: BeamTracer, tile: Tile) -> Patch:
            patch = tracer(tile)
            if not patch.left_to_rays:
                canvas.add_middle(tile, patch.block)
                if stencil.taps == 1:  # its memory is then used again while it is in the cache
                    patch.block = np.empty((0, 0, 4))
            return patch

        # Each try lets the rows near a horizon have less of the budget than the one before.
        for rows in min(settings.size), min(settings.size) / 3, 0:
            tracer = self._beams(views_of, stencil, float(rows))
            for patch in run_in_order(partial(work, tracer), tiles, self.threads, self.progress):
                patches[patch.tile] = patch
            share = BEAMS_SHARE if any(p.left_to_rays for p in patches.values()) else 1.0
            detail = sum(patch.detail for patch in patches.values()) / squares
            misfit = self._misfit(stencil, detail)
            if self._cells_needed(stencil, misfit) > stencil.cells:
                break
            fit_share = (misfit / max(settings.tolerance, FINEST_FIT)) ** 2
            share = min(share, 1 - min(fit_share, FIT_SHARE))
            tiles = _overspent(list(patches.values()), share * settings.tolerance**2 * squares)
            if not tiles or settings.method != "auto" or settings.tolerance == 0:
                break
        return list(patches.values())

    def _exposure(
        self, blur: Blur, views_of: Callable[[Tile], Views], stencil: Stencil
    ) -> Exposure:
        tracer, behind = self._beams(views_of, stencil, 0.0), np.array(self._finish[:3])
        return Exposure(tracer, blur, behind, self._alpha_weight, self.threads, self.progress)

    def _for_blur(self, patches: list[Patch], squares: int, misfit: float) -> float:
        by_rays = sum(patch.left_to_rays for patch in patches) / squares
        total = TOTAL_SHARE - (misfit / self.world.uniforms[0]["tolerance"]) ** 2
        return self._budget_left(patches, squares, total, LEAST_SHARE) / (1 + RAY_WEIGHT * by_rays)

    def _budget_left(self, patches: list[Patch], squares: int, total: float, least: float) -> float:
        """What brings the patches' variance up to a `total` share, but at `least` this share."""
        whole = self.world.uniforms[0]["tolerance"] ** 2 * squares
        return max(total * whole - sum(patch.variance for patch in patches), least * whole)

    def _beams(
        self, views_of: Callable[[Tile], Views], stencil: Stencil, rows: float
    ) -> BeamTracer:
        settings, pyramids = self.settings, self.stage.derive(compile_geometry).pyramids
        tolerance = float(settings.tolerance) * (BEAMS_CARE if self._expects_rays else 1)
        method = prepare_method(
            settings.method, settings.filter, settings.sigma, tolerance, pyramids, rows
        )
        return BeamTracer(
            self.world, views_of, settings.edges, stencil, method, self.maps_error, bool(self._blur)
        )

    def _misfit(self, stencil: Stencil, detail: float) -> float:
        """The RMS error of the filter's own fit."""
        is_fitted = self.settings.filter == "gaussian"
        return gaussian_error(self.settings.sigma, stencil.cells, detail) if is_fitted else 0.0

    def _cells_needed(self, stencil: Stencil, misfit: float) -> int:
        excess = misfit / max(math.sqrt(FIT_SHARE) * self.settings.tolerance, FINEST_FIT)
        if self.settings.method != "auto" or not excess > 1:
            return stencil.cells
        finest = gaussian_cells(self.settings.sigma, 0)
        return min(math.ceil(stencil.cells * min(excess, 1e3) ** 0.4), finest)

    def _note_misfit(self, patch: Patch, stencil: Stencil) -> None:
        squares = patch.notes.squares
        if variance := self._misfit(stencil, patch.detail / squares.size) ** 2:
            patch.variance += variance * squares.size
            if self.maps_error:
                squares["variance"] += variance

    def _by_rays(self, patches: list[Patch], stencil: Stencil, squares: int, image: Image) -> None:
        waiting = [patch for patch in patches if patch.left_to_rays]
        if not waiting:
            return
        tolerance, handover = self.world.uniforms[0]["tolerance"], Handover(waiting)
        share = len(handover.squares) / squares
        budget = self._budget_left(
            patches, squares, TOTAL_SHARE, min(RAY_WEIGHT * share, LEAST_SHARE)
        )
        least = 3 if self.settings.edges == "hexagon" else LEAST_LEVEL  # for its seven points
        refinement = Refinement(
            self._rays(share),
            handover.views,
            handover.squares,
            stencil,
            np.array([*self._finish[:3], 0.0]),
            self._alpha_weight,
            self.threads,
            self.progress,
        )
        levels = first_levels(tolerance, handover.doubts, handover.specks, least)
        estimates, variances = refinement.run(levels, budget, squares)
        handover.hand_back(estimates, variances, stencil)
        image.variance += variances.sum()
        image.samples += refinement.samples
        image.sampled_squares += len(levels)
        image.fell_short |= variances.sum() > budget

    def _put(self, patch: Patch, image: Image) -> None:
        tile = patch.tile
        if patch.left_to_rays or self._blur:
            image.canvas.add_middle(tile, patch.block)
        image.canvas.add_rim(tile, patch.block)
        image.variance += patch.variance
        image.fragments += patch.fragments
        if image.variances is not None:
            window = np.s_[tile.top : tile.top + tile.height, tile.left : tile.left + tile.width]
            image.variances[window] = patch.notes.squares["variance"]

    def _supersample(self, stencil: Stencil) -> Image:
        """Each pixel is divided by the sum of its rays' weights."""
        canvas, totals = (Canvas(self.settings.size, stencil.taps) for _ in range(2))
        tiles, rays, count = canvas.tiles(32), self._rays(1.0), self.settings.samples
        views_of = self._views(tiles, stencil)

        def work(tile: Tile) -> Floats:
            return supersample(rays, views_of(tile), stencil, count, tile)

        results = run_in_order(work, tiles, self.threads, self.progress)
        for tile, blocks in zip(tiles, results, strict=True):
            for target, block in zip((canvas, totals), blocks, strict=True):
                target.add_middle(tile, block)
                target.add_rim(tile, block)
        canvas.divide_by(totals, self._finish)
        pixels = canvas.alpha.size
        return Image(canvas, None, samples=count * pixels, sampled_squares=pixels)


def _overspent(patches: list[Patch], budget: float) -> list[Tile]:
    """The worst tiles, as many as would bring the sum within the budget if each lost half."""
    excess = sum(patch.variance for patch in patches) - budget
    tiles = []
    for patch in sorted(patches, key=lambda patch: -patch.variance) if excess > 0 else ():
        tiles.append(patch.tile)
        excess -= patch.variance / 2
        if excess <= 0:
            break
    return tiles
