"""Take patches in *batches* of one primitive and layer, and set up their triangles eight at a time.

This is `facet`'s arithmetic, with a triangle in each lane.
"""

from typing import TypeAlias

import numpy as np

from raytrace.arrays import Floats, Record
from raytrace.compiler.jit import inline, routine
from raytrace.compiler.lanes import Lanes, absolute, bits, load, maximum, minimum, prefetch, store
from raytrace.compiler.triples import Triple, crosses, dots, lane_fields, like, put, triple
from raytrace.geometry.directions import signs
from raytrace.geometry.vectors import vector
from raytrace.raster.assembly.triangles import Triangles, corner_rows
from raytrace.raster.tiles import TileView
from raytrace.raster.visibility.clip import by_row
from raytrace.raster.visibility.runs import Patches, Runs

BATCH_SIZE = 256  # patches at most, so that their vertices stay in the processor's cache
SHORTEST_EDGE = 12.0  # |Δx| + |Δy| in pixels; smoothing a smaller triangle costs much for little

EIGHT_FACETS = np.dtype(
    [
        *lane_fields("edges", np.float64, 3, 3),  # a, b and c of the edge opposite each corner
        ("backs", "i8"),  # a bit for each triangle whose vertex normals point away from the eye
        ("long", "i8"),  # and for each with an edge that is worth smoothing
        ("padding", "i8", (2,)),  # to whole vectors
    ]
)
BATCH = np.dtype(
    [("faces", "i4", (BATCH_SIZE + 8, 4)), ("facets", EIGHT_FACETS, (BATCH_SIZE // 8,))]
)
Batch: TypeAlias = Record
EightFacets: TypeAlias = Record


@routine
def take_batch(mesh: Triangles, patches: Patches, runs: Runs, by_pixel: bool, batch: Batch) -> int:
    """Note the faces of the first patches, and return their number.

    If each pixel is to be lit, stop once there are as many pixels as a batch has corners.
    """
    first, layer, count, pixels = (
        load(mesh.faces, 4 * patches[0].triangle, 4),
        patches[0].layer,
        0,
        0,
    )
    for patch in patches[:BATCH_SIZE]:
        face = load(mesh.faces, 4 * patch.triangle, 4)
        if face[3] != first[3] or patch.layer != layer or pixels > 3 * BATCH_SIZE:
            break
        store(batch.faces, 4 * count, face)
        prefetch(mesh.points, 4 * face[0])
        prefetch(mesh.normals, 4 * face[0])
        count += 1
        if by_pixel:
            for run in runs[patch.first : patch.end]:
                pixels += run.length
    for spare in range(count, count + 8):
        store(batch.faces, 4 * spare, first)
    return count


@routine
def set_up_batch(
    mesh: Triangles, tile: TileView, eye: Floats, smooth: bool, batch: Batch, count: int
) -> None:
    """Fill in the facets of the first `count` faces."""
    for first in range(0, count, 8):
        facets = batch.facets[np.uint64(first >> 3)]
        p, _ = corner_rows(mesh.points, batch.faces, first, 0)
        q, q_finite = corner_rows(mesh.points, batch.faces, first, 1)
        r, r_finite = corner_rows(mesh.points, batch.faces, first, 2)
        clips = _clip(tile, p, like(p, 1.0)), _clip(tile, q, q_finite), _clip(tile, r, r_finite)
        _note_edges(facets, clips[0], clips[1], clips[2])
        if smooth:
            normals = corner_rows(mesh.normals, batch.faces, first, 0)[0]
            normals += corner_rows(mesh.normals, batch.faces, first, 1)[0]
            normals += corner_rows(mesh.normals, batch.faces, first, 2)[0]
            across = crosses(q - p, r - p)
            to_eye = dots(across, vector(eye) - p * eye[3])
            facets.backs = bits(dots(across, like(p, normals)) * to_eye < 0.0)


@inline
def _clip(tile: TileView, point: Triple, finite: Lanes) -> Triple:
    """The clip coordinates x, y and w."""
    x, y = by_row(tile.matrix, 0, point, finite), by_row(tile.matrix, 1, point, finite)
    return triple(x, y, by_row(tile.matrix, 2, point, finite))


@inline
def _note_edges(facets: EightFacets, p: Triple, q: Triple, r: Triple) -> None:
    """The edge functions, from the corners' clip coordinates, and whether any edge is long."""
    e, f, g = crosses(q, r), crosses(r, p), crosses(p, q)
    sign = signs(dots(e, p) >= 0.0, p[0])
    put(facets.edges[0], e * sign)
    put(facets.edges[1], f * sign)
    put(facets.edges[2], g * sign)
    longest = maximum(maximum(_length(e) * p[2], _length(f) * q[2]), _length(g) * r[2])
    is_endless = minimum(minimum(p[2], q[2]), r[2]) <= 0.0
    facets.long = bits(is_endless | (longest > SHORTEST_EDGE * p[2] * q[2] * r[2]))


@inline
def _length(edge: Triple) -> Lanes:
    """|Δx| + |Δy|, times the w of both ends."""
    return absolute(edge[0]) + absolute(edge[1])


@inline
def edge_term(batch: Batch, number: int, term: int) -> tuple[float, float, float]:
    """a, b or c of the three edge functions of one of a batch's triangles."""
    edges, lane = batch.facets[np.uint64(number >> 3)].edges, np.uint64(number & 7)
    return edges[0, term, lane], edges[1, term, lane], edges[2, term, lane]


@inline
def is_back(batch: Batch, number: int) -> int:
    return batch.facets[np.uint64(number >> 3)].backs >> (number & 7) & 1


@inline
def has_long_edge(batch: Batch, number: int) -> int:
    return batch.facets[np.uint64(number >> 3)].long >> (number & 7) & 1
