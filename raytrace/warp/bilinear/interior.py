"""The taps of the commonest groups: well inside the image, and certain not to shrink it.

Each function takes a run of groups that starts at a pixel, and gives a bit for each group whose
taps it found. With a matrix those groups are one stretch, so only its two ends need any test.
"""

import math

from raytrace.arrays import Floats
from raytrace.compiler.jit import inline, routine
from raytrace.compiler.lanes import Lanes, bits, floor, int32, minimum, pack
from raytrace.warp.bilinear.job import ALL, GROUP, MOST_READ, Job
from raytrace.warp.bilinear.numbers import SPLIT_ORDER, split_places
from raytrace.warp.bilinear.places import is_affine, map_places, matrix_row
from raytrace.warp.bilinear.taps import Taps, put_taps
from raytrace.warp.differences import MapRows

MARGIN = 0.75  # texels: a footprint that does not shrink reaches less far from its centre


@inline
def matrix_interior(matrix: Floats, job: Job, left: int, top: int, groups: int, taps: Taps) -> int:
    if is_affine(matrix):
        return _affine(matrix, job, left, top, groups, taps)
    return _perspective(matrix, job, left, top, groups, taps)


@routine
def _affine(matrix: Floats, job: Job, left: int, top: int, groups: int, taps: Taps) -> int:
    """It is for the caller to see that the matrix does not shrink the image."""
    (a, b, c), (d, e, f) = matrix_row(matrix, 0), matrix_row(matrix, 1)
    x, y = left + 0.5, top + 0.5
    u, v = a * x + b * y + c, d * x + e * y + f
    first, end = _stretch(job, (a, u), (d, v), (0.0, 1.0), groups)
    steps = pack(SPLIT_ORDER) + GROUP * first
    for group in range(first, end):
        _put(job, a * steps + (u - 0.5), d * steps + (v - 0.5), taps, group)
        steps += GROUP
    return (1 << end) - (1 << first)


@routine
def _perspective(matrix: Floats, job: Job, left: int, top: int, groups: int, taps: Taps) -> int:
    (a, b, c), (d, e, f) = matrix_row(matrix, 0), matrix_row(matrix, 1)
    g, h, k = matrix_row(matrix, 2)
    x, y = left + 0.5, top + 0.5
    across, down, w = a * x + b * y + c, d * x + e * y + f, g * x + h * y + k
    first, end = _stretch(job, (a, across), (d, down), (g, w), groups)
    if first == end:
        return 0

    # w times a pixel's width is convex in its place, so both are at their extremes at the ends.
    ends = pack((GROUP * first, GROUP * end - 1))
    depths = g * ends + w
    u, v = (a * ends + across) / depths, (d * ends + down) / depths
    nearest = min(depths[0], depths[1])
    limit = (job.widest * nearest) ** 2
    fits_u = (a - u * g) * (a - u * g) + (b - u * h) * (b - u * h) <= limit
    fits_v = (d - v * g) * (d - v * g) + (e - v * h) * (e - v * h) <= limit
    if bits(fits_u & fits_v) != 0b11 or not nearest > abs(g) + abs(h):
        return 0

    steps = pack(SPLIT_ORDER) + GROUP * first
    for group in range(first, end):
        scale = 1 / (g * steps + w)
        _put(job, (a * steps + across) * scale - 0.5, (d * steps + down) * scale - 0.5, taps, group)
        steps += GROUP
    return (1 << end) - (1 << first)


@routine
def map_interior(maps: MapRows, job: Job, left: int, top: int, groups: int, taps: Taps) -> int:
    right, bottom = job.x_axis.size - MOST_READ - 0.5, job.y_axis.size - MARGIN - 0.5
    found = 0
    for group in range(groups):
        u, v, _, _, narrow, _ = map_places(maps, left + GROUP * group, top, job.widest)
        inside = (minimum(u, v) >= MARGIN - 0.5) & (u <= right) & (v <= bottom)
        if bits(inside & (u == u)) & narrow == ALL:
            column, row = floor(u), floor(v)
            put_taps(job, int32(column), int32(row), u - column, v - row, taps, GROUP * group)
            found |= 1 << group
    return found


@inline
def _stretch(
    job: Job,
    across: tuple[float, float],
    down: tuple[float, float],
    depth: tuple[float, float],
    groups: int,
) -> tuple[int, int]:
    """The first group that is within the margins, and the one after the last.

    U, V and W are each a slope along the run and a value at its first pixel.
    """
    if job.image.itemsize == 8:  # float64 needs finer places than `_put` keeps
        return 0, 0
    low, high = 0.0, GROUP * groups - 1.0
    right, bottom = float(job.x_axis.size - MOST_READ), job.y_axis.size - MARGIN
    for line, edge, sign in (
        (across, MARGIN, 1.0),
        (across, right, -1.0),
        (down, MARGIN, 1.0),
        (down, bottom, -1.0),
    ):
        slope, value = sign * (line[0] - edge * depth[0]), sign * (line[1] - edge * depth[1])
        if not (value + slope * low >= 0 or value + slope * high >= 0):
            return 0, 0
        if value + slope * low < 0:
            low = -value / slope
        elif value + slope * high < 0:
            high = -value / slope
    first, end = math.ceil(low / GROUP), int((high + 1) / GROUP)
    return (first, end) if 0 <= first < end <= groups else (0, 0)


@inline
def _put(job: Job, u: Lanes, v: Lanes, taps: Taps, group: int) -> None:
    (column, s), (row, t) = split_places(u), split_places(v)
    put_taps(job, column, row, s, t, taps, GROUP * group)
