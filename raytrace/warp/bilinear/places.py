"""Where a group of eight pixels in a row lies on the image, from a matrix or from maps.

Each function gives `Places`, in OpenCV's coordinates: texel centres are whole numbers.
"""

from typing import NamedTuple

import numpy as np

from raytrace.arrays import Floats
from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import Lanes, absolute, bits, load, maximum, pack, single, splat, where
from raytrace.warp.bilinear.job import ALL, GROUP
from raytrace.warp.bilinear.numbers import converted
from raytrace.warp.differences import MapRows

_CENTRES = tuple(lane + 0.5 for lane in range(GROUP))


class Places(NamedTuple):
    """A pixel is `known` if it certainly does not shrink the image, or has no place on it."""

    u: Lanes  # NaN where there is no place
    v: Lanes
    span_u: Lanes  # in float32: at least the width of the footprint's bounding box
    span_v: Lanes
    known: int  # a bit for each pixel


@inline
def affine_places(matrix: Floats, left: int, top: int, widest: float) -> Places:
    (a, b, c), (d, e, f) = matrix_row(matrix, 0), matrix_row(matrix, 1)
    x, y = pack(_CENTRES) + left, top + 0.5
    span_u, span_v = single(splat(abs(a) + abs(b), GROUP)), single(splat(abs(d) + abs(e), GROUP))
    known = ALL if max(a * a + b * b, d * d + e * e) <= widest * widest else 0
    return Places(a * x + (b * y + c - 0.5), d * x + (e * y + f - 0.5), span_u, span_v, known)


@inline
def perspective_places(matrix: Floats, left: int, top: int, widest: float) -> Places:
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
    spread = 0.5 * (abs(g) + abs(h))  # of w, from a pixel's centre to its corners
    known = bits(widths <= widest * widest) & bits(w > spread)
    span_u, span_v = absolute(dudx) + absolute(dudy), absolute(dvdx) + absolute(dvdy)
    if known == ALL:
        return Places(u - 0.5, v - 0.5, span_u, span_v, known)
    behind = w <= -spread
    return Places(where(behind, np.nan, u - 0.5), v - 0.5, span_u, span_v, known | bits(behind))


@inline
def map_places(maps: MapRows, left: int, top: int, widest: float) -> Places:
    """The larger of the steps to the two neighbours stands for each slope, to be on the safe side.

    At the end of a row the neighbour is in another row. That looks like a jump, as it should.
    """
    (height, width), row = maps.x.shape, top - maps.top
    at = row * width + left
    above, below = at - width if row else at, at + width if row + 1 < height else at
    has_neighbours = 0 < at < maps.x.size - GROUP
    before, after = (at - 1, at + 1) if has_neighbours else (at, at)
    u, v = load(maps.x, at, GROUP), load(maps.y, at, GROUP)
    dudx, dudy = _step(maps.x, u, before, after), _step(maps.x, u, above, below)
    dvdx, dvdy = _step(maps.y, v, before, after), _step(maps.y, v, above, below)
    limit = widest * widest
    known = bits((dudx * dudx + dudy * dudy <= limit) & (dvdx * dvdx + dvdy * dvdy <= limit))
    known = known if has_neighbours else 0
    if known != ALL:
        known |= ALL ^ bits(u == u)
    span_u, span_v = converted(dudx + dudy, np.float32), converted(dvdx + dvdy, np.float32)
    return Places(u, v, span_u, span_v, known)


@inline
def _step(values: Floats, here: Lanes, before: int, after: int) -> Lanes:
    """Where one neighbour is missing, this is the step to the other, or NaN."""
    back, forward = here - load(values, before, GROUP), load(values, after, GROUP) - here
    return maximum(absolute(back), absolute(forward))


@inline
def matrix_row(matrix: Floats, row: int) -> tuple[float, float, float]:
    return matrix[row, 0], matrix[row, 1], matrix[row, 2]
