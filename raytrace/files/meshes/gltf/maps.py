"""The textures of glTF materials: their images, their samplers, and where they lie."""

import math
from typing import NamedTuple

import numpy as np

from raytrace.arrays import Floats
from raytrace.errors import InputError
from raytrace.files.images import read_pixels
from raytrace.files.images.pixels import Pixels
from raytrace.files.meshes.gltf import schema
from raytrace.files.meshes.gltf.schema import item
from raytrace.files.meshes.gltf.storage import Storage, embedded_bytes
from raytrace.scene.faults import blame
from raytrace.texture.texture import Interpolation, Wrap

_WRAPS: dict[int | None, Wrap] = {33071: "clamp", 33648: "mirror"}
_NEAREST = 9728
_IMAGE_EXTENSIONS = ("EXT_texture_webp", "EXT_texture_avif", "KHR_texture_basisu")

Row = tuple[float, float, float]


class Mapping(NamedTuple):
    """Which of a primitive's coordinates a texture uses, and the 2 × 3 matrix from them to uv."""

    attribute: str
    matrix: tuple[Row, Row]

    def uv(self, stored: Floats) -> Floats:
        s, t = stored.T
        return np.column_stack([a * s + b * t + c for a, b, c in self.matrix])


def mapping_of(use: schema.TextureUse | None) -> Mapping:
    """Scale, rotate and offset as KHR_texture_transform says, and then turn v to run upwards."""
    transform = use.extension("KHR_texture_transform", schema.TextureTransform) if use else None
    transform = transform or schema.TextureTransform()
    number = use.tex_coord if use and transform.tex_coord is None else transform.tex_coord or 0
    cos, sin = math.cos(transform.rotation), math.sin(transform.rotation)
    (width, height), (left, top) = transform.scale, transform.offset
    matrix = (cos * width, sin * height, left), (sin * width, -cos * height, 1 - top)
    return Mapping(f"TEXCOORD_{number}", matrix)


class Map(NamedTuple):
    """An image as one material uses it."""

    pixels: Pixels
    mapping: Mapping
    wrap: tuple[Wrap, Wrap] = ("repeat", "repeat")
    interpolation: Interpolation = "bilinear"

    def lines_up_with(self, other: "Map") -> bool:
        return (self.mapping, self.wrap) == (other.mapping, other.wrap)


class Maps:
    """The maps of a document. Each image is read once."""

    def __init__(self, storage: Storage) -> None:
        self._storage, self._document, self._reading = storage, storage.document, storage.reading
        self._images: dict[int, Pixels | None] = {}

    def find(self, use: schema.TextureUse | None) -> Map | None:
        """None also if the image cannot be read, which is noted."""
        if use is None:
            return None
        texture = item(self._document.textures, use.index, "textures")
        others = (texture.extension(name, schema.Texture) for name in _IMAGE_EXTENSIONS)
        source = next((t.source for t in (texture, *others) if t and t.source is not None), None)
        if source is None:
            self._reading.problems.append(f"textures[{use.index}] has no image")
            return None
        if source not in self._images:
            self._images[source] = self._image(source)
        if (pixels := self._images[source]) is None:
            return None
        sampler = schema.Sampler()
        if texture.sampler is not None:
            sampler = item(self._document.samplers, texture.sampler, "samplers")
        wrap = (_WRAPS.get(sampler.wrap_s, "repeat"), _WRAPS.get(sampler.wrap_t, "repeat"))
        is_nearest = sampler.mag_filter == _NEAREST
        return Map(pixels, mapping_of(use), wrap, "nearest" if is_nearest else "bilinear")

    def _image(self, index: int) -> Pixels | None:
        """An image as it is stored: glTF says to ignore its orientation and colour profile."""
        image = item(self._document.images, index, "images")
        if image.buffer_view is None and image.uri and not image.uri.startswith("data:"):
            name = self._storage.file_name(image.uri)
            return self._reading.pixels(name, orient=False, convert=False)

        # A fault in a buffer is the whole file's, but one in an image is only that image's.
        view = None if image.buffer_view is None else self._storage.view(image.buffer_view)
        name = f"images[{index}]"
        try:
            with blame(name):
                data = embedded_bytes(image.uri or "") if view is None else bytes(view)
            return read_pixels(data, name, orient=False)
        except InputError as error:
            self._reading.problems.append(f"a texture is left out: {error}")
            return None
