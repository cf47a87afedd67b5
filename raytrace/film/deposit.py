"""Add fragments up into a tile's block of pixels, by a filter's stencil.

A tile of w × h squares (see `filters`) feeds a block of (w + taps − 1) × (h + taps − 1) pixels.
"""

from raytrace.arrays import Floats, Record, Records, Singles
from raytrace.compiler.jit import inline, kernel
from raytrace.compiler.lanes import Lanes, double, load, pack, single, store
from raytrace.film.cells import put_square


@inline
def _locate(weights: Floats, block: Floats, x: float, y: float) -> tuple[int, int, int]:
    """The column and row of the square that holds a point, and where its cell starts in weights."""
    cells, _, halves, taps, _, _ = weights.shape
    column = max(min(int(x), block.shape[1] - taps), 0)
    row = max(min(int(y), block.shape[0] - taps), 0)
    x, y = x - column, y - row
    across, down = max(min(int(x * cells), cells - 1), 0), max(min(int(y * cells), cells - 1), 0)
    cell = (down * cells + across) * halves + (halves - 1) * (y > x)
    return column, row, 3 * taps * taps * cell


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
    column, row, at = _locate(weights, block, x, y)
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


@inline
def add_moments(
    weights: Floats, block: Floats, x: float, y: float, gain: Lanes, moments: Singles, index: int
) -> Lanes:
    """Add one fragment's moments about (x, y), times a gain. Give its squared first moments."""
    colour = gain * double(load(moments, 12 * index, 4))
    if weights.size == 3:  # the box
        column, row, _ = _locate(weights, block, x, y)
        at = 4 * (row * block.shape[1] + column)
        store(block, at, load(block, at, 4) + colour)
        return pack((0, 0, 0, 0))
    along_x = gain * double(load(moments, 12 * index + 4, 4))
    along_y = gain * double(load(moments, 12 * index + 8, 4))
    deposit(weights, block, x, y, colour, along_x, along_y)
    return along_x * along_x + along_y * along_y


@kernel
def expose(fragments: Records, moments: Singles, weights: Floats, block: Floats) -> float:
    """Add fragments, with the moments that an integrator gave them, to a (h, w, 4) block.

    Give the sum of their squared first moments: how much detail there is inside the cells.
    """
    detail = pack((0, 0, 0, 0))
    for index in range(len(fragments)):
        fragment = fragments[index]
        x, y = fragment.centre_x, fragment.centre_y
        gain = double(load(fragment.gain, 0, 4)) * fragment.area
        detail += add_moments(weights, block, x, y, gain, moments, index)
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
        column, row, at = _locate(weights, block, x, y)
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
        row, column = int(fragment.centre_y + margin), int(fragment.centre_x + margin)
        at = 4 * (row * block.shape[1] + column)
        colour = double(load(fragment.gain, 0, 4) * load(moments, 12 * index, 4))
        store(block, at, load(block, at, 4) + colour)
