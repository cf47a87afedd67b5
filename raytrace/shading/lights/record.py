"""What every light that casts shadows is packed into, and what it gives."""

from typing import NamedTuple, TypeAlias

import numpy as np

from raytrace.arrays import Record
from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import Lanes
from raytrace.compiler.triples import Triple
from raytrace.geometry.vectors import Vector, vector, with_last

LIGHT = np.dtype(
    [
        ("place", "f8", (4,)),  # its centre and 1, or the unit direction towards it and 0
        ("u", "f8", (4,)),  # it lies within place ± u ± v
        ("v", "f8", (4,)),
        ("power", "f8", (4,)),  # RGB
        ("axis", "f8", (4,)),  # this and the next mean what the kind says
        ("numbers", "f8", (2,)),
        ("kind", "i8"),
        ("has_extent", "?"),  # so its shadows are soft
        ("has_peaks", "?"),  # it may change sharply between two points of a pixel
    ],
    align=True,
)
Light: TypeAlias = Record

# A point of a light with extent, as two numbers from 0 to 1 in each lane. None stands for the whole
# light, taken as one direction. That is exact on a matt surface which has all of it in view.
Spot: TypeAlias = tuple[Lanes, Lanes] | None


class Incident(NamedTuple):
    direction: Triple  # unit, towards the light
    distance: Lanes
    strength: Lanes  # times `power`, the irradiance of a surface that faces it
    # Where `Spot`'s first number grows by 1, the light's point moves in a line by distance × span.
    span: Triple


@inline
def towards(light: Light, point: Vector) -> Vector:
    """From a point to the light's centre, or the unit direction of a light at infinity."""
    place = vector(light.place)
    return with_last(place - place[3] * point, 0.0)
