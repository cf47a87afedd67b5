"""The spot light: a point light, times the square of a ramp in the cosine, as in glTF."""

import math

import numpy as np

from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import clamped
from raytrace.compiler.triples import Triple, dots
from raytrace.geometry.vectors import vector
from raytrace.scene.lights import SpotLight
from raytrace.shading.lights.point import from_point, pack_point
from raytrace.shading.lights.record import Incident, Light

NARROWEST_RAMP = 1e-12  # in the cosine, so that a cone with a hard edge has a finite slope


def pack_spot(light: SpotLight, record: Light) -> None:
    """`numbers` are the cosine at which the cone ends, and the ramp's slope."""
    pack_point(light, record)
    full, rim = np.cos(np.radians([light.inner_angle, light.outer_angle]))
    record["axis"][:3] = np.divide(light.direction, math.hypot(*light.direction))
    record["numbers"], record["has_peaks"] = (rim, 1 / max(full - rim, NARROWEST_RAMP)), True


@inline
def from_spot(light: Light, point: Triple) -> Incident:
    direction, distance, strength, span = from_point(light, point)
    ramp = clamped((-dots(direction, vector(light.axis)) - light.numbers[0]) * light.numbers[1])
    return Incident(direction, distance, strength * ramp * ramp, span)
