"""Run the tiles of a frame, and hold the whole image's expected error to the tolerance.

`tolerance` bounds a root mean square, and most pixels come out far inside it. So the first try lets
the costly ones near a horizon be a little worse, and fits the Gaussian on few cells. It adds up
the error that it expects as it goes, and if that is too much the frame is made again, finer.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from raytrace.arrays import Floats
from raytrace.film.canvas import Canvas, Finish, Tile
from raytrace.film.filters import FINEST_FIT, gaussian_cells, gaussian_error, make_stencil
from raytrace.scene.cameras import Projection
from raytrace.scene.settings import Settings
from raytrace.texture.methods import prepare_method
from raytrace.texture.pyramid import Pyramid
from raytrace.tracer.ray.supersample import render_supersampled
from raytrace.tracer.tile import TILE, Tally, TileRenderer
from raytrace.tracer.views import camera_views
from raytrace.tracer.world import World
from raytrace.workers import run_in_order


@dataclass(frozen=True)
class Exposure:
    world: World
    pyramids: Sequence[Pyramid]
    projection: Projection
    settings: Settings
    finish: Finish
    threads: int
    progress: bool

    def develop(self) -> tuple[Canvas, Tally]:
        settings, (width, height) = self.settings, self.settings.size
        precise = settings.method in ("quadtree", "reference", "supersample")
        cells = gaussian_cells(settings.sigma, 0 if precise else settings.tolerance)
        if settings.method == "supersample":
            return self._supersample(cells)
        leeways = [min(width, height), min(width, height) / 3, 0]
        while True:
            canvas, tally = self._try(cells, leeways[0])
            if settings.method != "auto" or settings.tolerance == 0:
                return canvas, tally
            needed = self._cells_needed(cells, tally.detail / (width * height))
            overspent = leeways[0] and tally.error > settings.tolerance**2 * width * height
            if not overspent and needed == cells:
                return canvas, tally
            cells, leeways = needed, leeways[1:] if overspent else leeways

    def _cells_needed(self, cells: int, detail: float) -> int:
        sigma, tolerance = self.settings.sigma, max(self.settings.tolerance, FINEST_FIT)
        misfit = gaussian_error(sigma, cells, detail) / tolerance
        if self.settings.filter != "gaussian" or not misfit > 1:
            return cells
        return min(math.ceil(cells * min(misfit, 1e3) ** 0.4), gaussian_cells(sigma, 0))

    def _try(self, cells: int, leeway: float) -> tuple[Canvas, Tally]:
        settings = self.settings
        filter, sigma = settings.filter, settings.sigma
        stencil = make_stencil(filter, sigma, cells)
        method = prepare_method(
            settings.method, filter, sigma, settings.tolerance, self.pyramids, leeway
        )
        canvas, tally = Canvas(settings.size, stencil.taps, self.finish), Tally()
        tiles = canvas.tiles(min(TILE, 6 * TILE // stencil.cells))
        views_of = camera_views(self.projection, tiles, stencil.margin)
        in_runs = settings.method == "auto" and filter == "box"
        budget = (float(settings.tolerance), float(leeway)) if in_runs else None
        renderer = TileRenderer(self.world, views_of, settings.edges, stencil, method, budget)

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
        canvas = render_supersampled(
            self.world,
            self.projection,
            stencil,
            settings.samples,
            settings.size,
            self.finish,
            self.threads,
            self.progress,
        )
        return canvas, Tally(approximate=canvas.alpha.size)
