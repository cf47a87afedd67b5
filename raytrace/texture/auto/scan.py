"""Any outline's moments, with exact coverage: in bands of four rows, and each band in `patches`."""

import numpy as np

from raytrace.arrays import Record, Singles
from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import (
    Lanes,
    absolute,
    bits,
    clamped,
    highest,
    join,
    local_array,
    lowest,
    maximum,
    minimum,
    roll,
    single,
    splat,
    store,
    trailing_zeros,
    where,
)
from raytrace.texture.auto.patches import grid_of, lane_places, less, load_patch, summed, weigh
from raytrace.texture.coverage import NO_SLOPE, cover_side, slopes_of
from raytrace.texture.fragments import Moments
from raytrace.texture.outline import Outline
from raytrace.texture.pyramid import into_first_period, texel_at


@inline
def scan(
    pyramid: Record, level: int, outline: Outline, tilt_u: float, tilt_v: float, need_slopes: bool
) -> Moments:
    """The moments of a level over an outline: see `footprint`."""
    u0, v0 = outline.u, outline.v
    u1, v1 = roll(u0), roll(v0)
    dudv, dvdu = slopes_of(u1 - u0, v1 - v0, NO_SLOPE)
    sides = local_array(48, np.float32)  # eight each of x0, y0, x1, y1, dx/dy and dy/dx
    store(sides, 32, single(join(dudv, dvdu)))

    base = texel_at(pyramid, level, outline.centre_u, outline.centre_v)
    grid, (columns, rows) = grid_of(pyramid, level), lane_places()
    mean = along_u = along_v = splat(0.0, 4)
    top, bottom = lowest(v0), highest(v0)
    band = np.floor(top)
    while band < bottom:
        # Cut the sides to the band, and note them from its top left corner.
        va, vb = minimum(maximum(v0, band), band + 4), minimum(maximum(v1, band), band + 4)
        ua, ub = u0 + (va - v0) * dudv, u1 + (vb - v1) * dudv
        crossing = absolute(vb - va) > 0
        least, most = minimum(ua, ub), maximum(ua, ub)
        start = np.floor(lowest(where(crossing, least, np.inf)))
        end = highest(where(crossing, most, -np.inf))
        store(sides, 0, single(join(ua - start, va - band)))
        store(sides, 16, single(join(ub - start, vb - band)))
        clear_from, clear_to = np.inf, -np.inf
        if end - start > 16:  # a long band has patches that no side touches
            turn = (vb - va) * outline.area
            clear_from = highest(where(turn < 0, most, -np.inf))
            clear_to = lowest(where(turn > 0, least, np.inf)) - 4

        row = into_first_period(splat(band, 1), pyramid.height[level], pyramid.wrap_v)[0]
        shift = into_first_period(splat(start, 1), pyramid.width[level], pyramid.wrap_u)[0] - start
        offset_v = rows + (band - outline.centre_v)
        sum_0 = sum_u = sum_v = single(splat(0.0, 16))
        patch = start
        while patch < end:
            if clear_from <= patch <= clear_to:
                area, first_u, first_v = _cover_rows(top - band, bottom - band, outline.area)
            else:
                area, first_u, first_v = _cover(
                    sides, bits(crossing), columns + (patch - start), need_slopes
                )
            texels = less(load_patch(grid, int(patch + shift), int(row), 16), base)
            offset_u = columns + (patch - outline.centre_u)
            if need_slopes:
                sum_u += weigh(texels, first_u + area * offset_u)
                sum_v += weigh(texels, first_v + area * offset_v)
            else:
                area *= (1 + (tilt_u + tilt_v) / 2) + offset_u * tilt_u + offset_v * tilt_v
            sum_0 += weigh(texels, area)
            patch += 4
        mean += summed(sum_0)
        if need_slopes:
            along_u += summed(sum_u)
            along_v += summed(sum_v)
        band += 4
    scale = 1 / outline.area
    return base + mean * scale, along_u * scale, along_v * scale


@inline
def _cover(sides: Singles, crossing: int, columns: Lanes, need_slopes: bool) -> Moments:
    """The signed ∬1, ∬x and ∬y of the outline in each texel, from the texel's own corner."""
    _, rows = lane_places()
    area = first_x = first_y = single(splat(0.0, 16))
    while crossing:
        k = trailing_zeros(crossing)
        crossing &= crossing - 1
        x0, y0 = sides[k] - columns, sides[8 + k] - rows
        x1, y1 = sides[16 + k] - columns, sides[24 + k] - rows
        more, more_x, more_y = cover_side((x0, y0, x1, y1), sides[32 + k], sides[40 + k])
        area += more
        if need_slopes:
            first_x, first_y = first_x + more_x, first_y + more_y
    return area, first_x, first_y


@inline
def _cover_rows(top: float, bottom: float, sign: float) -> Moments:
    """What `_cover` gives for a patch that is covered from side to side."""
    _, rows = lane_places()
    low, high = clamped(top - rows), clamped(bottom - rows)
    area = (high - low) * np.copysign(1.0, sign)
    return area, 0.5 * area, 0.5 * area * (low + high)
