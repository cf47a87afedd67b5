"""Textures from files and patterns. Each is loaded once, for as long as anything holds it."""

from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

from raytrace.files.cache import Sources, Weights
from raytrace.files.images import read_pixels
from raytrace.files.images.pixels import Pixels
from raytrace.files.paths import find_file
from raytrace.scene.materials import TextureSource
from raytrace.scene.model import Surface
from raytrace.texture.patterns import PATTERNS
from raytrace.texture.texture import Texture, data_twin, memory_of

_pixels: WeakValueDictionary[Any, Pixels] = WeakValueDictionary()
_textures: WeakValueDictionary[Any, Texture] = WeakValueDictionary()


def load_texture(source: TextureSource, sources: Sources) -> Texture:
    if source.file is not None:
        path = find_file(Path(), source.file)
        pixels = file_pixels(path, sources, convert=source.colorspace is None)
    else:
        pixels = _pattern_pixels(str(source.pattern))
    return shared_texture(
        pixels,
        source.wrap,
        magnify=None if source.interpolation else source.magnify,
        interpolation=source.interpolation,
        colorspace=source.colorspace,
    )


def load_data_map(source: TextureSource | Texture, sources: Sources) -> Texture:
    """The texture for a map that holds no colours: linear unless it says otherwise, and opaque."""
    if isinstance(source, TextureSource):
        source = load_texture(source.replace(colorspace=source.colorspace or "linear"), sources)
    return data_twin(source)


@cache
def _pattern_pixels(name: str) -> Pixels:
    return PATTERNS[name]()[..., None]


def file_pixels(path: Path, sources: Sources, orient: bool = True, convert: bool = False) -> Pixels:
    """An image file's (height, width, channels) pixels. The options are those of `read_pixels`."""
    key = (path.resolve(), sources.watch(path), orient, convert)
    if (pixels := _pixels.get(key)) is None:
        pixels = _pixels[key] = read_pixels(path, orient=orient, convert=convert, glow=True)
    return pixels


def shared_texture(pixels: Pixels, *args: Any, **options: Any) -> Texture:
    """`Texture(pixels, …)`, or the equal one that is in use, with its pyramid."""
    texture = Texture(pixels, *args, **options)
    settings = texture.wrap, texture.magnify, texture.interpolation, texture.colorspace
    return _textures.setdefault((id(texture.array), *settings), texture)


def weigh_textures(surfaces: Iterable[Surface], *others: Texture | None) -> Weights:
    textures = [t for surface in surfaces for t in surface.textures()]
    return {id(t): memory_of(t) for t in (*textures, *others) if t}
