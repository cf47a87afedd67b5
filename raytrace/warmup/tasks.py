"""Small jobs that between them reach every kernel, with every list of types that it takes.

They begin with kernels that the others do not need, so that processes seldom wait for each other.
Each runs on one thread, and so starts no process of its own.
"""

from collections.abc import Callable
from functools import partial

from raytrace.warmup import images, scenes

TASKS: dict[str, Callable[[], None]] = {
    "rays": scenes.rays,
    "beams": scenes.beams,
    "integrator": images.integrator,
    "rasterizer": scenes.rasterizer,
    "precise rays": scenes.precise_rays,
    "shadows": scenes.shadows,
    "meshes": scenes.meshes,
    "edges": scenes.edges,
    "blur": scenes.blur,
    "methods": scenes.methods,
    "textures": images.textures,
    **{f"{dtype} warps": partial(images.warps, dtype) for dtype in images.DTYPES},
    **{f"{dtype} labels": partial(images.labels, dtype) for dtype in images.LABEL_DTYPES},
}
