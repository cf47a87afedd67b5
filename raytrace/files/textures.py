"""Textures from files and patterns. Each is loaded once, for as long as anything holds it."""

from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import NDArray

from raytrace.files.cache import Sources, Weights
from raytrace.files.images import read_pixels
from raytrace.files.paths import find_file
from raytrace.scene.materials import TextureSource
from raytrace.scene.model import Surface
from raytrace.texture.patterns import PATTERNS
from raytrace.texture.texture import Texture

TEXEL_BYTES = 22  # with its share of the pyramid

_pixels: WeakValueDictionary[Any, NDArray[Any]] = WeakValueDictionary()
_textures: WeakValueDictionary[Any, Texture] = WeakValueDictionary()


def load_texture(source: TextureSource, sources: Sources) -> Texture:
    if source.file is not None:
        pixels = file_pixels(find_file(Path(), source.file), sources)
    else:
        pixels = _pattern_pixels(str(source.pattern))
    return shared_texture(pixels, source.wrap, magnify=source.magnify, colorspace=source.colorspace)


@cache
def _pattern_pixels(name: str) -> NDArray[Any]:
    return PATTERNS[name]()[..., None]


def file_pixels(path: Path, sources: Sources, orient: bool = True) -> NDArray[Any]:
    """An image file's (height, width, channels) pixels."""
    key = (path.resolve(), sources.watch(path), orient)
    if (pixels := _pixels.get(key)) is None:
        pixels = _pixels[key] = read_pixels(path, orient=orient)
    return pixels


def shared_texture(pixels: NDArray[Any], *args: Any, **options: Any) -> Texture:
    """`Texture(pixels, …)`, or the equal one that is in use, with its pyramid."""
    texture = Texture(pixels, *args, **options)
    key = (id(texture.array), texture.wrap, texture.magnify, texture.colorspace)
    return _textures.setdefault(key, texture)


def weigh_textures(surfaces: Iterable[Surface], *others: Texture | None) -> Weights:
    textures = [t for surface in surfaces for t in (surface.texture, surface.emission_texture)]
    return {id(t): TEXEL_BYTES * t.array[..., 0].size for t in (*textures, *others) if t}


def full_scale(pixels: NDArray[Any]) -> float:
    """The stored value that stands for 1."""
    return np.iinfo(pixels.dtype).max if pixels.dtype.kind == "u" else 1.0


def has_alpha(pixels: NDArray[Any]) -> bool:
    return pixels.shape[2] in (2, 4)


def without_alpha(pixels: NDArray[Any]) -> NDArray[Any]:
    return np.ascontiguousarray(pixels[..., :-1]) if has_alpha(pixels) else pixels
