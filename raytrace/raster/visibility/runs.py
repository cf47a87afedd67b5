"""What a depth buffer shows, as a list of runs for each triangle.

A *run* is either some pixels in a row that one triangle fills, or the samples that it has in one
pixel. Only triangles that have runs are lit and textured.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from raytrace.arrays import Ints, Record, Records
from raytrace.compiler.jit import inline, routine
from raytrace.compiler.lanes import trailing_zeros
from raytrace.raster.samples import Samples
from raytrace.raster.visibility.depth import DepthBuffer, samples_held

RUN = np.dtype(
    [
        ("mask", "u2"),  # a bit for each sample of a pixel
        ("x", "i2"),
        ("y", "i2"),
        ("length", "i2"),
    ]
)
PATCH = np.dtype(  # what is seen of one triangle, in one layer of one tile
    [
        ("triangle", "i4"),
        ("layer", "i4"),  # the number of translucent surfaces in front of it
        ("first", "i4"),  # the range of its runs
        ("end", "i4"),
    ]
)
Run: TypeAlias = Record
Runs: TypeAlias = Records
Patch: TypeAlias = Record
Patches: TypeAlias = Records


class Visible(NamedTuple):
    """What some tiles show. Patches come tile by tile, and nearer layers first."""

    runs: Runs
    patches: Patches
    starts: Ints  # where each tile's patches begin, and where the last one's end


@routine
def list_runs(
    buffer: DepthBuffer,
    samples: Samples,
    hits: int,
    layer: int,
    visible: Visible,
    counts: tuple[int, int],
) -> tuple[int, int]:
    """Turn a layer's hits into runs and patches, after `counts` of each. Return the new counts."""
    if samples.width > 1:  # each call is compiled for its own kind of cell
        runs, patches = _list_runs(buffer, samples, True, hits, visible, counts)
    else:
        runs, patches = _list_runs(buffer, samples, False, hits, visible, counts)
    visible.patches[patches].first = runs
    for number in range(np.uint64(counts[1]), np.uint64(patches)):
        patch = visible.patches[number]
        patch.layer, patch.end = layer, visible.patches[np.int64(number) + 1].first
    return runs, patches


@inline
def _list_runs(
    buffer: DepthBuffer,
    samples: Samples,
    by_centres: bool,
    hits: int,
    visible: Visible,
    counts: tuple[int, int],
) -> tuple[int, int]:
    """Whether a patch or a run goes on cannot be predicted, so neither takes a branch."""
    (runs, patches), full = counts, samples.full
    previous, start, open_end = -1, 0, -1
    for index in range(np.uint64(hits)):
        hit = buffer.hits[index]
        triangle, x, y = int(hit.triangle), int(hit.x), int(hit.y)
        held = samples_held(buffer, samples, triangle, x, y)
        if held == 0:
            continue
        patch = visible.patches[np.uint64(patches)]
        patch.triangle, patch.first = triangle, runs
        patches, previous = patches + (triangle != previous), triangle
        if not by_centres and held != full:
            run, runs = visible.runs[np.uint64(runs)], runs + 1
            run.mask, run.x, run.y, run.length = held, x, y, 1
            continue

        # Each stretch of whole pixels joins the run before, if that ends just here.
        held = held if by_centres else 1
        while held:
            skipped = trailing_zeros(held)
            x, length = x + skipped, trailing_zeros(~(held >> skipped))
            here = (triangle << 16) + (y << 8) + x
            joins = int(here == open_end)
            start, runs, open_end = x + (start - x & -joins), runs + 1 - joins, here + length
            run = visible.runs[np.uint64(runs - 1)]
            run.mask, run.x, run.y, run.length = full, start, y, x + length - start
            x, held = x + length, held >> skipped + length
    return runs, patches
