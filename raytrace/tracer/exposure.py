"""Run the tiles of a frame, and hold the whole image's expected error to the tolerance.

`tolerance` bounds a root mean square, and most pixels come out far inside it. So the first try lets
the costly ones near a horizon be a little worse, and fits the Gaussian on few cells. It adds up
the error that it expects as it goes, and if that is too much the frame is made again with care.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from raytrace.arrays import Floats
from raytrace.film.canvas import Canvas, Tile
from raytrace.film.filters import FINEST_FIT, gaussian_cells, gaussian_error, make_stencil
from raytrace.scene.cameras import Projection
from raytrace.scene.settings import Settings
from raytrace.texture.methods import prepare_method
from raytrace.texture.pyramid import Pyramid
from raytrace.tracer.shot import World
from raytrace.tracer.supersample import render_supersampled
from raytrace.tracer.tiles import TILE, Tally, TileRenderer
from raytrace.tracer.views import camera_views
from raytrace.workers import run_in_order


@dataclass(frozen=True)
class Exposure:
    world: World
    pyramids: Sequence[Pyramid]
    projection: Projection
    settings: Settings
    threads: int
    progress: bool

    def develop(self) -> tuple[Canvas, Tally]:
        """The image with no background behind it."""
        settings, (width, height) = self.settings, self.settings.size
        precise = settings.method in ("quadtree", "reference", "supersample")
        cells = gaussian_cells(settings.sigma, 0 if precise else settings.tolerance)
        if settings.method == "supersample":
            return self._supersample(cells)
        canvas, tally = self._try(cells, leeway=min(width, height))
        if settings.method != "auto" or settings.tolerance == 0:
            return canvas, tally

        overspent = math.sqrt(tally.error / (width * height)) > settings.tolerance
        needed = cells
        if settings.filter == "gaussian":
            misfit = gaussian_error(settings.sigma, cells, tally.detail / (width * height))
            needed = math.ceil(cells * (misfit / max(settings.tolerance, FINEST_FIT)) ** 0.4)
            needed = min(needed, gaussian_cells(settings.sigma, 0))
        if overspent or needed > cells:
            return self._try(max(needed, cells), leeway=0)
        return canvas, tally

    def _try(self, cells: int, leeway: float) -> tuple[Canvas, Tally]:
        settings = self.settings
        filter, sigma = settings.filter, settings.sigma
        stencil = make_stencil(filter, sigma, cells)
        method = prepare_method(
            settings.method, filter, sigma, settings.tolerance, self.pyramids, leeway
        )
        canvas, tally = Canvas(settings.size, stencil.taps), Tally()
        tiles = canvas.tiles(min(TILE, 8 * TILE // stencil.cells))
        views_of = camera_views(self.projection, tiles, stencil.margin)
        renderer = TileRenderer(self.world, views_of, settings.edges, stencil, method)

        def work(tile: Tile) -> tuple[Tile, Floats, Tally]:
            block, counted = renderer(tile)
            canvas.add_middle(tile, block)
            return tile, block, counted

        for tile, block, counted in run_in_order(work, tiles, self.threads, self.progress):
            canvas.add_rim(tile, block)
            tally.add(counted)
        return canvas, tally

    def _supersample(self, cells: int) -> tuple[Canvas, Tally]:
        settings = self.settings
        stencil = make_stencil(settings.filter, settings.sigma, cells)
        canvas = Canvas(settings.size, stencil.taps)
        render_supersampled(
            self.world,
            self.projection,
            stencil,
            settings.samples,
            canvas,
            self.threads,
            self.progress,
        )
        return canvas, Tally(approximate=canvas.alpha.size)
