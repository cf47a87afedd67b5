"""Shade an opaque triangle: its long runs by one of the four schemes, and the rest pixel by pixel.

Red, green and blue over depth, and 1/depth itself, are linear on the screen. Each is shaded as an
intensity of its own, and one division per pixel then gives the perspective-correct colour.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from raytrace.arrays import Ints, Record, Singles
from raytrace.compiler.jit import inline, routine
from raytrace.compiler.lanes import (
    Lanes,
    absolute,
    bits,
    count_bits,
    load,
    maximum,
    minimum,
    pack,
    shuffler,
    single,
    splat,
    store,
    where,
)
from raytrace.compiler.rows import from_columns
from raytrace.compiler.triples import triple
from raytrace.raster.assembly.triangles import Triangles
from raytrace.raster.colour.facet import Edges, Three, facet_of, mix
from raytrace.raster.colour.sierpinski import Corners, shade_sierpinski
from raytrace.raster.colour.spans import (
    Ramp,
    multiples,
    shade_even_odd,
    shade_scalar,
    shade_segmented,
)
from raytrace.raster.resolve.buffer import ColourBuffer, blend
from raytrace.raster.resolve.edges import Outlines, note_colour
from raytrace.raster.samples import Samples, sums_of
from raytrace.raster.tiles import TILE_HEIGHT, TILE_WIDTH, TileView
from raytrace.raster.visibility.clip import GUARD, matrix_of, on_screen
from raytrace.raster.visibility.runs import Patch, Runs

SCHEMES = ("segmented", "scalar", "even-odd", "sierpinski")
SEGMENTED, SCALAR, EVEN_ODD, SIERPINSKI = range(4)
SHORTEST_SPAN = 4  # setting up a shorter one costs more than shading its pixels one by one
LEAST_AREA = 1e-3  # in pixels, of a triangle whose own quarters `shade_sierpinski` can divide by
STEEPEST = 4.0  # a span's colour changes by at most this many times its brightest, in a pixel

SPAN_BUFFERS = np.dtype(  # for one triangle in one tile
    [
        ("rows", "i8", (TILE_WIDTH * TILE_HEIGHT // SHORTEST_SPAN, 3)),  # see `spans`
        ("planes", "f4", (4, TILE_HEIGHT, TILE_WIDTH + 8)),
        ("quarter", "f4", (TILE_HEIGHT + 4, TILE_HEIGHT + 4)),  # these two for `shade_sierpinski`
        ("outline", "i8", (TILE_HEIGHT + 8, 3)),
    ]
)
SpanBuffers: TypeAlias = Record

_ANY_CORNERS = (0.0, 0.0), (float(TILE_WIDTH), 0.0), (0.0, float(TILE_WIDTH))
_eight_times, _inverse_depths = shuffler([0, 1, 2, 3] * 8), shuffler(lane | 3 for lane in range(32))
_REALS = np.arange(float(TILE_WIDTH))
_PIXEL_OF_LANE = np.arange(32, dtype=np.int32) // 4


class Gradient(NamedTuple):
    """An opaque triangle's colour on the screen."""

    ramps: Three  # a, b and c, with a lane for each colour and one for 1/depth
    least: Lanes  # of its corners' colours
    most: Lanes


@inline
def gradient_of(edges: Edges, colours: Three) -> Gradient:
    """Between corners whose colours have an alpha of 1, or are all 0 if they lie at infinity."""
    p, q, r = colours
    q, r = where(splat(q[3], 4) > 0.0, q, p), where(splat(r[3], 4) > 0.0, r, p)
    ramps = mix(colours, edges[0]), mix(colours, edges[1]), mix(colours, edges[2])
    return Gradient(ramps, minimum(minimum(p, q), r), maximum(maximum(p, q), r))


@inline
def paint_gradient(
    gradient: Gradient,
    patch: Patch,
    runs: Runs,
    samples: Samples,
    spans: SpanBuffers,
    outlines: Outlines,
    buffer: ColourBuffer,
) -> int:
    """Shade a patch's short runs pixel by pixel. List the others as spans, and return how many."""
    (a, b, c), least, most = gradient.ramps, single(gradient.least), single(gradient.most)
    index, along, count = int(patch.first), 0, 0
    while index < patch.end:  # one loop for runs and their pixels, whose ends cannot be predicted
        run = runs[np.uint64(index)]
        mask, length = int(run.mask), int(run.length)
        x, y = run.x + along, int(run.y)
        if (length >= SHORTEST_SPAN) & (along == 0) and _is_span(gradient, x, y, length):
            row = spans.rows[np.uint64(count)]
            row[0], row[1], row[2], count, index = y, x, length, count + 1, index + 1
            continue
        corner = a * _real(x) + (b * _real(y) + c)
        sums = sums_of(samples, mask)  # so `value` is a sum over the samples too
        value = a * sums[0] + (b * sums[1] + corner * _real(count_bits(mask)))

        # A sample that rounding left just outside a sliver takes no colour from far outside it.
        colour = minimum(maximum(single(value / value[3]), least), most)
        blend(buffer, samples, x, y, mask, colour, False)
        note_colour(outlines, index, colour)
        goes_on = (along + 1 - length) >> 63  # −1 within a run, and 0 at its end
        index, along = index + 1 + goes_on, along + 1 & goes_on
    return count


@inline
def _real(number: int) -> float:
    """Loading a small number into every lane is faster than converting it."""
    return _REALS[np.uint64(number)]


@inline
def _is_span(gradient: Gradient, x: int, y: int, length: int) -> bool:
    """Whether float32 can shade a run: it is far from the horizon, and not in a sliver."""
    a, b, c = gradient.ramps
    first = a[3] * (x + 0.5) + b[3] * (y + 0.5) + c[3]
    least = min(first, first + a[3] * (length - 1))
    steepest = gradient.most * pack((STEEPEST, STEEPEST, STEEPEST, 1 / TILE_WIDTH))
    return bits(absolute(a) + absolute(b) <= steepest * least) == 15 and least > 0


@routine
def shade_spans(
    mesh: Triangles,
    tile: TileView,
    patch: Patch,
    scheme: int,
    ramps: Three,
    count: int,
    spans: SpanBuffers,
    buffer: ColourBuffer,
) -> None:
    """Shade the first `count` of `spans.rows`."""
    rows, planes, corners = spans.rows[:count], spans.planes, _ANY_CORNERS
    scale = 1 / (ramps[0][3] * (rows[0, 1] + 0.5) + ramps[1][3] * (rows[0, 0] + 0.5) + ramps[2][3])
    a, b, c = ramps[0] * scale, ramps[1] * scale, ramps[2] * scale
    if scheme == SEGMENTED:
        _shade_segments((a, b, c), rows, buffer)
        return
    if scheme == SIERPINSKI:
        corners = _corners(facet_of(mesh, matrix_of(tile), patch.triangle).clips)
    for k in range(4):
        ramp = a[k], b[k], c[k]
        shade_rows(scheme, planes[k], rows, ramp, corners, spans.quarter, spans.outline)
    for i in range(np.uint64(count)):
        y, end, plane = rows[i, 0], rows[i, 1] + rows[i, 2], planes[0].size
        for x in range(rows[i, 1], end, 8):
            at = y * planes.shape[2] + x
            red, green = load(planes, at, 8), load(planes, at + plane, 8)
            blue, inverse_depth = load(planes, at + 2 * plane, 8), load(planes, at + 3 * plane, 8)
            _put_segment(buffer, x, y, end, from_columns(triple(red, green, blue), inverse_depth))


@inline
def _shade_segments(ramps: Three, rows: Ints, buffer: ColourBuffer) -> None:
    """`shade_segmented` for all four intensities at once, interleaved as the buffer has them."""
    a, b, c = ramps
    colours = triple(multiples(a[0])[0], multiples(a[1])[0], multiples(a[2])[0])
    table, stride = from_columns(colours, multiples(a[3])[0]), _eight_times(single(8 * a))
    centre = c + 0.5 * (a + b)
    for i in range(np.uint64(len(rows))):
        y, x, end = rows[i, 0], rows[i, 1], rows[i, 1] + rows[i, 2]
        segment = table + _eight_times(single(a * _real(x) + (b * _real(y) + centre)))
        while x < end:
            _put_segment(buffer, x, y, end, segment)
            segment, x = segment + stride, x + 8


@inline
def _put_segment(buffer: ColourBuffer, x: int, y: int, end: int, segment: Lanes) -> None:
    """Divide eight pixels by their inverse depths, and write those that come before `end`."""
    pixels, place = segment / _inverse_depths(segment), 4 * (y * TILE_WIDTH + x)
    written = load(_PIXEL_OF_LANE, 0, 32) < end - x
    store(buffer.colours, place, where(written, pixels, load(buffer.colours, place, 32)))


@inline
def shade_rows(
    scheme: int,
    target: Singles,
    rows: Ints,
    ramp: Ramp,
    corners: Corners,
    quarter: Singles,
    outline: Ints,
) -> int:
    """Shade one intensity, and return the number of steps."""
    if scheme == SEGMENTED:
        return shade_segmented(target, rows, ramp)
    if scheme == SCALAR:
        return shade_scalar(target, rows, ramp)
    if scheme == EVEN_ODD:
        return shade_even_odd(target, rows, ramp)
    return shade_sierpinski(target, rows, ramp, corners, quarter, outline)


@inline
def _corners(clips: Three) -> Corners:
    """The corners on the screen. Where there are none, any triangle's copies will tile it."""
    p, q, r = on_screen(clips[0]), on_screen(clips[1]), on_screen(clips[2])
    u, v = q - p, r - p
    near = bits(absolute(p) + absolute(q) + absolute(r) < 3 * GUARD) & 3 == 3
    if near and abs(u[0] * v[1] - u[1] * v[0]) > LEAST_AREA:
        return (p[0], p[1]), (q[0], q[1]), (r[0], r[1])
    return _ANY_CORNERS
