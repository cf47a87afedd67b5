"""The textures' means over the pixels that are seen, through the same pyramids as the tracer's."""

from collections.abc import Sequence

import numpy as np

from raytrace.arrays import Singles
from raytrace.compiler.jit import inline, kernel
from raytrace.compiler.lanes import Lanes, pack, store
from raytrace.geometry.polygon import Polygon, clip, keep, measure, rectangle, sides_of
from raytrace.geometry.vectors import Line, dot
from raytrace.raster.assembly.triangles import Triangles
from raytrace.raster.colour.facet import Facet, channel, corner_uv, facet_of
from raytrace.raster.samples import Samples
from raytrace.raster.tiles import TILE_PIXELS, TileViews
from raytrace.raster.visibility.clip import matrix_of
from raytrace.raster.visibility.runs import Visible
from raytrace.shading.material import Material
from raytrace.texture.fragments import (
    FRAGMENT,
    MAPPING,
    NO_TEXTURE,
    UNBOUNDED,
    Fragment,
    Fragments,
    Mapping,
    Mappings,
)
from raytrace.texture.methods import prepare_method
from raytrace.texture.pyramid import Pyramid

PATCH_FRAGMENTS = 4 * TILE_PIXELS  # the most that one patch can give, with its four maps
ROOM = PATCH_FRAGMENTS + 2 * TILE_PIXELS  # fragments that are filtered in one call


class TextureFilter:
    """Averages some textures over fragments, which name them by their position."""

    def __init__(self, pyramids: Sequence[Pyramid], tolerance: float) -> None:
        self._method = prepare_method("auto", "box", 0.5, tolerance, pyramids)

    def over_fragments(self, mappings: Mappings, fragments: Fragments) -> Singles:
        """(fragments, 3, 4) moments. The first of the three is the premultiplied mean."""
        moments = np.empty((len(fragments), 3, 4), np.float32)
        self._method.integrate(mappings, fragments, moments)
        return moments

    def over_runs(
        self, mesh: Triangles, tiles: TileViews, visible: Visible, samples: Samples
    ) -> Singles:
        """A row for each map of each pixel of each run of each patch, in that nesting."""
        mappings, fragments = np.empty(ROOM, MAPPING), np.empty(ROOM, FRAGMENT)
        patch, means = 0, [np.empty((0, 4), np.float32)]
        while patch < visible.starts[len(tiles)]:
            patch, count = _list_fragments(
                mesh, tiles, visible, patch, samples, mappings, fragments
            )
            means.append(self.over_fragments(mappings, fragments[:count])[:, 0])
        return np.concatenate(means)


@inline
def describe_mapping(mapping: Mapping, texture: int, across: Line, down: Line, depth: Line) -> None:
    store(mapping.matrix, 0, across)
    store(mapping.matrix, 4, down)
    store(mapping.matrix, 8, depth)
    store(mapping.bounds, 0, pack(UNBOUNDED))
    mapping.texture, mapping.brightness = texture, 1.0


@inline
def describe_fragment(fragment: Fragment, polygon: Polygon, mapping: int) -> None:
    keep(fragment, polygon)
    fragment.area, fragment.centre_x, fragment.centre_y = measure(polygon.x, polygon.y)
    fragment.mapping = mapping


@kernel
def _list_fragments(
    mesh: Triangles,
    tiles: TileViews,
    visible: Visible,
    first: int,
    samples: Samples,
    mappings: Mappings,
    fragments: Fragments,
) -> tuple[int, int]:
    """Take patches from `first` on while they fit. Return the next, and the number of fragments."""
    count = mapped = 0
    for index in range(len(tiles)):
        for number in range(max(first, visible.starts[index]), visible.starts[index + 1]):
            if count + PATCH_FRAGMENTS > len(fragments):
                return number, count
            patch, before = visible.patches[number], mapped
            material = mesh.materials[mesh.faces[patch.triangle, 3]]
            if material.map_count == 0:
                continue
            facet = facet_of(mesh, matrix_of(tiles[index]), patch.triangle)
            depth = _line(facet, facet.finite)
            mapped += _list_mappings(mesh, facet, material, depth, mappings[mapped:])
            for run in visible.runs[patch.first : patch.end]:
                for x in range(run.x, run.x + run.length):
                    polygon = _footprint(facet, depth, x, run.y, samples.shift == 0)
                    for mapping in range(before, mapped):
                        describe_fragment(fragments[count], polygon, mapping)
                        count += 1
    return visible.starts[len(tiles)], count


@inline
def _list_mappings(
    mesh: Triangles, facet: Facet, material: Material, depth: Line, mappings: Mappings
) -> int:
    """Describe a mapping for each map that the material has, and return their number."""
    for map in range(len(material.maps)):
        if material.maps[map] != NO_TEXTURE:
            uv = corner_uv(mesh, facet.face, map)
            u, v = _line(facet, channel(uv, 0)), _line(facet, channel(uv, 1))
            describe_mapping(
                mappings[material.map_rows[map]], material.maps[map], u, depth - v, depth
            )
    return material.map_count


@inline
def _line(facet: Facet, values: Lanes) -> Line:
    """The sum of the edge functions, each times the value at its corner."""
    return pack((dot(facet.a, values), dot(facet.b, values), dot(facet.c, values), 0.0))


@inline
def _footprint(facet: Facet, depth: Line, x: int, y: int, stands_for_pixel: bool) -> Polygon:
    """The triangle's part of a pixel; or all, if it stands for all and no horizon crosses."""
    square = rectangle(x, y, x + 1, y + 1)
    if stands_for_pixel and sides_of(depth, square.x, square.y)[1] == 0:
        return square
    part = square
    for side in range(3):
        part = clip(part, pack((facet.a[side], facet.b[side], facet.c[side], 0.0)))
    return part if part.count else square
