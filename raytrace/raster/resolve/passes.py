"""Depth, id, normal and uv: what each pixel's centre sees."""

from typing import NamedTuple

import numpy as np

from raytrace.arrays import Floats, Record, Records, Singles
from raytrace.compiler.jit import inline, kernel
from raytrace.compiler.lanes import Lanes
from raytrace.geometry.vectors import dot, unit, vector
from raytrace.raster.assembly.surfaces import GLASS
from raytrace.raster.assembly.triangles import Indices, Triangles
from raytrace.raster.colour.facet import Facet, at_corners, facet_of, mix, weights_at
from raytrace.raster.colour.light import corner_normals
from raytrace.raster.visibility.clip import matrix_of
from raytrace.raster.visibility.runs import VisibleRuns

HOLE = 0.5  # the passes look through a surface that is less opaque than this, glass aside


class Passes(NamedTuple):
    """As in `Frame`."""

    depth: Singles
    id: Indices
    normal: Singles
    uv: Singles


def empty_passes(size: tuple[int, int]) -> Passes:
    shape = size[::-1]
    depth, ids = np.full(shape, np.inf, np.float32), np.full(shape, -1, np.int32)
    return Passes(depth, ids, np.zeros((*shape, 3), np.float32), np.zeros((*shape, 2), np.float32))


@kernel
def record_passes(
    mesh: Triangles,
    tiles: Records,
    found: VisibleRuns,
    texels: Singles,
    eye: Floats,
    passes: Passes,
) -> None:
    """Fill in some tiles, from runs that were found with one sample to a pixel."""
    texel = 0
    for index in range(len(tiles)):
        tile = tiles[index]
        ahead = vector(tile.planes, 4)  # depth is the distance from this plane
        for chain in found.chains[found.starts[index] : found.starts[index + 1]]:
            facet = facet_of(mesh, matrix_of(tile), chain.triangle)
            surface = mesh.surfaces[facet.face[3]]
            normals = corner_normals(mesh, facet, surface, vector(eye))
            link = chain.first
            while link >= 0:
                run = found.runs[link]
                link = run.next
                for x in range(run.x, run.x + run.length):
                    weights = weights_at(facet, x + 0.5, run.y + 0.5)
                    cover = texels[texel, 3] if surface.textures[0] >= 0 else 1
                    texel += (surface.textures[0] >= 0) + (surface.textures[1] >= 0)
                    pixel = tile.top + run.y, tile.left + x
                    if passes.id[pixel] < 0 and not _is_hole(mesh, facet, surface, weights, cover):
                        passes.depth[pixel] = dot(mix(facet.points, weights), ahead) + ahead[3]
                        passes.id[pixel] = surface.object
                        _put(passes.normal[pixel], unit(mix(normals, weights)))
                        _put(passes.uv[pixel], mix(at_corners(mesh.uv, facet.face), weights))


@inline
def _is_hole(mesh: Triangles, facet: Facet, surface: Record, weights: Lanes, cover: float) -> bool:
    if surface.kind == GLASS or not surface.translucent:
        return False
    if surface.coloured:
        cover *= mix(at_corners(mesh.colours, facet.face), weights)[3]
    return cover * surface.colour[3] < HOLE


@inline
def _put(target: Singles, lanes: Lanes) -> None:
    for i in range(len(target)):
        target[i] = lanes[i]
