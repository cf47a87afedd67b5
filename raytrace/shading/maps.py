"""Read the maps that light depends on in no linear way.

Averaging such a map would turn a distant bumpy metal into a mirror. So each is read at a point,
and it is the shaded points that are averaged.
"""

from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import Lanes, where
from raytrace.compiler.triples import Triple, crosses, dots, get, put
from raytrace.geometry.directions import normalized, signs
from raytrace.shading.interaction import Interaction
from raytrace.shading.material import (
    COLOUR_MAP,
    METALLIC_ROUGHNESS_MAP,
    NORMAL_MAP,
    OCCLUSION_MAP,
    TRANSMISSION_MAP,
    Material,
)


@inline
def apply_map(material: Material, map: int, colour: Triple, alpha: Lanes, at: Interaction) -> None:
    """Change the interaction by one map's texels. A normal map needs its two tangent fields."""
    if map == COLOUR_MAP:
        put(at.colour, get(at.colour) * colour)
        put(at.opacity, get(at.opacity) * alpha)
    elif map == METALLIC_ROUGHNESS_MAP:
        put(at.roughness, get(at.roughness) * colour[1])
        put(at.metallic, get(at.metallic) * colour[2])
    elif map == OCCLUSION_MAP:
        put(at.occlusion, 1 + material.occlusion_strength * (colour[0] - 1))
    elif map == TRANSMISSION_MAP:
        put(at.transmission, get(at.transmission) * colour[0])
    elif map == NORMAL_MAP:
        put(at.normal, _bent(2 * colour - 1, material.normal_scale, at))


@inline
def _bent(local: Triple, scale: float, at: Interaction) -> Triple:
    """A direction in the tangent frame, as a unit normal. With no frame, nothing bends."""
    smooth, tangent = get(at.smooth), get(at.tangent)
    tangent = normalized(tangent - smooth * dots(tangent, smooth))
    across = crosses(smooth, tangent)
    across *= signs(dots(across, get(at.bitangent)) >= 0, local[0])
    bent = normalized((tangent * local[0] + across * local[1]) * scale + smooth * local[2])
    return where((dots(tangent, tangent) > 0.5) & (dots(bent, bent) > 0.5), bent, smooth)
