"""`edges = "exact"`: cut pieces into shaded fragments, a batch at a time."""

from typing import NamedTuple

import numpy as np

from raytrace.arrays import Ints, Singles
from raytrace.compiler.jit import inline, kernel
from raytrace.compiler.lanes import highest, lowest
from raytrace.compiler.references import copy_record, refer
from raytrace.film.cells import cut_into_cells
from raytrace.geometry.polygon import Polygon, above, clip, fetch
from raytrace.shading.lights import Lighting
from raytrace.texture.fragments import FRAGMENT, MAPPING, Fragments, Mappings, cells_in, is_run
from raytrace.tracer.beam.components import COMPONENTS, has_component, shade_component, variation
from raytrace.tracer.beam.notes import Notes, drop_those_left
from raytrace.tracer.beam.pieces import BACKGROUND, OUT_OF_ROOM, Piece, Pieces
from raytrace.tracer.views import View, Views
from raytrace.tracer.world import World

BATCH = 6400  # fragments at a time, to stay in the processor's cache
BAND = 16  # rows of cells cut at a time
SPARE = (
    12_000  # fragments that refining one component must leave room for: two more components' bands
)


class Batch(NamedTuple):
    """Fragments on their way to an integrator."""

    mappings: Mappings
    fragments: Fragments
    moments: Singles
    runs: Fragments  # see `runs`
    place: Ints  # where to go on from: a piece and a row of it; both 0 at first


def new_batch(room: int) -> Batch:
    fragments, runs = np.empty((2, room), FRAGMENT)
    moments, place = np.empty((room, 3, 4), np.float32), np.zeros(2, np.int64)
    return Batch(np.empty(room, MAPPING), fragments, moments, runs, place)


class Cells(NamedTuple):
    """How pieces are cut: see `cut_into_cells`."""

    per_pixel: int
    halved: bool
    run: int


class _Filled(NamedTuple):
    fragments: int
    mappings: int
    runs: int
    run_cells: int


@kernel
def cut_pieces(
    world: World,
    lighting: Lighting | None,
    views: Views,
    pieces: Pieces,
    cells: Cells,
    batch: Batch,
    notes: Notes,
) -> tuple[int, int]:
    """Fill a batch, and move its place on. Count its fragments and its runs."""
    world = refer(world)
    index, row = batch.place[0], batch.place[1]
    filled, rows = _Filled(0, 0, 0, 0), max(BAND // cells.per_pixel, 1)
    while index < len(pieces) and max(filled) < BATCH:
        piece, following = pieces[index], 0
        if piece.face >= BACKGROUND:
            band, following = band_of(piece, row, rows)
            view = views[piece.seen_in]
            more = _shade_band(world, lighting, view, piece, band, cells, batch, filled, notes)
            if more.fragments == OUT_OF_ROOM:  # uneven light has multiplied them; one row will fit
                rows = 1
                continue
            filled = more
        index, row = index + (following == 0), following
    batch.place[0], batch.place[1] = index, row
    return filled.fragments, filled.runs


@inline
def band_of(piece: Piece, row: int, rows: int) -> tuple[Polygon, int]:
    """Some rows of a piece, from one on. Also give the row after them, or 0 if none is left."""
    polygon = clip(fetch(piece), -above(row))
    bottom = max(row, int(lowest(polygon.y))) + rows
    return clip(polygon, above(bottom)), bottom if highest(polygon.y) > bottom else 0


@inline
def _shade_band(
    world: World,
    lighting: Lighting | None,
    view: View,
    piece: Piece,
    band: Polygon,
    cells: Cells,
    batch: Batch,
    filled: _Filled,
    notes: Notes,
) -> _Filled:
    """Append the fragments and runs of each component."""
    count, mapped, runs, run_cells = filled
    for component in range(COMPONENTS):
        if not has_component(world, piece, component):
            continue
        room = batch.fragments[count : len(batch.fragments) - SPARE]
        run = cells.run if cells.run and not variation(world, piece, component)[0] else 0
        made = cut_into_cells(band, cells.per_pixel, cells.halved, room, 0 * run, run)
        if notes.left[0]:
            made = drop_those_left(notes, room[:made])
        if made:
            mapping = batch.mappings[mapped]
            made = shade_component(
                world, lighting, view, piece, component, cells.per_pixel, room, made, mapping, notes
            )
        if made == OUT_OF_ROOM:
            return _Filled(made, mapped, runs, run_cells)
        point_to(mapped, room, 0, made)
        if run:
            made, runs, run_cells = _move_runs(room[:made], batch.runs, runs, run_cells)
        count, mapped = count + made, mapped + 1
    return _Filled(count, mapped, runs, run_cells)


@inline
def _move_runs(
    fragments: Fragments, runs: Fragments, count: int, run_cells: int
) -> tuple[int, int, int]:
    """Give how many fragments stay, and the new numbers of runs and of their cells."""
    kept = 0
    for index in range(len(fragments)):
        if is_run(fragments[index]):
            copy_record(runs[count], fragments[index])
            count, run_cells = count + 1, run_cells + cells_in(fragments[index])
            continue
        if kept < index:
            copy_record(fragments[kept], fragments[index])
        kept += 1
    return kept, count, run_cells


@inline
def point_to(mapping: int, fragments: Fragments, first: int, end: int) -> int:
    for index in range(first, end):
        fragments[index].mapping = mapping
    return end
