"""glTF materials, as surfaces."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from raytrace.files.images.pixels import Pixels, full_scale, has_alpha, without_alpha
from raytrace.files.meshes.gltf import extensions, schema
from raytrace.files.meshes.gltf.extensions import Draft, Finder, colour, share
from raytrace.files.meshes.gltf.maps import Map, Mapping, mapping_of
from raytrace.files.meshes.reading import Reading
from raytrace.files.textures import shared_texture
from raytrace.scene.model import Surface
from raytrace.texture.texture import Texture

_PREFIX = "KHR_materials_"
_DRAWN = {"unlit", "emissive_strength", "pbrSpecularGlossiness", "ior", "transmission", "volume"}
_STAND_INS = {
    "sheen": extensions.sheen,
    "clearcoat": extensions.clearcoat,
    "specular": extensions.specular,
}
_COLOUR_MAPS = ("texture", "emission_texture")

FROSTED = 0.3  # the roughness past which glass would visibly blur what is behind it


class Look(NamedTuple):
    """A surface, and how a primitive's own arrays feed it."""

    surface: Surface
    mappings: dict[str, Mapping]  # of "texture", even if there is none, and of its other maps
    is_opaque: bool = True  # whether alpha is to be ignored


class Materials:
    """Makes looks of materials, which share what is made of their images."""

    def __init__(self, find: Finder, reading: Reading) -> None:
        self._find, self._reading = find, reading
        self._looks: dict[int, tuple[schema.Material, Look]] = {}
        self._without_alpha: dict[int, tuple[Pixels, Pixels]] = {}

    def look(self, material: schema.Material) -> Look:
        if id(material) not in self._looks:  # it is kept too, so that its id is not used again
            self._looks[id(material)] = material, self._look(material)
        return self._looks[id(material)][1]

    def _look(self, material: schema.Material) -> Look:
        layout = {"texture": mapping_of(_main_use(material))}
        if not self._reading.materials:
            return Look(Surface(), layout)
        draft = self._draft(material)
        cutoff = material.alpha_cutoff if material.alpha_mode == "MASK" else 0.0
        if is_opaque := material.alpha_mode != "BLEND" and cutoff <= 0:
            draft.set(opacity=1.0)
        else:
            draft.set(cutoff=cutoff)
        maps = {name: map for name, map in draft.maps.items() if map}
        textures: dict[str, Any] = {n: self._texture(n, map, is_opaque) for n, map in maps.items()}
        mappings = layout | {name: map.mapping for name, map in maps.items()}
        return Look(replace(draft.surface, **textures), mappings, is_opaque)

    def _draft(self, material: schema.Material) -> Draft:
        pbr, find = material.pbr_metallic_roughness, self._find
        surface = Surface(
            type="pbr",
            color=colour(pbr.base_color_factor),
            opacity=share(pbr.base_color_factor[3]),
            one_sided=not material.double_sided,
            metallic=share(pbr.metallic_factor),
            roughness=share(pbr.roughness_factor),
        )
        draft = Draft(surface, {}, find)
        if glossy := _extension(material, "pbrSpecularGlossiness"):
            extensions.specular_glossiness(draft, glossy)
        else:
            draft.maps["texture"] = find(pbr.base_color_texture)
        if _extension(material, "unlit"):
            return Draft(
                replace(draft.surface, type="unlit"), {"texture": draft.maps["texture"]}, find
            )
        if not glossy:
            draft.maps["metallic_roughness_texture"] = find(pbr.metallic_roughness_texture)
            if pbr.metallic_roughness_texture and not draft.maps["metallic_roughness_texture"]:
                draft.set(metallic=0.0)  # the factor of 1 was only there for the map to scale
        if bumps := material.normal_texture:
            draft.maps["normal_texture"] = find(bumps)
            draft.set(normal_scale=bumps.scale)
        if shade := material.occlusion_texture:
            draft.maps["occlusion_texture"] = find(shade)
            draft.set(occlusion_strength=share(shade.strength))
        self._add_emission(draft, material)
        self._extend(draft, material)
        if not (pbr.model_fields_set or material.extensions or bumps or shade):
            # The default material is meant to be white. As a fully rough metal whose light
            # scatters only once, it would be dark grey.
            draft.set(type="diffuse")
        return draft

    def _add_emission(self, draft: Draft, material: schema.Material) -> None:
        strength = _keys(material, "emissive_strength").emissive_strength
        emission = colour(np.multiply(material.emissive_factor, strength))
        glow = self._find(material.emissive_texture) if any(emission) else None
        if glow or not material.emissive_texture:
            draft.set(emission=emission)
            draft.maps["emission_texture"] = glow

    def _extend(self, draft: Draft, material: schema.Material) -> None:
        draft.set(ior=min(max(_keys(material, "ior").ior or Surface.ior, 1), 10))
        if keys := _extension(material, "transmission"):
            extensions.transmission(draft, keys, _keys(material, "volume"))
            is_even = draft.maps["metallic_roughness_texture"] is None
            if draft.surface.type == "glass" and is_even and draft.surface.roughness > FROSTED:
                self._reading.ignored.add("the blur of rough glass")
        for name in material.extensions:
            if stand_in := _STAND_INS.get(short := name.removeprefix(_PREFIX)):
                stand_in(draft, _keys(material, short))
                self._reading.approximated.add(name)
            elif short not in _DRAWN:
                self._reading.ignored.add(name)

    def _texture(self, name: str, map: Map, is_opaque: bool) -> Texture:
        """Only the base colour has a use for alpha, and only colours are sRGB."""
        pixels = map.pixels
        if has_alpha(pixels) and (is_opaque or name != "texture" or _is_solid(pixels)):
            if id(pixels) not in self._without_alpha:
                self._without_alpha[id(pixels)] = pixels, without_alpha(pixels)
            pixels = self._without_alpha[id(pixels)][1]
        return shared_texture(
            pixels,
            map.wrap,
            interpolation=map.interpolation,
            colorspace=None if name in _COLOUR_MAPS else "linear",
        )


def _main_use(material: schema.Material) -> schema.TextureUse | None:
    """The map whose coordinates serve the uv pass, and a material that replaces this one."""
    pbr, glossy = material.pbr_metallic_roughness, _keys(material, "pbrSpecularGlossiness")
    uses = glossy.diffuse_texture, pbr.base_color_texture, pbr.metallic_roughness_texture
    return next(filter(None, (*uses, material.normal_texture, material.emissive_texture)), None)


def _is_solid(pixels: Pixels) -> bool:
    return bool(pixels[..., -1].min() >= full_scale(pixels.dtype))


def _extension(material: schema.Material, name: str) -> schema.MaterialExtension | None:
    return material.extension(_PREFIX + name, schema.MaterialExtension)


def _keys(material: schema.Material, name: str) -> schema.MaterialExtension:
    """One of the KHR_materials extensions, or its defaults."""
    return _extension(material, name) or schema.MaterialExtension()
