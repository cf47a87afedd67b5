"""Where in a pixel visibility is tested, for each kind of edge."""

from functools import cache
from typing import TypeAlias

import numpy as np

from raytrace.arrays import Record
from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import count_bits, load

# One sample in each of 16 columns and rows, arranged by a search for the least mean squared error
# in the coverage of a straight edge.
_ROWS = (2, 11, 7, 15, 4, 9, 0, 12, 3, 8, 14, 5, 10, 1, 13, 6)
_RIM = 0.5 - 2**-13  # just inside, so that a shape that ends at a pixel's side does not spill over

OFFSETS = {  # from the pixel's centre; each set's mean is zero, so a linear colour comes out right
    "smooth": [((column - 7.5) / 16, (row - 7.5) / 16) for column, row in enumerate(_ROWS)],
    "hexagon": [
        (-0.25, _RIM),
        (0.25, _RIM),
        (_RIM, 0),
        (0.25, -_RIM),
        (-0.25, -_RIM),
        (-_RIM, 0),
        (0, 0),
    ],
    "none": [(0.0, 0.0)],
}


CELL = 16  # the most samples in a cell: one smooth pixel. Eight centres or one hexagon take eight
SAMPLES = np.dtype(
    [
        ("xs", "f8", (CELL,)),  # from the top left corner of the cell's first pixel
        ("ys", "f8", (CELL,)),
        ("sums", "f8", (2, 256, 2)),  # Σx and Σy of the samples in each byte of a mask
        ("shares", "f4", (CELL + 2,)),  # of a pixel, for each number of samples
        ("width", "i8"),  # of a cell, in pixels
        ("shift", "i8"),  # a pixel takes 2**shift lanes
        ("full", "i8"),  # a bit for each of those that is in use
        ("used", "i8"),  # likewise for the whole cell
        ("reach", "f8"),  # how far a sample can be from its pixel's centre, along x or y
        ("smooth", "?"),  # whether long edges are then given their true coverage
    ]
)
Samples: TypeAlias = Record


@cache
def samples_for(edges: str) -> Samples:
    offsets = np.array(OFFSETS[edges])
    shift = (len(offsets) - 1).bit_length()
    cell = np.full((16 >> shift, 1 << shift, 2), 0.5)
    cell[:, : len(offsets)] += offsets
    cell[..., 0] += np.arange(len(cell))[:, None]
    xs, ys = cell.reshape(16, 2).T.copy()
    full = (1 << len(offsets)) - 1
    terms = np.stack([xs, ys], axis=1).reshape(2, 8, 2)
    sums = (np.arange(256)[:, None] >> np.arange(8) & 1) @ terms
    width, used = (1, full) if shift else (8, 255)
    reach, shares = np.abs(offsets).max(), np.arange(CELL + 2) / len(offsets)
    return np.array(
        [(xs, ys, sums, shares, width, shift, full, used, reach, edges == "smooth")], SAMPLES
    )[0]


@inline
def sums_of(samples: Samples, mask: int) -> tuple[float, float]:
    """Σx and Σy of some of a pixel's samples, from its top left corner."""
    sums = load(samples.sums, 2 * (mask & 255), 2) + load(samples.sums, 2 * (256 + (mask >> 8)), 2)
    return sums[0], sums[1]


@inline
def centroid(samples: Samples, mask: int) -> tuple[float, float]:
    """Their mean place."""
    (x, y), count = sums_of(samples, mask), count_bits(mask)
    return x / count, y / count
