"""`edges = "exact"`: cut pieces into shaded fragments, a batch at a time."""

from typing import NamedTuple

import numpy as np

from raytrace.arrays import Ints, Record, Records, Singles
from raytrace.compiler.jit import inline, kernel
from raytrace.compiler.lanes import highest, lowest
from raytrace.film.cells import cut_into_cells
from raytrace.geometry.polygon import Polygon, above, clip, fetch
from raytrace.texture.fragments import FRAGMENT, MAPPING
from raytrace.tracer.layers import LAYERS, has_layer, shade_layer
from raytrace.tracer.pieces import BACKGROUND, OUT_OF_ROOM
from raytrace.tracer.shot import World

BATCH = 6400  # fragments at a time, to stay in the processor's cache
BAND = 16  # rows of cells cut at a time
SPARE = 12_000  # fragments that refining one layer must leave room for: two more layers' bands


class Batch(NamedTuple):
    """Fragments on their way to an integrator."""

    mappings: Records
    fragments: Records
    moments: Singles
    deferred: Records  # fragments that need rays; their `mapping` is their piece's number
    place: Ints  # where to go on from: a piece and a row of it; both 0 at first


def new_batch(room: int) -> Batch:
    fragments, deferred = np.empty((2, room), FRAGMENT)
    moments, place = np.empty((room, 3, 4), np.float32), np.zeros(2, np.int64)
    return Batch(np.empty(room, MAPPING), fragments, moments, deferred, place)


@kernel
def cut_pieces(
    world: World, views: Records, pieces: Records, cells: int, halved: bool, batch: Batch
) -> tuple[int, int]:
    """Fill a batch, and move its place on. Give the numbers of fragments and of deferred ones."""
    index, row = batch.place[0], batch.place[1]
    count = deferred = mapped = 0
    rows = max(BAND // cells, 1)
    while index < len(pieces) and max(count, deferred, mapped) < BATCH:
        piece = pieces[index]
        polygon = clip(fetch(piece), -above(row))
        bottom = max(row, int(lowest(polygon.y))) + rows
        band = clip(polygon, above(bottom))
        if piece.face >= BACKGROUND:
            end, maps = _shade_band(
                world, views[piece.seen_in], piece, band, cells, halved, batch, count, mapped
            )
            if end == OUT_OF_ROOM:  # uneven light has multiplied its fragments; one row will fit
                rows = 1
                continue
            count, mapped = end, maps
        else:
            end = cut_into_cells(band, cells, halved, batch.deferred, deferred)
            deferred = point_to(index, batch.deferred, deferred, end)
        index, row = (index + 1, 0) if highest(polygon.y) <= bottom else (index, bottom)
    batch.place[0], batch.place[1] = index, row
    return count, deferred


@inline
def _shade_band(
    world: World,
    view: Record,
    piece: Record,
    band: Polygon,
    cells: int,
    halved: bool,
    batch: Batch,
    count: int,
    mapped: int,
) -> tuple[int, int]:
    """Append the fragments of each layer. Give the new numbers of fragments and of mappings."""
    for layer in range(LAYERS):
        if has_layer(world, piece, layer):
            room = batch.fragments[count : len(batch.fragments) - SPARE]
            made = cut_into_cells(band, cells, halved, room, 0)
            if made:
                made = shade_layer(
                    world, view, piece, layer, cells, room, made, batch.mappings[mapped]
                )
            if made == OUT_OF_ROOM:
                return made, mapped
            count, mapped = point_to(mapped, batch.fragments, count, count + made), mapped + 1
    return count, mapped


@inline
def point_to(mapping: int, fragments: Records, first: int, end: int) -> int:
    for index in range(first, end):
        fragments[index].mapping = mapping
    return end
