"""The scenes that grow, and the measurement of one. With `quick`, pictures are smaller."""

import math
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from PIL import Image, ImageOps

import raytrace
from experiments.floors import floor, text_texture
from experiments.harness.children import CHECKOUT, peak_memory
from experiments.harness.measure import warm_time
from experiments.harness.tables import Row
from raytrace.scene.model import Model

Draw = Callable[[], raytrace.Frame]


def measure(case: Callable[[], Draw], quick: bool) -> Row:
    """The first frame loads the kernels, and builds the pyramids and the BVH."""
    draw = case()
    start = time.perf_counter()
    draw()
    first = time.perf_counter() - start
    seconds, _ = warm_time(draw, warm_up=lambda: None, repeats=15, budget=0.05 if quick else 2)
    return {"time_ms": 1000 * seconds, "first_frame_s": first, "peak_mb": peak_memory() / 1e6}


def pixels(count: int, quick: bool) -> Draw:
    height = round(math.sqrt(count * 9 / 16))
    return partial(raytrace.render, _fence(), size=(round(count / height), height))


def threads(count: int, quick: bool) -> Draw:
    return partial(raytrace.render, _fence(), size=_size(1280, quick), threads=count)


def texture(side: int, quick: bool) -> Draw:
    """An endless floor of coloured print, drawn afresh and so as sharp as each size allows."""
    page = ImageOps.colorize(Image.fromarray(text_texture(side).array[..., 0]), "navy", "ivory")
    scene = floor(raytrace.Texture(np.asarray(page)), endless=True)
    return partial(raytrace.render, scene, size=_size(640, quick))


def triangles(count: int, quick: bool) -> Draw:
    return partial(raytrace.render, _lit_torus(count, 1), size=_size(1280, quick))


def lights(count: int, quick: bool) -> Draw:
    return partial(raytrace.render, _lit_torus(10_000, count), size=_size(640, quick))


def _size(width: int, quick: bool) -> tuple[int, int]:
    width //= 4 if quick else 1
    return width, width * 9 // 16


def _fence() -> raytrace.Scene:
    return raytrace.load_scene(CHECKOUT / "scenes" / "fence.toml")


def _lit_torus(triangles: int, lamps: int) -> raytrace.Scene:
    """A smooth torus that shades itself and a floor, under a ring of point lights."""
    from experiments.gouraud.frames import torus

    part = torus(triangles)
    ground = raytrace.Plane(corner=(0, -0.5, 0), u=(1, 0, 0), v=(0, 0, -1))
    ring = [
        raytrace.PointLight(
            position=(4 * math.cos(angle), 4, 4 * math.sin(angle)), intensity=(70 / lamps,) * 3
        )
        for angle in 3 + np.arange(lamps) * math.tau / lamps
    ]
    return raytrace.Scene(
        camera=raytrace.Camera(position=(0, 2, 2.7), look_at=(0, -0.3, 0)),
        objects=[ground, raytrace.Mesh(file=Model((part,)))],
        lights=[*ring, raytrace.AmbientLight(radiance=(0.15, 0.15, 0.15))],
    )
