"""Latitude-longitude maps: on a sphere, seen from outside, and as the sky, seen from inside.

Both give image coordinates (s, t) in the unit square, with t = 0 at the top row, which is up.
"""

import math

from raytrace.arrays import Record
from raytrace.compiler.elementary import arctan2
from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import Lanes, maximum, minimum, sqrt
from raytrace.compiler.triples import Triple, triple
from raytrace.geometry.directions import SHORTEST


@inline
def globe_points(direction: Triple) -> tuple[Lanes, Lanes]:
    """The middle of the image faces +z, and s grows towards +x."""
    x, z = direction[0], direction[2]
    polar = arctan2(sqrt(x * x + z * z), direction[1])
    return 0.5 + arctan2(x, z) * (1 / math.tau), polar * (1 / math.pi)


@inline
def globe_slopes(direction: Triple, change: Triple) -> tuple[Lanes, Lanes]:
    """How s and t change with a small change of a unit direction."""
    x, z = direction[0], direction[2]
    inverse = 1 / maximum(x * x + z * z, SHORTEST)
    along = (z * change[0] - x * change[2]) * inverse
    return along * (1 / math.tau), change[1] * sqrt(inverse) * (-1 / math.pi)


@inline
def from_inside(direction: Triple) -> Triple:
    """The sky in a direction is the globe in this one: s grows towards −x, as in OpenEXR."""
    return triple(-direction[0], direction[1], direction[2])


@inline
def off_the_poles(pyramid: Record, t: Lanes) -> Lanes:
    """Keep a look-up to the image's own rows, so that neither pole shows the other."""
    margin = 0.5 / pyramid.height[0]
    return minimum(maximum(t, margin), 1 - margin)
