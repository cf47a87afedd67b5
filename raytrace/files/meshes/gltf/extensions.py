"""The KHR_materials extensions, each turned into the terms of metallic-roughness and glass."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from raytrace.arrays import Singles
from raytrace.files.images.pixels import quantise, to_rgba
from raytrace.files.meshes.baking import alike, decoded, encoded, packed
from raytrace.files.meshes.gltf import schema
from raytrace.files.meshes.gltf.maps import Map
from raytrace.scene.model import RGB, WHITE, Surface

Finder: TypeAlias = Callable[[schema.TextureUse | None], Map | None]
Keys: TypeAlias = schema.MaterialExtension

REFLECTANCE = 0.04  # of what is not metal, seen head on
SHEEN_ALBEDO = 0.2  # the share of light that a white sheen reflects, over all angles
LEAST = 1e-6  # stands in for 0 in a divisor or a logarithm


@dataclass
class Draft:
    """A surface in the making. Its textures are still `maps`, by the names of their fields."""

    surface: Surface
    maps: dict[str, Map | None]
    find: Finder

    def set(self, **fields: Any) -> None:
        self.surface = replace(self.surface, **fields)


def share(value: float) -> float:
    return min(max(value, 0.0), 1.0)


def colour(factor: Any) -> RGB:
    red, green, blue = (max(float(value), 0.0) for value in factor[:3])
    return red, green, blue


def specular_glossiness(draft: Draft, keys: Keys) -> None:
    """Bake the older workflow into a base colour and a metallic-roughness map."""
    diffuse, shine = draft.find(keys.diffuse_texture), draft.find(keys.specular_glossiness_texture)
    specular = np.broadcast_to(keys.specular_factor, 3)
    factors = (*colour(keys.diffuse_factor), 1), (*colour(specular), keys.glossiness_factor)
    draft.set(opacity=share(keys.diffuse_factor[3]))
    draft.maps |= {"texture": diffuse, "metallic_roughness_texture": None}
    if shine is None and (diffuse is None or specular.max() <= REFLECTANCE):
        base, metallic = _as_metal(*np.clip(factors, 0, 1))
        roughness = 1 - share(keys.glossiness_factor)
        draft.set(color=colour(base), metallic=float(metallic), roughness=roughness)
        return
    layout = diffuse or shine
    assert layout is not None
    dull, glossy = _laid_on(layout, (diffuse, shine), factors)
    base, metallic = _as_metal(dull, glossy)
    draft.maps["texture"] = layout._replace(pixels=encoded(base, dull[..., 3]))
    if shine and not shine.lines_up_with(layout):
        dull, glossy = _laid_on(layout := shine, (diffuse, shine), factors)
        _, metallic = _as_metal(dull, glossy)
    pixels = packed(1 - glossy[..., 3], metallic)
    draft.maps["metallic_roughness_texture"] = layout._replace(pixels=pixels)
    draft.set(color=WHITE, metallic=1.0, roughness=1.0)


def _as_metal(diffuse: Singles, specular: Singles) -> tuple[Singles, Singles]:
    """The base colour and metalness that reflect as much, diffusely and specularly.

    The Khronos conversion between workflows: metalness is the root of a quadratic in brightness.
    """
    specular = specular[..., :3]
    diffuse = diffuse[..., :3] * (1 - specular.max(axis=-1, keepdims=True)) / (1 - REFLECTANCE)
    weights = np.array([0.299, 0.587, 0.114], np.float32)
    d, s = (np.sqrt((rgb**2 * weights).sum(axis=-1, keepdims=True)) for rgb in (diffuse, specular))
    b, c = d + s - 2 * REFLECTANCE, np.minimum(REFLECTANCE - s, 0)
    metallic = np.clip((np.sqrt(b**2 - 4 * REFLECTANCE * c) - b) / (2 * REFLECTANCE), 0, 1) * (
        c < 0
    )
    from_diffuse = diffuse / np.maximum(1 - metallic, LEAST)
    from_specular = (specular - REFLECTANCE * (1 - metallic)) / np.maximum(metallic, LEAST)
    base = from_diffuse + metallic**2 * (from_specular - from_diffuse)
    return np.clip(base, 0, 1), metallic[..., 0]


def sheen(draft: Draft, keys: Keys) -> None:
    """Add the sheen's mean reflectance to the base colour, which is often black beneath it."""
    if not any(tint := colour(keys.sheen_color_factor)):
        return
    maps = draft.maps["texture"], draft.find(keys.sheen_color_texture)
    layout = maps[0] or maps[1]
    base, fuzz = _laid_on(layout, maps, ((*draft.surface.color, 1), (*tint, 1)))
    added = SHEEN_ALBEDO * fuzz[..., :3]
    colours = base[..., :3] * (1 - added.max(axis=-1, keepdims=True)) + added
    draft.maps["texture"] = layout and layout._replace(pixels=encoded(colours, base[..., 3]))
    draft.set(color=WHITE if layout else colour(colours[0, 0]))


def clearcoat(draft: Draft, keys: Keys) -> None:
    """An even coat over what is not metal takes the place of its highlight."""
    surface = draft.surface
    if not (surface.metallic or keys.clearcoat_texture or draft.maps["metallic_roughness_texture"]):
        smoother = max(surface.roughness - share(keys.clearcoat_roughness_factor), 0)
        draft.set(roughness=surface.roughness - share(keys.clearcoat_factor) * smoother)


def specular(draft: Draft, keys: Keys) -> None:
    """Scale the reflectance of what is not metal, by way of its index of refraction."""
    ior, gain = draft.surface.ior, float(np.max(keys.specular_factor))
    amplitude = (
        (ior - 1) / (ior + 1) * math.sqrt(share(gain) * max(colour(keys.specular_color_factor)))
    )
    if draft.surface.type != "glass":
        draft.set(ior=min((1 + amplitude) / max(1 - amplitude, LEAST), 10))


def transmission(draft: Draft, keys: Keys, volume: Keys) -> None:
    """Make glass of what transmits light. Metal does not, and only a volume refracts."""
    clear, metallic = share(keys.transmission_factor), draft.surface.metallic
    holes, metal = draft.find(keys.transmission_texture), draft.maps["metallic_roughness_texture"]
    if metal and metallic:
        layout = holes or metal
        red, blue = alike(*(_on(layout, map, to_rgba) for map in (holes, metal)))
        clear_share: Any = red[..., :1] * (1 - metallic * blue[..., 2:3])
        holes = layout._replace(pixels=quantise(clear_share, np.uint8))
    else:
        clear *= 1 - metallic
        metallic = metallic and metallic / (1 - clear)  # of the share that is not clear
    if not clear:
        return
    draft.maps["transmission_texture"] = holes
    draft.set(type="glass", transmission=clear, metallic=share(metallic), thin_walled=True)
    if volume.thickness_factor > 0:
        depth = -np.log(np.clip(volume.attenuation_color, LEAST, 1))
        absorption = colour(depth / max(volume.attenuation_distance, LEAST))
        # Models are made for renderers that refract once. Traced, their walls often pipe light.
        draft.set(thin_walled=False, one_sided=False, absorption=absorption, leaks=True)


def _laid_on(
    layout: Map | None, maps: tuple[Map | None, ...], factors: tuple[Any, ...]
) -> list[Singles]:
    """Colour maps times their RGBA factors, as linear images that lie as `layout` does."""
    images = (_on(layout, map, decoded) for map in maps)
    scaled = (i * np.array(f, np.float32) for i, f in zip(images, factors, strict=True))
    return alike(*(np.clip(image, 0, 1) for image in scaled))


def _on(layout: Map | None, map: Map | None, decode: Callable[[Any], Singles]) -> Singles:
    """A map's RGBA values. If it lies otherwise than `layout`, its mean must do."""
    if map is None:
        return np.ones((1, 1, 4), np.float32)
    image = decode(map.pixels)
    if layout and map.lines_up_with(layout):
        return image
    return image.mean(axis=(0, 1), keepdims=True, dtype=float).astype(np.float32)
