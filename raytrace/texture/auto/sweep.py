"""Sum a group's footprints, each in the way that `planning` chose.

one_texel   the footprint lies in one texel
bilinear    it is smaller than a texel, and the texture interpolates
ramps       approximate coverage: see `ramps`
areas       exact coverage, with a linear weight at each texel's centre
moments     exact coverage and exact first moments
"""

import numpy as np

from raytrace.arrays import Record, Singles
from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import (
    Lanes,
    absolute,
    bits,
    double,
    local_array,
    maximum,
    shuffler,
    splat,
    store,
    trailing_zeros,
)
from raytrace.texture.auto.areas import by_areas
from raytrace.texture.auto.group import SIZE, lanes_of
from raytrace.texture.auto.patches import grid_of, lane_places, load_patch, summed, weigh
from raytrace.texture.auto.plans import Ways
from raytrace.texture.auto.ramps import by_ramps
from raytrace.texture.auto.walk import address_of, texel_from
from raytrace.texture.fragments import Moments, put_moments
from raytrace.texture.pyramid import fold

_q0, _q1, _q2, _q3 = (shuffler(range(4 * k, 4 * k + 4)) for k in range(4))
_reds = shuffler(range(0, 16, 4))


@inline
def sweep_group(pyramid: Record, plans: Record, ways: Ways, sloped: bool, out: Singles) -> int:
    """Write the moments of a group's fragments. Give a bit for each that is done."""
    done = ways.one_texel | ways.bilinear
    if ways.one_texel:
        _copy_texels(pyramid, plans, ways.one_texel, out)
    left = ways.bilinear
    while left:
        k, left = trailing_zeros(left), left & left - 1
        put_moments(out, k, _interpolated(pyramid, plans, k), splat(0.0, 4), splat(0.0, 4))
    for first in range(0, SIZE, 4):
        ramps, exact = ways.ramps >> first & 15, (ways.areas | ways.moments) >> first & 15
        if ramps and sloped:
            done |= _put(by_ramps(pyramid, plans, first, True), ramps, first, out)
        elif ramps:
            done |= _put(by_ramps(pyramid, plans, first, False), ramps, first, out)
        if ways.moments >> first & 15:
            done |= _put(by_areas(pyramid, plans, first, True), exact, first, out)
        elif exact:
            done |= _put(by_areas(pyramid, plans, first, False), exact, first, out)
    return done


@inline
def _put(moments: Moments, wanted: int, first: int, out: Singles) -> int:
    """Write those of four results that are wanted. Give their bits, but not for a NaN."""
    mean, along_x, along_y = moments
    if wanted & 1:
        put_moments(out, first, _q0(mean), _q0(along_x), _q0(along_y))
    if wanted & 2:
        put_moments(out, first + 1, _q1(mean), _q1(along_x), _q1(along_y))
    if wanted & 4:
        put_moments(out, first + 2, _q2(mean), _q2(along_x), _q2(along_y))
    if wanted & 8:
        put_moments(out, first + 3, _q3(mean), _q3(along_x), _q3(along_y))
    return (wanted & bits(_reds(mean) == _reds(mean))) << first


@inline
def _copy_texels(pyramid: Record, plans: Record, wanted: int, out: Singles) -> None:
    width, height = lanes_of(plans.width), lanes_of(plans.height)
    column = fold(lanes_of(plans.left), width, pyramid.wrap_u)
    row = fold(lanes_of(plans.top), height, pyramid.wrap_v)
    addresses = local_array(SIZE, np.int64)
    store(addresses, 0, address_of(lanes_of(plans.address), width, column, row))
    zero = splat(0.0, 4)
    while wanted:
        k, wanted = trailing_zeros(wanted), wanted & wanted - 1
        put_moments(out, k, double(texel_from(addresses[k])), zero, zero)


@inline
def _interpolated(pyramid: Record, plans: Record, k: int) -> Lanes:
    u, v = plans.point_u[k] - np.float32(0.5), plans.point_v[k] - np.float32(0.5)
    columns, rows = lane_places()
    left, top = np.floor(u), np.floor(v)
    grid = grid_of(pyramid, 0)
    texels = load_patch(grid, int(plans.left[k] + left), int(plans.top[k] + top), 0)
    across, down = 1 - absolute(columns - (u - left)), 1 - absolute(rows - (v - top))
    return summed(weigh(texels, maximum(across, 0.0) * maximum(down, 0.0)))
