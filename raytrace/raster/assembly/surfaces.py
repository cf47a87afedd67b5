"""Materials as records."""

from collections.abc import Sequence

import numpy as np

from raytrace.arrays import Record, Records
from raytrace.compiler.jit import inline
from raytrace.scene.model import Part
from raytrace.scene.objects import Sphere
from raytrace.scene.stage import Primitive
from raytrace.texture.texture import Texture, has_holes

KINDS = ("unlit", "diffuse", "mirror", "glass")
UNLIT, DIFFUSE, MIRROR, GLASS = range(4)
GLASS_OPACITY = 0.25

SURFACE = np.dtype(
    [
        ("colour", "f8", (4,)),  # and opacity
        ("emission", "f8", (4,)),
        ("specular", "f8"),
        ("shininess", "f8"),
        ("kind", "i4"),
        ("object", "i4"),
        ("textures", "i4", (2,)),  # for colour and for emission, or −1
        ("smooth", "?"),  # it has vertex normals
        ("coloured", "?"),  # it has vertex colours
        ("analytic", "?"),  # it is a plane, quad or sphere, whose vertices are ours to choose
        ("one_sided", "?"),
        ("translucent", "?"),
    ],
    align=True,
)


def pack_surfaces(primitives: Sequence[Primitive]) -> tuple[Records, list[Texture]]:
    """A `SURFACE` for each primitive, and the textures that they number."""
    records = np.zeros(len(primitives), SURFACE)
    numbers: dict[Texture, int] = {}
    for record, primitive in zip(records, primitives, strict=True):
        _describe(record, primitive)
        used = primitive.surface.texture, primitive.surface.emission_texture
        record["textures"] = [numbers.setdefault(t, len(numbers)) if t else -1 for t in used]
    holed = [has_holes(texture) for texture in numbers] + [False]
    records["translucent"] |= np.take(holed, records["textures"][:, 0])
    return records, list(numbers)


@inline
def is_textured(surface: Record) -> bool:
    return max(surface.textures[0], surface.textures[1]) >= 0


def _describe(record: Record, primitive: Primitive) -> None:
    surface, shape = primitive.surface, primitive.shape
    opacity = surface.opacity * (GLASS_OPACITY if surface.type == "glass" else 1)
    record["colour"], record["emission"] = (*surface.color, opacity), (*surface.emission, 0)
    record["specular"], record["shininess"] = surface.specular, surface.shininess
    record["kind"] = KINDS.index(surface.type)
    record["object"], record["one_sided"] = primitive.id, surface.one_sided
    record["translucent"] = opacity < 1
    if not isinstance(shape, Part):
        record["analytic"], record["smooth"] = True, isinstance(shape, Sphere)
        return
    record["smooth"] = shape.normals is not None
    if shape.colors is not None:
        record["coloured"] = True
        record["translucent"] |= (shape.colors[:, 3] < 1).any()
