"""Lights as records, and what one of them gives to a point. Both renderers shade with this."""

import math
from collections.abc import Sequence

import numpy as np

from raytrace.arrays import Floats, Record, Records
from raytrace.compiler.jit import inline
from raytrace.geometry.vectors import Vector, dot, unit, vector, with_last
from raytrace.scene.lights import AmbientLight, AnyLight, DirectionalLight, SpotLight

LIGHT = np.dtype(
    [
        ("place", "f8", (4,)),  # a position and 1, or the unit direction towards the light and 0
        ("power", "f8", (4,)),  # intensity or irradiance, over π
        ("axis", "f8", (4,)),  # of a spot's cone
        ("rim", "f8"),  # the cosine at which the cone ends
        ("sharpness", "f8"),  # 1 / (the cosine at which it is full − rim); 0 if there is no cone
    ]
)


def pack_lights(lights: Sequence[AnyLight]) -> tuple[Records, Floats]:
    """A `LIGHT` for each light that has a direction, and the sum of the ambient ones as RGB0."""
    ambient = np.zeros(4)
    packed = np.zeros(sum(not isinstance(light, AmbientLight) for light in lights), LIGHT)
    records = iter(packed)
    for light in lights:
        if isinstance(light, AmbientLight):
            ambient[:3] += light.radiance
            continue
        record = next(records)
        if isinstance(light, DirectionalLight):
            record["place"][:3] = -_unit(light.direction)
            record["power"][:3] = np.divide(light.irradiance, math.pi)
        else:
            record["place"] = (*light.position, 1)
            record["power"][:3] = np.divide(light.intensity, math.pi)
        if isinstance(light, SpotLight):
            full, rim = np.cos(np.radians([light.inner_angle, light.outer_angle]))
            record["axis"][:3] = _unit(light.direction)
            record["rim"], record["sharpness"] = rim, 1 / max(full - rim, 1e-12)
    return packed, ambient


def _unit(direction: Sequence[float]) -> Floats:
    return np.divide(direction, math.hypot(*direction))


@inline
def towards(light: Record, point: Vector) -> Vector:
    """From a point to the light, or the unit direction of a light at infinity."""
    place = vector(light.place)
    return with_last(place - place[3] * point, 0.0)


@inline
def arriving(light: Record, point: Vector, normal: Vector) -> tuple[Vector, Vector]:
    """E·cos θ / π at a point with this unit normal, ignoring shadows, and where it comes from."""
    offset = towards(light, point)
    nearness = 1 / math.sqrt(max(dot(offset, offset), 1e-200))
    direction = offset * nearness
    gain = max(dot(normal, direction), 0.0) * nearness * nearness
    if light.sharpness > 0:
        inside = (-dot(vector(light.axis), direction) - light.rim) * light.sharpness
        gain *= min(max(inside, 0.0), 1.0) ** 2
    return vector(light.power) * gain, direction


@inline
def highlight(normal: Vector, to_light: Vector, to_eye: Vector, shininess: float) -> float:
    """The normalised Blinn-Phong lobe. Times `specular`, it scales what `arriving` gives."""
    cosine = dot(normal, unit(to_light + to_eye))
    return (shininess + 8) / 8 * cosine**shininess if cosine > 0 else 0.0
