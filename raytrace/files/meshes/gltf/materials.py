"""glTF materials, as the nearest surfaces that the renderers draw."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from raytrace.arrays import Floats
from raytrace.errors import InputError
from raytrace.files.images import read_pixels
from raytrace.files.images.pixels import Pixels, full_scale, has_alpha, without_alpha
from raytrace.files.meshes.gltf import schema
from raytrace.files.meshes.gltf.schema import item
from raytrace.files.meshes.gltf.storage import Storage, embedded_bytes
from raytrace.files.textures import shared_texture
from raytrace.scene.faults import blame
from raytrace.scene.model import RGB, Surface
from raytrace.texture.texture import Texture, Wrap

_WRAPS: dict[int | None, Wrap] = {33071: "clamp", 33648: "mirror"}
_NEAREST = 9728
_IMAGE_EXTENSIONS = ("EXT_texture_webp", "EXT_texture_avif", "KHR_texture_basisu")
_PREFIX = "KHR_materials_"
_GLOSSY = _PREFIX + "pbrSpecularGlossiness"
_DRAWN = {"unlit", "emissive_strength", "pbrSpecularGlossiness", "ior", "transmission", "volume"}

REFLECTANCE = 0.04  # of glTF's non-metals, seen head on
PANE_OPACITY = 0.2  # of a thin sheet that transmits all light: enough to show that it is there


class Mapping(NamedTuple):
    """Which of a primitive's coordinates a texture uses, and the 2 × 3 matrix from them to uv."""

    attribute: str
    matrix: Floats

    def uv(self, stored: Floats) -> Floats:
        s, t = stored.T
        return np.column_stack([a * s + b * t + c for a, b, c in self.matrix])


class Look(NamedTuple):
    """A surface, and how a primitive's own arrays feed it."""

    surface: Surface
    mapping: Mapping
    emission_mapping: Mapping | None = None
    cutoff: float | None = 0.0  # the vertex alpha from which it is solid; None if it blends
    is_default: bool = False  # whether it stands in for a material that the primitive lacks


class Materials:
    """The looks of a document's materials. Each is made once, and so is each image."""

    def __init__(self, storage: Storage) -> None:
        self._storage, self._document, self._reading = storage, storage.document, storage.reading
        self._looks: dict[int, Look] = {}
        self._images: dict[int, Pixels | None] = {}
        self._cut_images: dict[tuple[int, float | None], Pixels] = {}

    def look(self, index: int | None) -> Look:
        if index is None:
            return Look(Surface(), _mapping(None), is_default=True)
        if index not in self._looks:
            self._looks[index] = self._look(item(self._document.materials, index, "materials"))
        return self._looks[index]

    def _look(self, material: schema.Material) -> Look:
        pbr = material.pbr_metallic_roughness
        factor, use = pbr.base_color_factor, pbr.base_color_texture
        if glossy := material.extension(_GLOSSY, schema.MaterialExtension):
            factor, use = glossy.diffuse_factor, glossy.diffuse_texture
        if not self._reading.materials:
            return Look(Surface(), _mapping(use))

        # An opaque surface is a mask whose cutoff is 0.
        alpha = min(max(factor[3], 0), 1)
        cutoff = {"OPAQUE": 0.0, "MASK": material.alpha_cutoff, "BLEND": None}[material.alpha_mode]
        opacity = alpha if cutoff is None else float(alpha >= cutoff)
        if cutoff and alpha:
            cutoff /= alpha
        surface = Surface(
            color=_colour(factor),
            texture=self._texture(use, cutoff),
            opacity=opacity,
            one_sided=not material.double_sided,
        )
        if _PREFIX + "unlit" in material.extensions:
            return Look(replace(surface, type="unlit"), _mapping(use), None, cutoff)

        self._reading.ignored |= _not_drawn(material)
        strength = _extension(material, "emissive_strength").emissive_strength
        emission = _colour(np.multiply(material.emissive_factor, strength))
        glow = self._texture(material.emissive_texture, 0.0) if any(emission) else None
        if glow or not material.emissive_texture:
            surface = replace(surface, emission=emission, emission_texture=glow)
        glow_mapping = _mapping(material.emissive_texture) if glow else None
        return Look(_finished(surface, material), _mapping(use), glow_mapping, cutoff)

    def _texture(self, use: schema.TextureUse | None, cutoff: float | None) -> Texture | None:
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
        if (source, cutoff) not in self._cut_images:
            self._cut_images[source, cutoff] = _cut(pixels, cutoff)

        sampler = schema.Sampler()
        if texture.sampler is not None:
            sampler = item(self._document.samplers, texture.sampler, "samplers")
        wrap = (_WRAPS.get(sampler.wrap_s, "repeat"), _WRAPS.get(sampler.wrap_t, "repeat"))
        magnify = "nearest" if sampler.mag_filter == _NEAREST else "linear"
        return shared_texture(self._cut_images[source, cutoff], wrap, magnify=magnify)

    def _image(self, index: int) -> Pixels | None:
        """An image as it is stored: glTF has no use for EXIF orientation."""
        image = item(self._document.images, index, "images")
        if image.buffer_view is None and image.uri and not image.uri.startswith("data:"):
            return self._reading.pixels(self._storage.file_name(image.uri), orient=False)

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


def _mapping(use: schema.TextureUse | None) -> Mapping:
    """Scale, rotate and offset as KHR_texture_transform says, and then turn v to run upwards."""
    transform = use.extension("KHR_texture_transform", schema.TextureTransform) if use else None
    transform = transform or schema.TextureTransform()
    number = use.tex_coord if use and transform.tex_coord is None else transform.tex_coord or 0
    cos, sin = math.cos(transform.rotation), math.sin(transform.rotation)
    (width, height), (left, top) = transform.scale, transform.offset
    matrix = [[cos * width, sin * height, left], [sin * width, -cos * height, 1 - top]]
    return Mapping(f"TEXCOORD_{number}", np.array(matrix))


def _cut(pixels: Pixels, cutoff: float | None) -> Pixels:
    """The pixels with their alpha made 0 or 1 at `cutoff`, and dropped if it is 1 throughout."""
    if not has_alpha(pixels):
        return pixels
    full = full_scale(pixels.dtype)
    solid = pixels[..., -1] >= full * (1.0 if cutoff is None else cutoff)
    if solid.all():
        return without_alpha(pixels)
    if cutoff is not None:
        pixels = pixels.copy()
        pixels[..., -1] = solid * pixels.dtype.type(full)
    return pixels


def _finished(surface: Surface, material: schema.Material) -> Surface:
    """The surface as glass or a pane if it transmits light, and with a highlight if smooth."""
    transmission = min(max(_extension(material, "transmission").transmission_factor, 0), 1)
    if transmission >= 0.5 and _extension(material, "volume").thickness_factor > 0:
        ior = min(max(_extension(material, "ior").ior, 1), 10)
        return replace(surface, type="glass", ior=ior, one_sided=False)
    surface = replace(surface, opacity=surface.opacity * (1 - transmission * (1 - PANE_OPACITY)))
    pbr = material.pbr_metallic_roughness
    if pbr.metallic_roughness_texture or pbr.roughness_factor > 0.7:
        return surface
    shininess = 2 / max(pbr.roughness_factor, 0.25) ** 4 - 2  # the Blinn lobe of the same width
    return replace(surface, specular=REFLECTANCE, shininess=shininess)


def _not_drawn(material: schema.Material) -> set[str]:
    pbr = material.pbr_metallic_roughness
    present = {
        "normal maps": material.normal_texture,
        "occlusion maps": material.occlusion_texture,
        "roughness maps": pbr.metallic_roughness_texture,
        "metalness": pbr.metallic_factor and _GLOSSY not in material.extensions,
    }
    others = {name for name in material.extensions if name.removeprefix(_PREFIX) not in _DRAWN}
    return others | {name for name, value in present.items() if value}


def _extension(material: schema.Material, name: str) -> schema.MaterialExtension:
    """One of the KHR_materials extensions, or its defaults."""
    found = material.extension(_PREFIX + name, schema.MaterialExtension)
    return found or schema.MaterialExtension()


def _colour(factor: Any) -> RGB:
    red, green, blue = (max(float(value), 0.0) for value in factor[:3])
    return red, green, blue
