"""Shade a triangle's runs of whole pixels, by one of the four schemes.

Red, green and blue over depth, and 1/depth itself, are linear on the screen. Each is shaded as an
intensity of its own, and one division per pixel then gives the perspective-correct colour.
"""

from typing import NamedTuple

import numpy as np

from raytrace.arrays import Ints, Record, Singles
from raytrace.compiler.jit import inline, routine
from raytrace.compiler.lanes import Lanes, absolute, bits, pack, single, store
from raytrace.geometry.vectors import dot, with_last
from raytrace.raster.colour.facet import Facet, Three, mix
from raytrace.raster.colour.sierpinski import Corners, shade_sierpinski
from raytrace.raster.colour.spans import Ramp, shade_even_odd, shade_scalar, shade_segmented
from raytrace.raster.tiles import TILE_HEIGHT, TILE_WIDTH
from raytrace.raster.visibility.clip import GUARD, on_screen

SCHEMES = ("segmented", "scalar", "even-odd", "sierpinski")
SEGMENTED, SCALAR, EVEN_ODD, SIERPINSKI = range(4)
SHORTEST_SPAN = 4  # setting up a shorter one costs more than shading its pixels one by one


class SpanSpace(NamedTuple):
    """Scratch space for one triangle in one tile."""

    rows: Ints  # see `spans`
    planes: Singles  # (4, height, width)
    quarter: Singles  # these two are for `shade_sierpinski`
    outline: Ints


def span_space() -> SpanSpace:
    return SpanSpace(
        np.empty((TILE_WIDTH * TILE_HEIGHT // SHORTEST_SPAN, 3), np.int64),
        np.empty((4, TILE_HEIGHT, TILE_WIDTH), np.float32),
        np.empty((TILE_HEIGHT + 2, TILE_HEIGHT + 2), np.float32),
        np.empty((TILE_HEIGHT + 2, 3), np.int64),
    )


@inline
def ramps_of(facet: Facet, colours: Three) -> Three:
    """a, b and c of the ramps of an opaque triangle: a lane for each colour, and one for depth."""
    finite = facet.finite
    values = (
        with_last(colours[0], 1),
        with_last(colours[1], finite[1]),
        with_last(colours[2], finite[2]),
    )
    return mix(values, facet.a), mix(values, facet.b), mix(values, facet.c)


@inline
def is_span(facet: Facet, run: Record) -> bool:
    """Whether a run is long enough, and far enough from the horizon for float32 to shade it."""
    if run.length < SHORTEST_SPAN:
        return False
    first = facet.a * (run.x + 0.5) + facet.b * (run.y + 0.5) + facet.c
    last = first + facet.a * (run.length - 1)
    least = min(dot(first, facet.finite), dot(last, facet.finite))
    slope = abs(dot(facet.a, facet.finite)) + abs(dot(facet.b, facet.finite))
    inside = bits((first >= -1e-4 * least) & (last >= -1e-4 * least)) & 7 == 7
    return inside and least > TILE_WIDTH * slope


@routine
def shade_spans(
    scheme: int, ramps: Three, clips: Three, count: int, space: SpanSpace, pixels: Singles
) -> None:
    """Shade the first `count` of `space.rows` into a colour buffer's colours."""
    rows, planes, corners = space.rows[:count], space.planes, _corners(clips)
    a, b, c = ramps
    scale = 1 / (a[3] * (rows[0, 1] + 0.5) + b[3] * (rows[0, 0] + 0.5) + c[3])
    for k in range(4):
        ramp = a[k] * scale, b[k] * scale, c[k] * scale
        shade_rows(scheme, planes[k], rows, ramp, corners, space.quarter, space.outline)
    for i in range(count):
        y = rows[i, 0]
        red, green, blue, inverse_depth = planes[0, y], planes[1, y], planes[2, y], planes[3, y]
        for x in range(np.uint64(rows[i, 1]), np.uint64(rows[i, 1] + rows[i, 2])):
            colour: Lanes = single(pack((red[x], green[x], blue[x], inverse_depth[x])))
            store(pixels, 4 * (y * TILE_WIDTH + np.int64(x)), colour / inverse_depth[x])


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
    if near and abs(u[0] * v[1] - u[1] * v[0]) > 1e-3:
        return (p[0], p[1]), (q[0], q[1]), (r[0], r[1])
    return (0.0, 0.0), (float(TILE_WIDTH), 0.0), (0.0, float(TILE_WIDTH))
