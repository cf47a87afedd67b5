"""Run the warm-up tasks and then ordinary work, and print the kernels that the tasks missed.

It runs in a process of its own, where a kernel has only the signatures that were called there.
"""

import pkgutil
import warnings
from importlib import import_module
from itertools import product

import numpy as np
from numba.core.dispatcher import Dispatcher

import raytrace
from raytrace.warmup.tasks import TASKS
from tests.conftest import CHECKOUT

ONLY_IN_EXPERIMENTS = {"integrate_bounding_box"}


def kernels():
    names = (module.name for module in pkgutil.walk_packages(raytrace.__path__, "raytrace."))
    values = (value for name in names for value in vars(import_module(name)).values())
    return {value for value in values if isinstance(value, Dispatcher)}


def draw_scenes():
    for path in sorted([*CHECKOUT.glob("scenes/*.toml"), *CHECKOUT.glob("scenes/*.obj")]):
        scene = raytrace.load_scene(path, size=(64, 36))
        for options in {}, {"filter": "gaussian", "alpha": True, "passes": ["uv", "error"]}:
            raytrace.render(scene, tolerance=0.01, **options)
        for edges, spans in ("smooth", "segmented"), ("none", "sierpinski"):
            raytrace.rasterize(scene, edges=edges, spans=spans, passes=["depth"])


def warp_images():
    values = 200 * np.random.default_rng(1).random((70, 90, 6))
    y, x = np.mgrid[:30, :40] * 1.7
    options = [{}, {"filter": "gaussian", "border": "reflect"}, {"labels": True}]
    options += [{"magnify": "nearest", "tolerance": 0, "border_value": 1, "size": (1, 1)}]
    for dtype, channels, extra in product("?BHhiefd", (0, slice(3), slice(6)), options):
        whole = values[..., channels].astype(dtype)
        for image in whole, whole[::-1, ::2], whole.swapaxes(0, 1), whole[:1]:
            raytrace.warp_affine(image, [[0.4, 0, 1], [0, 0.4, 0]], **{"size": (40, 30)} | extra)
            raytrace.warp_perspective(image, [[1, 0, 0], [0, 2, 0], [0, 0.01, 1]], **extra)
            if "size" not in extra:
                raytrace.remap(image, x, y, **extra)
                raytrace.remap(image, x.astype("f").T, y.astype("f").T, **extra)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for task in TASKS.values():
        task()
    ready = {kernel: set(kernel.signatures) for kernel in kernels()}
    draw_scenes()
    warp_images()
    for kernel, signatures in ready.items():
        if not signatures and kernel.__name__ not in ONLY_IN_EXPERIMENTS:
            print(f"{kernel.__module__}.{kernel.__name__} is reached by no task")
        for signature in set(kernel.signatures) - signatures:
            nearest = min(signatures, key=lambda s: len(set(signature) - set(s)), default=())
            new = [str(kind)[:300] for kind in signature if kind not in nearest]
            print(f"{kernel.__module__}.{kernel.__name__} is compiled again, for {new}")
