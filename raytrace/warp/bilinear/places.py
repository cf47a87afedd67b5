"""Where a group of eight pixels in a row lies on the image, from a matrix or from maps.

Each function gives `Places`, in OpenCV's coordinates: texel centres are whole numbers.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from raytrace.arrays import Floats
from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import (
    Lanes,
    absolute,
    bits,
    load,
    maximum,
    pack,
    shuffler,
    single,
    splat,
    where,
)
from raytrace.warp.bilinear.job import ALL, GROUP
from raytrace.warp.bilinear.numbers import converted
from raytrace.warp.differences import MapRows

EVEN = 1 / 32  # steps that change by a smaller share than this are a slope, and no jump

_CENTRES = tuple(lane + 0.5 for lane in range(GROUP))
_from_left = shuffler([0, *range(GROUP - 1)])
_from_right = shuffler([*range(1, GROUP), GROUP - 1])


class Places(NamedTuple):
    """Nothing is promised of a pixel that is in neither of the two bit sets."""

    u: Lanes  # NaN where there is no place
    v: Lanes
    span_u: Lanes  # in float32: at least the width of the footprint's bounding box
    span_v: Lanes
    narrow: int  # the pixels that certainly do not shrink the image, or have no place on it
    wide: int  # and those that certainly shrink it


@inline
def matrix_places(matrix: Floats, left: int, top: int, widest: float) -> Places:
    if is_affine(matrix):
        return _affine_places(matrix, left, top, widest)
    return _perspective_places(matrix, left, top, widest)


@inline
def _affine_places(matrix: Floats, left: int, top: int, widest: float) -> Places:
    (a, b, c), (d, e, f) = matrix_row(matrix, 0), matrix_row(matrix, 1)
    x, y = pack(_CENTRES) + left, top + 0.5
    span_u, span_v = single(splat(abs(a) + abs(b), GROUP)), single(splat(abs(d) + abs(e), GROUP))
    narrow = ALL if max(a * a + b * b, d * d + e * e) <= widest * widest else 0
    u, v = a * x + (b * y + c - 0.5), d * x + (e * y + f - 0.5)
    return Places(u, v, span_u, span_v, narrow, ALL ^ narrow)


@inline
def _perspective_places(matrix: Floats, left: int, top: int, widest: float) -> Places:
    (a, b, c), (d, e, f), (g, h, k) = (
        matrix_row(matrix, 0),
        matrix_row(matrix, 1),
        matrix_row(matrix, 2),
    )
    x, y = pack(_CENTRES) + left, top + 0.5
    w = g * x + (h * y + k)
    scale = 1 / w
    u, v = (a * x + (b * y + c)) * scale, (d * x + (e * y + f)) * scale
    dudx, dudy = single((a - u * g) * scale), single((b - u * h) * scale)
    dvdx, dvdy = single((d - v * g) * scale), single((e - v * h) * scale)
    widths = maximum(dudx * dudx + dudy * dudy, dvdx * dvdx + dvdy * dvdy)
    fits = bits(widths <= widest * widest)

    # Within a pixel, w changes by up to `spread`. That bounds how it bends, if w is twice that.
    spread = 0.5 * (abs(g) + abs(h))
    stretch = single(1 + 2 * spread * scale)
    span_u = stretch * (absolute(dudx) + absolute(dudy))
    span_v = stretch * (absolute(dvdx) + absolute(dvdy))
    in_front, behind = bits(w > 2 * spread), w <= -spread
    narrow, wide = in_front & fits | bits(behind), in_front & ~fits
    return Places(where(behind, np.nan, u - 0.5), v - 0.5, span_u, span_v, narrow, wide)


@inline
def map_places(maps: MapRows, left: int, top: int, widest: float) -> Places:
    """The larger of the steps to two neighbours stands for a slope, to be on the safe side."""
    (height, width), row = maps.x.shape, top - maps.top
    at = row * width + left
    above, below = at - width if row else at, at + width if row + 1 < height else at
    u, v = load(maps.x, at, GROUP), load(maps.y, at, GROUP)
    dudx, bend_ux = _step(u, *_beside(maps.x, u, at, left, width))
    dvdx, bend_vx = _step(v, *_beside(maps.y, v, at, left, width))
    dudy, bend_uy = _step(u, load(maps.x, above, GROUP), load(maps.x, below, GROUP))
    dvdy, bend_vy = _step(v, load(maps.y, above, GROUP), load(maps.y, below, GROUP))
    width_u, width_v, limit = dudx * dudx + dudy * dudy, dvdx * dvdx + dvdy * dvdy, widest * widest
    narrow, wide = bits((width_u <= limit) & (width_v <= limit)), 0
    if narrow != ALL:
        narrow |= ALL ^ bits(u == u)
        even_x = bend_ux + bend_vx <= EVEN * (dudx + dvdx)
        even_y = bend_uy + bend_vy <= EVEN * (dudy + dvdy)
        wide = bits(even_x & even_y & (maximum(width_u, width_v) > limit * (1 + 4 * EVEN)))
    span_u, span_v = converted(dudx + dudy, np.float32), converted(dvdx + dvdy, np.float32)
    return Places(u, v, span_u, span_v, narrow, wide)


@inline
def _beside(
    values: NDArray[Any], here: Lanes, at: int, left: int, width: int
) -> tuple[Lanes, Lanes]:
    """The values to the left and right of a group's. At a row's ends, they are the pixel's own."""
    before = load(values, at - 1, GROUP) if left > 0 else _from_left(here)
    return before, load(values, at + 1, GROUP) if left + GROUP < width else _from_right(here)


@inline
def _step(here: Lanes, before: Lanes, after: Lanes) -> tuple[Lanes, Lanes]:
    """The larger step, and the change between the two.

    Where a neighbour is missing, the step is the other one or NaN, and the change is NaN.
    """
    back, forward = here - before, after - here
    return maximum(absolute(back), absolute(forward)), absolute(forward - back)


@inline
def is_affine(matrix: Floats) -> bool:
    return matrix_row(matrix, 2) == (0.0, 0.0, 1.0)


@inline
def matrix_row(matrix: Floats, row: int) -> tuple[float, float, float]:
    return matrix[row, 0], matrix[row, 1], matrix[row, 2]
