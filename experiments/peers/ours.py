"""Our own entries."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import raytrace
from experiments.peers.plain import Entry, Subject
from raytrace.arrays import Singles

TOLERANCES = (0.001, 0.003, 0.01, 0.015, 0.03)  # a cold start draws with the first
DEFAULT = "tolerance 0.001"


def raced_scene(file: Path, size: tuple[int, int]) -> raytrace.Scene:
    scene = raytrace.load_scene(file)
    return scene.replace(render=scene.render.replace(size=size, filter="box"))


def entries(subject: Subject, quick: bool, brief: bool = False) -> Iterator[Entry]:
    """With `brief`, there is only `auto`, at no tolerance finer than the default."""
    scene = raced_scene(subject.file, subject.size)

    def draw(renderer: Callable[..., raytrace.Frame] = raytrace.render, **settings: Any) -> Singles:
        return renderer(scene, **settings).rgb

    for tolerance in TOLERANCES:
        yield Entry("auto", f"tolerance {tolerance}", partial(draw, tolerance=tolerance))
    if brief:
        return
    yield Entry("auto", "tolerance 0.0003", partial(draw, tolerance=0.0003))
    yield Entry("hexagon", DEFAULT, partial(draw, edges="hexagon"))
    if not subject.lit:  # the rasterizer draws no shadows
        yield Entry("rasterizer", DEFAULT, partial(draw, raytrace.rasterize))
    for samples in (1, 4, 16) if quick else (1, 4, 16, 64):
        sample = partial(draw, method="supersample", samples=samples)
        yield Entry("supersample", f"{samples} spp", sample)
