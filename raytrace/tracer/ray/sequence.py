"""Where a square's samples go: Sobol's sequence (Sobol 1967), scrambled as in Owen 1995.

A square at level m gets the first 2 × 2ᵐ points, shifted digitally by a hash of the square, so that
nothing depends on the order of the work. Each half of them is a *replicate*, with one sample in
each cell of a grid. Both are estimates of the square, and their difference measures the error.

A record holds four samples of each replicate: the first's in lanes 0 to 3, the second's in 4 to 7.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raytrace.arrays import Floats, Ints, Records
from raytrace.compiler.jit import inline, kernel
from raytrace.compiler.lanes import Lanes, int32, load, local_array, pack, store
from raytrace.compiler.triples import like, put
from raytrace.tracer.beam.hexagon import POINTS
from raytrace.tracer.ray.camera import put_cell
from raytrace.tracer.ray.packets import PACKET, Samples

BITS = 23  # of a coordinate; float32 holds it, and a half, exactly
LEAST_LEVEL, MOST_LEVEL = 2, 16
WHOLE_LINES_LEVEL = 5  # up to here, a line sample crosses the whole light
WITHIN, SPOT, LENS, TIME = (0, 1), (2, 3), (4, 5), (6,)  # rows of a `Pattern`

# After the first dimension: each primitive polynomial's bits, and its first direction numbers.
_POLYNOMIALS = (
    (0b11, (1,)),
    (0b111, (1, 3)),
    (0b1011, (1, 3, 1)),
    (0b1101, (1, 1, 1)),
    (0b10011, (1, 1, 3, 3)),
    (0b11001, (1, 3, 5, 13)),
)

SQUARE = np.dtype(
    [
        ("corner", "f4", (2,)),  # in its tile
        ("seen_in", "i4"),
        ("row", "i4"),  # on the whole film
        ("column", "i4"),
        ("has_exact", "i4"),  # whether beams have drawn it, but for its soft shadows
        ("exact", "f4", (4,)),
    ]
)
Squares = Records


class Pattern(NamedTuple):
    """The samples of one level, in an order that keeps a packet's rays together."""

    points: NDArray[np.int32]  # (7, 2 × 2ᵐ), record by record
    shifted: Ints  # for each row, the bits that a square's hash may flip
    weights: Floats
    grid: tuple[int, int]  # its columns and rows of cells
    segments: int  # along a light with extent
    together: int  # squares that share a packet


class Dimensions(NamedTuple):
    """What a frame integrates over, besides the pixel."""

    spreads: tuple[tuple[int, ...], ...]  # those of LENS, SPOT and TIME that spread rays apart
    has_glossy_sky: bool
    edge_points: int  # 7 or 1, if `edges` fixes the points of a pixel; otherwise 0

    @property
    def pixel_alone(self) -> bool:
        return not (self.spreads or self.has_glossy_sky or self.edge_points)


@lru_cache(maxsize=64)
def pattern_of(level: int, dimensions: Dimensions) -> Pattern:
    """Samples are sorted into blocks of the first spread, or else of the pixel.

    Only the bits below a block's are shifted, so that every square keeps that order.
    """
    wanted = dict.fromkeys(
        row for rows in (WITHIN, *dimensions.spreads, SPOT, LENS, TIME) for row in rows
    )
    points = np.empty((7, 2 << level), np.int32)
    points[list(wanted)] = _scrambled(_sobol(level + 1))
    rows = dimensions.spreads[0] if dimensions.spreads else WITHIN
    depth = max(level - (3 if dimensions.spreads else 2), 0)  # a block holds 8 samples, or 4
    key, shifted = np.arange(2 << level) >> level, np.full(7, (1 << BITS) - 1)
    segments = max((level - WHOLE_LINES_LEVEL) // 2, 0)
    order = [rows[-1 - step % len(rows)] for step in range(level)]
    if rows == SPOT:  # a block is one segment long
        order = [SPOT[0]] * segments + [SPOT[1]] * (level - segments)
    for step, row in enumerate(order):
        key = 2 * key + (points[row] >> BITS - 1 - order[:step].count(row) & 1)
        shifted[row] >>= step < depth
    records = np.argsort(key, kind="stable").reshape(2, -1, 4).swapaxes(0, 1)
    points, weights = points[:, records.ravel()].copy(), np.ones(2 << level)
    grid = 1 << level // 2, 1 << (level + 1) // 2
    if dimensions.edge_points:
        chosen = points[0] >> BITS - 3 if dimensions.edge_points > 1 else 0 * points[0]
        weights = (chosen < 7) / np.mean(chosen < 7)
        points[:2], shifted[:2], grid = POINTS[:, chosen] * (1 << BITS), 0, (1, 1)
    return Pattern(
        points, shifted, weights, grid, 1 << segments, PACKET if dimensions.spreads else 1
    )


def _sobol(level: int) -> NDArray[np.uint32]:
    """The first 2ᵐ points in 7 dimensions, with each coordinate's first digit in its lowest bit."""
    points = np.zeros((7, 1 << level), np.uint32)
    points[0] = np.arange(1 << level)
    for row, (polynomial, first) in enumerate(_POLYNOMIALS, 1):
        numbers, degree = list(first), len(first)
        while len(numbers) < level:
            following = numbers[-degree]
            for back in range(1, degree + 1):
                following ^= (polynomial >> degree - back & 1) * numbers[-back] << back
            numbers.append(following)
        for digit in range(level):
            reversed_number = int(f"{numbers[digit]:0{digit + 1}b}"[::-1], 2)
            points[row, 1 << digit : 2 << digit] = points[row, : 1 << digit] ^ reversed_number
    return points


def _scrambled(points: NDArray[np.uint32]) -> NDArray[np.uint32]:
    """Flip each digit by a hash of those before it, and turn the digits round to a fraction."""
    salts = np.arange(1, 8, dtype=np.uint32)[:, None] * np.uint32(0x9E3779B9)
    result = np.zeros_like(points)
    for digit in range(BITS):
        state = (points & (1 << digit) - 1 | 1 << digit) + salts
        for multiplier in 0x7FEB352D, 0x846CA68B:
            state = (state ^ state >> 16) * np.uint32(multiplier)
        result[:] = result << 1 | (points >> digit & 1) ^ state >> 31
    return result


@inline
def _hashed(state: Lanes) -> Lanes:
    """`BITS` well-mixed bits."""
    state = (state ^ state >> 16) * 0x7FEB352D
    state = (state ^ state >> 15) * 0x846CA68B
    return (state ^ state >> 16) >> 32 - BITS


@kernel
def draw_samples(
    squares: Squares, chosen: Ints, pattern: Pattern, first: int, samples: Samples
) -> None:
    """Fill in the records from number `first` on, of all those of the chosen squares."""
    count, (columns, rows) = pattern.points.shape[1], pattern.grid
    lanes, halves = int32(pack((0, 1, 2, 3, 4, 5, 6, 7))), int32(pack((0, 0, 0, 0, 1, 1, 1, 1)))
    shifts = local_array(8, np.int32)
    for slot, sample in enumerate(samples):
        group, rest = divmod(first + slot, pattern.together * count // 8)
        index, member = divmod(rest, min(pattern.together, len(chosen) - group * pattern.together))
        sample.square = group * pattern.together + member
        square = squares[chosen[sample.square]]
        sample.corner[0], sample.corner[1] = square.corner[0], square.corner[1]
        sample.seen_in, sample.count = square.seen_in, columns * rows
        sample.segments, sample.unshadowed = pattern.segments, square.has_exact
        seed = _hashed(0 * halves + (square.row * 0x10003 + square.column + count * 0x9E3779B1)) * 8
        store(shifts, 0, _hashed(seed + lanes))
        fields = sample.within, sample.spot, sample.lens
        for row in range(7):
            shift = shifts[row] & pattern.shifted[row]
            value = load(pattern.points, row * count + 8 * index, 8) ^ shift
            place = (like(sample.time, value) + 0.5) * (1 / (1 << BITS))
            if row < 6:
                put(fields[row >> 1][row & 1], place)
            else:
                put(sample.time, place)
        put(
            sample.luck,
            like(sample.luck, _hashed(seed + (halves + (2 * index + 1)) * 0x9E3779B1))
            * (1 / (1 << BITS)),
        )
        put(sample.weight, load(pattern.weights, 8 * index, 8))
        put_cell(sample, 0, like(sample.time, 1 / columns))
        put_cell(sample, 1, like(sample.time, 1 / rows))
