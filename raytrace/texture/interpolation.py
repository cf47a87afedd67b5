"""What bilinear interpolation adds to the integral of square texels over a polygon.

Interpolating only moves colour across the edges between texels, so inside a polygon it cancels out.
What is left is an integral round the outline, by Green's theorem. Along one axis, with d the offset
from the nearest edge and Δ the step there,

    tent − box = G′      G = Δ·(½ − |d|)² / 2
             G = H′      H = box / 24 − sign(d)·Δ·(½ − |d|)³ / 6

and in two, tent·tent − box·box = (tent − box)·tent + box·(tent − box). With a linear weight φ:

    ∮ (φ·Gu − ∂φ/∂u·Hu)·tent(v) dv − (φ·Gv − ∂φ/∂v·Hv)·box(u) du

Between the lines at every half texel this is a quartic, which three Gauss points integrate exactly.
So any integrator of square texels becomes a bilinear one, at a cost that follows the perimeter.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import Lanes, pack, roll
from raytrace.geometry.polygon import CORNERS
from raytrace.texture.coverage import added
from raytrace.texture.fragments import Moments
from raytrace.texture.pyramid import CLAMP, wrapped

_GAUSS_OFFSET = math.sqrt(0.15)  # of the outer two points from a piece's middle, for a length of 1

Axis = tuple[float, int]  # the image's size along it, and its wrap


@inline
def interpolation_moments(
    read: Callable[[Any, int], Lanes],
    image: Any,
    axes: tuple[Axis, Axis],
    u: Lanes,
    v: Lanes,
    centre: tuple[float, float],
) -> Moments:
    """∬ (bilinear − nearest) times 1, u − centre and v − centre, with the sign of the area.

    The corners are in texels. `read(image, row × width + column)` gives a float64 colour.
    """
    zero = pack((0, 0, 0, 0))
    sums, runs, rises = (zero, zero, zero), roll(u) - u, roll(v) - v
    for side in range(CORNERS):
        u0, v0, du, dv = u[side], v[side], runs[side], rises[side]
        next_u, step_u, last_u = _crossings(u0, du, axes[0])
        next_v, step_v, last_v = _crossings(v0, dv, axes[1])
        start = 0.0 if 0 < abs(du) + abs(dv) < np.inf else 1.0
        while start < 1:
            next_u = next_u if next_u <= last_u else np.inf
            next_v = next_v if next_v <= last_v else np.inf
            end = min(next_u, next_v, 1.0)
            middle, share = 0.5 * (start + end), end - start
            column, row = np.floor(u0 + middle * du + 0.5), np.floor(v0 + middle * dv + 0.5)
            piece = u0 - column + middle * du, v0 - row + middle * dv, share * du, share * dv
            corner = column - centre[0], row - centre[1]
            sums = added(sums, _along_piece(_around(read, image, axes, column, row), piece, corner))
            next_u += step_u if next_u <= end else 0.0
            next_v += step_v if next_v <= end else 0.0
            start = end
    return sums


@inline
def _crossings(start: float, change: float, axis: Axis) -> tuple[float, float, float]:
    """Where a side first crosses a half texel, how often, and where it last may: shares of it.

    Nothing changes past a clamped image, or along an axis of one texel.
    """
    size, wrap = axis
    if change == 0 or size == 1:
        return np.inf, 0.0, 0.0
    low, high = (0.0, size) if wrap == CLAMP else (-np.inf, np.inf)
    if change > 0:
        first, last = max(np.floor(2 * start + 1) / 2, low), high + 0.25
    else:
        first, last = min(np.ceil(2 * start - 1) / 2, high), low - 0.25
    step = 0.5 / abs(change)
    first = (first - start) / change
    return first if first + step > first else np.inf, step, (last - start) / change


@inline
def _around(
    read: Callable[[Any, int], Lanes],
    image: Any,
    axes: tuple[Axis, Axis],
    column: float,
    row: float,
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The four texels that meet at a corner, row by row."""
    (width, wrap_u), (height, wrap_v) = axes
    columns = wrapped(pack((-1, 0, -1, 0)) + column, width, wrap_u)
    at = wrapped(pack((-1, -1, 0, 0)) + row, height, wrap_v) * width + columns
    a, b = read(image, int(at[0])), read(image, int(at[1]))
    return a, b, read(image, int(at[2])), read(image, int(at[3]))


@inline
def _along_piece(
    texels: tuple[Lanes, Lanes, Lanes, Lanes],
    piece: tuple[float, float, float, float],
    corner: tuple[float, float],
) -> Moments:
    """`piece` is a middle, from the texels' corner, and a change. `corner` is from the centre."""
    (a, b, c, d), (middle_u, middle_v, du, dv) = texels, piece
    sign_u, sign_v = math.copysign(1.0, middle_u), math.copysign(1.0, middle_v)
    upper, lower = (a, c) if sign_u < 0 else (b, d)
    step_v, box = lower - upper, upper if sign_v < 0 else lower
    zero = pack((0, 0, 0, 0))
    sums = zero, zero, zero
    for point in range(-1, 2):
        weight = 5 / 18 if point else 8 / 18
        x, y = middle_u + point * _GAUSS_OFFSET * du, middle_v + point * _GAUSS_OFFSET * dv
        near_u, near_v = 0.5 - sign_u * x, 0.5 - sign_v * y
        step_u = (b - a) + (0.5 + y) * ((d - c) - (b - a))
        bump_u, bump_v = step_u * (0.5 * near_u * near_u), step_v * (0.5 * near_v * near_v)
        rise_u = (upper + (0.5 + y) * step_v) * (1 / 24) - bump_u * (sign_u * near_u / 3)
        rise_v = box * (1 / 24) - bump_v * (sign_v * near_v / 3)
        flow = bump_u * (weight * dv) - bump_v * (weight * du)
        along_u = flow * (corner[0] + x) - rise_u * (weight * dv)
        sums = added(sums, (flow, along_u, flow * (corner[1] + y) + rise_v * (weight * du)))
    return sums
