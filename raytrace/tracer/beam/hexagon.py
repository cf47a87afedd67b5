"""`edges = "hexagon"` and `"none"`: coverage from a few points of each pixel.

        o       o         A side's function a·x + b·y + c is evaluated once for a pixel. At the
                          seven points it differs by constants of that side, which are added in
    o       o       o     one vector. With k points inside every side, coverage is k / 7.

        o       o         "none" has the centre alone.

A surface's texture is integrated once for a pixel, over all of its face that the pixel shows,
however many edges and shadows divide it.
"""

import math

import numpy as np

from raytrace.arrays import Ints
from raytrace.compiler.jit import inline, kernel, routine
from raytrace.compiler.lanes import (
    Lanes,
    absolute,
    bits,
    count_bits,
    highest,
    load,
    local_array,
    lowest,
    maximum,
    minimum,
    roll,
    store,
    trailing_zeros,
    where,
)
from raytrace.compiler.references import copy_record, refer
from raytrace.film.cells import put_fragment, put_square
from raytrace.film.deposit import is_look_up
from raytrace.geometry.polygon import ON_LINE, bounds, clip, rectangle, sides_of
from raytrace.shading.lights import Lighting
from raytrace.texture.fragments import Fragments
from raytrace.tracer.beam.components import (
    COMPONENTS,
    flat_of,
    has_component,
    shade_component,
)
from raytrace.tracer.beam.exact import BATCH, Batch, point_to
from raytrace.tracer.beam.pieces import BACKGROUND, Piece, Pieces
from raytrace.tracer.geometry import PLANE, QUAD
from raytrace.tracer.views import View, Views
from raytrace.tracer.world import World

HAIR = 1e-7  # in pixels; a shorter side has no direction, and a smaller overlap is rounding
POINT_COUNTS = {"hexagon": 7, "none": 1}
_HEXAGON = [(0, 0), (-0.25, 0.5), (0.25, 0.5), (0.5, 0), (0.25, -0.5), (-0.25, -0.5), (-0.5, 0)]

# x and y in 8 lanes. The points are drawn in and moved aside by a hair, so that one on a side, or
# on the border between pixels, belongs to just one piece.
POINTS = (np.array([*_HEXAGON, (0, 0)]) * (1 - 2e-5) + (3.1e-6, 1.7e-6) + 0.5).T.copy()


@kernel
def sample_pieces(
    world: World,
    lighting: Lighting | None,
    views: Views,
    pieces: Pieces,
    points: int,
    latest: Ints,
    batch: Batch,
) -> int:
    """The twin of `cut_pieces`, with the first 7 or 1 of the `POINTS`.

    `latest` is scratch, with a row and a column for each pixel of the tile.
    """
    world = refer(world)
    index = batch.place[0]
    count = mapped = 0
    while index < len(pieces) and max(count, mapped) < BATCH:
        piece = pieces[index]
        if piece.face >= BACKGROUND:
            view = views[piece.seen_in]
            for component in range(COMPONENTS):
                room, mapping = batch.fragments[count:], batch.mappings[mapped]
                wanted = has_component(world, piece, component)
                made = _sample(piece, points, room) if wanted else 0
                if made:
                    shade_component(
                        world, lighting, view, piece, component, 1, room, made, mapping, None
                    )
                    end = point_to(mapped, batch.fragments, count, count + made)
                    count = _merge(world, view, piece, batch, latest, count, end)
                    mapped += 1
        index += 1
    batch.place[0] = index
    return count


@routine
def _sample(piece: Piece, points: int, fragments: Fragments) -> int:
    """Make a pixel-sized fragment for each pixel with points in a piece, and give their number.

    Its area is those points' share. It is centred on one of them, unless no side comes into the
    pixel: then it is the pixel itself.
    """
    count = 0
    x, y = load(piece.x, 0, 8), load(piece.y, 0, 8)
    point_x, point_y = load(POINTS, 0, 8), load(POINTS, 8, 8)
    a, b = y - roll(y), roll(x) - x
    real = absolute(a) + absolute(b) > HAIR
    a, b = where(real, a, 0.0), where(real, b, 0.0)
    c = -a * x - b * y
    constants = local_array(64, np.float64)
    for side in range(piece.count):
        store(constants, 8 * side, a[side] * point_x + b[side] * point_y)

    left, top, right, bottom = bounds(x, y)
    for row in range(math.floor(top + HAIR), math.ceil(bottom - HAIR)):
        # Only the columns where no side rules out the whole pixel.
        best = b * row + c + maximum(b, 0.0) + maximum(a, 0.0)
        start = max(highest(where(a > 0, -best / a, -np.inf)), left + HAIR)
        end = min(lowest(where(a < 0, -best / a, np.inf)) + 1, right - HAIR)
        for column in range(math.floor(min(start, right)), math.ceil(max(end, left))):
            at_pixel, inside = a * column + b * row + c, (1 << points) - 1
            near = bits(at_pixel + minimum(a, 0.0) + minimum(b, 0.0) < -ON_LINE)
            if near == 0:
                put_square(fragments[count], column, row, 1.0)
                count += 1
                continue
            while near:
                side = trailing_zeros(near)
                inside &= bits(load(constants, 8 * side, 8) + at_pixel[side] >= 0)
                near &= near - 1
            if inside:
                k = trailing_zeros(inside)
                put_square(fragments[count], column + point_x[k] - 0.5, row + point_y[k] - 0.5, 1.0)
                fragments[count].area = count_bits(inside) / points
                count += 1
    return count


@inline
def _merge(
    world: World, view: View, piece: Piece, batch: Batch, latest: Ints, first: int, end: int
) -> int:
    """Fold shaded samples into one fragment for each pixel and surface. Give the new count."""
    fragments, mappings, count = batch.fragments, batch.mappings, first
    face = world.faces[max(piece.face, 0)]
    s, t, w, _, _ = flat_of(world, face, view).sight
    sides = (s, t, w - s, w - t) if face.shape == QUAD else (s, t, w - s - t, w)
    for index in range(first, end):
        sample = fragments[index]
        if sample.x[0] == np.floor(sample.x[0]):  # it has the whole pixel to itself
            if count < index:
                copy_record(fragments[count], sample)
            count += 1
            continue
        column, row, mapping = int(sample.centre_x), int(sample.centre_y), sample.mapping
        gain, k = load(sample.gain, 0, 4) * sample.area, latest[row, column]
        if k < first and is_look_up(fragments[k], mappings, column, row, mappings[mapping].surface):
            merged = fragments[k]
            store(merged.gain, 0, load(merged.gain, 0, 4) + gain * (1 / merged.area))
            continue
        fragment = fragments[count]
        put_square(fragment, column, row, 1.0)
        if mappings[mapping].texture >= 0:
            _keep_to_face(fragments, count, (w, w, w, w) if face.shape == PLANE else sides)
        store(fragment.gain, 0, gain * (1 / fragment.area))
        fragment.mapping, latest[row, column] = mapping, count
        count += 1
    return count


@inline
def _keep_to_face(
    fragments: Fragments, index: int, sides: tuple[Lanes, Lanes, Lanes, Lanes]
) -> None:
    """Clip a pixel's square to a face. It keeps to 8 corners."""
    fragment = fragments[index]
    x, y, outside = load(fragment.x, 0, 8), load(fragment.y, 0, 8), 0
    for side in sides:
        outside |= sides_of(side, x, y)[1]
    if outside:
        polygon = rectangle(x[0], y[0], x[2], y[2])
        for side in sides:
            polygon = clip(polygon, side)
        if put_fragment(polygon, fragments, index) == index:
            put_square(fragment, x[0], y[0], 1.0)
