"""`ramps` for a bilinear texture: approximate weights for whole cells of a few texels or more.

Seen along one of the screen's axes, a texel's tent is taken for one tent of the same variance. The
share of it between two opposite sides is then a difference of two quadratics. The shares along x
and y multiply, plus a term for how the two vary together (the first of Mehler's series). That is
exact for a footprint whose sides follow the rows and columns.
"""

from raytrace.arrays import Record
from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import Lanes, absolute, join, maximum, minimum, sqrt, store
from raytrace.texture.auto.axes import Inverse, Screen, Span
from raytrace.texture.auto.group import most_of
from raytrace.texture.auto.plans import LEG
from raytrace.texture.auto.ramps import is_whole_cell, on_screen, screen_steps
from raytrace.texture.auto.sums import added, no_sums, normalised
from raytrace.texture.auto.walk import approach, for_each_texel, lay_out, walk_length
from raytrace.texture.fragments import Moments

# The variance that slanted sides and sharp corners add, for a roughness of 1. Fitted to exact
# weights, for footprints of 1 to 200 texels.
SIDES, CORNERS, SHARP_CORNERS = 7e-5, 4e-4, 3e-3
MOST_SKEW = 0.5  # the squared cosine at a corner; in a sharper one, errors along stripes add up
BEFORE_FIRST = -2.0  # a row that no tent reaches from; at `NOWHERE`, z could be negative


@inline
def _squared_widths(inverse: Inverse) -> tuple[Lanes, Lanes, Lanes]:
    """Of a tent along x and y, in pixels, and the same measure of their covariance."""
    _, dxdu, dxdv, dydu, dydv, _, _ = inverse
    return dxdu * dxdu + dxdv * dxdv, dydu * dydu + dydv * dydv, dxdu * dydu + dxdv * dydv


@inline
def soft_ramp_gain(u: Span, v: Span, inverse: Inverse) -> Lanes:
    """The variance that these ramps add to a pixel, for a roughness of 1."""
    xx, yy, xy = _squared_widths(inverse)
    skew, slant = xy * xy / (xx * yy), _slant(u.per_x, v.per_x) + _slant(u.per_y, v.per_y)
    variance = SIDES * slant + skew * (CORNERS + SHARP_CORNERS * skew)
    return variance / (inverse.pixel * inverse.pixel)


@inline
def _slant(du: Lanes, dv: Lanes) -> Lanes:
    """A side's length × sin⁴ of twice its angle."""
    squared = du * du + dv * dv
    sine = 2 * du * dv / squared
    return sqrt(squared) * (sine * sine) * (sine * sine)


@inline
def suits_soft_ramps(screen: Screen, share: Lanes, inverse: Inverse) -> Lanes:
    """Whether each fragment is a whole cell, at least a texel across each way and not too sharp."""
    xx, yy, xy = _squared_widths(inverse)
    half_x, half_y = most_of(screen.x), most_of(screen.y)
    wide = (xx <= 4 * half_x * half_x) & (yy <= 4 * half_y * half_y)
    return is_whole_cell(screen, share) & wide & (xy * xy < MOST_SKEW * xx * yy)


@inline
def note_soft_ramps(screen: Screen, inverse: Inverse, plans: Record) -> None:
    """Lengths on the screen are measured in half widths of a tent."""
    xx, yy, xy = _squared_widths(inverse)
    steep_x, steep_y = 1 / sqrt(xx), 1 / sqrt(yy)
    store(plans.steep_x, 0, join(steep_x, steep_y))
    store(plans.half_x, 0, join(steep_x * most_of(screen.x), steep_y * most_of(screen.y)))
    store(plans.covariance, 0, xy * steep_x * steep_y * (1 / 6))


@inline
def by_soft_ramps(pyramid: Record, plans: Record, first: int) -> Moments:
    """The means of four footprints."""
    length, covariance = walk_length(plans, first), for_each_texel(plans.covariance, first)
    half_x, half_y = for_each_texel(plans.half_x, first), for_each_texel(plans.half_y, first)
    start, per_u, per_v = screen_steps(plans, first, 0.0)
    sums = no_sums()
    for done in range(0, length, LEG):
        count = lay_out(pyramid, plans, first, done, length, 0.0)
        for step in range(count):
            u, v = approach(plans, step)
            x, y, z = on_screen(start, per_u, per_v, u, maximum(v, BEFORE_FIRST))
            share_x, slope_x = _between_sides(x, half_x * z)
            share_y, slope_y = _between_sides(y, half_y * z)
            cover = share_x * share_y + covariance * slope_x * slope_y
            store(plans.weights, 16 * step, cover / (z * z * z))
        sums = added(sums, plans, plans.weights, count)
    return normalised(sums, sums, sums, False)


@inline
def _between_sides(centre: Lanes, half: Lanes) -> tuple[Lanes, Lanes]:
    """The share of a tent that lies within ±half, and its derivative."""
    low = minimum(maximum(-half - centre, -1.0), 1.0)
    high = minimum(maximum(half - centre, -1.0), 1.0)
    share = high * (1 - 0.5 * absolute(high)) - low * (1 - 0.5 * absolute(low))
    return share, absolute(high) - absolute(low)
