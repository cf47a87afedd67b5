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
from raytrace.raster.canvas import Canvas
from raytrace.raster.facet import Facet, Three, channel
from raytrace.raster.samples import Samples
from raytrace.raster.tiles import TILE_WIDTH
from raytrace.raster.walk import STEP, Octant, corner_share, octant_of, to_octant, walk_edge

SHORTEST_EDGE = 12.0  # |Δx| + |Δy| in pixels; smaller triangles cost much and gain little

OUTLINE = np.dtype(
    [
        ("edges", "f8", (3, 4)),  # a, b and c of a `Facet`
        ("ramps", "f8", (3, 4)),
        ("first", "i8"),  # of the triangle's pieces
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
def smooth_edges(outline: Record, pieces: Records, samples: Samples, canvas: Canvas) -> None:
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
            piece = pieces[index]
            index = piece.next
            if not canvas.counted[piece.y, piece.x]:
                continue
            if piece.mask != bits(offsets + (a * piece.x + b * piece.y + c) >= 0.0):
                continue
            column, row = to_octant(octant, piece.x, piece.y)
            if start == end:
                start, end = _columns(octant, pieces, first)
                walk_edge(octant, ramps, start, steps[: end - start])
            _settle(piece, steps[column - start], octant.slope, row, ramps, linear, canvas.colours)
            canvas.counted[piece.y, piece.x] = 0


@inline
def _columns(octant: Octant, pieces: Records, index: int) -> tuple[int, int]:
    """The range of columns in which a group's pieces begin."""
    start, end = TILE_WIDTH, -TILE_WIDTH
    while index >= 0:
        piece = pieces[index]
        column = to_octant(octant, piece.x, piece.y)[0]
        start, end, index = min(start, column), max(end, column + 1), piece.next
    return start, end


@inline
def _settle(
    piece: Record, step: Record, slope: float, row: int, ramps: Three, linear: bool, pixels: Singles
) -> None:
    """Rebuild a pixel from a piece with its true coverage, and the rest of what it holds."""
    place = piece.y * TILE_WIDTH + piece.x
    own, share = vector(piece.colour), count_bits(piece.mask) / 16
    rest = (vector(pixels, place) - own * share) / (1 - share)
    corner = corner_share(step, slope, row)
    coverage = step.coverage + corner
    colour: Lanes = own * coverage

    # The walk has the colour on the edge, which is right for the sliver that changes hands.
    nearness = step.intensity[3]
    if linear and nearness > 4 * (abs(ramps[0][3]) + abs(ramps[1][3])):
        on_edge = vector(step.intensity) / nearness
        per_x, per_y = ramps[0] - on_edge * ramps[0][3], ramps[1] - on_edge * ramps[1][3]
        if bits(absolute(on_edge - rest) * nearness > absolute(per_x) + absolute(per_y)) == 0:
            return  # the colour runs on across the edge, and the samples have its mean
        colour = vector(step.product) / nearness + on_edge * corner + (own - on_edge) * share
    store(pixels, 4 * place, single(colour + rest * (1 - coverage)))
