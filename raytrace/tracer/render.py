"""The public `render`."""

import math
import time
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from raytrace.arrays import Singles
from raytrace.compiler.progress import compiling_ahead
from raytrace.errors import InputError, RaytraceWarning
from raytrace.files.stage import load_stage
from raytrace.film.filters import make_stencil
from raytrace.film.frame import Frame, checked_passes
from raytrace.film.passes import passes_from
from raytrace.scene.scene import Scene
from raytrace.scene.settings import Settings
from raytrace.tracer.frame import FrameRenderer, Image
from raytrace.tracer.ray.centres import trace_centres
from raytrace.tracer.world import make_world
from raytrace.workers import thread_count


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
    passes : sequence of str
        What else to record: "depth", "id", "normal", "uv", "position", "face", "barycentric",
        "flow" or "error". `Frame` says what each is.
    alpha : bool
        Leave the background out, so that the frame is saved with an alpha channel.
    progress : bool
        Draw a progress bar, in a terminal or a notebook.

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

    maps_error = "error" in passes and _estimates_error(settings)
    with compiling_ahead(lambda: _later_kernels(scene), threads):
        stage, projection = load_stage(scene), scene.camera.projection(settings.size)
        world = make_world(stage, scene, settings, projection, alpha)
        image = FrameRenderer(
            scene, stage, settings, projection, world, bool(alpha), maps_error, threads, progress
        ).render()
    rgb, pixels = image.canvas.rgb, image.canvas.alpha.size

    recorded: dict[str, Any] = {}
    if set(passes) - {"error"}:
        centres = trace_centres(world, stage, projection, settings.size, threads)
        recorded = passes_from(centres, scene, settings.size, passes)
    error = math.sqrt(image.variance / pixels) if _estimates_error(settings) else None
    if "error" in passes:
        if maps_error:
            recorded["error"] = _error_pass(image, settings)
        else:
            by_default = settings.replace(method="auto", edges="exact")
            best = render(scene.replace(render=by_default), threads=threads, alpha=alpha).rgb
            recorded["error"] = np.sqrt(np.mean(((rgb - best) / np.maximum(best, 1)) ** 2, axis=2))
        error = math.sqrt(np.mean(np.square(recorded["error"]), dtype=float))
    reached = math.sqrt(image.variance / pixels)
    if image.fell_short and 0 < settings.tolerance < reached:
        message = f"the limit on work stopped this frame at an estimated error of {reached:.2g}"
        warnings.warn(f"{message}; the tolerance is {settings.tolerance:g}", RaytraceWarning, 2)

    stats = {
        "seconds": time.perf_counter() - start,
        "pixels": pixels,
        **({} if error is None else {"error": error}),
        "approximate_pixels": min(image.sampled_squares, pixels),
        "samples": image.samples,
        "fragments": image.fragments,
        "faces": len(world.faces),
        "threads": threads,
    }
    return Frame(rgb, image.canvas.alpha, bool(alpha), stats=stats, **recorded)


def _later_kernels(scene: Scene) -> list[str]:
    """The warm-up tasks for what a frame is likely to need after the beams' kernels."""
    finishes = {getattr(item.material, "type", "unlit") for item in scene.objects}
    finishes |= {material.type for material in scene.materials.values()}
    is_flat = all(item.type in ("plane", "quad") for item in scene.objects)
    return (
        ["integrator"] if is_flat and finishes <= {"unlit", "diffuse"} else ["rays", "integrator"]
    )


def _estimates_error(settings: Settings) -> bool:
    """The other ways have no estimate of their own, and are compared with one that has."""
    return settings.method in ("auto", "quadtree", "reference") and settings.edges == "exact"


def _error_pass(image: Image, settings: Settings) -> Singles:
    """Share each square's variance among the pixels that it feeds, as their squared weights."""
    assert image.variances is not None
    stencil, (width, height) = make_stencil(settings.filter, settings.sigma), settings.size
    shares = stencil.squared_weights() / stencil.squared_weights().sum()
    variances = np.zeros((height, width), np.float32)
    for (j, i), share in np.ndenumerate(shares[::-1, ::-1]):
        variances += np.float32(share) * image.variances[j : j + height, i : i + width]
    return np.sqrt(np.maximum(variances, 0))
