"""Exact coverage of four footprints at once, by `coverage`.

Lane 4·i + k is side i of footprint k. The sides are cut to a step's row together, and then pressed
into each of its four texels in turn.
"""

from raytrace.arrays import Record, Singles
from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import (
    Lanes,
    absolute,
    join,
    load,
    maximum,
    minimum,
    shuffler,
    store,
    where,
)
from raytrace.texture.auto.group import SIZE
from raytrace.texture.auto.plans import LEG
from raytrace.texture.auto.sums import added, by_channel, no_sums, normalised, quarter_sums
from raytrace.texture.auto.walk import approach, for_each_texel, lay_out, texel_numbers, walk_length
from raytrace.texture.coverage import NO_SLOPE, Segment, cover_in_row, cut_to_row, slopes_of
from raytrace.texture.fragments import Moments

_next_side = shuffler((lane + 4) % 16 for lane in range(16))


@inline
def by_areas(pyramid: Record, plans: Record, first: int, with_moments: bool) -> Moments:
    """Without moments, the Jacobian's linear weight is taken at each texel's centre."""
    length, (u0, v0, u1, v1) = walk_length(plans, first), sides_of(plans, first)
    dudv, dvdu = slopes_of(u1 - u0, v1 - v0, NO_SLOPE)
    slope = where(v1 > v0, absolute(dvdu), -absolute(dvdu))
    centre_u = for_each_texel(plans.centre_u, first) - texel_numbers()
    centre_v = for_each_texel(plans.centre_v, first)
    tilt_u = 3 * for_each_texel(plans.tilt_u, first)
    tilt_v = 3 * for_each_texel(plans.tilt_v, first)
    middle = 1 + tilt_u * (0.5 - centre_u) + tilt_v * (0.5 - centre_v)

    plain = by_u = by_v = no_sums()
    for done in range(0, length, LEG):
        count = lay_out(pyramid, plans, first, done, length, 0.0)
        for step in range(count):
            u, v = approach(plans, step)
            segments = cut_to_row((u0 - u, v0 - v, u1 - u, v1 - v), dudv)
            if with_moments:
                weight, first_u, first_v = _moments(segments, dvdu)
                store(plans.weights_a, 16 * step, first_u + weight * (u - centre_u))
                store(plans.weights_b, 16 * step, first_v + weight * (v - centre_v))
            else:
                weight = _areas(segments, slope) * (middle + tilt_u * u + tilt_v * v)
            store(plans.weights, 16 * step, weight)
        plain = added(plain, plans, plans.weights, count)
        if with_moments:
            by_u = added(by_u, plans, plans.weights_a, count)
            by_v = added(by_v, plans, plans.weights_b, count)
    moments = normalised(plain, by_u, by_v, with_moments)
    return on_the_screen(plans, first, moments) if with_moments else moments


@inline
def sides_of(plans: Record, first: int) -> Segment:
    u, v = _corners(plans.u, first), _corners(plans.v, first)
    return u, v, _next_side(u), _next_side(v)


@inline
def _corners(field: Singles, first: int) -> Lanes:
    a, b = load(field, first, 4), load(field, SIZE + first, 4)
    c, d = load(field, 2 * SIZE + first, 4), load(field, 3 * SIZE + first, 4)
    return join(join(a, b), join(c, d))


@inline
def _moments(segments: Segment, dvdu: Lanes) -> Moments:
    """The signed ∬1, ∬u and ∬v in each texel, from its own corner."""
    x0, ya, x1, yb = segments
    a, b = cover_in_row(segments, dvdu), cover_in_row((x0 - 1, ya, x1 - 1, yb), dvdu)
    c = cover_in_row((x0 - 2, ya, x1 - 2, yb), dvdu)
    d = cover_in_row((x0 - 3, ya, x1 - 3, yb), dvdu)
    first_u, first_v = quarter_sums(a[1], b[1], c[1], d[1]), quarter_sums(a[2], b[2], c[2], d[2])
    return quarter_sums(a[0], b[0], c[0], d[0]), first_u, first_v


@inline
def _areas(segments: Segment, slope: Lanes) -> Lanes:
    """The first of `_moments`, in fewer steps. `slope` is |dv/du| with the sign of dv."""
    x0, ya, x1, yb = segments
    side = minimum(x0, x1), maximum(x0, x1), yb - ya, slope
    return quarter_sums(_area(side, 0.0), _area(side, 1.0), _area(side, 2.0), _area(side, 3.0))


@inline
def _area(side: tuple[Lanes, Lanes, Lanes, Lanes], column: float) -> Lanes:
    """∫ u dv along a side that is pressed into a column."""
    low, high, rise, slope = side
    a = minimum(maximum(low, column), column + 1)
    b = minimum(maximum(high, column), column + 1)
    return rise * a + slope * ((b - a) * (high - 0.5 * (a + b)))


@inline
def on_the_screen(plans: Record, first: int, moments: Moments) -> Moments:
    """Apply perspective's weight, and turn moments along u and v into those along x and y."""
    mean, along_u, along_v = moments
    mean += 3 * _weighed(plans.tilt_u, plans.tilt_v, first, along_u, along_v)
    along_x = _weighed(plans.dxdu, plans.dxdv, first, along_u, along_v)
    return mean, along_x, _weighed(plans.dydu, plans.dydv, first, along_u, along_v)


@inline
def _weighed(per_u: Singles, per_v: Singles, first: int, along_u: Lanes, along_v: Lanes) -> Lanes:
    return by_channel(load(per_u, first, 4)) * along_u + by_channel(load(per_v, first, 4)) * along_v
