"""Smooth edges: give a pixel that one edge crosses that edge's true coverage.

The samples have settled what is visible, and have shared each pixel out in sixteenths. If the
samples that a triangle won are just those on the inner side of one of its edges, then nothing but
that edge bounds it there. Its share becomes the coverage S from `walk`, its colour there becomes P,
and whatever else the pixel holds is scaled to fill 1 − S. The shares still add up to 1, so a shared
edge leaves no seam, and no step depends on the order of drawing.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from raytrace.arrays import Record, Singles
from raytrace.compiler.jit import inline, routine
from raytrace.compiler.lanes import (
    Lanes,
    absolute,
    bits,
    count_bits,
    load,
    local_array,
    pack,
    single,
    splat,
    store,
    trailing_zeros,
)
from raytrace.geometry.vectors import vector
from raytrace.raster.colour.facet import Edges, Three
from raytrace.raster.resolve.buffer import ColourBuffer
from raytrace.raster.resolve.walk import (
    STEP,
    Step,
    corner_share,
    octant_of,
    to_octant,
    walk_edge,
)
from raytrace.raster.samples import CELL, Samples
from raytrace.raster.tiles import TILE_PIXELS, TILE_SAMPLES, TILE_WIDTH
from raytrace.raster.visibility.runs import Patch, Run, Runs

CLAIMED = 4 * TILE_PIXELS  # a list of runs for each side, and one for those of none
HORIZON_PIXELS = 4  # this near a horizon, colour is too far from linear to be taken on the edge

OUTLINE = np.dtype(  # a patch whose edges are to be smoothed
    [
        ("edges", "f8", (3, 4)),  # a, b and c of a `Facet`
        ("ramps", "f8", (3, 4)),
        ("first", "i8"),  # the range of its runs, from the tile's first
        ("end", "i8"),
        ("linear", "i8"),  # whether the ramps are its colour
    ]
)
OUTLINES = np.dtype(  # those of one tile
    [
        ("colours", "f4", (TILE_SAMPLES, 4)),  # of each run in the top layer
        ("sides", "u1", (TILE_SAMPLES,)),  # the one side that bounds it, or 3 if there is none
        ("listed", OUTLINE, (TILE_SAMPLES,)),
        ("count", "i8"),
        ("first_run", "i8"),
    ]
)
Outline: TypeAlias = Record
Outlines: TypeAlias = Record
Masks: TypeAlias = NDArray[np.uint16]


@inline
def note_colour(outlines: Outlines, run: int, colour: Lanes) -> None:
    store(outlines.colours, 4 * (run - outlines.first_run), colour)


@inline
def note_outline(
    outlines: Outlines, patch: Patch, edges: Edges, ramps: Three, linear: bool
) -> None:
    """List a patch for `smooth_edges`. The ramps mean something only if its colour is `linear`."""
    outline, first = outlines.listed[outlines.count], outlines.first_run
    for term in range(3):
        store(outline.edges, 4 * term, pack((edges[term][0], edges[term][1], edges[term][2], 0.0)))
        store(outline.ramps, 4 * term, ramps[term] if linear else splat(0.0, 4))
    outline.linear, outline.first, outline.end = linear, patch.first - first, patch.end - first
    outlines.count += 1


@routine
def smooth_edges(outlines: Outlines, runs: Runs, samples: Samples, buffer: ColourBuffer) -> None:
    """Settle the pixels on the listed patches' edges, once everything in the tile is painted.

    Two edges may claim one pixel. The run with the greater mask gets it, whichever was drawn first.
    """
    claims, runs = local_array(TILE_PIXELS, np.uint16), runs[outlines.first_run :]
    for pixel in range(np.uint64(TILE_PIXELS)):
        claims[pixel] = 0
    for outline in outlines.listed[: outlines.count]:
        _claim_pixels(outline, runs, samples, outlines, claims)
    for outline in outlines.listed[: outlines.count]:
        _walk_sides(outline, runs, outlines, claims, buffer)


@inline
def _claim_pixels(
    outline: Outline, runs: Runs, samples: Samples, outlines: Outlines, claims: Masks
) -> None:
    """Find the runs whose samples are just those on the inner side of one edge."""
    xs, ys = single(load(samples.xs, 0, CELL)), single(load(samples.ys, 0, CELL))
    a, b, c = vector(outline.edges, 0), vector(outline.edges, 1), vector(outline.edges, 2)
    scale = 1 / (absolute(a) + absolute(b))  # into float32's range, whatever the scene's size
    a, b, c = a * scale, b * scale, c * scale
    e, f, g = a[0] * xs + b[0] * ys, a[1] * xs + b[1] * ys, a[2] * xs + b[2] * ys
    for index in range(np.uint64(outline.first), np.uint64(outline.end)):
        run = runs[index]
        least, mask = single(-(a * run.x + b * run.y + c)), int(run.mask)
        sides = (bits(e >= least[0]) == mask) + 2 * (bits(f >= least[1]) == mask)
        sides = (sides + 4 * (bits(g >= least[2]) == mask)) & -int(mask != samples.full)
        outlines.sides[index], pixel = trailing_zeros(sides + 8), _pixel_of(run)
        claims[pixel] = max(int(claims[pixel]), mask & -int(sides != 0))


@inline
def _walk_sides(
    outline: Outline, runs: Runs, outlines: Outlines, claims: Masks, buffer: ColourBuffer
) -> None:
    """Walk each side of a triangle over the pixels that it has won, and settle them."""
    claimed, counts = local_array(CLAIMED, np.uint16), local_array(4, np.int64)
    counts[0] = counts[1] = counts[2] = counts[3] = 0
    for index in range(np.uint64(outline.first), np.uint64(outline.end)):
        side = outlines.sides[index]
        claimed[np.uint64(side * TILE_PIXELS + counts[side])] = index
        counts[side] += claims[_pixel_of(runs[index])] == runs[index].mask

    ramps = vector(outline.ramps, 0), vector(outline.ramps, 1), vector(outline.ramps, 2)
    steps = local_array(TILE_WIDTH, STEP)
    for side in range(3):
        own = claimed[side * TILE_PIXELS : side * TILE_PIXELS + counts[side]]
        if len(own) == 0:
            continue
        octant = octant_of(outline.edges[0, side], outline.edges[1, side], outline.edges[2, side])
        start, end = TILE_WIDTH, -TILE_WIDTH
        for index in own:
            column = to_octant(octant, runs[index].x, runs[index].y)[0]
            start, end = min(start, column), max(end, column + 1)
        walk_edge(octant, ramps, start, steps[: end - start])
        for index in own:
            run, colour = runs[index], vector(outlines.colours, index)
            column, row = to_octant(octant, run.x, run.y)
            step = steps[np.uint64(column - start)]
            _settle(run, colour, step, octant.slope, row, ramps, outline.linear, buffer.colours)
            buffer.counted[_pixel_of(run)] = 0


@inline
def _pixel_of(run: Run) -> np.uint64:
    return np.uint64(run.y * TILE_WIDTH + run.x)


@inline
def _settle(
    run: Run,
    own: Lanes,
    step: Step,
    slope: float,
    row: int,
    ramps: Three,
    linear: bool,
    pixels: Singles,
) -> None:
    """Rebuild a pixel from a run's `own` colour with its true coverage, and the rest of it."""
    place = run.y * TILE_WIDTH + run.x
    share = count_bits(run.mask) / CELL
    rest = (vector(pixels, place) - own * share) / (1 - share)
    corner = corner_share(step, slope, row)
    coverage = step.coverage + corner
    colour: Lanes = own * coverage

    # The walk has the colour on the edge, which is right for the sliver that changes hands.
    inverse_depth = step.intensity[3]
    if linear and inverse_depth > HORIZON_PIXELS * (abs(ramps[0][3]) + abs(ramps[1][3])):
        on_edge = vector(step.intensity) / inverse_depth
        per_x, per_y = ramps[0] - on_edge * ramps[0][3], ramps[1] - on_edge * ramps[1][3]
        if bits(absolute(on_edge - rest) * inverse_depth > absolute(per_x) + absolute(per_y)) == 0:
            return  # the colour runs on across the edge, and the samples have its mean
        colour = vector(step.product) / inverse_depth + on_edge * corner + (own - on_edge) * share
    store(pixels, 4 * place, single(colour + rest * (1 - coverage)))
