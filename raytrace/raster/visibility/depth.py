"""A tile's depth buffer: which triangle is nearest at each sample (Catmull 1974).

Samples are stored pixel by pixel and row by row, and tested a *cell* at a time. A cell is eight
pixels of one sample each, or one pixel of several.

Each time that a triangle covers samples of a cell, a *hit* is listed. When all are drawn, the hits
that still hold samples say what is seen, triangle by triangle, and no search or sort is needed.
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from raytrace.arrays import Ints, Record
from raytrace.compiler.jit import inline, routine
from raytrace.compiler.lanes import Lanes, bits, int32, load, minimum, single, splat, store, where
from raytrace.compiler.triples import lanes_in
from raytrace.raster.samples import CELL, Samples
from raytrace.raster.tiles import TILE_HEIGHT, TILE_PIXELS, TILE_SAMPLES, TILE_WIDTH, TileView
from raytrace.raster.visibility.setup import SETUP

TIE = 5e-7  # a few float32 roundings: inverse depths this close, relatively, are equal
PITCH = TILE_WIDTH + CELL  # pixels from row to row; at a power of two, rows evict one another
CLUSTER_HITS = 8 * TILE_PIXELS  # the most that eight triangles can add

HIT = np.dtype(
    [
        ("triangle", "i4"),
        ("mask", "u2"),  # a bit for each sample of the cell
        ("x", "i1"),  # the cell's first pixel
        ("y", "i1"),
    ]
)
_PLANE = (CELL * PITCH * TILE_HEIGHT,)
DEPTH_BUFFER = np.dtype(
    [
        ("inverse_depth", "f4", _PLANE),
        ("triangles", "i4", _PLANE),  # −1 where there is none
        # The translucent layer in front of the one being drawn; −∞ where nothing can be seen.
        ("front_inverse_depth", "f4", _PLANE),
        ("front_triangles", "i4", _PLANE),
        ("setup", SETUP),  # of the triangles being drawn
        ("hits", HIT, (2 * TILE_SAMPLES + CLUSTER_HITS,)),
    ]
)
DepthBuffer: TypeAlias = Record


class DepthTest(NamedTuple):
    """How one layer is drawn."""

    tie: float  # TIE, with the sign of inverse depths: negative for an orthographic camera
    behind: bool  # whether only what lies behind the front layer counts


@inline
def place_of(shift: int, x: int, y: int) -> int:
    """Where a pixel's samples begin in the buffer."""
    return (y * PITCH + x) << shift


@inline
def clear_depth(buffer: DepthBuffer, samples: Samples, tile: TileView) -> None:
    """Empty the buffer. Where a cell reaches past the tile's side, nothing can be drawn."""
    for y in range(tile.height):
        start, end = place_of(samples.shift, 0, y), place_of(samples.shift, tile.width, y)
        for place in range(start, end, CELL):
            store(buffer.inverse_depth, place, single(splat(-math.inf, CELL)))
            store(buffer.triangles, place, int32(splat(-1, CELL)))
        store(buffer.inverse_depth, end, single(splat(math.inf, CELL)))


@inline
def is_hidden(buffer: DepthBuffer, samples: Samples, window: Ints, nearest: float) -> bool:
    """Whether every sample in a window of pixels already holds something nearer than this."""
    limit = np.float32(nearest + 4 * TIE * abs(nearest))  # a tie, and the rounding of both sides
    count = (window[1] + 1 - window[0]) << samples.shift  # samples in a row
    whole = (count - 1) & -8  # those before its last eight lanes, which may pass the window
    in_window = lanes_in((1 << count - whole) - 1)
    for y in range(window[2], window[3] + 1):
        start = place_of(samples.shift, window[0], y)
        last = start + whole
        least = where(in_window, load(buffer.inverse_depth, last, 8), math.inf)
        for place in range(start, last, 8):
            least = minimum(least, load(buffer.inverse_depth, place, 8))
        if bits(least <= limit):
            return False
    return True


@inline
def keep_nearer(
    buffer: DepthBuffer, place: int, inside: Lanes, depth: Lanes, triangle: int, test: DepthTest
) -> None:
    """The depth test for eight samples, by inverse `depth`. In a tie the later triangle wins."""
    nearer, farther = single(splat(1 + test.tie, 8)), single(splat(1 - test.tie, 8))
    held, holders = load(buffer.inverse_depth, place, 8), load(buffer.triangles, place, 8)
    if test.behind:
        earlier = load(buffer.front_triangles, place, 8) > triangle
        front = load(buffer.front_inverse_depth, place, 8)
        depth = where(depth * where(earlier, farther, nearer) < front, depth, -math.inf)
    wins = inside & (depth * where(holders < triangle, nearer, farther) > held)
    store(buffer.inverse_depth, place, where(wins, depth, held))
    store(buffer.triangles, place, where(wins, triangle, holders))


@inline
def add_hit(buffer: DepthBuffer, count: int, triangle: int, x: int, y: int, mask: int) -> int:
    """List a hit after the first `count`, unless its mask is empty. Return the new count."""
    hit = buffer.hits[np.uint64(count)]
    hit.triangle, hit.mask, hit.x, hit.y = triangle, mask, x, y
    return count + (mask != 0)


@inline
def samples_held(buffer: DepthBuffer, samples: Samples, triangle: int, x: int, y: int) -> int:
    """A bit for each sample that a triangle holds in a cell."""
    holders = load(buffer.triangles, place_of(samples.shift, x, y), CELL)
    return bits(holders == triangle) & samples.used


@routine
def _drop_hidden_hits(buffer: DepthBuffer, samples: Samples, count: int) -> int:
    """Take from each hit the samples that it has lost since. Return how many hits are left."""
    kept = 0
    for index in range(np.uint64(count)):
        hit = buffer.hits[index]
        mask = samples_held(buffer, samples, hit.triangle, hit.x, hit.y)
        kept = add_hit(buffer, kept, hit.triangle, hit.x, hit.y, mask)
    return kept


@inline
def make_room(buffer: DepthBuffer, samples: Samples, count: int) -> int:
    """See that eight more triangles' hits will fit, and return the new count."""
    if count + CLUSTER_HITS < len(buffer.hits):
        return count
    return _drop_hidden_hits(buffer, samples, count)
