"""The ellipse that a round pixel makes on a texture, and a weighted sum of the texels under it.

An ellipse is kept as a covariance. With J the Jacobian, a Gaussian of σ pixels becomes one of
covariance σ²·J·Jᵀ, and a point that is (U, V) from its centre lies √q deviations out:

    q = (A·U² + B·U·V + C·V²) / (F·σ²)        A, B, C = vv, −2·uv, uu and F = A·C − B²/4, for σ = 1

That needs no axes, so it holds whether or not the two derivatives are at right angles. This is the
elliptical weighted average of Greene and Heckbert 1986.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from raytrace.arrays import Record
from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import (
    Lanes,
    double,
    floor,
    local_array,
    pack,
    single,
    splat,
    store,
    total,
    where,
)
from raytrace.texture.pyramid import fold, level_in
from raytrace.texture.storage import read_texel

_EIGHT = tuple(map(float, range(8)))


class Ellipse(NamedTuple):
    u: float
    v: float
    uu: float
    uv: float
    vv: float


class Grid(NamedTuple):
    """Cells laid over a level from its corner: their size in texels, and which of them count."""

    level: int
    cell_u: float
    cell_v: float
    left: float
    top: float
    right: float
    bottom: float


@inline
def ellipse_of(u: float, v: float, spread: Lanes) -> Ellipse:
    """`spread` is the Jacobian times σ."""
    dudx, dudy, dvdx, dvdy = spread[0], spread[1], spread[2], spread[3]
    uu, uv, vv = dudx * dudx + dudy * dudy, dudx * dvdx + dudy * dvdy, dvdx * dvdx + dvdy * dvdy
    return Ellipse(u, v, uu, uv, vv)


@inline
def scaled(ellipse: Ellipse, along_u: float, along_v: float) -> Ellipse:
    u, v, uu, uv, vv = ellipse
    return Ellipse(
        u * along_u, v * along_v, uu * along_u**2, uv * along_u * along_v, vv * along_v**2
    )


@inline
def determinant(ellipse: Ellipse) -> float:
    return max(ellipse.uu * ellipse.vv - ellipse.uv**2, 0.0)


@inline
def weigh_cells(
    weight: Callable[[Lanes, Lanes], Lanes],
    pyramid: Record,
    grid: Grid,
    ellipse: Ellipse,
    rim: float,
    base: Lanes,
) -> tuple[Lanes, float]:
    """Σ w·(T − base) and Σ w over the cells whose centres have q ≤ rim, eight at a time.

    The ellipse is in cells, and w = weight(q, |∇q|²), in float32 lanes. `base` is a float32 colour.
    """
    width, height = pyramid.width[grid.level], pyramid.height[grid.level]
    texels = level_in(pyramid, grid.level)
    weights, columns = local_array(8, np.float32), local_array(8, np.float64)
    shear, across = ellipse.uv / ellipse.vv, determinant(ellipse) / ellipse.vv
    over_vv, over_across = 1 / ellipse.vv, 1 / across
    colour, all_weights = pack((0, 0, 0, 0)), splat(0.0, 8)

    top, rows = _cells(ellipse.v, math.sqrt(rim * ellipse.vv), grid.top, grid.bottom)
    for j in range(rows):
        down = top + j + 0.5 - ellipse.v
        row = fold(floor(pack(((top + j + 0.5) * grid.cell_v,))), height, pyramid.wrap_v)[0]
        start, q_row, middle = int(row * width), down * down * over_vv, ellipse.u + shear * down
        left, count = _cells(
            middle, math.sqrt(max(rim - q_row, 0.0) * across), grid.left, grid.right
        )
        for i in range(0, count, 8):
            u = pack(_EIGHT) + (left + i + 0.5)
            offset = single(u - middle)
            dqdu = offset * (2 * over_across)
            dqdv = 2 * down * over_vv - shear * dqdu
            w = weight(q_row + 0.5 * offset * dqdu, dqdu * dqdu + dqdv * dqdv)
            w = where(pack(_EIGHT) < count - i, w, 0.0)
            store(weights, 0, w)
            store(columns, 0, fold(floor(u * grid.cell_u), width, pyramid.wrap_u))
            part = 0 * base
            for lane in range(8):
                part += (read_texel(texels, start + int(columns[lane])) - base) * weights[lane]
            colour += double(part)
            all_weights += double(w)
    return colour, total(all_weights)


@inline
def _cells(centre: float, reach: float, low: float, high: float) -> tuple[float, int]:
    """The first cell whose centre is within reach and within limits, and how many there are."""
    first = max(np.ceil(centre - reach - 0.5), low)
    count = min(np.floor(centre + reach + 0.5), high) - first
    return first, int(count) if count > 0 else 0
