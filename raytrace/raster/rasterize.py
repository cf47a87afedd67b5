"""The public `rasterize`, and the steps that each band of tiles goes through."""

import time
from collections.abc import Sequence
from itertools import pairwise
from typing import Literal

import numpy as np

from raytrace.arrays import Singles
from raytrace.compiler.progress import compiling_ahead
from raytrace.errors import InputError
from raytrace.files.stage import load_stage
from raytrace.film.frame import Frame, checked_passes
from raytrace.film.passes import empty_centres, passes_from
from raytrace.raster.assembly.triangles import Tessellation
from raytrace.raster.colour.gouraud import SCHEMES
from raytrace.raster.colour.light import lights_for
from raytrace.raster.colour.paint import Style, paint_tiles
from raytrace.raster.colour.textures import TextureFilter
from raytrace.raster.notice import Notice
from raytrace.raster.resolve.buffer import Image
from raytrace.raster.resolve.passes import note_centres
from raytrace.raster.resolve.sky import Sky
from raytrace.raster.samples import OFFSETS, Samples, samples_for
from raytrace.raster.scratch import SCRATCH, Scratch
from raytrace.raster.tiles import TileViews, cut_into_tiles
from raytrace.raster.visibility.runs import Visible
from raytrace.scene.faults import blame, show
from raytrace.scene.fields import choose
from raytrace.scene.scene import Scene
from raytrace.scene.settings import Settings
from raytrace.texture.texture import pyramid_of
from raytrace.workers import run_in_order, thread_count

BANDS = 16  # a thread takes one at a time; each costs some Python, which only one thread can run
BAND_PIXELS = 32_768, 131_072  # the least and the most
LEAST_TILE = 64  # a smaller tile takes about as long as one of this many pixels


def rasterize(
    scene: Scene,
    *,
    size: tuple[int, int] | None = None,
    edges: Literal["smooth", "hexagon", "none"] = "smooth",
    spans: Literal["segmented", "scalar", "even-odd", "sierpinski"] = "segmented",
    threads: int | None = None,
    passes: Sequence[str] = (),
    alpha: bool = False,
    progress: bool = False,
) -> Frame:
    """Draw a scene quickly, with Gouraud shading, and without shadows or reflections.

    Parameters
    ----------
    scene : Scene
        Of its `render` settings, `size`, `background`, `environment` and `tolerance` apply.
        Drawing it again with another camera or other lights reuses its triangles.
    size : (width, height), optional
        In place of the scene's.
    edges : "smooth", "hexagon" or "none"
        "smooth" tests 16 points in a pixel, and gives long edges their true coverage. "hexagon"
        tests seven points, and "none" only the centre.
    spans : "segmented", "scalar", "even-odd" or "sierpinski"
        How rows are shaded. All give the same image to 1e-5; the first is the fastest.
    threads : int, optional
        Every core by default. The image does not depend on it.
    passes : any of "depth", "id", "normal", "uv", "position", "face", "barycentric" and "flow"
        What to put in the frame besides colour. `Frame` says what each is.
    alpha : bool
        Leave the background out.
    progress : bool
        Draw a bar, if stderr is a terminal.

    Returns
    -------
    Frame
        Its `stats` has `seconds`, `pixels`, `triangles`, and `approximate_pixels`: those that
        were shared between triangles, or with the background, by counting points.
    """
    start = time.perf_counter()
    if not isinstance(scene, Scene):
        raise InputError(f"scene: expected a Scene, as load_scene gives, got {show(scene)}")
    with blame("edges"):
        samples = samples_for(choose(edges, tuple(OFFSETS)))
    with blame("spans"):
        scheme = SCHEMES.index(choose(spans, SCHEMES))
    wanted = checked_passes(passes)
    if "error" in wanted:
        raise InputError("passes: the rasterizer has no estimate of its error; render has")
    size = scene.render.size if size is None else Settings(size=size).size
    threads = thread_count(threads)

    with compiling_ahead(lambda: ["integrator"], threads):
        drawing = _Drawing(scene, size, samples, scheme, bool(wanted), bool(alpha))
        counted = sum(run_in_order(drawing.draw, drawing.bands(), threads, progress))
    extras = {} if drawing.centres is None else passes_from(drawing.centres, scene, size, wanted)
    stats = {
        "seconds": time.perf_counter() - start,
        "pixels": size[0] * size[1],
        "triangles": int(np.bitwise_count(drawing.mesh.flags["present"]).sum()),
        "approximate_pixels": counted,
    }
    return Frame(drawing.image.rgb, drawing.image.alpha, bool(alpha), stats=stats, **extras)


class _Drawing:
    """One frame in the making. Threads draw its bands, which share no pixel."""

    def __init__(
        self,
        scene: Scene,
        size: tuple[int, int],
        samples: Samples,
        scheme: int,
        with_passes: bool,
        transparent: bool,
    ) -> None:
        stage, settings = load_stage(scene), scene.render
        self.projection = projection = scene.camera.projection(size)
        stage.derive(Notice).say_what_is_left_out(scene, projection.aperture_radius > 0)
        self.tiles = cut_into_tiles(projection, size)
        tessellation = stage.derive(Tessellation)
        self.mesh, self.tree = tessellation.for_view(projection)
        has_gloss = bool(tessellation.palette.materials["is_microfacet"].any())
        lights = lights_for(scene.lights, stage.light_textures, projection, has_gloss)
        self.style = Style(lights, samples, scheme)

        flat = [pyramid_of(texture) for texture in tessellation.palette.textures]
        pyramids = flat + [pyramid.between_poles() for pyramid in flat]
        self.textures = TextureFilter(pyramids, settings.tolerance) if flat else None
        sky = None if transparent else stage.environment
        self.sky = sky and Sky(sky, settings.tolerance, projection.orthographic)
        background = np.zeros(4) if transparent or sky else np.append(settings.background, 0.0)
        shape = size[::-1]
        self.image = Image(
            np.empty((*shape, 3), np.float32), np.empty(shape, np.float32), background
        )
        self.centres = empty_centres(size) if with_passes else None

    def bands(self) -> list[TileViews]:
        """The tiles in lists of about equal area, whatever the number of threads."""
        work = np.maximum(self.tiles["width"] * self.tiles["height"], LEAST_TILE).cumsum()
        pixels = min(max(-(-work[-1] // BANDS), BAND_PIXELS[0]), BAND_PIXELS[1])
        starts = (np.flatnonzero(np.diff((work - 1) // pixels)) + 1).tolist()
        return [self.tiles[start:end] for start, end in pairwise([0, *starts, len(work)])]

    def draw(self, tiles: TileViews) -> int:
        """Return the number of approximate pixels."""
        mesh, image = self.mesh, self.image
        with SCRATCH.borrow() as space:
            visible, texels = self._see(space, tiles, self.style.samples)
            counted = paint_tiles(mesh, tiles, visible, texels, self.style, space.buffers, image)
            if self.centres is not None:
                if self.style.samples is not samples_for("none"):
                    visible, texels = self._see(space, tiles, samples_for("none"))
                note_centres(mesh, tiles, visible, texels, self.style.lights.eye, self.centres)
        if self.sky:
            self.sky.add_behind(tiles, image)
        return counted

    def _see(self, space: Scratch, tiles: TileViews, samples: Samples) -> tuple[Visible, Singles]:
        """The runs that some tiles show, and their textures' means."""
        orthographic = self.projection.orthographic
        visible = space.find_visible(self.mesh, self.tree, tiles, orthographic, samples)
        if self.textures is None:
            return visible, np.empty((0, 4), np.float32)
        return visible, self.textures.over_runs(self.mesh, tiles, visible, samples)
