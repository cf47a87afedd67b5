"""The shared material record, with the few fields that only the rasterizer needs."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from raytrace.raster.assembly.cutouts import precut
from raytrace.scene.model import MAPS, Part
from raytrace.scene.objects import Sphere
from raytrace.scene.stage import Primitive
from raytrace.shading.material import (
    MATERIAL_FIELDS,
    METALLIC_ROUGHNESS_MAP,
    OCCLUSION_MAP,
    Materials,
    pack_materials,
)
from raytrace.texture.fragments import NO_TEXTURE
from raytrace.texture.texture import Texture

CLEAR_OPACITY = 0.25  # of each face of clear glass, which would otherwise not be seen

RASTER_MATERIAL = np.dtype(
    [
        *MATERIAL_FIELDS,
        ("analytic", "?"),  # it is on a plane, quad or sphere, whose vertices are ours to choose
        ("map_count", "i8"),  # the means that each of its pixels needs,
        ("map_rows", "i8", (len(MAPS),)),  # and which of them is each map's
    ],
    align=True,
)


class Palette(NamedTuple):
    """A stage's materials, and what they refer to by number."""

    materials: Materials  # a RASTER_MATERIAL for each primitive
    textures: list[Texture]  # maps number these, and then these again as wrapped round a sphere


def palette_of(primitives: Sequence[Primitive]) -> Palette:
    materials, textures = pack_materials(
        [_drawable(precut(p)) for p in primitives], RASTER_MATERIAL
    )
    spheres = np.array([isinstance(p.shape, Sphere) for p in primitives], bool)
    materials["analytic"] = [not isinstance(p.shape, Part) for p in primitives]
    materials["smooth"] |= spheres

    mapped = materials["maps"] != NO_TEXTURE
    materials["maps"] += len(textures) * (mapped & spheres[:, None])
    shared = np.array([_packs_occlusion(primitive) for primitive in primitives], bool)
    mapped[shared, OCCLUSION_MAP] = False
    rows = mapped.cumsum(1) - mapped
    rows[shared, OCCLUSION_MAP] = rows[shared, METALLIC_ROUGHNESS_MAP]
    materials["map_count"], materials["map_rows"] = mapped.sum(1), rows

    clear = materials["refracts"] * materials["transmission"]
    materials["colour"] *= 1 - (1 - CLEAR_OPACITY) * clear[:, None]
    materials["cutoff"] *= 1 - (1 - CLEAR_OPACITY) * clear
    materials["translucent"] |= clear > 0
    return Palette(materials, textures)


def _packs_occlusion(primitive: Primitive) -> bool:
    """Whether occlusion is the red of the metallic-roughness map, so that one mean serves both."""
    surface, shape = primitive.surface, primitive.shape
    if surface.occlusion_texture is None:
        return False
    same_uv = not isinstance(shape, Part) or shape.occlusion_uv is shape.metallic_roughness_uv
    return same_uv and surface.occlusion_texture is surface.metallic_roughness_texture


def _drawable(primitive: Primitive) -> Primitive:
    """Without the maps that the rasterizer leaves out."""
    surface = primitive.surface
    if not (surface.normal_texture or surface.transmission_texture):
        return primitive
    plain = replace(surface, normal_texture=None, transmission_texture=None)
    return primitive._replace(surface=plain)
