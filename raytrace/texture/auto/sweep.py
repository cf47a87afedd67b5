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
from raytrace.compiler.lanes import Lanes, absolute, maximum, minimum, single, splat, total, where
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
            mean, along_u, along_v = _by_ramps(walk, plans, k, False)[0], zero, zero
        elif way == RAMPS:
            mean, along_u, along_v = _by_ramps(walk, plans, k, True)
        elif way == AREAS:
            mean, along_u, along_v = _exactly(walk, plans, k, False)
        else:
            mean, along_u, along_v = _exactly(walk, plans, k, True)
        along_x = plans.dxdu[k] * along_u + plans.dxdv[k] * along_v
        put_moments(out, k, mean, along_x, plans.dydu[k] * along_u + plans.dydv[k] * along_v)
        left |= np.isnan(mean[0]) << k  # it found no weight at all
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
    """A plan's walk in integers, which leaves the vector units free."""

    grid: Grid
    left: int
    top: int
    upright: bool  # whether it runs along v
    start: int  # how far aside the first step begins, in 65,536ths of a texel
    drift: int  # and how much further each next one does
    ahead: int  # from this footprint to a later one, in texels of memory


@inline
def _walk_of(pyramid: Record, plans: Record, k: int) -> _Walk:
    grid, j = grid_of(pyramid, int(plans.level[k])), min(k, GROUP - 2)
    gap = (plans.top[j + 1] - plans.top[j]) * grid.width + plans.left[j + 1] - plans.left[j]
    left, top, upright = int(plans.left[k]), int(plans.top[k]), plans.upright[k] > 0
    return _Walk(grid, left, top, upright, int(plans.start[k]), int(plans.drift[k]), 3 * int(gap))


@inline
def _first_aside(walk: _Walk, step: int) -> int:
    return (walk.start + step * walk.drift) >> 16


@inline
def _turned(walk: _Walk, a: Any, b: Any) -> tuple[Any, Any]:
    """From (u, v) to (along, aside), or back."""
    return (b, a) if walk.upright else (a, b)


@inline
def _patch_at(walk: _Walk, along: int, aside: int) -> Patch:
    left, top = _turned(walk, along, aside)
    return load_patch(walk.grid, walk.left + left, walk.top + top, walk.ahead)


@inline
def _ramp(plans: Record, side: int, along: Lanes, aside: Lanes) -> Lanes:
    return plans.ramp_aside[side] * aside + (plans.ramp_along[side] * along + plans.ramp_0[side])


@inline
def _between(plans: Record, side: int, along: Lanes, aside: Lanes) -> Lanes:
    """The share of each texel that lies between a side and the opposite one."""
    inside = minimum(_ramp(plans, side, along, aside), 1.0)
    return maximum(inside + minimum(_ramp(plans, side + 2 * GROUP, along, aside), 0.0), 0.0)


@inline
def _by_ramps(walk: _Walk, plans: Record, k: int, sloped: bool) -> Moments:
    sum_0 = sum_a = sum_b = weights = weights_a = weights_b = single(splat(0.0, 16))
    columns, rows = lane_places()
    along, aside_0 = _turned(walk, columns, rows)
    half = np.float32(0.5)
    middle_a, middle_b = _turned(walk, plans.centre_u[k] - half, plans.centre_v[k] - half)
    tilt_a, tilt_b = _turned(walk, plans.tilt_u[k], plans.tilt_v[k])
    at_origin = np.float32(1) + tilt_a * middle_a + tilt_b * middle_b
    for step in range(int(plans.steps[k])):
        first = _first_aside(walk, step)
        aside = aside_0 + first
        for turn in range(int(plans.across[k])):
            texels = _patch_at(walk, 4 * step, first + 4 * turn)
            cover = _between(plans, k, along, aside) * _between(plans, GROUP + k, along, aside)
            farther = (at_origin - tilt_a * along) - tilt_b * aside  # the centre's W, over this
            weight = where(cover > 0, cover / (farther * farther * farther), 0.0)
            weights += weight
            sum_0 += weigh(texels, weight)
            if sloped:
                weight = where(cover > 0, weight / farther, 0.0)
                by_a, by_b = weight * (along - middle_a), weight * (aside - middle_b)
                weights_a, weights_b = weights_a + by_a, weights_b + by_b
                sum_a, sum_b = sum_a + weigh(texels, by_a), sum_b + weigh(texels, by_b)
            aside += 4
        along += 4
    mean, first_a, first_b = _normalised((sum_0, sum_a, sum_b), (weights, weights_a, weights_b))
    along_u, along_v = _turned(walk, first_a, first_b)
    return mean, along_u, along_v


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
    (columns, rows), centre_u, centre_v = lane_places(), plans.centre_u[k], plans.centre_v[k]
    tilt_u, tilt_v = np.float32(3) * plans.tilt_u[k], np.float32(3) * plans.tilt_v[k]
    for step in range(int(plans.steps[k])):
        for turn in range(int(plans.across[k])):
            aside = _first_aside(walk, step) + 4 * turn
            texels, (left, top) = _patch_at(walk, 4 * step, aside), _turned(walk, 4 * step, aside)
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
    mean, along_u, along_v = _normalised((sum_0, sum_u, sum_v), (weights, weights_u, weights_v))
    if not sloped:
        return mean, splat(0.0, 4), splat(0.0, 4)
    return mean + tilt_u * along_u + tilt_v * along_v, along_u, along_v
