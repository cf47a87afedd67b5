"""Running sums of texels times weights, for the four footprints of a `walk`.

A result has RGBA for each footprint in turn, which is to say in each quarter of its lanes.
"""

from typing import NamedTuple

from raytrace.arrays import Record, Singles
from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import Lanes, join, load, shuffler, single, splat
from raytrace.texture.auto.walk import Four, read_step
from raytrace.texture.fragments import Moments

by_channel = shuffler(lane // 4 for lane in range(16))  # from a number for each footprint
_low, _high = shuffler(range(8)), shuffler(range(8, 16))
_of_0, _of_1, _of_2, _of_3 = (shuffler(lane & 12 | k for lane in range(16)) for k in range(4))
_evens = shuffler(8 * (lane // 4) + lane % 4 for lane in range(16))
_odds = shuffler(8 * (lane // 4) + lane % 4 + 4 for lane in range(16))
_low_by_channel, _high_by_channel = (shuffler(k + lane // 4 for lane in range(16)) for k in (0, 4))


class Sums(NamedTuple):
    """Each holds two texels' worth of lanes, so that all fit in the registers of AVX2."""

    colours: Four  # one for each footprint
    weights: Lanes


@inline
def no_sums() -> Sums:
    zero = single(splat(0.0, 8))
    return Sums((zero, zero, zero, zero), zero)


@inline
def added(sums: Sums, plans: Record, field: Singles, count: int) -> Sums:
    """Add the texels of a leg's steps, times the weights in a field."""
    (a, b, c, d), weight = sums
    for step in range(count):
        texels, weights = read_step(plans, step), load(field, 16 * step, 16)
        a, b = _plus(a, texels[0], _of_0(weights)), _plus(b, texels[1], _of_1(weights))
        c, d = _plus(c, texels[2], _of_2(weights)), _plus(d, texels[3], _of_3(weights))
        weight += _low(weights) + _high(weights)
    return Sums((a, b, c, d), weight)


@inline
def _plus(colours: Lanes, texels: Lanes, weights: Lanes) -> Lanes:
    return colours + _low(texels) * _low(weights) + _high(texels) * _high(weights)


@inline
def quarter_sums(a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> Lanes:
    """Quarter k of the result is the sum of the quarters of argument k."""
    ab, cd = join(a, b), join(c, d)
    halves = join(_evens(ab) + _odds(ab), _evens(cd) + _odds(cd))
    return _evens(halves) + _odds(halves)


@inline
def _totals(sums: Sums) -> tuple[Lanes, Lanes]:
    a, b, c, d = sums.colours
    colours = join(join(a, b), join(c, d))
    weights = _low_by_channel(sums.weights) + _high_by_channel(sums.weights)
    return _evens(colours) + _odds(colours), weights


@inline
def normalised(plain: Sums, by_a: Sums, by_b: Sums, sloped: bool) -> Moments:
    """The mean, and the moments about the weights' own centre, which a constant does not have.

    The mean is NaN if there was no weight at all.
    """
    colour, weight = _totals(plain)
    mean, zero = colour / weight, single(splat(0.0, 16))
    if not sloped:
        return mean, zero, zero
    (colour_a, weight_a), (colour_b, weight_b) = _totals(by_a), _totals(by_b)
    return mean, (colour_a - mean * weight_a) / weight, (colour_b - mean * weight_b) / weight
