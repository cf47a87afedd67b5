"""Materials as records. What a material does is asked of its flags, by name."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from raytrace.arrays import Record, Records
from raytrace.scene.model import MAPS, Part
from raytrace.scene.objects import Plane, Quad
from raytrace.scene.stage import Primitive
from raytrace.texture.fragments import NO_TEXTURE
from raytrace.texture.texture import Texture, has_holes

# Positions in a material's `maps`, in the order of `MAPS`.
COLOUR_MAP, EMISSION_MAP, METALLIC_ROUGHNESS_MAP, NORMAL_MAP, OCCLUSION_MAP, TRANSMISSION_MAP = (
    range(len(MAPS))
)
ALPHA_ROUNDING = 1e-6  # so that an alpha which equals the cutoff still does after interpolation
_COPIED = (
    *("specular", "shininess", "ior", "metallic", "roughness"),
    *("normal_scale", "occlusion_strength", "transmission"),
)

MATERIAL_FIELDS = [
    ("colour", "f8", (4,)),  # premultiplied by opacity
    ("emission", "f8", (4,)),
    ("absorption", "f8", (4,)),
    *((name, "f8") for name in _COPIED),  # as in `Surface`
    ("cutoff", "f8"),  # the alpha from which it is solid, or 0 if it blends
    ("maps", "i8", (len(MAPS),)),  # each one's texture, or NO_TEXTURE
    ("id", "i8"),  # of its object
    ("is_unlit", "?"),  # it shows its colour, whatever the light
    ("is_lit", "?"),  # it reflects the lights,
    ("is_microfacet", "?"),  # by glTF's BRDF and not by Lambert's and Blinn's
    ("reflects", "?"),  # it mirrors other objects,
    ("refracts", "?"),  # and lets the rest through
    ("thin_walled", "?"),
    ("leaks", "?"),
    ("one_sided", "?"),
    ("translucent", "?"),  # somewhere, its alpha is under 1
    ("smooth", "?"),  # its vertices have normals,
    ("tinted", "?"),  # colours
    ("has_tangents", "?"),  # or tangents
]
MATERIAL = np.dtype(MATERIAL_FIELDS, align=True)
Material: TypeAlias = Record  # begins with the MATERIAL_FIELDS
Materials: TypeAlias = Records


def pack_materials(
    primitives: Sequence[Primitive], dtype: np.dtype[np.void] = MATERIAL
) -> tuple[Materials, list[Texture]]:
    """A record for each primitive, and the textures that they number.

    A renderer that keeps fields of its own beside the `MATERIAL_FIELDS` gives its `dtype`.
    """
    numbers: dict[Texture, int] = {}
    materials = np.zeros(len(primitives), dtype)
    for material, primitive in zip(materials, primitives, strict=True):
        _describe(material, primitive)
        maps = (getattr(primitive.surface, name) for name in MAPS)
        material["maps"] = [numbers.setdefault(t, len(numbers)) if t else NO_TEXTURE for t in maps]
    return materials, list(numbers)


def _describe(material: Material, primitive: Primitive) -> None:
    surface, shape, kind = primitive.surface, primitive.shape, primitive.surface.type
    material["colour"] = np.multiply((*surface.color, 1), surface.opacity)
    material["emission"][:3], material["absorption"][:3] = surface.emission, surface.absorption
    for name in _COPIED:
        material[name] = getattr(surface, name)
    material["leaks"] = surface.leaks
    material["cutoff"] = surface.cutoff * (1 - ALPHA_ROUNDING)
    material["id"], material["one_sided"] = primitive.id, surface.one_sided

    is_cloudy = kind == "glass" and (surface.transmission < 1 or bool(surface.transmission_texture))
    material["is_unlit"] = kind == "unlit"
    material["is_lit"] = kind in ("diffuse", "pbr") or is_cloudy
    material["is_microfacet"] = kind == "pbr" or is_cloudy
    material["reflects"], material["refracts"] = kind in ("mirror", "glass"), kind == "glass"
    material["thin_walled"] = surface.thin_walled or isinstance(shape, Plane | Quad)
    material["translucent"] = surface.opacity < 1 or (
        surface.texture is not None and has_holes(surface.texture)
    )
    if isinstance(shape, Part):
        material["smooth"] = shape.normals is not None
        material["has_tangents"] = shape.tangents is not None
        if shape.colors is not None:
            material["tinted"] = True
            material["translucent"] |= shape.colors[:, 3].min() < 1
