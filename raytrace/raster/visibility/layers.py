"""Find what each tile sees: cull, draw into the depth buffer, and list the runs.

Behind a translucent surface the tile is drawn again, keeping only what lies behind it (depth
peeling). Layers therefore come out from front to back, whatever order the triangles are in.
"""

import math

import numpy as np

from raytrace.arrays import Record, Records, Singles
from raytrace.compiler.jit import inline, kernel, routine
from raytrace.compiler.lanes import load, local_array, pack, prefetch, splat, trailing_zeros
from raytrace.raster.assembly.boxes import CLUSTER, BoxTree
from raytrace.raster.assembly.triangles import Indices, Triangles
from raytrace.raster.colour.facet import at_corners
from raytrace.raster.masks import mask_of, store_masked
from raytrace.raster.samples import Samples
from raytrace.raster.tiles import TILE_WIDTH
from raytrace.raster.visibility.clip import (
    POLYGON,
    clip_triangle,
    fan_of,
    matrix_of,
    project,
    project_eight,
)
from raytrace.raster.visibility.cull import BOX, STACK, next_clusters, start_walk
from raytrace.raster.visibility.depth import DepthBuffer, Target, draw_triangles
from raytrace.raster.visibility.runs import VisibleRuns, gather_runs

MAX_LAYERS = 64  # the last holds opaque surfaces only

_LANES = tuple(range(CLUSTER))


@kernel
def find_runs(
    mesh: Triangles,
    tree: BoxTree,
    tiles: Records,
    orthographic: bool,
    samples: Samples,
    buffer: DepthBuffer,
    table: Indices,
    found: VisibleRuns,
) -> bool:
    """Fill `found`, or return False if it is too small. `buffer` and `table` are scratch."""
    counts = (0, 0)
    for index in range(len(tiles)):
        tile, found.starts[index] = tiles[index], counts[1]
        size = tile.width, tile.height
        for layer in range(MAX_LAYERS):
            if counts[0] + (tile.width * tile.height << samples.shift) > len(found.runs):
                return False
            _clear(buffer.inverse_depth, tile, samples.shift, -math.inf)
            _clear(buffer.triangles, tile, samples.shift, -1)
            if not _draw_layer(mesh, tree, tile, orthographic, samples, buffer, layer):
                break
            first = counts[1]
            counts = gather_runs(buffer.triangles, samples, size, found, table, counts, layer)
            chains = found.chains[first : counts[1]]
            if not _peel(mesh, chains, found.runs, tile, samples, buffer):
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
    tree: BoxTree,
    tile: Record,
    orthographic: bool,
    samples: Samples,
    buffer: DepthBuffer,
    layer: int,
) -> bool:
    """Draw all that may be seen, and return whether there was any."""
    target, stack = Target(tile.width, tile.height, layer > 0), local_array(STACK, BOX)
    height, drawn = start_walk(tree, stack), False
    while True:
        first, clusters, height = next_clusters(tree, tile, buffer, samples, stack, height)
        if clusters == 0:
            return drawn
        drawn = True
        for line in range(0, 8 * 4 * CLUSTER, 16):  # the eight clusters' faces, 64 bytes at a time
            prefetch(mesh.faces, 4 * CLUSTER * first + line)
        while clusters:
            cluster = first + trailing_zeros(clusters)
            clusters &= clusters - 1
            flags = mesh.flags[cluster]
            chosen = flags.opaque if layer == MAX_LAYERS - 1 else flags.present
            _draw_cluster(mesh, cluster, chosen, tile, orthographic, samples, buffer, target)


@inline
def _draw_cluster(
    mesh: Triangles,
    cluster: int,
    chosen: int,
    tile: Record,
    orthographic: bool,
    samples: Samples,
    buffer: DepthBuffer,
    target: Target,
) -> None:
    first, two_sided = cluster * CLUSTER, mesh.flags[cluster].two_sided
    faces = load(mesh.faces, 4 * first, 32)
    p, p_guarded = project_eight(tile.matrix, mesh.points, faces, 0, orthographic)
    q, q_guarded = project_eight(tile.matrix, mesh.points, faces, 1, orthographic)
    r, r_guarded = project_eight(tile.matrix, mesh.points, faces, 2, orthographic)
    guarded, numbers = p_guarded & q_guarded & r_guarded, pack(_LANES) + first
    draw_triangles(buffer, samples, target, (p, q, r), numbers, chosen & guarded, two_sided)
    others = chosen & ~guarded
    while others:
        triangle = first + trailing_zeros(others)
        _draw_clipped(mesh, triangle, tile, orthographic, samples, buffer, target)
        others &= others - 1


@routine
def _draw_clipped(
    mesh: Triangles,
    triangle: int,
    tile: Record,
    orthographic: bool,
    samples: Samples,
    buffer: DepthBuffer,
    target: Target,
) -> None:
    polygon, matrix = local_array(POLYGON, np.float64), matrix_of(tile)
    face = load(mesh.faces, 4 * triangle, 4)
    a, b, c = at_corners(mesh.points, face)
    a, b, c = project(matrix, a), project(matrix, b), project(matrix, c)
    count = clip_triangle(a, b, c, orthographic, polygon)
    if count >= 3:
        chosen, two_sided = (1 << count - 2) - 1, 0 if mesh.surfaces[face[3]].one_sided else 255
        numbers = splat(triangle, 8)
        draw_triangles(buffer, samples, target, fan_of(polygon), numbers, chosen, two_sided)


@inline
def _peel(
    mesh: Triangles,
    chains: Records,
    runs: Records,
    tile: Record,
    samples: Samples,
    buffer: DepthBuffer,
) -> bool:
    """Make this layer's translucent samples the front of the next. Return whether it has any."""
    more = False
    for chain in chains:
        if not mesh.surfaces[mesh.faces[chain.triangle, 3]].translucent:
            continue
        if not more:
            _clear(buffer.front_inverse_depth, tile, samples.shift, -math.inf)
        more, index = True, chain.first
        while index >= 0:
            run = runs[index]
            index, mask = run.next, mask_of(run.mask, 16)
            for x in range(run.x, run.x + run.length):
                place = (run.y * TILE_WIDTH + x) << samples.shift
                store_masked(
                    buffer.front_inverse_depth, place, load(buffer.inverse_depth, place, 16), mask
                )
                store_masked(buffer.front_triangles, place, load(buffer.triangles, place, 16), mask)
    return more
