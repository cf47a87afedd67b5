"""The sun: parallel light from one direction, or from a disc at infinity that is `angle` wide."""

import math

import numpy as np

from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import sqrt
from raytrace.compiler.triples import Triple, like
from raytrace.geometry.directions import normalized, on_circle
from raytrace.geometry.vectors import vector
from raytrace.scene.fields import cross
from raytrace.scene.lights import DirectionalLight
from raytrace.shading.lights.record import Incident, Light, Spot


def pack_directional(light: DirectionalLight, record: Light) -> None:
    """`numbers` are the disc's radius at unit distance, and its mean cosine from the centre."""
    axis = np.divide(light.direction, -math.hypot(*light.direction))
    radius = math.tan(math.radians(light.angle) / 2)
    record["place"][:3], record["power"][:3] = axis, light.irradiance
    record["numbers"] = radius, 2 / (1 + math.hypot(1, radius))
    if radius:
        across = cross(axis, np.eye(3)[abs(axis).argmin()])
        record["u"][:3] = np.multiply(across, radius / math.hypot(*across))
        record["v"][:3], record["has_extent"] = cross(axis, record["u"]), True


@inline
def from_directional(light: Light, point: Triple, spot: Spot) -> Incident:
    direction, strength = like(point, vector(light.place)), like(point, light.numbers[1])
    if spot is not None and light.has_extent:
        aside = on_circle(direction, sqrt(spot[0]) * light.numbers[0], spot[1])
        direction, strength = normalized(direction + aside), like(point, 1.0)
    return Incident(direction, like(point, np.inf), strength)
