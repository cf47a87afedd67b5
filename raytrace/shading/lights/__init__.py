"""Lights as records. Each kind has a file, with a function that packs it and one that shines."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from raytrace.arrays import Records
from raytrace.compiler.jit import inline
from raytrace.compiler.triples import Triple
from raytrace.scene.lights import AnyLight
from raytrace.shading.lights.area import from_area, pack_area
from raytrace.shading.lights.directional import from_directional, pack_directional
from raytrace.shading.lights.environment import pack_surroundings
from raytrace.shading.lights.point import from_point, pack_point
from raytrace.shading.lights.record import LIGHT, Incident, Light, Spot
from raytrace.shading.lights.spot import from_spot, pack_spot
from raytrace.texture.texture import Texture

_PACKERS = {
    "directional": pack_directional,
    "point": pack_point,
    "spot": pack_spot,
    "area": pack_area,
}
_DIRECTIONAL, _POINT, _SPOT, _AREA = range(len(_PACKERS))


class Lighting(NamedTuple):
    lights: Records  # a LIGHT for each that casts shadows
    surroundings: Records  # a SURROUNDING for each environment, and one for all ambient light


def pack_lighting(
    lights: Sequence[AnyLight],
    textures: Sequence[Texture],
    origin: ArrayLike = (0, 0, 0),
    has_gloss: bool = True,
) -> Lighting:
    """`textures` are the stage's `light_textures`. Positions are measured from `origin`.

    Unless some surface `has_gloss`, what only a microfacet one needs is left out.
    """
    direct = [light for light in lights if light.type in _PACKERS]
    records = np.zeros(len(direct), LIGHT)
    for record, light in zip(records, direct, strict=True):
        record["kind"] = list(_PACKERS).index(light.type)
        _PACKERS[light.type](light, record)  # type: ignore[operator]
    records["place"][:, :3] -= records["place"][:, 3:] * np.asarray(origin)
    return Lighting(records, pack_surroundings(lights, textures, has_gloss))


@inline
def incident(light: Light, point: Triple, spot: Spot) -> Incident:
    """What a light sends to some points, if nothing is in the way."""
    if light.kind == _DIRECTIONAL:
        return from_directional(light, point, spot)
    if light.kind == _POINT:
        return from_point(light, point)
    if light.kind == _SPOT:
        return from_spot(light, point)
    return from_area(light, point, spot)
