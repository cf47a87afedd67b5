"""Sum the footprints that `quads` has planned, a patch at a time.

ONE_TEXEL   the footprint lies in one texel
RAMPS       a side covers a texel by a linear ramp in its distance. That is exact for a side
            along a row or column, and close for others; corners multiply. Each texel is weighed
            at its centre, by the true Jacobian. A quarter of the cost of the next two
AREAS       exact coverage, with a linear weight at each texel's centre
MOMENTS     exact coverage and exact first moments
"""

import numpy as np

from raytrace.arrays import Record, Singles
from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import Lanes, maximum, single, splat, total
from raytrace.texture.fragments import put_moments
from raytrace.texture.patches import clamped, cover_side, lane_places, load_patch, summed, weigh
from raytrace.texture.pyramid import texel_at
from raytrace.texture.quads import AREAS, GENERAL, ONE_TEXEL, RAMPS

Moments = tuple[Lanes, Lanes, Lanes]


@inline
def sweep_group(pyramid: Record, plans: Record, count: int, sloped: bool, out: Singles) -> int:
    """Write the moments of a group's fragments. Give a bit for each that is left undone."""
    left, zero = 0, splat(0.0, 4)
    for k in range(count):
        way, level = plans.way[k], int(plans.level[k])
        if way == GENERAL:
            left |= 1 << k
            continue
        if way == ONE_TEXEL:
            put_moments(out, k, texel_at(pyramid, level, plans.left[k], plans.top[k]), zero, zero)
            continue
        if way == RAMPS and not sloped:
            put_moments(out, k, _by_ramps(pyramid, level, plans, k, np.bool_(False))[0], zero, zero)
            continue
        if way == RAMPS:
            mean, along_u, along_v = _by_ramps(pyramid, level, plans, k, np.bool_(True))
        elif way == AREAS:
            mean, along_u, along_v = _exactly(pyramid, level, plans, k, np.bool_(False))
        else:
            mean, along_u, along_v = _exactly(pyramid, level, plans, k, np.bool_(True))
        along_x = plans.dxdu[k] * along_u + plans.dxdv[k] * along_v
        put_moments(out, k, mean, along_x, plans.dydu[k] * along_u + plans.dydv[k] * along_v)
    return left


@inline
def _corner_of_patch(plans: Record, k: int, step: int, aside: int) -> tuple[np.float32, np.float32]:
    i, j = np.float32(step), np.float32(aside)
    u = np.floor(plans.start_u[k] + i * plans.step_u[k]) + j * plans.next_u[k]
    return u, np.floor(plans.start_v[k] + i * plans.step_v[k]) + j * (
        np.float32(4) - plans.next_u[k]
    )


@inline
def _ramp(plans: Record, side: int, u: Lanes, v: Lanes) -> Lanes:
    return clamped(plans.ramp_u[side] * u + (plans.ramp_v[side] * v + plans.ramp_0[side]))


@inline
def _by_ramps(pyramid: Record, level: int, plans: Record, k: int, sloped: bool) -> Moments:
    columns, rows = lane_places()
    sum_0 = sum_u = sum_v = weights = weights_u = weights_v = single(splat(0.0, 16))
    middle_u, middle_v = plans.centre_u[k] - np.float32(0.5), plans.centre_v[k] - np.float32(0.5)
    tilt_u, tilt_v = plans.tilt_u[k], plans.tilt_v[k]
    at_origin = np.float32(1) + tilt_u * middle_u + tilt_v * middle_v
    for step in range(int(plans.steps[k])):
        for aside in range(int(plans.across[k])):
            left, top = _corner_of_patch(plans, k, step, aside)
            texels = load_patch(pyramid, level, plans.left[k] + left, plans.top[k] + top)
            u, v = columns + left, rows + top
            between = _ramp(plans, k, u, v) + _ramp(plans, 16 + k, u, v) - 1
            weight = between * (_ramp(plans, 8 + k, u, v) + _ramp(plans, 24 + k, u, v) - 1)
            nearer = 1 / maximum(at_origin - tilt_u * u - tilt_v * v, 0.1)  # W, over the centre's
            weight *= nearer * nearer * nearer
            weights += weight
            sum_0 += weigh(texels, weight)
            if sloped:
                weight *= nearer
                by_u, by_v = weight * (u - middle_u), weight * (v - middle_v)
                weights_u, weights_v = weights_u + by_u, weights_v + by_v
                sum_u, sum_v = sum_u + weigh(texels, by_u), sum_v + weigh(texels, by_v)
    scale = 1 / np.float64(total(weights))
    mean = summed(sum_0) * scale
    along_u, along_v = (
        summed(sum_u) - mean * total(weights_u),
        summed(sum_v) - mean * total(weights_v),
    )
    return mean, along_u * scale, along_v * scale


@inline
def _side(plans: Record, start: int, end: int, u: Lanes, v: Lanes) -> Moments:
    x0, y0, x1, y1 = plans.u[start] - u, plans.v[start] - v, plans.u[end] - u, plans.v[end] - v
    return cover_side(x0, y0, x1, y1, plans.dudv[start], plans.dvdu[start])


@inline
def _exactly(pyramid: Record, level: int, plans: Record, k: int, sloped: bool) -> Moments:
    columns, rows = lane_places()
    sum_0 = sum_u = sum_v = weights = weights_u = weights_v = single(splat(0.0, 16))
    centre_u, centre_v = plans.centre_u[k], plans.centre_v[k]
    tilt_u, tilt_v = np.float32(3) * plans.tilt_u[k], np.float32(3) * plans.tilt_v[k]
    for step in range(int(plans.steps[k])):
        for aside in range(int(plans.across[k])):
            left, top = _corner_of_patch(plans, k, step, aside)
            texels = load_patch(pyramid, level, plans.left[k] + left, plans.top[k] + top)
            u, v = columns + left, rows + top
            a, b = _side(plans, k, 8 + k, u, v), _side(plans, 8 + k, 16 + k, u, v)
            c, d = _side(plans, 16 + k, 24 + k, u, v), _side(plans, 24 + k, k, u, v)
            weight = (a[0] + b[0]) + (c[0] + d[0])
            if sloped:
                by_u = 0.5 * ((a[1] + b[1]) + (c[1] + d[1])) + weight * (u - centre_u)
                by_v = 0.5 * ((a[2] + b[2]) + (c[2] + d[2])) + weight * (v - centre_v)
                weights_u, weights_v = weights_u + by_u, weights_v + by_v
                sum_u, sum_v = sum_u + weigh(texels, by_u), sum_v + weigh(texels, by_v)
            else:
                weight *= 1 + tilt_u * (u + 0.5 - centre_u) + tilt_v * (v + 0.5 - centre_v)
            weights += weight
            sum_0 += weigh(texels, weight)
    scale = 1 / np.float64(total(weights))
    mean = summed(sum_0) * scale
    if not sloped:
        return mean, splat(0.0, 4), splat(0.0, 4)
    along_u = (summed(sum_u) - mean * total(weights_u)) * scale
    along_v = (summed(sum_v) - mean * total(weights_v)) * scale
    return mean + tilt_u * along_u + tilt_v * along_v, along_u, along_v
