"""The default integrator: exact texel coverage, sixteen texels at a time, on a coarse enough level.

An outline is scanned in bands of four rows, and a band in patches of 4 × 4 texels, one to a lane.
By Green's theorem, a texel's covered area is ∮ x dy round the outline after it has been pressed
into that texel's square. A side, pressed so, is at most three strokes:

        0               1
        +---------------+   a: where the side enters the texel's row, with x clamped to 0..1
      a o               |   b: where it leaves, clamped the same way
        |               |
      p o-._            |   a to p and q to b run along the square's walls,
        |   `-._        |   and p to q is the side itself
        +-------o-------+
               q b

Nothing is summed ahead of time, so a level is only its texels, and a very bright one spoils no
other's precision.
"""

import numpy as np

from raytrace.arrays import Record, Records, Singles
from raytrace.compiler.jit import inline, kernel
from raytrace.compiler.lanes import (
    Lanes,
    absolute,
    bits,
    double,
    highest,
    join,
    load,
    local_array,
    lowest,
    maximum,
    minimum,
    pack,
    pointer,
    roll,
    shuffler,
    single,
    splat,
    store,
    trailing_zeros,
    where,
)
from raytrace.texture.footprint import integrate_fragments
from raytrace.texture.outline import Outline
from raytrace.texture.pyramid import fold, texel_at

_COLUMNS = (0.0, 1.0, 2.0, 3.0) * 4
_ROWS = tuple(float(lane // 4) for lane in range(16))
_four_times = shuffler([0, 1, 2, 3] * 4)
_row_0, _row_1, _row_2, _row_3 = (shuffler(4 * r + i // 4 for i in range(16)) for r in range(4))
_low_8, _high_8 = shuffler(range(8)), shuffler(range(8, 16))
_low_4, _high_4 = shuffler(range(4)), shuffler(range(4, 8))


@kernel
def integrate_auto(
    table: Records,
    mappings: Records,
    fragments: Records,
    tolerance: float,
    sloped: bool,
    out: Singles,
) -> None:
    """An integrator: see `fragments`."""
    integrate_fragments(scan, table, mappings, fragments, tolerance, sloped, out)


@inline
def scan(
    pyramid: Record, level: int, outline: Outline, tilt_u: float, tilt_v: float, need_slopes: bool
) -> tuple[Lanes, Lanes, Lanes]:
    """The moments of a level over an outline: see `footprint`."""
    u0, v0 = outline.u, outline.v
    u1, v1 = roll(u0), roll(v0)
    du, dv = u1 - u0, v1 - v0
    dudv, dvdu = (
        where(absolute(dv) > 1e-12, du / dv, 0.0),
        where(absolute(du) > 1e-12, dv / du, 0.0),
    )
    sides = local_array(48, np.float32)
    store(sides, 32, single(join(dudv, dvdu)))

    # Sum differences from the middle texel, so that a constant comes out as itself.
    base = texel_at(pyramid, level, outline.centre_u, outline.centre_v)
    bases, width = _four_times(single(base)), pyramid.width[level]
    texels = pointer(pyramid.address[level], np.float32)
    columns, rows, zero = single(pack(_COLUMNS)), single(pack(_ROWS)), single(splat(0.0, 16))
    mean = along_u = along_v = splat(0.0, 8)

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

        starts = 4 * width * fold(pack((0, 1, 2, 3)) + band, pyramid.height[level], pyramid.wrap_v)
        offset_v = rows + (band - outline.centre_v)
        sum_0 = sum_u = sum_v = zero
        patch = start
        while patch < end:
            if clear_from <= patch <= clear_to:
                area, first_u, first_v = _cover_rows(top - band, bottom - band, outline.area)
            else:
                area, first_u, first_v = _cover(
                    sides, bits(crossing), columns + (patch - start), need_slopes
                )
            a, b, c, d = _load_patch(
                texels, starts, fold(pack((0, 1, 2, 3)) + patch, width, pyramid.wrap_u)
            )
            colours = a - bases, b - bases, c - bases, d - bases
            offset_u = columns + (patch - outline.centre_u)
            if need_slopes:
                sum_u += _weigh(colours, first_u + area * offset_u)
                sum_v += _weigh(colours, first_v + area * offset_v)
            else:
                area *= (1 + (tilt_u + tilt_v) / 2) + offset_u * tilt_u + offset_v * tilt_v
            sum_0 += _weigh(colours, area)
            patch += 4
        mean += _halved(sum_0)
        if need_slopes:
            along_u += _halved(sum_u)
            along_v += _halved(sum_v)
        band += 4
    scale = 1 / outline.area
    return base + _colour(mean) * scale, _colour(along_u) * scale, _colour(along_v) * scale


@inline
def _clamped(x: Lanes) -> Lanes:
    return minimum(maximum(x, 0.0), 1.0)


@inline
def _cover(
    sides: Singles, crossing: int, columns: Lanes, need_slopes: bool
) -> tuple[Lanes, Lanes, Lanes]:
    """The signed ∬1, ∬x and ∬y of the outline in each texel, from the texel's own corner."""
    rows = single(pack(_ROWS))
    area = first_x = first_y = single(splat(0.0, 16))
    while crossing:
        side = trailing_zeros(crossing)
        crossing &= crossing - 1
        dxdy, dydx = sides[32 + side], sides[40 + side]
        y0, y1 = sides[8 + side] - rows, sides[24 + side] - rows
        ya, yb = _clamped(y0), _clamped(y1)
        x0, x1 = (
            sides[side] - columns + (ya - y0) * dxdy,
            sides[16 + side] - columns + (yb - y1) * dxdy,
        )
        xa, xb = _clamped(x0), _clamped(x1)
        yp, yq = ya + (xa - x0) * dydx, yb + (xb - x1) * dydx

        # Integrate by parts, so that only the stroke from p to q is left to integrate along.
        run, middle, at_a, at_b = xb - xa, 0.5 * (yp + yq), xa * ya, xb * yb
        area += at_b - at_a - run * middle
        if need_slopes:
            rise = yq - yp
            sixth = rise * (1 / 6)
            first_x += xb * at_b - xa * at_a - run * ((xa + xb) * middle + run * sixth)
            first_y += yb * at_b - ya * at_a - run * (middle * middle + 0.5 * rise * sixth)
    return area, 0.5 * first_x, 0.5 * first_y


@inline
def _cover_rows(top: float, bottom: float, sign: float) -> tuple[Lanes, Lanes, Lanes]:
    """What `_cover` gives for a patch that is covered from side to side."""
    rows = single(pack(_ROWS))
    low, high = _clamped(top - rows), _clamped(bottom - rows)
    area = (high - low) * np.copysign(1.0, sign)
    return area, 0.5 * area, 0.5 * area * (low + high)


@inline
def _load_patch(
    texels: Singles, starts: Lanes, columns: Lanes
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Four rows of four texels."""
    if columns[3] - columns[0] == 3:
        at = starts + 4 * columns[0]
        return (
            load(texels, int(at[0]), 16),
            load(texels, int(at[1]), 16),
            load(texels, int(at[2]), 16),
            load(texels, int(at[3]), 16),
        )
    at = 4 * columns
    places = int(at[0]), int(at[1]), int(at[2]), int(at[3])
    return (
        _gather(texels, int(starts[0]), places),
        _gather(texels, int(starts[1]), places),
        _gather(texels, int(starts[2]), places),
        _gather(texels, int(starts[3]), places),
    )


@inline
def _gather(texels: Singles, start: int, places: tuple[int, int, int, int]) -> Lanes:
    a, b, c, d = places
    left = join(load(texels, start + a, 4), load(texels, start + b, 4))
    return join(left, join(load(texels, start + c, 4), load(texels, start + d, 4)))


@inline
def _weigh(colours: tuple[Lanes, Lanes, Lanes, Lanes], weights: Lanes) -> Lanes:
    a, b, c, d = colours
    return a * _row_0(weights) + b * _row_1(weights) + c * _row_2(weights) + d * _row_3(weights)


@inline
def _halved(sums: Lanes) -> Lanes:
    return double(_low_8(sums) + _high_8(sums))


@inline
def _colour(sums: Lanes) -> Lanes:
    return _low_4(sums) + _high_4(sums)
