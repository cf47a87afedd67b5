"""Elementary functions on eight lanes, by polynomials. Each is good to about 10⁻⁷ of its range."""

import math

from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import Lanes, absolute, floor, int32, maximum, minimum, single, where
from raytrace.compiler.triples import like, reinterpret

_EIGHTH = math.tan(math.pi / 8)


@inline
def arctan2(y: Lanes, x: Lanes) -> Lanes:
    """Taylor's series, about 0 or about π/4, whichever is nearer."""
    low, high = minimum(absolute(x), absolute(y)), maximum(absolute(x), absolute(y))
    far = low > _EIGHTH * high
    ratio = where(far, low - high, low) / maximum(where(far, low + high, high), 1e-37)
    q = ratio * ratio
    tail = 1 / 9 - q * (1 / 11 - q * (1 / 13 - q * (1 / 15)))
    angle = ratio * (1 - q * (1 / 3 - q * (1 / 5 - q * (1 / 7 - q * tail))))
    angle = where(far, angle + math.pi / 4, angle)
    angle = where(absolute(y) > absolute(x), math.pi / 2 - angle, angle)
    angle = where(x < 0, math.pi - angle, angle)
    return where(y < 0, -angle, angle)


@inline
def cos_sin(turns: Lanes) -> tuple[Lanes, Lanes]:
    """Of an angle that is given in whole turns."""
    halves = floor(2 * turns + 0.5)
    x = (2 * turns - halves) * math.pi
    q, sign = x * x, 1 - 2 * (halves - 2 * floor(halves * 0.5))
    tail = 1 / 720 - q * (1 / 40320 - q * (1 / 3628800 - q * (1 / 479001600)))
    cosine = 1 - q * (1 / 2 - q * (1 / 24 - q * tail))
    tail = 1 / 5040 - q * (1 / 362880 - q * (1 / 39916800))
    return sign * cosine, sign * x * (1 - q * (1 / 6 - q * (1 / 120 - q * tail)))


@inline
def exponential(x: Lanes) -> Lanes:
    """eˣ, for x ≤ 0. It stops at e⁻⁴⁰, so that products of it are not subnormal, and so slow."""
    bounded = single(maximum(x, -40.0))
    whole = floor(bounded * (1 / math.log(2)) + 0.5)
    r = bounded - whole * math.log(2)
    series = 1 + r * (1 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * (1 / 120 + r * (1 / 720))))))
    return like(x, series * reinterpret(int32(whole + 127) << 23))


@inline
def logarithm(x: Lanes) -> Lanes:
    """ln x, for x > 0. Near 1 it keeps the precision of x."""
    exponent = (reinterpret(single(x * math.sqrt(2))) >> 23) - 127
    near_one = x * like(x, reinterpret((127 - exponent) << 23))
    r = (near_one - 1) / (near_one + 1)
    q = r * r
    series = 2 * r * (1 + q * (1 / 3 + q * (1 / 5 + q * (1 / 7 + q * (1 / 9)))))
    return series + like(x, exponent) * math.log(2)
