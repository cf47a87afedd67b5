"""`edges = "exact"`: cut pieces into shaded fragments, a batch at a time."""

from typing import NamedTuple

import numpy as np

from raytrace.arrays import Ints, Record, Records, Singles
from raytrace.compiler.jit import inline, kernel
from raytrace.compiler.lanes import highest, lowest
from raytrace.film.cells import cut_into_cells
from raytrace.geometry.polygon import above, clip, fetch
from raytrace.texture.fragments import FRAGMENT, MAPPING
from raytrace.tracer.layers import LAYERS, has_layer, shade_layer
from raytrace.tracer.pieces import BACKGROUND
from raytrace.tracer.shot import World

BATCH = 4096  # fragments at a time, to stay in the processor's cache
BAND = 16  # rows of cells cut at a time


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
        polygon = fetch(piece)
        if row:
            polygon = clip(polygon, -above(row))
        row = max(row, int(lowest(polygon.y))) + rows
        last = highest(polygon.y) <= row
        polygon = clip(polygon, above(row))
        if piece.face >= BACKGROUND:
            end = cut_into_cells(polygon, cells, halved, batch.fragments, count)
            count, mapped = shade_fragments(world, views, piece, batch, count, end, mapped)
        else:
            first, deferred = (
                deferred,
                cut_into_cells(polygon, cells, halved, batch.deferred, deferred),
            )
            for k in range(first, deferred):
                batch.deferred[k].mapping = index
        if last:
            index, row = index + 1, 0
    batch.place[0], batch.place[1] = index, row
    return count, deferred


@inline
def shade_fragments(
    world: World, views: Records, piece: Record, batch: Batch, first: int, end: int, mapped: int
) -> tuple[int, int]:
    """Shade the new fragments from `first`, copying them for each further layer."""
    fragments, size, count = batch.fragments, end - first, first
    for layer in range(LAYERS if size else 0):
        if has_layer(world, piece, layer):
            for k in range(size):
                if layer:
                    fragments[count + k] = fragments[first + k]
                fragments[count + k].mapping = mapped
            shade_layer(
                world,
                views[piece.seen_in],
                piece,
                layer,
                fragments[count : count + size],
                batch.mappings[mapped],
            )
            count, mapped = count + size, mapped + 1
    return count, mapped
