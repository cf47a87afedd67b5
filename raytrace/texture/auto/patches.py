"""Patches of 4 × 4 texels, one to a lane: reading them, and their weighted sums.

Nothing is summed ahead of time, as it is in the summed-area tables of Crow 1984. So a level is only
its texels, and a very bright one spoils no other's precision.
"""

from typing import NamedTuple

import numpy as np

from raytrace.arrays import Record, Singles
from raytrace.compiler.jit import inline, routine
from raytrace.compiler.lanes import (
    Lanes,
    double,
    load,
    local_array,
    pack,
    pointer,
    prefetch,
    shuffler,
    single,
    store,
)
from raytrace.texture.pyramid import REPEAT, fold, level_in
from raytrace.texture.storage import FLOAT_BYTES, Level, read_texel

Patch = tuple[Lanes, Lanes, Lanes, Lanes]  # rows of four RGBA texels

_COLUMNS = (0.0, 1.0, 2.0, 3.0) * 4
_ROWS = tuple(float(lane // 4) for lane in range(16))
_four_times = shuffler([0, 1, 2, 3] * 4)
_row_0, _row_1, _row_2, _row_3 = (shuffler(4 * r + i // 4 for i in range(16)) for r in range(4))
_low_8, _high_8 = shuffler(range(8)), shuffler(range(8, 16))
_low_4, _high_4 = shuffler(range(4)), shuffler(range(4, 8))


class Grid(NamedTuple):
    """One level of a pyramid."""

    level: Level
    wrap_u: int
    wrap_v: int


@inline
def lane_places() -> tuple[Lanes, Lanes]:
    """Each lane's column and row in a patch."""
    return single(pack(_COLUMNS)), single(pack(_ROWS))


@inline
def grid_of(pyramid: Record, level: int) -> Grid:
    return Grid(level_in(pyramid, level), pyramid.wrap_u, pyramid.wrap_v)


@inline
def load_patch(grid: Grid, left: int, top: int, ahead: int) -> Patch:
    """The patch with this top left texel, wrapped as need be.

    The one that lies `ahead` texels further on in memory is fetched into the cache.
    """
    texels, width, height = (
        pointer(grid.level.address, np.float32),
        grid.level.width,
        grid.level.height,
    )
    if grid.wrap_u == grid.wrap_v == REPEAT:
        left -= width if left >= width else -width if left < 0 else 0
        top -= height if top >= height else -height if top < 0 else 0
    inside = (left | top | (width - 4 - left) | (height - 4 - top)) >= 0
    if inside and grid.level.texel_bytes == FLOAT_BYTES:
        at, stride = 4 * (top * width + left), 4 * width
        for row in range(4):
            prefetch(texels, at + 4 * ahead + row * stride)
        a, b = load(texels, at, 16), load(texels, at + stride, 16)
        return a, b, load(texels, at + 2 * stride, 16), load(texels, at + 3 * stride, 16)
    copy = local_array(64, np.float32)
    _gather(grid, left, top, copy)
    return load(copy, 0, 16), load(copy, 16, 16), load(copy, 32, 16), load(copy, 48, 16)


@routine
def _gather(grid: Grid, left: int, top: int, copy: Singles) -> None:
    level = grid.level
    starts = level.width * fold(pack((0, 1, 2, 3)) + top, level.height, grid.wrap_v)
    columns = fold(pack((0, 1, 2, 3)) + left, level.width, grid.wrap_u)
    for row in range(4):
        places = columns + starts[row]
        for column in range(4):
            store(copy, 16 * row + 4 * column, read_texel(level, int(places[column])))


@inline
def less(patch: Patch, colour: Lanes) -> Patch:
    """Sums of differences from one of its own texels give a constant back as itself."""
    base = _four_times(single(colour))
    return patch[0] - base, patch[1] - base, patch[2] - base, patch[3] - base


@inline
def weigh(patch: Patch, weights: Lanes) -> Lanes:
    """Four colours, whose sum is that of the texels times their weights."""
    a, b, c, d = patch
    return a * _row_0(weights) + b * _row_1(weights) + c * _row_2(weights) + d * _row_3(weights)


@inline
def summed(colours: Lanes) -> Lanes:
    """The float64 sum of what `weigh` gives."""
    two = _low_8(colours) + _high_8(colours)
    return double(_low_4(two) + _high_4(two))
