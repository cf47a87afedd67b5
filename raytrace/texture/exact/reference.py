"""Texel by texel, in float64, with cut texels clipped: what the faster integrators must equal.

There are two scans, which give the same image.

    integrate_reference     finds where each row enters and leaves the outline, and adds that span
    integrate_bounding_box  tests each texel under the bounding box against each side, as published

The first is `method = "reference"`. The second is what the quadtree's published time refers to.
"""

import numpy as np

from raytrace.arrays import Record, Records, Singles
from raytrace.compiler.jit import inline, kernel
from raytrace.compiler.lanes import (
    Lanes,
    bits,
    double,
    highest,
    load,
    lowest,
    minimum,
    pack,
    pointer,
    roll,
    shuffler,
    splat,
    total,
    trailing_zeros,
)
from raytrace.geometry.polygon import bounds
from raytrace.texture.coverage import added, cover_side
from raytrace.texture.exact.sides import Sides, half_planes, sides_from, spans
from raytrace.texture.footprint import integrate_fragments
from raytrace.texture.fragments import Moments
from raytrace.texture.outline import Outline
from raytrace.texture.pyramid import REPEAT, fold

OUTSIDE, CUT, WHOLE = range(3)
_TEXEL_OF_LANE = tuple(float(lane // 4) for lane in range(16))
_SIXTEEN = tuple(map(float, range(16)))
_first, _second, _third, _fourth = (shuffler(range(4 * n, 4 * n + 4)) for n in range(4))


@kernel
def integrate_reference(
    table: Records, mappings: Records, fragments: Records, sloped: bool, out: Singles
) -> None:
    """An integrator: see `fragments`."""
    integrate_fragments(_scan_spans, table, mappings, fragments, sloped, out)


@kernel
def integrate_bounding_box(
    table: Records, mappings: Records, fragments: Records, sloped: bool, out: Singles
) -> None:
    """An integrator: see `fragments`."""
    integrate_fragments(_scan_box, table, mappings, fragments, sloped, out)


@inline
def _scan_spans(
    pyramid: Record, level: int, outline: Outline, tilt_u: float, tilt_v: float, need_slopes: bool
) -> Moments:
    sides, zero = sides_from(outline.u, outline.v, outline.area), pack((0, 0, 0, 0))
    sums = zero, zero, zero
    for row in range(int(np.floor(lowest(sides.v))), int(np.ceil(highest(sides.v)))):
        start, full_from, full_to, end = spans(sides, row, row + 1)
        texels = _row_of(pyramid, row)
        column = np.floor(start)
        while column < end:
            at, step, count = _run_from(pyramid, column, end)
            done = 0
            while done < count:
                whole = int(min(full_to - column, count - done)) if column >= full_from else 0
                if whole > 0:
                    part = _whole_texels(texels, at + step * done, step, whole)
                else:
                    part = _cut_texel(texels, at + step * done, sides, column, row)
                sums = added(sums, _about_centre(part, column, row, outline))
                done, column = done + max(whole, 1), column + max(whole, 1)
    return _means(sums, outline)


@inline
def _scan_box(
    pyramid: Record, level: int, outline: Outline, tilt_u: float, tilt_v: float, need_slopes: bool
) -> Moments:
    sides, zero = sides_from(outline.u, outline.v, outline.area), pack((0, 0, 0, 0))
    sums = zero, zero, zero
    left, top, right, bottom = bounds(sides.u, sides.v)
    a, b, c = half_planes(sides)
    c += minimum(a, 0.0) + minimum(b, 0.0)  # at a texel's outermost corner; 1 more at its innermost
    for row in range(int(np.floor(top)), int(np.ceil(bottom))):
        texels, column = _row_of(pyramid, row), np.floor(left)
        while column < right:
            at, step, count = _run_from(pyramid, column, right)
            done = 0
            while done < count:
                kind, length = _test_texels(a, a * column + b * row + c, count - done)
                if kind == WHOLE:
                    part = _whole_texels(texels, at + step * done, step, length)
                    sums = added(sums, _about_centre(part, column, row, outline))
                elif kind == CUT:
                    part = _cut_texel(texels, at + step * done, sides, column, row)
                    sums = added(sums, _about_centre(part, column, row, outline))
                done, column = done + length, column + length
    return _means(sums, outline)


@inline
def _test_texels(a: Lanes, c: Lanes, count: int) -> tuple[int, int]:
    """Test texels 0, 1, … against the sides a·i + c ≥ 0, sixteen at a time.

    Gives the kind of the first, and how many in a row are of that kind; cut ones come singly.
    """
    first = lowest(c)
    if -1 < first < 0:
        return CUT, 1
    kind, low, high = (WHOLE, 0.0, np.inf) if first >= 0 else (OUTSIDE, -np.inf, -1.0)
    has_more = bits((c == 1) & (a == 0)) >> 4 != 0b1111  # than four sides
    for done in range(0, count, 16):
        i = pack(_SIXTEEN) + done
        least = _least_of_four(a, c, 0, i)
        if has_more:
            least = minimum(least, _least_of_four(a, c, 4, i))
        others = bits((least < low) | (least > high))
        if others != 0:
            return kind, min(done + trailing_zeros(others), count)
    return kind, count


@inline
def _least_of_four(a: Lanes, c: Lanes, side: int, i: Lanes) -> Lanes:
    least = minimum(a[side] * i + c[side], a[side + 1] * i + c[side + 1])
    return minimum(least, minimum(a[side + 2] * i + c[side + 2], a[side + 3] * i + c[side + 3]))


@inline
def _row_of(pyramid: Record, row: int) -> Singles:
    row = int(fold(pack((row,)), pyramid.height[0], pyramid.wrap_v)[0])
    return pointer(pyramid.address[0] + 16 * row * int(pyramid.width[0]), np.float32)


@inline
def _run_from(pyramid: Record, column: float, end: float) -> tuple[int, int, int]:
    """The image's column for this one, ±1 for the next, and how many follow within the repeat."""
    width = pyramid.width[0]
    repeat = np.floor((column + 0.5) / width)
    offset = column - repeat * width
    count = int(min(width - offset, np.ceil(end) - column))
    if pyramid.wrap_u != REPEAT and int(repeat) & 1:
        return int(width - 1 - offset), -1, count
    return int(offset), 1, count


@inline
def _whole_texels(texels: Singles, at: int, step: int, count: int) -> Moments:
    """The moments of a run of texels, about its top left corner."""
    first = at if step > 0 else at - count + 1
    fours = by_place = splat(0.0, 16)
    places = pack(_TEXEL_OF_LANE) + 0.5
    for i in range(0, count - 3, 4):
        colours = double(load(texels, 4 * (first + i), 16))
        fours += colours
        by_place += colours * places
        places += 4
    colour, along = _colour(fours), _colour(by_place)
    for i in range(count - count % 4, count):
        texel = double(load(texels, 4 * (first + i), 4))
        colour += texel
        along += texel * (i + 0.5)
    return colour, along if step > 0 else count * colour - along, 0.5 * colour


@inline
def _cut_texel(texels: Singles, at: int, sides: Sides, column: float, row: int) -> Moments:
    """The moments of the part of a texel that is inside, about its top left corner."""
    x, y = sides.u - column, sides.v - row
    area, first_x, first_y = cover_side((x, y, roll(x), roll(y)), sides.dudv, sides.dvdu)
    colour = double(load(texels, 4 * at, 4)) * sides.sign
    return colour * total(area), colour * total(first_x), colour * total(first_y)


@inline
def _about_centre(part: Moments, column: float, row: int, outline: Outline) -> Moments:
    colour, along_u, along_v = part
    along_u += (column - outline.centre_u) * colour
    return colour, along_u, along_v + (row - outline.centre_v) * colour


@inline
def _means(sums: Moments, outline: Outline) -> Moments:
    scale = 1 / abs(outline.area)
    return sums[0] * scale, sums[1] * scale, sums[2] * scale


@inline
def _colour(fours: Lanes) -> Lanes:
    return _first(fours) + _second(fours) + _third(fours) + _fourth(fours)
