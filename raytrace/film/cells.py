"""Cut polygons into fragments on a filter's cells, and add fragments up into pixels.

Coordinates here are a tile's own: its squares (see `filters`) have their corners at whole numbers,
from (0, 0). A tile of w × h squares feeds a block of (w + taps − 1) × (h + taps − 1) pixels.
"""

import math

import numpy as np

from raytrace.arrays import Floats, Record, Records, Singles
from raytrace.compiler.jit import inline, kernel, routine
from raytrace.compiler.lanes import Lanes, double, highest, load, lowest, pack, single, store, where
from raytrace.geometry.polygon import (
    ON_LINE,
    Polygon,
    above,
    clip,
    keep,
    left_of,
    measure,
    rectangle,
    split,
)

DUST = 1e-13  # a fragment with less area than this, in pixels, is dropped


@routine
def cut_into_cells(
    polygon: Polygon, cells: int, halved: bool, fragments: Records, count: int
) -> int:
    """Append the fragments of a polygon of up to 8 corners, and give the new count.

    Only their shapes are set: `mapping` and `gain` are the caller's to fill in.
    """
    size = 1 / cells
    row = math.floor(lowest(polygon.y) * cells + ON_LINE)
    while polygon.count:
        top, bottom = row * size, (row + 1) * size
        strip, polygon = split(polygon, above(bottom))
        row += 1
        if strip.count == 0:
            continue

        # The cells that the strip fills need no clipping.
        high, low = strip.y <= top + ON_LINE, strip.y >= bottom - ON_LINE
        start = max(lowest(where(high, strip.x, np.inf)), lowest(where(low, strip.x, np.inf)))
        end = min(highest(where(high, strip.x, -np.inf)), highest(where(low, strip.x, -np.inf)))
        first, last = np.ceil(start * cells - ON_LINE), np.floor(end * cells + ON_LINE)
        if first >= last:
            count = _cut_strip(strip, top, cells, halved, fragments, count)
            continue
        count = _cut_strip(clip(strip, left_of(first * size)), top, cells, halved, fragments, count)
        for column in range(int(first), int(last)):
            count = _put_cell(column * size, top, size, halved, fragments, count)
        count = _cut_strip(clip(strip, -left_of(last * size)), top, cells, halved, fragments, count)
    return count


@routine
def _cut_strip(
    strip: Polygon, top: float, cells: int, halved: bool, fragments: Records, count: int
) -> int:
    column = math.floor(lowest(strip.x) * cells + ON_LINE)
    while strip.count:
        part, strip = split(strip, left_of((column + 1) / cells))
        if halved:
            upper, part = split(part, pack((1, -1, top - column, 0)))
            count = put_fragment(upper, fragments, count)
        count = put_fragment(part, fragments, count)
        column += 1
    return count


@inline
def put_fragment(polygon: Polygon, fragments: Records, count: int) -> int:
    """Append a polygon's shape as one fragment, or two if it has over 8 corners."""
    while polygon.count:
        fragment = fragments[count]
        polygon = keep(fragment, polygon)
        area, x, y = measure(load(fragment.x, 0, 8), load(fragment.y, 0, 8))
        fragment.area, fragment.centre_x, fragment.centre_y = area, x, y
        count += area > DUST
    return count


@inline
def _put_cell(
    left: float, top: float, size: float, halved: bool, fragments: Records, count: int
) -> int:
    if not halved:
        put_square(fragments[count], left, top, size)
        return count + 1
    diagonal_last, diagonal_first = pack((0, 1, 1, 0, 0, 0, 0, 0)), pack((0, 0, 1, 0, 0, 0, 0, 0))
    _put_half(
        fragments[count], left + diagonal_last, top + diagonal_first, left + 2 / 3, top + 1 / 3
    )
    first_only = pack((0, 1, 0, 0, 0, 0, 0, 0))
    _put_half(
        fragments[count + 1], left + first_only, top + diagonal_last, left + 1 / 3, top + 2 / 3
    )
    return count + 2


@inline
def put_square(fragment: Record, left: float, top: float, size: float) -> None:
    keep(fragment, rectangle(left, top, left + size, top + size))
    fragment.area, fragment.centre_x, fragment.centre_y = (
        size * size,
        left + size / 2,
        top + size / 2,
    )


@inline
def _put_half(fragment: Record, x: Lanes, y: Lanes, centre_x: float, centre_y: float) -> None:
    store(fragment.x, 0, x)
    store(fragment.y, 0, y)
    fragment.count, fragment.area, fragment.centre_x, fragment.centre_y = 3, 0.5, centre_x, centre_y


@inline
def locate(weights: Floats, block: Floats, x: float, y: float) -> tuple[int, int, int]:
    """The column and row of the square that holds a point, and where its cell starts in weights."""
    cells, _, halves, taps, _, _ = weights.shape
    column = max(min(int(x), block.shape[1] - taps), 0)
    row = max(min(int(y), block.shape[0] - taps), 0)
    x, y = x - column, y - row
    across, down = max(min(int(x * cells), cells - 1), 0), max(min(int(y * cells), cells - 1), 0)
    return (
        column,
        row,
        3 * taps * taps * ((down * cells + across) * halves + (halves - 1) * (y > x)),
    )


@inline
def deposit(
    weights: Floats,
    block: Floats,
    x: float,
    y: float,
    colour: Lanes,
    along_x: Lanes,
    along_y: Lanes,
) -> None:
    """Add an integral and its moments about the point (x, y) to the pixels that reach it."""
    column, row, at = locate(weights, block, x, y)
    moments = colour, along_x + (x - column) * colour, along_y + (y - row) * colour
    taps = weights.shape[3]
    if taps == 3:  # the usual Gaussian, whose loops can then be unrolled
        _add_to_taps(weights, at, 3, block, column, row, moments)
    else:
        _add_to_taps(weights, at, taps, block, column, row, moments)


@inline
def _add_to_taps(
    weights: Floats,
    at: int,
    taps: int,
    block: Floats,
    column: int,
    row: int,
    moments: tuple[Lanes, Lanes, Lanes],
) -> None:
    for j in range(taps):
        for i in range(taps):
            pixel = 4 * ((row + j) * block.shape[1] + column + i)
            plane = load(weights, at + 3 * (j * taps + i), 3)
            share = plane[0] * moments[0] + plane[1] * moments[1] + plane[2] * moments[2]
            store(block, pixel, load(block, pixel, 4) + share)


@kernel
def expose(fragments: Records, moments: Singles, weights: Floats, block: Floats) -> float:
    """Add fragments, with the moments that an integrator gave them, to a (h, w, 4) block.

    Give the sum of their squared first moments: how much detail there is inside the cells.
    """
    boxed, detail = weights.size == 3, pack((0, 0, 0, 0))
    for index in range(len(fragments)):
        fragment = fragments[index]
        x, y = fragment.centre_x, fragment.centre_y
        gain = double(load(fragment.gain, 0, 4)) * fragment.area
        colour = gain * double(load(moments, 12 * index, 4))
        if boxed:
            column, row, _ = locate(weights, block, x, y)
            at = 4 * (row * block.shape[1] + column)
            store(block, at, load(block, at, 4) + colour)
        else:
            along_x = gain * double(load(moments, 12 * index + 4, 4))
            along_y = gain * double(load(moments, 12 * index + 8, 4))
            deposit(weights, block, x, y, colour, along_x, along_y)
            detail += along_x * along_x + along_y * along_y
    return (detail[0] + detail[1] + detail[2]) / 3


@kernel
def spread(
    fragments: Records,
    mappings: Records,
    weights: Floats,
    block: Floats,
    latest: Records,
    out: Records,
) -> tuple[int, int]:
    """Turn fragments into one for each pixel and surface, for methods that filter by themselves.

    Their gains carry the filter's weight. `latest` is scratch with an entry for each pixel of the
    block. Gives how many fragments were read before `out` filled, and how many it holds.
    """
    taps, width = weights.shape[3], block.shape[1]
    margin, count = (taps - 1) / 2, 0
    for index in range(len(fragments)):
        if count + taps * taps > len(out):
            return index, count
        fragment = fragments[index]
        x, y, surface = fragment.centre_x, fragment.centre_y, mappings[fragment.mapping].surface
        column, row, at = locate(weights, block, x, y)
        for tap in range(taps * taps):
            plane = load(weights, at + 3 * tap, 3)
            weight = fragment.area * (plane[0] + plane[1] * (x - column) + plane[2] * (y - row))
            if weight == 0:
                continue
            i, j = column + tap % taps, row + tap // taps
            k = latest[j * width + i]
            if not (k < count and is_look_up(out[k], mappings, i - margin, j - margin, surface)):
                k = latest[j * width + i] = count
                count += 1
                put_square(out[k], i - margin, j - margin, 1.0)
                out[k].mapping = fragment.mapping
                store(out[k].gain, 0, single(pack((0, 0, 0, 0))))
            store(out[k].gain, 0, load(out[k].gain, 0, 4) + weight * load(fragment.gain, 0, 4))
    return len(fragments), count


@inline
def is_look_up(fragment: Record, mappings: Records, left: float, top: float, surface: int) -> bool:
    """Whether a fragment is this surface's in the pixel with this corner."""
    return (
        (left <= fragment.centre_x < left + 1)
        and (top <= fragment.centre_y < top + 1)
        and mappings[fragment.mapping].surface == surface
    )


@kernel
def expose_pixels(fragments: Records, moments: Singles, margin: float, block: Floats) -> None:
    """`expose`, for the fragments that `spread` made."""
    for index in range(len(fragments)):
        fragment = fragments[index]
        at = 4 * (
            int(fragment.centre_y + margin) * block.shape[1] + int(fragment.centre_x + margin)
        )
        colour = double(load(fragment.gain, 0, 4) * load(moments, 12 * index, 4))
        store(block, at, load(block, at, 4) + colour)
