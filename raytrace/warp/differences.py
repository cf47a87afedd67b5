"""Footprints from a pair of maps, whose differences give the Jacobian at each pixel.

A map may jump: at the seam of a panorama, round a strip that was moved, or to NaN. A difference
across a jump is no slope. Along each axis a pixel has four steps near it, each a pair (x, y):

        o-------o-------O-------o-------o
         before2  before  after   after2
        |-- backward ---|---- forward --|
                |--- central ---|

Its slope is the first of these that there is:

1. The straightest of the three differences, if that is nearly straight. This is how essentially
   non-oscillatory (ENO) schemes choose a stencil.
2. A difference within four steps that turn steadily, as a tight curve does and a jump does not.
3. The median of the four steps, which sets aside the jumps into and out of a narrow strip.
4. None: the pixel is a point.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raytrace.compiler.jit import inline, routine
from raytrace.compiler.lanes import Lanes, absolute, maximum, minimum, pack, total
from raytrace.limits import MAX_MAGNITUDE

# Changes from one step to the next, as shares of the step.
STRAIGHT = 1e-3  # so slight that no other difference need be tried
GENTLE = 1 / 8  # a jump that hides in this widens a footprint by at most 1/16
ALIKE = 1  # in a line, neither is over three times the other
AGREEING = 1 / 2  # the middle two steps are this close, unless one is a jump
CENTRAL_BIAS = 4  # the central difference is the most accurate: another must be this much better


class MapRows(NamedTuple):
    """Some rows of the maps. They reach `HALO` rows past those in use, or to the maps' ends."""

    x: NDArray[np.floating]  # contiguous; whole numbers are texels' centres
    y: NDArray[np.floating]
    top: int  # the row of the output that comes first here
    noise: float  # in texels: how much rounding alone may make two steps differ


HALO = 4


@inline
def differentiate(maps: MapRows, x: int, y: int) -> tuple[Lanes, Lanes, Lanes]:
    """A pixel's place (u, v) from the image's corner, and its slopes along x and along y."""
    row = y - maps.top
    return _place(maps, row, x) + 0.5, _slope(maps, row, x, 0, 1), _slope(maps, row, x, 1, 0)


@inline
def _place(maps: MapRows, row: int, column: int) -> Lanes:
    """The maps' two values, which are both NaN if either is missing."""
    if 0 <= row < maps.x.shape[0] and 0 <= column < maps.x.shape[1]:
        place = pack((maps.x[row, column], maps.y[row, column]))
        if _size(place) <= MAX_MAGNITUDE:
            return place
    return pack((np.nan, np.nan))


@inline
def _size(step: Lanes) -> float:
    return total(absolute(step))


@inline
def _is_within(share: float, first: Lanes, second: Lanes) -> bool:
    """Whether two steps differ by no more than this share of their mean. False if one is NaN."""
    return _size(first - second) <= 0.5 * share * _size(first + second)


@routine
def _steps(
    maps: MapRows, row: int, column: int, down: int, right: int
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """before2, before, after and after2."""
    a, b = (
        _place(maps, row - 2 * down, column - 2 * right),
        _place(maps, row - down, column - right),
    )
    d, e = (
        _place(maps, row + down, column + right),
        _place(maps, row + 2 * down, column + 2 * right),
    )
    c = _place(maps, row, column)
    return b - a, c - b, d - c, e - d


@inline
def _slope(maps: MapRows, row: int, column: int, down: int, right: int) -> Lanes:
    here = _place(maps, row, column)
    before = here - _place(maps, row - down, column - right)
    after = _place(maps, row + down, column + right) - here
    central = 0.5 * (before + after)
    if _size(after - before) <= STRAIGHT * _size(central) + maps.noise:
        return central
    return _uneven_slope(maps, row, column, down, right)


@routine
def _uneven_slope(maps: MapRows, row: int, column: int, down: int, right: int) -> Lanes:
    """The four rules at the top of this file. One that lacks a value is passed over."""
    before2, before, after, after2 = _steps(maps, row, column, down, right)
    slope = central = 0.5 * (before + after)
    least = _size(after - before) / CENTRAL_BIAS if _is_within(GENTLE, before, after) else np.inf
    for near, far in (before, before2), (after, after2):
        change = _size(near - far)
        if change < least and change <= maps.noise:
            slope, least = 0.5 * (near + far), change
        elif change < least and _is_within(GENTLE, near, far):
            slope, least = 1.5 * near - 0.5 * far, change
    if least < np.inf:
        return slope

    for shift in 0, -1, 1, -2, 2:
        a, b, c, d = _steps(maps, row + shift * down, column + shift * right, down, right)
        if _is_within(ALIKE, b - a, c - b) and _is_within(ALIKE, c - b, d - c):
            near, far = (before, before2) if shift < 0 else (after, after2)
            return central if abs(shift) < 2 else 1.5 * near - 0.5 * far

    low, high = _middle_two(before2, before, after, after2)
    if _is_within(AGREEING, low, high):
        return maximum(low, 0.0) + minimum(high, 0.0)  # of each pair, the one nearer to 0
    return pack((0, 0))


@inline
def _middle_two(a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> tuple[Lanes, Lanes]:
    """In each lane, the middle two of four steps; or the least and greatest, if some are NaN."""
    if np.isnan(total(a + b + c + d)):
        low, high = pack((np.inf, np.inf)), pack((-np.inf, -np.inf))
        for step in a, b, c, d:
            low, high = minimum(step, low), maximum(step, high)
        return low, high
    first, second = maximum(minimum(a, b), minimum(c, d)), minimum(maximum(a, b), maximum(c, d))
    return minimum(first, second), maximum(first, second)
