"""The area light: a parallelogram of even radiance, which shines towards u × v."""

import numpy as np

from raytrace.compiler.elementary import arctan2
from raytrace.compiler.jit import inline, routine
from raytrace.compiler.lanes import maximum, splat, sqrt, where
from raytrace.compiler.triples import Triple, crosses, dots, like
from raytrace.geometry.directions import SHORTEST, normalized
from raytrace.geometry.vectors import vector
from raytrace.scene.fields import cross
from raytrace.scene.lights import AreaLight
from raytrace.shading.lights.point import inverse_square
from raytrace.shading.lights.record import Incident, Light, Spot


def pack_area(light: AreaLight, record: Light) -> None:
    """`axis` is u × v, whose length is the area."""
    u, v = np.divide(light.u, 2), np.divide(light.v, 2)
    record["place"], record["power"][:3] = (*(light.corner + u + v), 1), light.radiance
    record["u"][:3], record["v"][:3], record["axis"][:3] = u, v, cross(light.u, light.v)
    record["has_extent"] = True


@inline
def from_area(light: Light, point: Triple, spot: Spot) -> Incident:
    offset = vector(light.place) - point
    if spot is None:
        flux = _vector_irradiance(light, like(splat(0.0, 8), offset))
        strength = like(point, sqrt(dots(flux, flux)))
        strength = where(dots(offset, vector(light.axis)) < 0, strength, 0.0)
        return Incident(
            like(point, normalized(flux)), sqrt(dots(offset, offset)), strength, offset * 0.0
        )
    offset += (2 * spot[0] - 1) * vector(light.u) + (2 * spot[1] - 1) * vector(light.v)
    direction, distance, strength, _ = inverse_square(offset)
    facing = maximum(-dots(direction, vector(light.axis)), 0.0)
    return Incident(direction, distance, strength * facing, (2 / distance) * vector(light.u))


@routine
def _vector_irradiance(light: Light, offset: Triple) -> Triple:
    """Half the sum, over the sides, of each one's angle times its plane's normal. Lambert 1760.

    The terms of a small light nearly cancel, so this needs float64.
    """
    flux, corner = 0 * offset, offset - vector(light.u) - vector(light.v)
    side, following = 2 * vector(light.v), 2 * vector(light.u)
    for _ in range(4):
        across = crosses(corner, side)
        sine = sqrt(maximum(dots(across, across), SHORTEST * SHORTEST))
        flux += across * (0.5 * arctan2(sine, dots(corner, corner + side)) / sine)
        corner, side, following = corner + side, following, -side
    return flux
