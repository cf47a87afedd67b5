"""Scan conversion: find the samples that triangles cover, and then test their depths.

In steps of the grid that corners are rounded to, an edge function changes by a whole number from
pixel to pixel. So it is rounded down once, and goes on in int32 with the right sign at each sample.
"""

import numpy as np

from raytrace.compiler.jit import inline, routine
from raytrace.compiler.lanes import (
    Lanes,
    bits,
    floor,
    highest,
    int32,
    load,
    lowest,
    maximum,
    minimum,
    pack,
    shuffler,
    single,
    trailing_zeros,
    where,
)
from raytrace.compiler.triples import lanes_in
from raytrace.raster.samples import CELL, Samples
from raytrace.raster.visibility.depth import DepthBuffer, DepthTest, add_hit, keep_nearer, place_of
from raytrace.raster.visibility.setup import Setup

NARROW = 6  # cells; across more, it pays to find where each row of a triangle begins and ends
ROW_SLACK = 1e-6  # in pixels, for the rounding of the place where an edge crosses a row

_low, _high = shuffler(range(8)), shuffler(range(8, 16))


@routine
def scan(
    buffer: DepthBuffer, samples: Samples, setup: Setup, chosen: int, test: DepthTest, hits: int
) -> int:
    """Draw the triangles that have a bit in `chosen`, and return the new number of hits."""
    if samples.smooth:  # each call is compiled for its own size of cell
        xs, ys = load(samples.xs, 0, CELL), load(samples.ys, 0, CELL)
        end = _cover(buffer, xs, ys, 1, setup, chosen, hits)
        _test_depths(buffer, samples, 4, setup, test, hits, end)
    else:
        x, y = load(samples.xs, 0, 8), load(samples.ys, 0, 8)
        end = _cover(buffer, x, y, samples.width, setup, chosen, hits)
        _test_depths(buffer, samples, 3 * (samples.width == 1), setup, test, hits, end)
    return end


@inline
def _cover(
    buffer: DepthBuffer, xs: Lanes, ys: Lanes, width: int, setup: Setup, chosen: int, hits: int
) -> int:
    """Add hits, row by row, that name their triangles by lane. Return the new number.

    A cell is `width` pixels wide, and has samples at `xs` and `ys`.
    """
    steps = setup.steps
    while chosen:
        lane = trailing_zeros(chosen)
        chosen &= chosen - 1
        e, f, g = (
            _at_first_cell(setup, 0, lane, xs, ys),
            _at_first_cell(setup, 1, lane, xs, ys),
            _at_first_cell(setup, 2, lane, xs, ys),
        )
        left, right = int(setup.left[lane]), int(setup.right[lane])
        top, bottom = int(setup.top[lane]), int(setup.bottom[lane])
        if right - left < NARROW * width:
            # One loop for both ways, since the end of each loop is a mispredicted branch.
            x, y = left, top
            while y <= bottom:
                hits = add_hit(buffer, hits, lane, x, y, bits((e | f | g) >= 0))
                goes_on = x - right >> 63  # −1 within a row, and 0 at its end
                way = np.uint64(goes_on & 1)
                e, f, g = e + steps[0, way, lane], f + steps[1, way, lane], g + steps[2, way, lane]
                x, y = left + (x + width - left & goes_on), y + 1 + goes_on
            continue
        a, b, c = _terms(setup, 0, lane), _terms(setup, 1, lane), _terms(setup, 2, lane)
        for y in range(bottom + 1 - top):
            x, end = _row_range(a, b, c, y, right - left + width - 1)
            x &= -width
            moved = int32(a * x + b * y)
            p, q, r = e + moved[0], f + moved[1], g + moved[2]
            while x <= end:
                hits = add_hit(buffer, hits, lane, left + x, top + y, bits((p | q | r) >= 0))
                p, q, r = p + steps[0, 1, lane], q + steps[1, 1, lane], r + steps[2, 1, lane]
                x += width
    return hits


@inline
def _at_first_cell(setup: Setup, edge: int, lane: int, xs: Lanes, ys: Lanes) -> Lanes:
    a, b, c = setup.edges[edge, 0, lane], setup.edges[edge, 1, lane], setup.edges[edge, 2, lane]
    return int32(floor(a * xs + (b * ys + c)))


@inline
def _terms(setup: Setup, term: int, lane: int) -> Lanes:
    """a, b or c, of each of a triangle's edge functions."""
    edges = setup.edges
    return pack((edges[0, term, lane], edges[1, term, lane], edges[2, term, lane], 0.0))


@inline
def _row_range(a: Lanes, b: Lanes, c: Lanes, row: int, last: int) -> tuple[int, int]:
    """The first and last of a row's pixels 0 to `last` that reach the inner side of every edge."""
    crossings = (b * row + c + maximum(b, 0.0)) / -a
    starts = where(a > 0.0, minimum(maximum(crossings - ROW_SLACK, 0.0), last), 0.0)
    ends = where(a < 0.0, minimum(maximum(crossings + ROW_SLACK, 0.0), last), last)
    return int(highest(starts)), int(lowest(ends))


@inline
def _test_depths(
    buffer: DepthBuffer,
    samples: Samples,
    shift: int,
    setup: Setup,
    test: DepthTest,
    first: int,
    end: int,
) -> None:
    """Draw some hits' samples into the buffer, and give the hits their triangles' numbers.

    A cell of 16 is done in halves, because LLVM makes slow code of masks that span two registers.
    """
    xs, ys = single(load(samples.xs, 0, CELL)), single(load(samples.ys, 0, CELL))
    for index in range(np.uint64(first), np.uint64(end)):
        hit = buffer.hits[index]
        lane, mask, x, y = np.uint64(hit.triangle), int(hit.mask), hit.x, hit.y
        triangle = hit.triangle = setup.number[lane]
        corner = np.float32(
            setup.plane[0, lane] * x + (setup.plane[1, lane] * y + setup.plane[2, lane])
        )
        depths = setup.slope_x[lane] * xs + (setup.slope_y[lane] * ys + corner)
        depths, place = minimum(depths, setup.nearest[lane]), place_of(shift, x, y)
        keep_nearer(buffer, place, lanes_in(mask), _low(depths), triangle, test)
        if shift == 4:
            keep_nearer(buffer, place + 8, lanes_in(mask >> 8), _high(depths), triangle, test)
