"""Between the world at some time and a moving thing's own frame, which is the world at time 0."""

from raytrace.arrays import Record
from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import Lanes
from raytrace.compiler.triples import Triple, crosses, like
from raytrace.geometry.directions import rotated
from raytrace.geometry.vectors import Vector, vector

Mover = Record  # has the MOTION_FIELDS


@inline
def at_rest(mover: Mover, eye: Vector, point: Triple, time: Lanes) -> Triple:
    """Where the points that are here now were at time 0."""
    pivot = vector(mover.pivot) - eye
    offset = point - pivot - time * vector(mover.velocity)
    return rotated(offset, vector(mover.spin), -time) + pivot


@inline
def velocity_at(mover: Mover, eye: Vector, point: Triple) -> Triple:
    spin = like(point, vector(mover.spin))
    return crosses(spin, point - (vector(mover.pivot) - eye)) + vector(mover.velocity)
