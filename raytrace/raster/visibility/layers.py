"""Find what each tile sees: cull, draw into the depth buffer, and list the runs.

Behind a translucent surface the tile is drawn again, keeping only what lies behind it (depth
peeling, Everitt 2001). So layers come out from front to back, whatever the triangles' order.
"""

import math

import numpy as np

from raytrace.compiler.jit import inline, kernel, routine
from raytrace.compiler.lanes import (
    load,
    local_array,
    pack,
    prefetch,
    single,
    splat,
    store,
    trailing_zeros,
    where,
)
from raytrace.compiler.triples import lanes_in
from raytrace.raster.assembly.boxes import CLUSTER, BoxTree
from raytrace.raster.assembly.triangles import Triangles
from raytrace.raster.colour.facet import at_corners
from raytrace.raster.samples import CELL, Samples
from raytrace.raster.tiles import TileView, TileViews
from raytrace.raster.visibility.clip import (
    POLYGON,
    clip_triangle,
    fan_of,
    matrix_of,
    project,
    project_eight,
)
from raytrace.raster.visibility.cull import BOX, STACK, Boxes, next_clusters, start_walk
from raytrace.raster.visibility.depth import (
    TIE,
    DepthBuffer,
    DepthTest,
    add_hit,
    clear_depth,
    make_room,
    place_of,
    samples_held,
)
from raytrace.raster.visibility.runs import Patches, Runs, Visible, list_runs
from raytrace.raster.visibility.scan import scan
from raytrace.raster.visibility.setup import set_up

MAX_LAYERS = 64  # the last holds opaque surfaces only

_LANES = tuple(range(CLUSTER))


@kernel
def find_visible(
    mesh: Triangles,
    tree: BoxTree,
    tiles: TileViews,
    orthographic: bool,
    samples: Samples,
    buffer: DepthBuffer,
    visible: Visible,
) -> bool:
    """Fill `visible`, or return False if it is too small."""
    counts = (0, 0)
    for index in range(len(tiles)):
        tile, visible.starts[index] = tiles[index], counts[1]
        for layer in range(MAX_LAYERS):
            if counts[0] + (tile.width * tile.height << samples.shift) >= len(visible.runs):
                return False
            hits = _draw_layer(mesh, tree, tile, orthographic, samples, buffer, layer)
            first = counts[1]
            counts = list_runs(buffer, samples, hits, layer, visible, counts)
            patches = visible.patches[first : counts[1]]
            if not _peel(mesh, patches, visible.runs, tile, samples, buffer):
                break
    visible.starts[len(tiles)] = counts[1]
    return True


@routine
def _draw_layer(
    mesh: Triangles,
    tree: BoxTree,
    tile: TileView,
    orthographic: bool,
    samples: Samples,
    buffer: DepthBuffer,
    layer: int,
) -> int:
    """Draw all that may be seen, and return the number of hits."""
    stack = local_array(STACK, BOX)
    height, hits, is_clear = start_walk(tree, stack), 0, False
    while True:
        first, clusters, height = next_clusters(tree, tile, buffer, samples, stack, height, hits)
        if clusters == 0:
            return hits
        if not is_clear:  # only now, so that an empty tile costs nothing
            clear_depth(buffer, samples, tile)
            is_clear = True
        _fetch_ahead(mesh, first, stack, height)
        while clusters:
            cluster = first + trailing_zeros(clusters)
            clusters &= clusters - 1
            hits = _draw_cluster(mesh, cluster, tile, orthographic, samples, buffer, layer, hits)


@inline
def _fetch_ahead(mesh: Triangles, first: int, stack: Boxes, height: int) -> None:
    """Start to fetch the points of the eight clusters from `first`, and the next eight's faces."""
    start = CLUSTER * first
    for triangle in range(start, min(start + 8 * CLUSTER, len(mesh.faces)), 2):
        prefetch(mesh.points, 4 * load(mesh.faces, 4 * triangle + 2, 1)[0])
    if height and stack[height - 1].level == 0:
        for line in range(0, 8 * 4 * CLUSTER, 16):
            prefetch(mesh.faces, 8 * 4 * CLUSTER * stack[height - 1].place + line)


@inline
def _draw_cluster(
    mesh: Triangles,
    cluster: int,
    tile: TileView,
    orthographic: bool,
    samples: Samples,
    buffer: DepthBuffer,
    layer: int,
    hits: int,
) -> int:
    """Draw together those of a cluster's triangles that need no clipping, and then the others."""
    first, flags = cluster * CLUSTER, mesh.flags[np.uint64(cluster)]
    test = DepthTest(-TIE if orthographic else TIE, layer > 0)
    chosen = flags.opaque if layer == MAX_LAYERS - 1 else flags.present
    p, p_guarded = project_eight(tile.matrix, mesh, first, 0, orthographic)
    q, q_guarded = project_eight(tile.matrix, mesh, first, 1, orthographic)
    r, r_guarded = project_eight(tile.matrix, mesh, first, 2, orthographic)
    whole = chosen & p_guarded & q_guarded & r_guarded
    hits, others = make_room(buffer, samples, hits), chosen & ~whole
    numbers = pack(_LANES) + first
    drawn = set_up(buffer.setup, samples, tile, (p, q, r), numbers, whole, flags.two_sided)
    if drawn:
        hits = scan(buffer, samples, buffer.setup, drawn, test, hits)
    while others:
        triangle, hits = first + trailing_zeros(others), make_room(buffer, samples, hits)
        hits = _draw_clipped(mesh, triangle, tile, orthographic, samples, buffer, test, hits)
        others &= others - 1
    return hits


@routine
def _draw_clipped(
    mesh: Triangles,
    triangle: int,
    tile: TileView,
    orthographic: bool,
    samples: Samples,
    buffer: DepthBuffer,
    test: DepthTest,
    hits: int,
) -> int:
    """Clip a triangle, and draw what is left of it as a fan."""
    polygon, matrix = local_array(POLYGON, np.float64), matrix_of(tile)
    a, b, c = at_corners(mesh.points, load(mesh.faces, 4 * triangle, 4))
    a, b, c = project(matrix, a), project(matrix, b), project(matrix, c)
    count = clip_triangle(a, b, c, orthographic, polygon)
    if count < 3:
        return hits
    chosen = (1 << count - 2) - 1
    two_sided = -(mesh.flags[triangle // CLUSTER].two_sided >> triangle % CLUSTER & 1)
    numbers = splat(triangle, 8)
    chosen = set_up(buffer.setup, samples, tile, fan_of(polygon), numbers, chosen, two_sided)
    end = scan(buffer, samples, buffer.setup, chosen, test, hits)
    if count == 3:
        return end

    # The fan's triangles share cells. List each cell once, and in the order of the rows.
    left, right, top, bottom = tile.width, -1, tile.height, -1
    for hit in buffer.hits[hits:end]:
        left, right = min(left, hit.x), max(right, hit.x)
        top, bottom = min(top, hit.y), max(bottom, hit.y)
    for y in range(top, bottom + 1):
        for x in range(left, right + 1, samples.width):
            mask = samples_held(buffer, samples, triangle, x, y)
            hits = add_hit(buffer, hits, triangle, x, y, mask)
    return hits


@inline
def _peel(
    mesh: Triangles,
    patches: Patches,
    runs: Runs,
    tile: TileView,
    samples: Samples,
    buffer: DepthBuffer,
) -> bool:
    """Make this layer's translucent samples the front of the next. Return whether it has any."""
    more = False
    for patch in patches:
        triangle = np.uint32(patch.triangle)
        if mesh.flags[triangle // CLUSTER].opaque >> triangle % CLUSTER & 1:
            continue
        if not more:
            for place in range(0, place_of(samples.shift, 0, tile.height), CELL):
                store(buffer.front_inverse_depth, place, single(splat(-math.inf, CELL)))
            more = True
        for run in runs[patch.first : patch.end]:
            for x in range(run.x, run.x + run.length):
                for half in range(0, 1 << samples.shift, 8):
                    _move_to_front(
                        buffer, place_of(samples.shift, x, run.y) + half, run.mask >> half
                    )
    return more


@inline
def _move_to_front(buffer: DepthBuffer, place: int, mask: int) -> None:
    """Copy some of eight samples into the front layer."""
    chosen, depths, triangles = lanes_in(mask), buffer.inverse_depth, buffer.triangles
    fronts, holders = buffer.front_inverse_depth, buffer.front_triangles
    store(fronts, place, where(chosen, load(depths, place, 8), load(fronts, place, 8)))
    store(holders, place, where(chosen, load(triangles, place, 8), load(holders, place, 8)))
