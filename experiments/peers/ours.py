"""Our own entries."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import raytrace
from experiments.peers.plain import Entry, Subject
from raytrace.arrays import Singles

TOLERANCES = (0.001, 0.0003, 0.03, 0.015, 0.01, 0.003)  # a cold start draws with the first
DEFAULT = "tolerance 0.001"


def raced_scene(file: Path, size: tuple[int, int]) -> raytrace.Scene:
    """The file's scene, less what Mitsuba cannot match.

    It has no unshadowed ambient light, and its background would light the scene. So a lit scene
    loses the first, and is set against black.
    """
    scene = raytrace.load_scene(file)
    lights = [light for light in scene.lights if light.type != "ambient"]
    background = (0, 0, 0) if lights else scene.render.background
    settings = scene.render.replace(size=size, filter="box", background=background)
    return scene.replace(lights=lights, render=settings)


def entries(subject: Subject, quick: bool) -> Iterator[Entry]:
    scene = raced_scene(subject.file, subject.size)

    def draw(renderer: Callable[..., raytrace.Frame] = raytrace.render, **settings: Any) -> Singles:
        return renderer(scene, **settings).rgb

    for tolerance in TOLERANCES:
        yield Entry("auto", f"tolerance {tolerance}", partial(draw, tolerance=tolerance))
    yield Entry("hexagon", DEFAULT, partial(draw, edges="hexagon"))
    if not subject.lit:  # the rasterizer draws no shadows
        yield Entry("rasterizer", DEFAULT, partial(draw, raytrace.rasterize))
    for samples in (1, 4, 16) if quick else (1, 4, 16, 64):
        sample = partial(draw, method="supersample", samples=samples)
        yield Entry("supersample", f"{samples} spp", sample)
