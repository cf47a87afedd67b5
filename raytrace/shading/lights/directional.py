"""The sun: parallel light from one direction, or from a disc at infinity that is `angle` wide."""

import math

import numpy as np

from raytrace.compiler.elementary import cos_sin, exponential, logarithm
from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import Lanes, maximum, minimum, sqrt
from raytrace.compiler.triples import Triple, dots, like
from raytrace.geometry.directions import signs
from raytrace.geometry.vectors import vector
from raytrace.scene.fields import cross
from raytrace.scene.lights import DirectionalLight
from raytrace.shading.lights.record import Incident, Light, Spot

# Line samples run across one of these, so that they are not parallel to upright or level edges.
_ASKEW = np.array([(0.31, 0.93, 0.2), (0.9, 0.17, -0.4)])


def pack_directional(light: DirectionalLight, record: Light) -> None:
    """`numbers` are the disc's radius at unit distance, and its mean cosine from the centre."""
    axis = np.divide(light.direction, -math.hypot(*light.direction))
    radius = math.tan(math.radians(light.angle) / 2)
    record["place"][:3], record["power"][:3] = axis, light.irradiance
    record["numbers"] = radius, 2 / (1 + math.hypot(1, radius))
    if radius:
        across = cross(axis.tolist(), _ASKEW[abs(_ASKEW @ axis).argmin()])
        record["u"][:3] = np.multiply(across, radius / math.hypot(*across))
        record["v"][:3], record["has_extent"] = cross(axis.tolist(), record["u"]), True


@inline
def from_directional(light: Light, point: Triple, spot: Spot) -> Incident:
    direction, strength = like(point, vector(light.place)), like(point, light.numbers[1])
    span = direction * 0.0
    if spot is not None and light.has_extent:
        half, height = _chord(spot[1])
        span = (2 * half) * vector(light.u)
        direction += span * (spot[0] - 0.5) + height * vector(light.v)
        scale = 1 / sqrt(dots(direction, direction))
        direction, span, strength = direction * scale, span * scale, like(point, 1.0)
    return Incident(direction, like(point, np.inf), strength, span)


@inline
def _chord(share: Lanes) -> tuple[Lanes, Lanes]:
    """Half the length, and the height, of the chord that has this share of a unit disc below it.

    A chord of angle ψ cuts off (ψ − sin ψ) / 2π. A series inverts that, and Newton's step mends it.
    """
    wanted = maximum(minimum(share, 1 - share), 1e-7) * math.tau
    root = exponential(logarithm(wanted * (1 / math.pi)) * (1 / 3)) * (6 * math.pi) ** (1 / 3)
    q = root * root
    angle = root * (1 + q * (1 / 60 + q * (1 / 1400 + q * (1 / 25200 + q * 5e-6))))
    cosine, sine = cos_sin(angle * (0.5 / math.tau))
    step = 0.5 * (wanted - angle + 2 * sine * cosine) / maximum(2 * sine * sine, 0.01)
    return sine + step * cosine, (cosine - step * sine) * signs(share > 0.5, share)
