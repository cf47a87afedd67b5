"""Approximate coverage, for whole cells whose footprints are large beside the tolerance.

A side covers a texel by a linear ramp in the distance of its centre. That is exact for a side along
a row or column, and close for others. At a corner, two sides' ramps multiply.

With t the offset on the texture, a point is at J⁻¹·t / z on the screen, where z = 1 − tilt·t. Each
texel is weighed at its centre by the true Jacobian, 1 / z³.
"""

import numpy as np

from raytrace.arrays import Record
from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import (
    Lanes,
    absolute,
    clamped,
    join,
    maximum,
    minimum,
    single,
    splat,
    store,
)
from raytrace.texture.auto.axes import Inverse, Screen, Span
from raytrace.texture.auto.group import least_of, most_of
from raytrace.texture.auto.plans import LEG
from raytrace.texture.auto.sums import added, by_channel, no_sums, normalised
from raytrace.texture.auto.walk import approach, for_each_texel, lay_out, texel_numbers, walk_length
from raytrace.texture.fragments import Moments

LEAST_AREA = 2.0  # in texels; ramps could miss every texel's centre in a smaller footprint
WIDEST_TEXEL = 0.7  # in pixels; a wider one has no one place at which to weigh it
FEW_TEXELS = 5.0  # in a cell
WHOLE = 1 - 1e-5  # a fragment that fills this much of its bounding box is a whole cell
CORNERS, SIDES = 0.003, 0.001  # the variance that these add, for a roughness of 1

Place = tuple[Lanes, Lanes, Lanes]  # x·z and y·z, each times its ramp's steepness, and z


@inline
def ramp_gain(u: Span, v: Span, inverse: Inverse, share: Lanes, smoothing: float) -> Lanes:
    """The variance that ramps add to a pixel, for a roughness of 1.

    A corner is wrong where two ramps overlap: in one texel if it is square, and in more if sharp.
    The errors of a pixel's cells cancel only if each has many texels. Otherwise they add up.
    """
    slant = 2 * (_slant(u.per_x, v.per_x) + _slant(u.per_y, v.per_y))
    overlap = _width(inverse.dxdu, inverse.dxdv) * _width(inverse.dydu, inverse.dydv)  # in pixels
    gain = CORNERS * overlap * overlap + SIDES * slant / (inverse.pixel * inverse.pixel)
    few = minimum(FEW_TEXELS / (inverse.pixel * share), 1.0)
    return gain * (1 + few * few * (smoothing * smoothing / share - 1))


@inline
def _width(per_u: Lanes, per_v: Lanes) -> Lanes:
    """Of a ramp, on the screen."""
    return maximum(absolute(per_u), absolute(per_v))


@inline
def _slant(du: Lanes, dv: Lanes) -> Lanes:
    """A side's length × slope²."""
    shorter = minimum(absolute(du), absolute(dv))
    return shorter * shorter / maximum(absolute(du), absolute(dv))


@inline
def is_whole_cell(screen: Screen, share: Lanes) -> Lanes:
    box = (most_of(screen.x) - least_of(screen.x)) * (most_of(screen.y) - least_of(screen.y))
    return share > WHOLE * box


@inline
def suits_ramps(
    screen: Screen, share: Lanes, u: Span, v: Span, inverse: Inverse, room: Lanes, sloped: bool
) -> Lanes:
    """Whether each fragment is a whole cell, whose ramps reach nothing that they should not."""
    texel_x = absolute(inverse.dxdu) + absolute(inverse.dxdv)
    texel_y = absolute(inverse.dydu) + absolute(inverse.dydv)
    reach = texel_x * (absolute(u.per_x) + absolute(v.per_x))
    reach += texel_y * (absolute(u.per_y) + absolute(v.per_y))
    suits = is_whole_cell(screen, share) & (inverse.pixel * share > LEAST_AREA) & (room >= reach)
    return suits & (maximum(texel_x, texel_y) < (WIDEST_TEXEL if sloped else np.inf))


@inline
def note_ramps(screen: Screen, inverse: Inverse, plans: Record) -> None:
    steep_x, half_x, rim_x = _ramp(inverse.dxdu, inverse.dxdv, most_of(screen.x))
    steep_y, half_y, rim_y = _ramp(inverse.dydu, inverse.dydv, most_of(screen.y))
    store(plans.steep_x, 0, join(steep_x, steep_y))
    store(plans.half_x, 0, join(half_x, half_y))
    store(plans.rim_x, 0, join(rim_x, rim_y))


@inline
def _ramp(per_u: Lanes, per_v: Lanes, half: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """steep, half and rim: two opposite sides cover a texel at x by rim + z·(half − steep·|x|)."""
    texel = _width(per_u, per_v)
    steep = 1 / minimum(texel, 2 * half)
    return steep, steep * half, steep * 0.5 * texel


@inline
def screen_steps(plans: Record, first: int, centre: float) -> tuple[Place, Place, Place]:
    """The place of the first step's texels, whose centres are this far in, and its two changes."""
    steep_x, steep_y = for_each_texel(plans.steep_x, first), for_each_texel(plans.steep_y, first)
    dxdu = steep_x * for_each_texel(plans.dxdu, first)
    dxdv = steep_x * for_each_texel(plans.dxdv, first)
    dydu = steep_y * for_each_texel(plans.dydu, first)
    dydv = steep_y * for_each_texel(plans.dydv, first)
    per_u = dxdu, dydu, -for_each_texel(plans.tilt_u, first)
    per_v = dxdv, dydv, -for_each_texel(plans.tilt_v, first)
    u = texel_numbers() + centre - for_each_texel(plans.centre_u, first)
    v, zero = centre - for_each_texel(plans.centre_v, first), single(splat(0.0, 16))
    return on_screen((zero, zero, zero + 1), per_u, per_v, u, v), per_u, per_v


@inline
def on_screen(start: Place, per_u: Place, per_v: Place, u: Lanes, v: Lanes) -> Place:
    x, y = start[0] + (per_u[0] * u + per_v[0] * v), start[1] + (per_u[1] * u + per_v[1] * v)
    return x, y, start[2] + (per_u[2] * u + per_v[2] * v)


@inline
def by_ramps(pyramid: Record, plans: Record, first: int, sloped: bool) -> Moments:
    """The moments of four footprints."""
    length = walk_length(plans, first)
    steep_x, steep_y = for_each_texel(plans.steep_x, first), for_each_texel(plans.steep_y, first)
    half_x, half_y = for_each_texel(plans.half_x, first), for_each_texel(plans.half_y, first)
    rim_x, rim_y = for_each_texel(plans.rim_x, first), for_each_texel(plans.rim_y, first)
    start, per_u, per_v = screen_steps(plans, first, 0.5)

    plain = by_x = by_y = no_sums()
    for done in range(0, length, LEG):
        count = lay_out(pyramid, plans, first, done, length, 0.0)
        for step in range(count):
            u, v = approach(plans, step)
            x, y, z = on_screen(start, per_u, per_v, u, v)
            cover = clamped(rim_x - absolute(x) + half_x * z)
            cover *= clamped(rim_y - absolute(y) + half_y * z)
            w = 1 / z
            weight = (cover * w) * (w * w)
            store(plans.weights, 16 * step, weight)
            if sloped:
                store(plans.weights_a, 16 * step, weight * w * x)
                store(plans.weights_b, 16 * step, weight * w * y)
        plain = added(plain, plans, plans.weights, count)
        if sloped:
            by_x = added(by_x, plans, plans.weights_a, count)
            by_y = added(by_y, plans, plans.weights_b, count)
    mean, along_x, along_y = normalised(plain, by_x, by_y, sloped)
    if not sloped:
        return mean, along_x, along_y
    return mean, along_x / by_channel(steep_x), along_y / by_channel(steep_y)
