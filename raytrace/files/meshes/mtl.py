"""Wavefront MTL materials, as the nearest surfaces that the renderers draw."""

from dataclasses import replace
from typing import Any

import numpy as np

from raytrace.files.images.pixels import Pixels, full_scale, has_alpha, without_alpha
from raytrace.files.meshes.baking import alike, packed
from raytrace.files.meshes.mtl_statements import Map, Statements
from raytrace.files.meshes.reading import NO_UV
from raytrace.scene.model import WHITE, Part, Surface

_NOT_DRAWN = {
    "bump maps": {"bump", "map_bump"},
    "displacement": {"disp", "map_disp"},
    "specular maps": {"map_ks", "map_ns"},
    "reflection maps": {"refl", "map_refl"},
}
_MAPS = ("map_kd", "map_d", "map_ke", "map_pr", "map_pm", "norm", "map_kn")
_PHYSICAL = {"pr", "pm", "map_pr", "map_pm", "norm", "map_kn"}  # the keys that make it `pbr`
_MIRROR_MODELS, _GLASS_MODELS = (3, 5), (6, 7)  # values of `illum`

# Exporters write Ks = 0.5 for an ordinary surface, which reflects 4% of the light.
SPECULAR_SCALE = 0.08


def dressed(part: Part, material: Statements | None) -> Part:
    """The part with its material's surface, and its uv placed as the material's maps say."""
    if material is None:
        return part if part.colors is None else replace(part, surface=Surface(color=WHITE))
    reading = material.reading
    reading.ignored |= {what for what, keys in _NOT_DRAWN.items() if keys & material.text.keys()}
    maps = [material.map(key) for key in _MAPS]
    if part.uv is None and any(maps):
        reading.problems.append(NO_UV)
        maps = [None] * len(maps)
    base, cutout, glow, rough, metal, *bumps = maps
    if cutout:
        base = (base or cutout)._replace(pixels=_cut_out(base, cutout))
    surface, normal = _surface(material, base, glow), bumps[0] or bumps[1]
    if _PHYSICAL & material.text.keys() and surface.type != "glass":
        surface = _physical(surface, material, rough, metal, normal)
    if part.uv is None:
        return replace(part, surface=surface)
    uv = base.uv(part.uv) if base else part.uv
    others = {"emission_uv": glow, "metallic_roughness_uv": rough or metal, "normal_uv": normal}
    arrays = {name: map.uv(part.uv) for name, map in others.items() if map}
    own: dict[str, Any] = {name: a for name, a in arrays.items() if not np.array_equal(a, uv)}
    return replace(part, uv=uv, surface=surface, **own)


def _surface(material: Statements, base: Map | None, glow: Map | None) -> Surface:
    # Beside a map, exporters write a black colour to mean that the map replaces it.
    colour, emission = material.colour("kd", 0.8), material.colour("ke", 0)
    if "map_kd" in material.text and not ("kd" in material.text and any(colour)):
        colour = WHITE if base else Surface.color
    if "map_ke" in material.text:
        emission = (0.0, 0.0, 0.0) if glow is None else emission if any(emission) else WHITE

    surface = Surface(
        color=colour,
        texture=base.texture() if base else None,
        opacity=_opacity(material),
        emission=emission,
        emission_texture=glow.texture() if glow else None,
    )
    return _finished(surface, material)


def _physical(
    surface: Surface, material: Statements, rough: Map | None, metal: Map | None, normal: Map | None
) -> Surface:
    """The surface as `pbr`. A map multiplies its number, unless that is 0 or not given."""
    # Without Pr, the GGX lobe is as wide as the highlight of Ns. Walter et al. 2007.
    by_exponent = (2 / (material.number("ns", 30) + 2)) ** 0.25
    roughness = (material.number("pr", 1) or 1) if rough else material.number("pr", by_exponent)
    metallic = (
        (material.number("pm", 1) or 1)
        if metal
        else material.number("pm", surface.type == "mirror")
    )
    surface = replace(
        surface,
        type="pbr",
        specular=0.0,
        roughness=min(roughness, 1.0),
        metallic=min(float(metallic), 1.0),
    )
    if layout := rough or metal:
        channels = (map.scalars() if map else np.ones((1, 1), np.float32) for map in (rough, metal))
        texture = layout._replace(pixels=packed(*channels)).texture("linear")
        surface = replace(surface, metallic_roughness_texture=texture)
    if normal:
        texture = normal._replace(pixels=without_alpha(normal.pixels)).texture("linear")
        surface = replace(surface, normal_texture=texture, normal_scale=normal.strength)
    return surface


def _opacity(material: Statements) -> float:
    # Tr is 1 − d to some exporters and d to others, and neither means a surface to be invisible.
    opacity = material.number("d", 1 - min(material.number("tr", 0), 1) or 1)
    if opacity == 0 and "map_d" in material.text:
        return 1.0
    if opacity == 0:
        problem = f"the material {material.name} has `d 0`, so it is invisible"
        material.reading.problems.append(problem)
    return min(opacity, 1)


def _finished(surface: Surface, material: Statements) -> Surface:
    """The surface as a mirror or glass, or with its highlight.

    Exporters set `illum` loosely, so it makes a mirror or glass only of what is otherwise black.
    """
    model, shininess = material.number("illum", 2), material.number("ns", 0)
    gloss, ior = material.colour("ks", 0), material.number("ni", 1)
    if max(surface.color) < 0.1 and model in _MIRROR_MODELS and max(gloss) > 0.5:
        return replace(surface, type="mirror", color=gloss)
    if max(surface.color) < 0.1 and model in _GLASS_MODELS and ior > 1:
        return replace(surface, type="glass", color=WHITE, opacity=1.0, ior=min(ior, 10))
    if model < 2 or shininess <= 1:
        return surface
    return replace(surface, specular=SPECULAR_SCALE * min(max(gloss), 1), shininess=shininess)


def _cut_out(base: Map | None, cutout: Map) -> Pixels:
    """The colours of `base`, with the alpha of `cutout`, or its grey if it is opaque throughout."""
    if base and base.pixels is cutout.pixels and base.pixels.shape[2] > 1:
        return base.pixels  # the colour map, named again for whatever alpha it has
    colours = without_alpha(base.pixels) if base else np.full((1, 1, 1), 255, np.uint8)
    mask, full = cutout.pixels, full_scale(cutout.pixels.dtype)
    channel = -1 if has_alpha(mask) and mask[..., -1].min() < full else 0
    alpha = mask[..., channel] * np.float32(full_scale(colours.dtype) / full)
    if colours.dtype.kind == "u":
        alpha = np.clip(alpha, 0, full_scale(colours.dtype)).round()
    return np.dstack(alike(colours, alpha.astype(colours.dtype)))
