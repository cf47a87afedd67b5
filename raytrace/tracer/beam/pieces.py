"""Pieces: convex parts of a tile with one surface and one set of lights, and how they are cut."""

from typing import NamedTuple, TypeAlias

import numpy as np

from raytrace.arrays import Record, Records
from raytrace.compiler.jit import inline, routine
from raytrace.compiler.lanes import load
from raytrace.compiler.references import copy_record
from raytrace.geometry.polygon import (
    POLYGON,
    POLYGON_FIELDS,
    Polygon,
    above,
    bounds,
    fetch,
    keep,
    left_of,
    measure,
    sides_of,
    split,
)
from raytrace.geometry.vectors import Line, vector
from raytrace.tracer.beam.candidates import CANDIDATE, Candidates
from raytrace.tracer.views import VIEW, Views
from raytrace.tracer.world import World

FEW_FACES = 40  # a beam with more is halved,
MOST_FACES = 320  # and one pixel with more than this is left to rays
COARSE = 4  # pixels; a piece this small is left to rays whole, if any of it needs them
MOST_PARTS = 1024
TOGETHER = 3  # lights that share one cutting of a piece: see `shadows`
SLIVER = 1e-11  # an overlap of less area, in pixels, does not count
OVERHANG = 1e-6  # a piece that reaches no further into a pixel, by rounding, does not span it
OUT_OF_ROOM = -1

# What a piece has in place of a face: the background, the environment, or a reason to use rays.
# Each reason holds finer things than the one before.
BACKGROUND, SKY, PENUMBRA, CURVED, DENSE, SPECK = range(-1, -7, -1)

PIECE = np.dtype(
    [
        *POLYGON_FIELDS,
        ("seen_in", "i8"),  # a view
        ("face", "i8"),
        ("lit", "i8"),  # a bit for each light that reaches it
        ("light", "i8"),  # the next one to test
    ]
)
Piece: TypeAlias = Record
Pieces: TypeAlias = Records
Polygons: TypeAlias = Records


class Scratch(NamedTuple):
    """The arrays that one thread cuts pieces in."""

    views: Views
    waiting: Pieces  # pieces
    candidates: Candidates
    parts: Polygons  # polygons: what is left of a piece,
    taken: Polygons  # and what has been cut from it


def new_scratch(room: int) -> Scratch:
    parts, taken = np.empty((2, MOST_PARTS), POLYGON)
    candidates = np.empty(MOST_FACES + 1, CANDIDATE)
    return Scratch(np.empty(room, VIEW), np.empty(room, PIECE), candidates, parts, taken)


@routine
def put_piece(
    pieces: Pieces, count: int, polygon: Polygon, view: int, face: int, lit: int, light: int
) -> int:
    """Append a piece, and give the new count. A full array stays full: check for that."""
    while polygon.count and count < len(pieces):
        piece = pieces[count]
        piece.seen_in, piece.face, piece.lit, piece.light = view, face, lit, light
        polygon = keep(piece, polygon)
        count += 1
    return count


@inline
def put_part(parts: Polygons, count: int, polygon: Polygon) -> int:
    while polygon.count and count < len(parts):
        polygon = keep(parts[count], polygon)
        count += 1
    return count


@inline
def area_of(record: Record) -> float:
    return measure(load(record.x, 0, 8), load(record.y, 0, 8))[0]


@inline
def halving_line(piece: Piece) -> tuple[Line, float]:
    """The pixel boundary that best halves a piece, and how many pixels it spans across that."""
    left, top, right, bottom = bounds(load(piece.x, 0, 8), load(piece.y, 0, 8))
    left, top = np.floor(left + OVERHANG), np.floor(top + OVERHANG)
    width, height = np.ceil(right - OVERHANG) - left, np.ceil(bottom - OVERHANG) - top
    if width > height:
        return left_of(left + np.floor(width / 2)), width
    return above(top + np.floor(height / 2)), height


@inline
def gives_up(world: World, span: float) -> bool:
    """Whether a crowded piece of this many pixels is left to rays, and not halved again."""
    return span <= (COARSE if world.uniforms[0].thins_crowds else 1)


@routine
def put_halves(pieces: Pieces, top: int, line: Line) -> int:
    """Replace the piece at `top` with its two sides, and give the new count."""
    piece = pieces[top]
    view, face, lit, light = piece.seen_in, piece.face, piece.lit, piece.light
    first, second = split(fetch(piece), line)
    top = put_piece(pieces, top, second, view, face, lit, light)
    return put_piece(pieces, top, first, view, face, lit, light)


@routine
def subtract(
    parts: Polygons, count: int, lines: Record, line_count: int, taken: Polygons, taken_count: int
) -> tuple[int, int]:
    """Move what is inside all the lines from `parts` to `taken`, and give both new counts.

    A part that the lines' polygon misses stays whole. If either array fills, so does its count.
    """
    for index in range(count - 1, -1, -1):
        x, y = load(parts[index].x, 0, 8), load(parts[index].y, 0, 8)
        apart = False
        for k in range(line_count):
            apart |= sides_of(vector(lines, k), x, y)[0] == 0
        if apart:
            continue
        inside, end = fetch(parts[index]), count
        for k in range(line_count):
            inside, outside = split(inside, vector(lines, k))
            end = put_part(parts, end, outside)
        if inside.count == 0 or (end > count and measure(inside.x, inside.y)[0] < SLIVER):
            continue
        if end == len(parts):
            return end, taken_count
        taken_count = put_part(taken, taken_count, inside)
        count = end - 1
        copy_record(parts[index], parts[count])
    return count, taken_count
