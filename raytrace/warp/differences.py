"""Footprints from a pair of maps, whose differences give the Jacobian at each pixel.

A map may jump: at the seam of a panorama, between the tiles of a mosaic, or to NaN. A difference
across a jump is no slope, so along each axis a pixel takes the smoothest of three runs:

        o-------o-------O-------o-------o
          before2 before  after   after2      the four steps, each a pair (map_x, map_y)
        |-- backward ---|---- forward --|
                |--- central ---|
"""

import numpy as np
from numpy.typing import NDArray

from raytrace.arrays import Floats
from raytrace.compiler.jit import inline, kernel
from raytrace.compiler.lanes import Lanes, absolute, pack, total
from raytrace.limits import MAX_MAGNITUDE

CENTRAL_BIAS = 4  # the central run is the most accurate, so another must be this much smoother


@kernel
def differentiate(
    map_x: NDArray[np.floating], map_y: NDArray[np.floating], left: int, top: int, points: Floats
) -> None:
    """Fill a tile's (rows, columns, 6) points. Whole numbers in the maps are texels' centres."""
    for j in range(points.shape[0]):
        for i in range(points.shape[1]):
            here = _place(map_x, map_y, top + j, left + i)
            along_x = _slope(map_x, map_y, top + j, left + i, 0, 1)
            along_y = _slope(map_x, map_y, top + j, left + i, 1, 0)
            point = points[j, i]
            point[0], point[1] = here[0] + 0.5, here[1] + 0.5
            point[2], point[3], point[4], point[5] = along_x[0], along_y[0], along_x[1], along_y[1]


@inline
def _place(
    map_x: NDArray[np.floating], map_y: NDArray[np.floating], row: int, column: int
) -> Lanes:
    """The maps' two values, which are both NaN if either is missing."""
    if 0 <= row < map_x.shape[0] and 0 <= column < map_x.shape[1]:
        place = pack((map_x[row, column], map_y[row, column]))
        if _size(place) <= MAX_MAGNITUDE:
            return place
    return pack((np.nan, np.nan))


@inline
def _size(step: Lanes) -> float:
    return total(absolute(step))


@inline
def _is_smooth(first: Lanes, second: Lanes) -> bool:
    """Whether two steps may be one curve's: in a line, neither is over three times the other."""
    return _size(first - second) <= 0.5 * _size(first + second)


@inline
def _slope(
    map_x: NDArray[np.floating],
    map_y: NDArray[np.floating],
    row: int,
    column: int,
    down: int,
    right: int,
) -> Lanes:
    here = _place(map_x, map_y, row, column)
    behind = _place(map_x, map_y, row - down, column - right)
    ahead = _place(map_x, map_y, row + down, column + right)
    before, after = here - behind, ahead - here
    slope, bend = 0.5 * (before + after), _size(after - before)
    if bend <= 1e-3 * _size(slope):
        return slope

    # Comparisons with NaN are false, so a run that lacks a value is never chosen.
    before2 = behind - _place(map_x, map_y, row - 2 * down, column - 2 * right)
    after2 = _place(map_x, map_y, row + 2 * down, column + 2 * right) - ahead
    least = bend / CENTRAL_BIAS if _is_smooth(before, after) else np.inf
    for near, far in (before, before2), (after, after2):
        if _size(near - far) < least and _is_smooth(near, far):
            slope, least = 1.5 * near - 0.5 * far, _size(near - far)
    if least < np.inf:
        return slope

    # With only two values, their difference is all there is. Otherwise the pixel is a point.
    for near, far, other in (before, before2, after), (after, after2, before):
        if np.isfinite(_size(near)) and np.isnan(_size(far)) and np.isnan(_size(other)):
            return near
    return pack((0, 0))
