"""Sum the footprints that `quads` has planned, a patch at a time.

ONE_TEXEL   the footprint lies in one texel
BILINEAR    it is smaller than a texel, and the texture interpolates
RAMPS       a side covers a texel by a linear ramp in its distance. That is exact for a side
            along a row or column, and close for others; corners multiply. Each texel is weighed
            at its centre, by the true Jacobian. A quarter of the cost of the next two
AREAS       exact coverage, with a linear weight at each texel's centre
MOMENTS     exact coverage and exact first moments
"""

from typing import Any, NamedTuple

import numpy as np

from raytrace.arrays import Record, Singles
from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import Lanes, absolute, maximum, minimum, single, splat, total
from raytrace.texture.auto.group import GROUP
from raytrace.texture.auto.patches import (
    Grid,
    Patch,
    cover_side,
    grid_of,
    lane_places,
    load_patch,
    summed,
    weigh,
)
from raytrace.texture.auto.quads import AREAS, BILINEAR, GENERAL, ONE_TEXEL, RAMPS
from raytrace.texture.fragments import put_moments
from raytrace.texture.pyramid import texel_at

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
        if way == BILINEAR:
            put_moments(out, k, _interpolated(pyramid, plans, k), zero, zero)
            continue
        walk = _walk_of(pyramid, plans, k)
        if way == RAMPS and not sloped:
            put_moments(out, k, _by_ramps(walk, plans, k, False)[0], zero, zero)
            continue
        if way == RAMPS:
            mean, along_u, along_v = _by_ramps(walk, plans, k, True)
        elif way == AREAS:
            mean, along_u, along_v = _exactly(walk, plans, k, False)
        else:
            mean, along_u, along_v = _exactly(walk, plans, k, True)
        along_x = plans.dxdu[k] * along_u + plans.dxdv[k] * along_v
        put_moments(out, k, mean, along_x, plans.dydu[k] * along_u + plans.dydv[k] * along_v)
    return left


@inline
def _interpolated(pyramid: Record, plans: Record, k: int) -> Lanes:
    u, v = plans.point_u[k] - np.float32(0.5), plans.point_v[k] - np.float32(0.5)
    columns, rows = lane_places()
    left, top = np.floor(u), np.floor(v)
    grid = grid_of(pyramid, 0)
    texels = load_patch(grid, int(plans.left[k] + left), int(plans.top[k] + top), 0)
    across, down = 1 - absolute(columns - (u - left)), 1 - absolute(rows - (v - top))
    return summed(weigh(texels, maximum(across, 0.0) * maximum(down, 0.0)))


class _Walk(NamedTuple):
    """A plan's walk in integers, which leaves the vector units free. Steps are in 65,536ths."""

    grid: Grid
    left: int
    top: int
    start_u: int
    start_v: int
    step_u: int
    step_v: int
    next_u: int
    ahead: int  # from this footprint to a later one, in texels of memory


@inline
def _walk_of(pyramid: Record, plans: Record, k: int) -> _Walk:
    grid, j = grid_of(pyramid, int(plans.level[k])), min(k, GROUP - 2)
    gap = (plans.top[j + 1] - plans.top[j]) * grid.width + plans.left[j + 1] - plans.left[j]
    one = np.float32(1 << 16)
    start_u, start_v = int(plans.start_u[k] * one), int(plans.start_v[k] * one)
    step_u, step_v = int(plans.step_u[k] * one), int(plans.step_v[k] * one)
    left, top, next_u = int(plans.left[k]), int(plans.top[k]), int(plans.next_u[k])
    return _Walk(grid, left, top, start_u, start_v, step_u, step_v, next_u, 2 * int(gap))


@inline
def _patch_on(walk: _Walk, step: int, aside: int) -> tuple[Patch, Lanes, Lanes]:
    """A patch of a walk, and the corners of its texels."""
    left = ((walk.start_u + step * walk.step_u) >> 16) + aside * walk.next_u
    top = ((walk.start_v + step * walk.step_v) >> 16) + aside * (4 - walk.next_u)
    columns, rows = lane_places()
    texels = load_patch(walk.grid, walk.left + left, walk.top + top, walk.ahead)
    return texels, columns + left, rows + top


@inline
def _ramp_of(plans: Record, side: int) -> tuple[float, float, float]:
    return plans.ramp_u[side], plans.ramp_v[side], plans.ramp_0[side]


@inline
def _between(one: Any, opposite: Any, u: Lanes, v: Lanes) -> Lanes:
    """The share of each texel that lies between two opposite sides."""
    inside = minimum(one[0] * u + (one[1] * v + one[2]), 1.0)
    beyond = minimum(opposite[0] * u + (opposite[1] * v + (opposite[2] - np.float32(1))), 0.0)
    return maximum(inside + beyond, 0.0)


@inline
def _by_ramps(walk: _Walk, plans: Record, k: int, sloped: bool) -> Moments:
    sum_0 = sum_u = sum_v = weights = weights_u = weights_v = single(splat(0.0, 16))
    middle_u, middle_v = plans.centre_u[k] - np.float32(0.5), plans.centre_v[k] - np.float32(0.5)
    tilt_u, tilt_v = plans.tilt_u[k], plans.tilt_v[k]
    at_origin = np.float32(1) + tilt_u * middle_u + tilt_v * middle_v
    a, b = _ramp_of(plans, k), _ramp_of(plans, 8 + k)
    c, d = _ramp_of(plans, 16 + k), _ramp_of(plans, 24 + k)
    for step in range(int(plans.steps[k])):
        for aside in range(int(plans.across[k])):
            texels, u, v = _patch_on(walk, step, aside)
            nearer = 1 / maximum(at_origin - tilt_u * u - tilt_v * v, 0.1)  # W, over the centre's
            weight = (_between(a, c, u, v) * _between(b, d, u, v)) * (nearer * nearer * nearer)
            weights += weight
            sum_0 += weigh(texels, weight)
            if sloped:
                weight *= nearer
                by_u, by_v = weight * (u - middle_u), weight * (v - middle_v)
                weights_u, weights_v = weights_u + by_u, weights_v + by_v
                sum_u, sum_v = sum_u + weigh(texels, by_u), sum_v + weigh(texels, by_v)
    return _normalised((sum_0, sum_u, sum_v), (weights, weights_u, weights_v))


@inline
def _normalised(sums: Moments, weights: Moments) -> Moments:
    """The mean, and the moments about the weights' own centre, which a constant does not have."""
    scale = 1 / np.float64(total(weights[0]))
    mean = summed(sums[0]) * scale
    along_u = (summed(sums[1]) - mean * total(weights[1])) * scale
    return mean, along_u, (summed(sums[2]) - mean * total(weights[2])) * scale


@inline
def _side(plans: Record, start: int, end: int, u: Lanes, v: Lanes) -> Moments:
    x0, y0, x1, y1 = plans.u[start] - u, plans.v[start] - v, plans.u[end] - u, plans.v[end] - v
    return cover_side(x0, y0, x1, y1, plans.dudv[start], plans.dvdu[start])


@inline
def _exactly(walk: _Walk, plans: Record, k: int, sloped: bool) -> Moments:
    sum_0 = sum_u = sum_v = weights = weights_u = weights_v = single(splat(0.0, 16))
    centre_u, centre_v = plans.centre_u[k], plans.centre_v[k]
    tilt_u, tilt_v = np.float32(3) * plans.tilt_u[k], np.float32(3) * plans.tilt_v[k]
    for step in range(int(plans.steps[k])):
        for aside in range(int(plans.across[k])):
            texels, u, v = _patch_on(walk, step, aside)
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
    mean, along_u, along_v = _normalised((sum_0, sum_u, sum_v), (weights, weights_u, weights_v))
    if not sloped:
        return mean, splat(0.0, 4), splat(0.0, 4)
    return mean + tilt_u * along_u + tilt_v * along_v, along_u, along_v
