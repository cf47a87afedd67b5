"""The point light: E = intensity / distance²."""

from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import maximum, sqrt
from raytrace.compiler.triples import Triple, dots
from raytrace.geometry.directions import SHORTEST
from raytrace.geometry.vectors import vector
from raytrace.scene.lights import PointLight, SpotLight
from raytrace.shading.lights.record import Incident, Light


def pack_point(light: PointLight | SpotLight, record: Light) -> None:
    record["place"], record["power"][:3] = (*light.position, 1), light.intensity


@inline
def from_point(light: Light, point: Triple) -> Incident:
    return inverse_square(vector(light.place) - point)


@inline
def inverse_square(offset: Triple) -> Incident:
    """The light of a point of unit intensity, this far away."""
    distance = sqrt(maximum(dots(offset, offset), SHORTEST))
    inverse = 1 / distance
    return Incident(offset * inverse, distance, inverse * inverse, offset * 0.0)
