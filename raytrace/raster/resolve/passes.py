"""Note what each pixel's centre sees, for the passes."""

from typing import TypeAlias

from raytrace.arrays import Floats, Record, Records, Singles
from raytrace.compiler.jit import inline, kernel
from raytrace.compiler.lanes import Lanes, pack
from raytrace.geometry.vectors import unit, vector
from raytrace.raster.assembly.triangles import Triangles
from raytrace.raster.colour.facet import (
    Facet,
    at_corners,
    corner_normals,
    corner_uv,
    facet_of,
    mix,
    weights_at,
)
from raytrace.raster.tiles import TileViews
from raytrace.raster.visibility.clip import matrix_of
from raytrace.raster.visibility.runs import Visible
from raytrace.shading.material import COLOUR_MAP, Material
from raytrace.texture.fragments import NO_TEXTURE

HOLE = 0.5  # the passes look through a surface that is less opaque than this, glass aside

Centre: TypeAlias = Record  # the film's `CENTRE`
Centres: TypeAlias = Records


@kernel
def note_centres(
    mesh: Triangles,
    tiles: TileViews,
    visible: Visible,
    texels: Singles,
    eye: Floats,
    centres: Centres,
) -> None:
    """Fill in some tiles, from runs that were found with one sample to a pixel.

    `texels` has the maps' means over those runs.
    """
    texel = 0
    for index in range(len(tiles)):
        tile = tiles[index]
        for patch in visible.patches[visible.starts[index] : visible.starts[index + 1]]:
            facet = facet_of(mesh, matrix_of(tile), patch.triangle)
            material = mesh.materials[facet.face[3]]
            normals = corner_normals(mesh, facet.face, facet.points, material.smooth, vector(eye))
            has_map = material.translucent and material.maps[COLOUR_MAP] != NO_TEXTURE
            for run in visible.runs[patch.first : patch.end]:
                for x in range(run.x, run.x + run.length):
                    centre = centres[tile.top + run.y, tile.left + x]
                    weights = weights_at(facet, x + 0.5, run.y + 0.5)
                    cover = texels[texel + material.map_rows[COLOUR_MAP], 3] if has_map else 1.0
                    texel += material.map_count
                    if centre.id >= 0 or _is_hole(mesh, facet, material, weights, cover):
                        continue
                    centre.id = material.id
                    _put(centre.position, mix(facet.points, weights))
                    _put(centre.normal, unit(mix(normals, weights)))
                    _put(centre.uv, mix(corner_uv(mesh, facet.face, COLOUR_MAP), weights))
                    if not material.analytic:
                        _note_face(centre, mesh.face_numbers[patch.triangle], weights)


@inline
def _is_hole(
    mesh: Triangles, facet: Facet, material: Material, weights: Lanes, cover: float
) -> bool:
    if material.refracts or not material.translucent:
        return False
    if material.tinted:
        cover *= mix(at_corners(mesh.colours, facet.face), weights)[3]
    return cover * material.colour[3] < (material.cutoff if material.cutoff > 0 else HOLE)


@inline
def _note_face(centre: Centre, number: int, weights: Lanes) -> None:
    """`number` is as in `Part.face_numbers`."""
    if number < 0:
        number, weights = ~number, pack((weights[0], weights[2], weights[1], 0.0))
    centre.face = number
    _put(centre.barycentric, weights)


@inline
def _put(target: Floats | Singles, lanes: Lanes) -> None:
    for i in range(len(target)):
        target[i] = lanes[i]
