"""What a depth buffer shows, as a list for each triangle.

A *run* is either some pixels in a row that one triangle fills, or the samples that it has in
one pixel. A *chain* links the runs of one triangle in one layer of a tile, so that the triangle
is set up and lit once, and hidden triangles not at all.
"""

from typing import NamedTuple

import numpy as np

from raytrace.arrays import Ints, Records
from raytrace.compiler.jit import inline, routine
from raytrace.compiler.lanes import bits, load, trailing_zeros
from raytrace.raster.assembly.triangles import Indices
from raytrace.raster.masks import equal_to
from raytrace.raster.samples import Samples
from raytrace.raster.tiles import TILE_SAMPLES, TILE_WIDTH

SLOTS = 2 * TILE_SAMPLES  # in the hash table
PROBE = 40_503  # odd, and far enough to leave a run of neighbouring triangles behind

RUN = np.dtype(
    [
        ("colour", "f4", (4,)),  # once it is shaded, premultiplied
        ("next", "i4"),  # −1 after a chain's last
        ("mask", "i4"),  # a bit for each sample
        ("x", "i2"),
        ("y", "i2"),
        ("length", "i4"),
    ]
)
CHAIN = np.dtype([("triangle", "i4"), ("first", "i4"), ("slot", "i4"), ("layer", "i4")])


class VisibleRuns(NamedTuple):
    """What some tiles show. Chains come tile by tile, and nearer layers first."""

    runs: Records
    chains: Records
    starts: Ints  # where each tile's chains begin, and where the last one's end


@routine
def gather_runs(
    triangles: Indices,
    samples: Samples,
    size: tuple[int, int],
    found: VisibleRuns,
    table: Indices,
    counts: tuple[int, int],
    layer: int,
) -> tuple[int, int]:
    """Add a layer to `counts` runs and chains, and return the new counts."""
    first_chain = counts[1]
    for y in range(size[1]):
        x = 0
        while x < size[0]:
            place = (y * TILE_WIDTH + x) << samples.shift
            seen, left = load(triangles, place, 16), samples.full
            length = max(_run_length(triangles, samples, place, size[0] - x), 1)
            while left:
                triangle = triangles[place + trailing_zeros(left)]
                mask = bits(equal_to(seen, triangle)) & left
                left ^= mask
                if triangle >= 0:
                    number = _chain_of(triangle, found, table, first_chain, counts[1])
                    run, chain = found.runs[counts[0]], found.chains[number]
                    run.x, run.y, run.length, run.mask = x, y, length, mask
                    run.next, chain.first, chain.layer = chain.first, counts[0], layer
                    counts = counts[0] + 1, max(counts[1], number + 1)
            x += length
    return counts


@inline
def _run_length(triangles: Indices, samples: Samples, place: int, most: int) -> int:
    """How many pixels from here, up to `most`, hold one triangle alone."""
    triangle, same = triangles[place], 0
    while same < most << samples.shift:
        more = trailing_zeros(~bits(equal_to(load(triangles, place + same, 16), triangle)))
        same += more
        if more < 16:
            break
    return min(same >> samples.shift, most)


@inline
def _chain_of(triangle: int, found: VisibleRuns, table: Indices, first: int, end: int) -> int:
    """Find a triangle among the chains from `first` to `end`, or add it at `end`.

    The table is never cleared: an entry counts only if its chain points back to it.
    """
    slot = triangle & (SLOTS - 1)
    while first <= table[slot] < end and found.chains[table[slot]].slot == slot:
        if found.chains[table[slot]].triangle == triangle:
            return table[slot]
        slot = (slot + PROBE) & (SLOTS - 1)
    table[slot], chain = end, found.chains[end]
    chain.triangle, chain.first, chain.slot = triangle, -1, slot
    return end
