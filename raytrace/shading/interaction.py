"""The surface interaction: eight points that are about to be shaded, whoever found them.

Beams fill one in from fragments, rays from their hits, and the rasterizer from its vertices.
"""

from typing import Any, TypeAlias

import numpy as np

from raytrace.arrays import Record
from raytrace.compiler.jit import inline
from raytrace.compiler.triples import Field, get, lane_fields, put
from raytrace.geometry.vectors import vector
from raytrace.limits import MAX_LIGHTS
from raytrace.shading.material import Material

Interaction: TypeAlias = Record  # begins with the `interaction_fields`


def interaction_fields(real: Any) -> list[Field]:
    """For float32 or float64. Directions are unit, and normals are on the side that is seen."""
    return [
        # From the geometry:
        *lane_fields("point to_eye", real, 3),
        *lane_fields("smooth", real, 3),  # the normal, interpolated between vertices
        *lane_fields("tint", real, 3),  # the vertices' colour, premultiplied; read if `tinted`
        *lane_fields("tint_alpha", real),
        # From the material, by `apply_material`, and then from its maps:
        *lane_fields("normal", real, 3),  # the one that shades
        *lane_fields("colour", real, 3),  # premultiplied
        *lane_fields("opacity metallic roughness occlusion transmission", real),
        # For each light, the share of it that arrives, from 0 to 1:
        *lane_fields("visibility", real, MAX_LIGHTS),
    ]


INTERACTION = np.dtype(interaction_fields(np.float64))


@inline
def apply_material(material: Material, at: Interaction) -> None:
    """Set what the BSDF reads, as it is before any map."""
    put(at.normal, get(at.smooth))
    put(at.colour, vector(material.colour))
    put(at.opacity, material.colour[3])
    if material.tinted:
        put(at.colour, get(at.colour) * get(at.tint))
        put(at.opacity, get(at.opacity) * get(at.tint_alpha))
    put(at.metallic, material.metallic)
    put(at.roughness, material.roughness)
    put(at.occlusion, 1.0)
    put(at.transmission, material.transmission if material.refracts else 0.0)


@inline
def unshadow(at: Interaction, lights: int) -> None:
    """Let the whole of each of this many lights arrive."""
    for light in range(lights):
        put(at.visibility[light], 1.0)
