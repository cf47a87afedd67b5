"""Operations on eight directions at once."""

import math

from raytrace.compiler.elementary import cos_sin
from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import Lanes, maximum, sqrt, where
from raytrace.compiler.triples import Mask, Triple, crosses, dots, like, triple
from raytrace.geometry.vectors import Vector, length

SHORTEST = 1e-36  # a squared length that float32 can still divide by


@inline
def normalized(a: Triple) -> Triple:
    """Unit vectors. Zero stays zero."""
    return a * (1 / sqrt(maximum(dots(a, a), SHORTEST)))


@inline
def signs(positive: Mask, model: Lanes) -> Lanes:
    """1 where a mask holds, and −1 elsewhere."""
    return where(positive, like(model, 1.0), -1.0)


@inline
def on_circle(axis: Triple, radius: Lanes, turns: Lanes) -> Triple:
    """A point of the circle across a unit axis. The frame is that of Duff et al. 2017."""
    x, y, z = axis[0], axis[1], axis[2]
    sign = signs(y >= 0, y)
    a = -1 / (sign + y)
    cosine, sine = cos_sin(turns)
    first = triple(sign * x * z * a, -sign * z, 1 + sign * z * z * a)
    return (first * cosine + triple(sign + x * x * a, -x, x * z * a) * sine) * radius


@inline
def rotated(a: Triple, spin: Vector, time: Lanes) -> Triple:
    """Turn about `spin` by its length × `time` in radians (Rodrigues' formula)."""
    angle = length(spin)
    if angle == 0:
        return a
    axis = like(time, spin * (1 / angle))
    cosine, sine = cos_sin(time * (angle / math.tau))
    return a * cosine + crosses(axis, a) * sine + axis * (dots(axis, a) * (1 - cosine))
