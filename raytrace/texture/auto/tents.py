"""A bilinear texture's finest level, four footprints at once: exactly, or by `soft_ramps`.

The texture is a sum of tents, one on each texel's centre. Between four centres lies a *cell*, in
which each tent is a product of 1 − x or x, and 1 − y or y. So the weights of a cell's texels follow
from the moments of its covered part, which `coverage` gives.

    ●───●───●───●───●───●      A step of the `walk` is one row of five cells. It weighs the four
    │   │   │   │   │   │      texels in the middle of their top edge, and the four below those.
    ●───●───●───●───●───●
       [0   1   2   3]

This is a kernel of its own, which only bilinear textures compile.
"""

import numpy as np

from raytrace.arrays import Record, Records, Singles
from raytrace.compiler.jit import inline, kernel
from raytrace.compiler.lanes import (
    Lanes,
    absolute,
    bits,
    join,
    load,
    local_array,
    maximum,
    minimum,
    sqrt,
    store,
    where,
)
from raytrace.texture.auto.areas import on_the_screen, sides_of
from raytrace.texture.auto.axes import axis_of, cell_span_of, inverse_of, screen_of
from raytrace.texture.auto.group import GROUP, SIZE, clear_group, fill_group, lanes_of, live_lanes
from raytrace.texture.auto.planning import finest_level, note_inverse, note_places, spread_of
from raytrace.texture.auto.plans import LEG, PLANS, Queue, enqueue, note_variances, place_in
from raytrace.texture.auto.soft_ramps import (
    by_soft_ramps,
    note_soft_ramps,
    soft_ramp_gain,
    suits_soft_ramps,
)
from raytrace.texture.auto.sums import added, no_sums, normalised, quarter_sums
from raytrace.texture.auto.sweep import put_four
from raytrace.texture.auto.walk import (
    approach,
    for_each_texel,
    lay_out,
    note_routes,
    route_of,
    texel_numbers,
    walk_length,
)
from raytrace.texture.coverage import cut_to_row, slopes_of, tent_moments
from raytrace.texture.cutting import SLOPE_GAIN, is_too_bent, needs_slopes
from raytrace.texture.fragments import Moments

MOST_STEPS = 512  # past this, it is quicker to scan square texels and correct along the outline
ROUNDING_NOISE = 2e-7  # what float32 loses of a texel's weight
FINEST_NOISE = 3e-6  # the share of that in a result which is allowed when nothing else is
LEAST_AREA = 1e-5  # in texels; the weights of a smaller footprint might add up to nothing
UPRIGHT = 1e-6  # in texels; a side that moves less than this along an axis has no slope there

_LEG_LANES = 16 * LEG
_WEIGHT_LANES = 6 * _LEG_LANES


@kernel
def sweep_tents(
    table: Records,
    mappings: Records,
    fragments: Records,
    queue: Queue,
    tolerance: float,
    sloped: bool,
    out: Singles,
    notes: Records,
    to_cut: Queue,
    waiting: int,
) -> int:
    """Integrate the fragments in a queue. Add those that it cannot to `to_cut`, and count it."""
    group, plans = local_array(1, GROUP)[0], local_array(1, PLANS)[0]
    clear_group(group)
    first = 0
    while first < len(queue):
        texture = mappings[fragments[queue[first]].mapping].texture
        pyramid = table[place_in(table, texture), 0, 0]
        count = fill_group(group, mappings, fragments, queue[first:])
        ramps, walked, steep, variances = _plan(pyramid, group, count, tolerance, sloped, plans)
        note_variances(group, count, variances, 0 * variances + 1, notes)
        done = 0
        for lane in range(0, SIZE, 4):
            if ramps >> lane & 15:
                moments = by_soft_ramps(pyramid, plans, lane)
                done |= put_four(moments, ramps >> lane & 15, group, lane, out)
            if steep >> lane & 15:
                moments = _by_tents(pyramid, plans, lane, True)
            elif walked >> lane & 15:
                moments = _by_tents(pyramid, plans, lane, False)
            else:
                continue
            done |= put_four(moments, walked >> lane & 15, group, lane, out)
        waiting = enqueue(group, (1 << count) - 1 & ~done, to_cut, waiting)
        first += count
    return waiting


@inline
def _plan(
    pyramid: Record, group: Record, count: int, tolerance: float, sloped: bool, plans: Record
) -> tuple[int, int, int, Lanes]:
    """Bits of the lanes for ramps, for tents and for tents with moments, and their variances."""
    screen, levels = screen_of(group), finest_level(pyramid, plans)
    u = cell_span_of(axis_of(group, screen, 0, pyramid.wrap_u), screen, levels.width)
    v = cell_span_of(axis_of(group, screen, 1, pyramid.wrap_v), screen, levels.height)
    brightness, share = lanes_of(group.brightness), lanes_of(group.area)
    inverse, spread, allowed = inverse_of(screen, u, v), spread_of(screen), tolerance / brightness
    ramp_error = levels.roughness * levels.roughness * soft_ramp_gain(u, v, inverse)
    ramps = live_lanes(0 if sloped else count) & (ramp_error < 0.5 * allowed * allowed)
    straight = ~is_too_bent(spread, share, levels.contrast, allowed, sloped)
    ramps &= straight & suits_soft_ramps(screen, share, inverse)
    route = route_of(u, v, live_lanes(0), 1.0, ramps)
    ramps &= route.length <= MOST_STEPS
    note_soft_ramps(screen, inverse, plans)

    area, noise = inverse.pixel * share, ROUNDING_NOISE * levels.roughness * sqrt(share)
    if sloped:
        widest = absolute(inverse.dxdu) + absolute(inverse.dxdv)
        noise *= 1 + maximum(widest, absolute(inverse.dydu) + absolute(inverse.dydv))
    walked = (
        live_lanes(count) & straight & ~ramps & (route.length <= MOST_STEPS) & (area > LEAST_AREA)
    )
    walked &= noise < area * maximum(0.5 * allowed, FINEST_NOISE)

    # Perspective's weight is taken at the texels' centres, or left out if that is nearer the truth.
    per_texel = 3 * (absolute(inverse.tilt_u) + absolute(inverse.tilt_v))
    change = minimum(per_texel, 6 * spread)
    steep = walked if sloped else needs_slopes(change, levels.contrast, allowed)
    store(plans.tilts, 0, where(per_texel > 3 * spread, 0.0, 3 + 0 * spread))
    note_inverse(u, v, inverse, plans)
    note_places(u, v, plans)
    store(plans.u, 0, join(u.corners, v.corners))
    note_routes(route, walked | ramps, plans, 1.0)
    error = where(steep | ~walked, 0.0, 0.3 * SLOPE_GAIN * change * levels.contrast)
    variance = where(ramps, ramp_error, error * error) * (share * brightness * brightness)
    return bits(ramps), bits(walked), bits(walked & steep), variance


@inline
def _by_tents(pyramid: Record, plans: Record, first: int, with_moments: bool) -> Moments:
    """The moments of four footprints."""
    length, (u0, v0, u1, v1) = walk_length(plans, first), sides_of(plans, first)
    dudv, dvdu = slopes_of(u1 - u0, v1 - v0, UPRIGHT)
    centre_u = for_each_texel(plans.centre_u, first) - texel_numbers()
    centre_v, tilts = for_each_texel(plans.centre_v, first), for_each_texel(plans.tilts, first)
    tilt_u = tilts * for_each_texel(plans.tilt_u, first)
    tilt_v = tilts * for_each_texel(plans.tilt_v, first)

    # For the upper row of texels and then the lower: the weights of the mean and of two moments.
    weights, by_side = local_array(_WEIGHT_LANES, np.float32), local_array(480, np.float32)
    plain = by_u = by_v = no_sums()
    for done in range(0, length, LEG):
        count = lay_out(pyramid, plans, first, done, length, 0.0)
        for step in range(count):
            u, v = approach(plans, step)
            down = maximum(v, 0.0) - centre_v  # `NOWHERE` would magnify a weight that is rounding
            _weigh_sides(
                cut_to_row((u0 - u, v0 - v, u1 - u, v1 - v), dudv), dvdu, by_side, with_moments
            )
            for row in range(2):
                at, weight = 3 * row * _LEG_LANES + 16 * step, _over_sides(by_side, 3 * row)
                if with_moments:
                    along_u = _over_sides(by_side, 3 * row + 1) + weight * (u - centre_u)
                    along_v = _over_sides(by_side, 3 * row + 2) + weight * down
                    store(weights, at + _LEG_LANES, along_u)
                    store(weights, at + 2 * _LEG_LANES, along_v)
                else:
                    weight *= 1 + tilt_u * (u - centre_u) + tilt_v * (down + row)
                store(weights, at, weight)
        for row in range(2):
            if row:
                lay_out(pyramid, plans, first, done, length, 1.0)
            fields = weights[3 * row * _LEG_LANES :]
            plain = added(plain, plans, fields, count)
            if with_moments:
                by_u = added(by_u, plans, fields[_LEG_LANES:], count)
                by_v = added(by_v, plans, fields[2 * _LEG_LANES :], count)
    moments = normalised(plain, by_u, by_v, with_moments)
    return on_the_screen(plans, first, moments) if with_moments else moments


@inline
def _weigh_sides(
    segments: tuple[Lanes, Lanes, Lanes, Lanes], dvdu: Lanes, by_side: Singles, with_moments: bool
) -> None:
    """Note each side's part in six weights of each of a step's texels. Slot 0 is scratch.

    A texel has the x of the cell on its left, and the 1 − x of its own. Its moments are about its
    own column, and the row's top.
    """
    x0, ya, x1, yb = segments
    left = left_y = left_yy = left_u = left_uy = 0 * ya
    for slot in range(5):
        shift = 1 - slot
        one, x, xx, y, xy, xxy, yy, xyy = tent_moments((x0 + shift, ya, x1 + shift, yb), dvdu)
        both, lower = left + (one - x), left_y + (y - xy)
        store(by_side, 16 * slot, both - lower)
        store(by_side, 240 + 16 * slot, lower)
        left, left_y = x, xy
        if with_moments:
            both_u, lower_u = (x - xx) - left_u, (xy - xxy) - left_uy
            lower_v = left_yy + (yy - xyy)
            store(by_side, 80 + 16 * slot, both_u - lower_u)
            store(by_side, 160 + 16 * slot, lower - lower_v)
            store(by_side, 320 + 16 * slot, lower_u)
            store(by_side, 400 + 16 * slot, lower_v)
            left_u, left_uy, left_yy = x - xx, xy - xxy, xyy


@inline
def _over_sides(by_side: Singles, which: int) -> Lanes:
    """One of the six weights, in the lanes of the texels."""
    at = 80 * which
    a, b = load(by_side, at + 16, 16), load(by_side, at + 32, 16)
    return quarter_sums(a, b, load(by_side, at + 48, 16), load(by_side, at + 64, 16))
