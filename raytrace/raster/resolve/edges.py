"""Smooth edges: give a pixel that one edge crosses that edge's true coverage.

The samples have settled what is visible, and have shared each pixel out in sixteenths. If the
samples that a triangle won are just those on the inner side of one of its edges, then nothing but
that edge bounds it there. Its share becomes the coverage S from `walk`, its colour there becomes P,
and whatever else the pixel holds is scaled to fill 1 − S. The shares still add up to 1, so a shared
edge leaves no seam, and no step depends on the order of drawing.
"""

import numpy as np

from raytrace.arrays import Record, Records, Singles
from raytrace.compiler.jit import inline, routine
from raytrace.compiler.lanes import (
    Lanes,
    absolute,
    bits,
    count_bits,
    highest,
    load,
    local_array,
    single,
    store,
)
from raytrace.geometry.vectors import vector
from raytrace.raster.colour.facet import Facet, Three, channel
from raytrace.raster.resolve.buffer import ColourBuffer
from raytrace.raster.resolve.walk import STEP, Octant, corner_share, octant_of, to_octant, walk_edge
from raytrace.raster.samples import Samples
from raytrace.raster.tiles import TILE_WIDTH

SHORTEST_EDGE = 12.0  # |Δx| + |Δy| in pixels; smaller triangles cost much and gain little

OUTLINE = np.dtype(
    [
        ("edges", "f8", (3, 4)),  # a, b and c of a `Facet`
        ("ramps", "f8", (3, 4)),
        ("first", "i8"),  # of the triangle's runs
        ("linear", "i8"),  # whether the ramps are its colour
    ]
)


@inline
def has_long_edge(facet: Facet) -> bool:
    ws = channel(facet.clips, 2)
    lengths = (absolute(facet.a) + absolute(facet.b)) * ws  # each times the product of the ws
    return min(ws[0], ws[1], ws[2]) <= 0 or highest(lengths) > SHORTEST_EDGE * ws[0] * ws[1] * ws[2]


@inline
def note_outline(outline: Record, facet: Facet, ramps: Three, linear: bool, first: int) -> None:
    edges = facet.a, facet.b, facet.c
    for k in range(3):
        store(outline.edges, 4 * k, edges[k])
        store(outline.ramps, 4 * k, ramps[k])
    outline.linear, outline.first = linear, first


@routine
def smooth_edges(outline: Record, runs: Records, samples: Samples, buffer: ColourBuffer) -> None:
    """Settle the pixels on a triangle's edges, once everything in the tile is painted."""
    ramps = vector(outline.ramps, 0), vector(outline.ramps, 1), vector(outline.ramps, 2)
    first, linear = outline.first, outline.linear
    steps = local_array(TILE_WIDTH, STEP)
    xs, ys = load(samples.xs, 0, 16), load(samples.ys, 0, 16)
    for side in range(3):
        a, b, c = outline.edges[0, side], outline.edges[1, side], outline.edges[2, side]
        octant, offsets = octant_of(a, b, c), a * xs + b * ys
        start = end = 0
        index = first
        while index >= 0:
            run = runs[index]
            index = run.next
            if not buffer.counted[run.y, run.x]:
                continue
            if run.mask != bits(offsets + (a * run.x + b * run.y + c) >= 0.0):
                continue
            column, row = to_octant(octant, run.x, run.y)
            if start == end:
                start, end = _columns(octant, runs, first)
                walk_edge(octant, ramps, start, steps[: end - start])
            _settle(run, steps[column - start], octant.slope, row, ramps, linear, buffer.colours)
            buffer.counted[run.y, run.x] = 0


@inline
def _columns(octant: Octant, runs: Records, index: int) -> tuple[int, int]:
    """The range of columns in which a chain's runs begin."""
    start, end = TILE_WIDTH, -TILE_WIDTH
    while index >= 0:
        run = runs[index]
        column = to_octant(octant, run.x, run.y)[0]
        start, end, index = min(start, column), max(end, column + 1), run.next
    return start, end


@inline
def _settle(
    run: Record, step: Record, slope: float, row: int, ramps: Three, linear: bool, pixels: Singles
) -> None:
    """Rebuild a pixel from a run with its true coverage, and the rest of what it holds."""
    place = run.y * TILE_WIDTH + run.x
    own, share = vector(run.colour), count_bits(run.mask) / 16
    rest = (vector(pixels, place) - own * share) / (1 - share)
    corner = corner_share(step, slope, row)
    coverage = step.coverage + corner
    colour: Lanes = own * coverage

    # The walk has the colour on the edge, which is right for the sliver that changes hands.
    inverse_depth = step.intensity[3]
    if linear and inverse_depth > 4 * (abs(ramps[0][3]) + abs(ramps[1][3])):
        on_edge = vector(step.intensity) / inverse_depth
        per_x, per_y = ramps[0] - on_edge * ramps[0][3], ramps[1] - on_edge * ramps[1][3]
        if bits(absolute(on_edge - rest) * inverse_depth > absolute(per_x) + absolute(per_y)) == 0:
            return  # the colour runs on across the edge, and the samples have its mean
        colour = vector(step.product) / inverse_depth + on_edge * corner + (own - on_edge) * share
    store(pixels, 4 * place, single(colour + rest * (1 - coverage)))
