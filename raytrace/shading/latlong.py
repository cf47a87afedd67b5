"""Latitude-longitude maps: on a sphere, seen from outside, and as the sky, seen from inside.

Both give image coordinates (s, t) in the unit square, with t = 0 at the top row, which is up.
"""

import math

from raytrace.compiler.jit import inline
from raytrace.geometry.vectors import Vector


@inline
def globe_coordinates(direction: Vector) -> tuple[float, float]:
    """The middle of the image faces +z, and s grows towards +x."""
    x, y, z = direction[0], direction[1], direction[2]
    return 0.5 + math.atan2(x, z) / math.tau, math.atan2(math.sqrt(x * x + z * z), y) / math.pi


@inline
def sky_coordinates(direction: Vector) -> tuple[float, float]:
    """The middle of the image lies along +z, and s grows towards −x, as in OpenEXR."""
    s, t = globe_coordinates(direction)
    return 1 - s, t
