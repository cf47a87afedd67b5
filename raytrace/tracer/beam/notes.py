"""What beams note about each square of a tile: its error, or that it is left to rays.

Rays take a whole square or none of it, so the exact fragments in such a square are dropped. Only
in a penumbra, and with the box filter, are they kept, for rays to scale.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from raytrace.arrays import Floats, Ints, Record, Records
from raytrace.compiler.jit import inline, kernel
from raytrace.compiler.references import copy_record
from raytrace.film.canvas import Tile
from raytrace.film.cells import cut_into_cells
from raytrace.geometry.polygon import fetch
from raytrace.texture.fragments import Fragment, Fragments, is_run
from raytrace.tracer.beam.pieces import CURVED, PENUMBRA, Pieces
from raytrace.tracer.views import Views

TRACE = 1e-9  # a piece that has less area than this in a square, in pixels, only touches it

NOTE = np.dtype(
    [
        ("variance", "f4"),  # the squared error expected of its exact fragments
        ("reason", "i4"),  # PENUMBRA to SPECK if it is left to rays; otherwise 0
        ("seen_in", "i4"),  # the camera's view that holds it,
        ("area", "f4"),  # and how much of it needs rays
    ]
)
Note: TypeAlias = Record


class Notes(NamedTuple):
    squares: Records  # a NOTE for each, (height, width)
    left: Ints  # one number: how many are left to rays
    lighting: Floats  # one number: the part of their variance that comes from uneven light


def new_notes(tile: Tile, room: Records | None = None) -> Notes:
    count = tile.height * tile.width
    squares = np.zeros(count, NOTE) if room is None else room[:count]
    return Notes(squares.reshape(tile.height, tile.width), np.zeros(1, np.int64), np.zeros(1))


@inline
def note_of(notes: Notes, fragment: Fragment) -> Note:
    height, width = notes.squares.shape
    return notes.squares[
        min(int(fragment.centre_y), height - 1), min(int(fragment.centre_x), width - 1)
    ]


@inline
def leave_to_rays(notes: Notes, fragment: Fragment, reason: int, view: int, area: float) -> None:
    note = note_of(notes, fragment)
    notes.left[0] += note.reason == 0
    note.reason, note.seen_in, note.area = min(note.reason, reason), view, note.area + area


@kernel
def note_pieces(
    views: Views, pieces: Pieces, last: int, keeps_penumbras: bool, spare: Fragments, notes: Notes
) -> None:
    """Leave to rays every square that has a part of a piece whose `face` is at most `last`.

    Unless it `keeps_penumbras`, rays must do the whole of those too.
    """
    zero = 0 * last  # unlike a literal, it gives `cut_into_cells` no signature of its own
    for piece in pieces:
        if piece.face <= last:
            reason, view = (
                min(piece.face, PENUMBRA if keeps_penumbras else CURVED),
                views[piece.seen_in].root,
            )
            count = cut_into_cells(fetch(piece), zero + 1, zero > 0, spare, zero, zero)
            for fragment in spare[:count]:
                if fragment.area > TRACE:
                    leave_to_rays(notes, fragment, reason, view, fragment.area)


@inline
def drop_those_left(notes: Notes, fragments: Fragments) -> int:
    """Move the fragments of the other squares to the front, and give their number.

    A run stays whole, and `expose_runs` skips those of its cells.
    """
    kept = 0
    for fragment in fragments:
        if is_run(fragment) or note_of(notes, fragment).reason >= PENUMBRA:
            copy_record(fragments[kept], fragment)
            kept += 1
    return kept


@kernel
def note_variances(fragments: Fragments, notes: Notes) -> None:
    for fragment in fragments:
        note_of(notes, fragment).variance += fragment.variance
