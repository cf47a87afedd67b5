"""The tasks that reach the kernels of textures and warps."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

import raytrace

DTYPES = ("uint8", "uint16", "float32", "float64")
LABEL_DTYPES = ("uint8", "uint16", "uint32", "uint64")

_SIDE = 48
_SHRINKING = ((0.3, 0.1, 0), (-0.1, 0.3, 4), (0, 0, 1))
_MATRICES = (
    ((2, 0.1, 0), (0, 2, 0), (0, 0, 1)),
    ((2, 0.1, 0), (0, 2, 0), (0.001, 0, 1)),
    _SHRINKING,
    ((0.3, 0.1, 0), (0, 0.3, 0), (0.002, 0, 1)),
    ((1, 0, 0), (0, 1, 0), (0, -0.05, 1)),  # a horizon crosses the image
)


def noise(channels: int = 3, dtype: str = "float32") -> NDArray[Any]:
    values = np.random.default_rng(0).random((_SIDE, _SIDE, channels))
    return (values * (255 if np.dtype(dtype).kind == "u" else 1)).astype(dtype)


def integrator() -> None:
    """The kernels of `method = "auto"` alone, which every textured scene needs late."""
    _sample(raytrace.Texture(noise()))


def textures() -> None:
    interpolations: tuple[Any, ...] = ("nearest", "bilinear")
    for dtype, interpolation in product((*DTYPES, "int64"), interpolations):
        texture = raytrace.Texture(noise(3, dtype), interpolation=interpolation)
        texture.average([[(0, 0), (1, 0), (0.3, 0.7)]])
        _sample(texture)
        texture.sample((0.5, 0.5), (20, 0), (0, 0.01), threads=1)  # a stretched footprint


def _sample(texture: "raytrace.Texture") -> None:
    steps = np.geomspace(0.001, 2, 16)[:, None]
    texture.sample((0.5, 0.5), steps * (1, 0.1), steps * (0, 0.2), threads=1)


def warps(dtype: str) -> None:
    for image in _layouts(noise(4, dtype)):
        _warp(image)
        _warp(image, filter="courant", straight_alpha=True, border="wrap")
        _warp(image, magnify="nearest")
    for channels, size in product((3, 4), ((8, 8), (400, 4))):  # in one tile, and in several
        raytrace.warp_perspective(
            noise(channels, dtype), _SHRINKING, size, border="wrap", threads=1
        )
    _warp(noise(3, dtype), onto=noise(3, dtype), colorspace="srgb")
    _warp(noise(1, dtype))
    if dtype == "float64":
        _warp(noise(1, dtype) + 1e6)


def labels(dtype: str) -> None:
    for image in _layouts(noise(1, dtype)):
        _warp(image, labels=True)


def _layouts(image: NDArray[Any]) -> Iterator[NDArray[Any]]:
    """A kernel is compiled for arrays in C's order, for Fortran's, and for any other."""
    yield from (image, image[:, 2:], np.asfortranarray(image))


def _warp(image: NDArray[Any], **options: Any) -> None:
    options |= {"threads": 1}
    for matrix in _MATRICES:
        raytrace.warp_perspective(image, matrix, (_SIDE, _SIDE), **options)
    y, x = np.indices((_SIDE, _SIDE))
    for scale, dtype in product((0.5, 3), ("float32", "float64")):
        raytrace.remap(image, (scale * x).astype(dtype), (scale * y).astype(dtype), **options)
    raytrace.remap(image, np.dstack([x, y]).astype("float32"), **options)
    raytrace.remap(image, np.dstack([x, y]).astype("int16"), x.astype("uint16"), **options)
