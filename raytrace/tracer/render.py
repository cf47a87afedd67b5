"""The public `render`."""

import math
import time
from collections.abc import Sequence

from raytrace.errors import InputError
from raytrace.files.stage import load_stage
from raytrace.film.canvas import Finish
from raytrace.film.frame import Frame, checked_passes
from raytrace.scene.compiled import compile_geometry
from raytrace.scene.scene import Scene
from raytrace.tracer.frame import Exposure
from raytrace.tracer.passes import render_passes
from raytrace.tracer.world import make_world
from raytrace.workers import thread_count

BLACK = (0.0, 0.0, 0.0)


def render(
    scene: Scene,
    *,
    size: tuple[int, int] | None = None,
    filter: str | None = None,
    sigma: float | None = None,
    method: str | None = None,
    edges: str | None = None,
    tolerance: float | None = None,
    samples: int | None = None,
    threads: int | None = None,
    passes: Sequence[str] = (),
    alpha: bool = False,
    progress: bool = False,
) -> Frame:
    """Trace a scene. Rendering it again, or with another camera, reuses its pyramids and BVH.

    Parameters
    ----------
    size, filter, sigma, method, edges, tolerance, samples : optional
        These replace the scene's own `render` settings. `size` is (width, height).
    threads : int, optional
        By default, every core. The image does not depend on it.
    passes : sequence of "depth", "id", "normal" and "uv"
        What else to record at each pixel's centre.
    alpha : bool
        Leave the background out, so that the frame is saved with an alpha channel.
    progress : bool
        Draw a progress bar, if standard error is a terminal.

    Examples
    --------
    >>> from raytrace import Camera, Material, Quad, Scene
    >>> half = Quad(corner=(0, -9, 0), u=(9, 0, 0), v=(0, 18, 0), material=Material(type="unlit"))
    >>> scene = Scene(camera=Camera(position=(0, 0, 1), look_at=(0, 0, 0)), objects=[half])
    >>> render(scene, size=(3, 1)).alpha.tolist()
    [[0.0, 0.5, 1.0]]
    """
    start = time.perf_counter()
    if not isinstance(scene, Scene):
        raise InputError(f"expected a Scene, as from load_scene, got {type(scene).__name__}")
    given = {"size": size, "filter": filter, "sigma": sigma, "method": method, "edges": edges}
    settings = scene.render.override(**given, tolerance=tolerance, samples=samples).resolved()
    passes, threads = checked_passes(passes), thread_count(threads)

    geometry = load_stage(scene).derive(compile_geometry)
    projection = scene.camera.projection(settings.size)
    world = make_world(geometry, scene, settings, projection, alpha)
    bare = alpha or settings.environment is not None
    finish = Finish(
        *(BLACK if bare else settings.background), -math.inf if geometry.signed else 0.0
    )
    exposure = Exposure(world, geometry.pyramids, projection, settings, finish, threads, progress)
    canvas, tally = exposure.develop()

    recorded = {}
    if passes:
        recorded = render_passes(world, projection, settings.size, passes, threads)
    stats = {
        "seconds": time.perf_counter() - start,
        "pixels": canvas.alpha.size,
        "approximate_pixels": min(tally.approximate, canvas.alpha.size),
        "fragments": tally.fragments,
        "faces": len(geometry.faces),
        "threads": threads,
    }
    return Frame(canvas.rgb, canvas.alpha, bool(alpha), stats=stats, **recorded)
