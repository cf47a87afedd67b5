"""Find what each tile sees: cull, draw into the depth buffer, and list the pieces.

Behind a translucent surface the tile is drawn again, keeping only what lies behind it (depth
peeling). Layers therefore come out from front to back, whatever order the triangles are in.
"""

import math

import numpy as np

from raytrace.arrays import Ints, Record, Records, Singles
from raytrace.compiler.jit import inline, kernel, routine
from raytrace.compiler.lanes import load, local_array
from raytrace.geometry.vectors import vector
from raytrace.raster.boxes import CLUSTER, BoxTree, find_clusters
from raytrace.raster.clip import (
    POLYGON,
    clip_triangle,
    matrix_of,
    needs_clipping,
    on_screen,
    project,
)
from raytrace.raster.depth import DepthBuffer, Target, draw_triangle
from raytrace.raster.masks import mask_of, store_masked
from raytrace.raster.mesh import Indices, Triangles
from raytrace.raster.pieces import Pieces, gather_pieces
from raytrace.raster.samples import Samples
from raytrace.raster.tiles import TILE_WIDTH

MAX_LAYERS = 64  # the last holds opaque surfaces only


@kernel
def find_pieces(
    mesh: Triangles,
    tree: BoxTree,
    tiles: Records,
    orthographic: bool,
    samples: Samples,
    buffer: DepthBuffer,
    clusters: Ints,
    table: Indices,
    found: Pieces,
) -> bool:
    """Fill `found`, or return False if it is too small. `clusters` and `table` are scratch."""
    counts = (0, 0)
    for index in range(len(tiles)):
        tile, found.starts[index] = tiles[index], counts[1]
        near = clusters[: find_clusters(tree, tile.planes, clusters)]
        size = tile.width, tile.height
        for layer in range(MAX_LAYERS if len(near) else 0):
            if counts[0] + (tile.width * tile.height << samples.shift) > len(found.pieces):
                return False
            _clear(buffer.nearness, tile, samples.shift, -math.inf)
            _clear(buffer.triangles, tile, samples.shift, -1)
            _draw_layer(mesh, near, tile, orthographic, samples, buffer, layer)
            first = counts[1]
            counts = gather_pieces(buffer.triangles, samples, size, found, table, counts, layer)
            if not _peel(
                mesh, found.groups[first : counts[1]], found.pieces, tile, samples, buffer
            ):
                break
    found.starts[len(tiles)] = counts[1]
    return True


@inline
def _clear(array: Singles | Indices, tile: Record, shift: int, value: float) -> None:
    for y in range(tile.height):
        row = array[y * TILE_WIDTH << shift :]
        for i in range(tile.width << shift):
            row[i] = value


@routine
def _draw_layer(
    mesh: Triangles,
    clusters: Ints,
    tile: Record,
    orthographic: bool,
    samples: Samples,
    buffer: DepthBuffer,
    layer: int,
) -> None:
    polygon = local_array(POLYGON, np.float64)
    target = Target(tile.width, tile.height, layer > 0)
    matrix = matrix_of(tile)
    for cluster in clusters:
        for triangle in range(cluster * CLUSTER, min((cluster + 1) * CLUSTER, len(mesh.faces))):
            face = load(mesh.faces, 4 * triangle, 4)
            surface = mesh.surfaces[np.uint32(face[3])]
            if layer == MAX_LAYERS - 1 and surface.translucent:
                continue
            a = project(matrix, vector(mesh.points, face[0]))
            b = project(matrix, vector(mesh.points, face[1]))
            c = project(matrix, vector(mesh.points, face[2]))
            p, q, r = on_screen(a), on_screen(b), on_screen(c)
            count = 3
            if needs_clipping(p, q, r, orthographic):
                count = clip_triangle(a, b, c, orthographic, polygon)
                p, q, r = vector(polygon, 0), vector(polygon, 1), vector(polygon, 2)
            for corner in range(3, count + 1):  # as a fan
                draw_triangle(buffer, samples, target, (p, q, r), triangle, surface.one_sided)
                q, r = r, vector(polygon, corner)


@inline
def _peel(
    mesh: Triangles,
    groups: Records,
    pieces: Records,
    tile: Record,
    samples: Samples,
    buffer: DepthBuffer,
) -> bool:
    """Make this layer's translucent samples the front of the next. Return whether it has any."""
    more = False
    for group in groups:
        if not mesh.surfaces[mesh.faces[group.triangle, 3]].translucent:
            continue
        if not more:
            _clear(buffer.front_nearness, tile, samples.shift, -math.inf)
        more, index = True, group.first
        while index >= 0:
            piece = pieces[index]
            index, mask = piece.next, mask_of(piece.mask, 16)
            for x in range(piece.x, piece.x + piece.length):
                place = (piece.y * TILE_WIDTH + x) << samples.shift
                store_masked(buffer.front_nearness, place, load(buffer.nearness, place, 16), mask)
                store_masked(buffer.front_triangles, place, load(buffer.triangles, place, 16), mask)
    return more
