"""The textures' means over the pixels that are seen, through the same pyramids as the tracer's."""

from collections.abc import Sequence

import numpy as np

from raytrace.arrays import Record, Records, Singles
from raytrace.compiler.jit import inline, kernel
from raytrace.compiler.lanes import Lanes, pack, store
from raytrace.geometry.polygon import Polygon, clip, keep, measure, rectangle, sides_of
from raytrace.geometry.vectors import Line, dot
from raytrace.raster.assembly.surfaces import is_textured
from raytrace.raster.assembly.triangles import Triangles
from raytrace.raster.colour.facet import Facet, at_corners, channel, facet_of
from raytrace.raster.samples import Samples
from raytrace.raster.tiles import TILE_HEIGHT, TILE_WIDTH
from raytrace.raster.visibility.clip import matrix_of
from raytrace.raster.visibility.runs import VisibleRuns
from raytrace.texture.fragments import FRAGMENT, MAPPING, UNBOUNDED
from raytrace.texture.methods import prepare_method
from raytrace.texture.texture import Texture, pyramid_of

CHAIN_FRAGMENTS = 2 * TILE_WIDTH * TILE_HEIGHT  # the most that one chain can give
BATCH = 2 * CHAIN_FRAGMENTS


class TextureFilter:
    """Averages some textures over fragments, which name them by their position."""

    def __init__(self, textures: Sequence[Texture], tolerance: float) -> None:
        pyramids = [pyramid_of(texture) for texture in textures]
        self._method = prepare_method("auto", "box", 0.5, tolerance, pyramids)

    def over_fragments(self, mappings: Records, fragments: Records) -> Singles:
        """Premultiplied RGBA for each fragment."""
        moments = np.empty((len(fragments), 3, 4), np.float32)
        self._method.integrate(mappings, fragments, moments)
        return moments[:, 0]

    def over_runs(
        self, mesh: Triangles, tiles: Records, found: VisibleRuns, samples: Samples
    ) -> Singles:
        """A row for each texture of each pixel of each run of each chain, in that nesting."""
        mappings, fragments = np.empty(BATCH, MAPPING), np.empty(BATCH, FRAGMENT)
        chain, means = 0, [np.empty((0, 4), np.float32)]
        while chain < found.starts[len(tiles)]:
            chain, count = _list_fragments(mesh, tiles, found, chain, samples, mappings, fragments)
            means.append(self.over_fragments(mappings, fragments[:count]))
        return np.concatenate(means)


@inline
def describe_mapping(mapping: Record, texture: int, across: Line, down: Line, depth: Line) -> None:
    store(mapping.matrix, 0, across)
    store(mapping.matrix, 4, down)
    store(mapping.matrix, 8, depth)
    store(mapping.bounds, 0, pack(UNBOUNDED))
    mapping.texture, mapping.brightness = texture, 1.0


@inline
def describe_fragment(fragment: Record, polygon: Polygon, mapping: int) -> None:
    keep(fragment, polygon)
    fragment.area, fragment.centre_x, fragment.centre_y = measure(polygon.x, polygon.y)
    fragment.mapping = mapping


@kernel
def _list_fragments(
    mesh: Triangles,
    tiles: Records,
    found: VisibleRuns,
    first: int,
    samples: Samples,
    mappings: Records,
    fragments: Records,
) -> tuple[int, int]:
    """Take chains from `first` on while they fit. Return the next, and the number of fragments."""
    count = mapped = 0
    for index in range(len(tiles)):
        for number in range(max(first, found.starts[index]), found.starts[index + 1]):
            if count + CHAIN_FRAGMENTS > len(fragments):
                return number, count
            chain, before = found.chains[number], mapped
            surface = mesh.surfaces[mesh.faces[chain.triangle, 3]]
            if not is_textured(surface):
                continue
            facet = facet_of(mesh, matrix_of(tiles[index]), chain.triangle)
            depth = _line(facet, facet.finite)
            mapped += _list_mappings(mesh, facet, surface, depth, mappings[mapped:])
            link = chain.first
            while link >= 0:
                run = found.runs[link]
                link = run.next
                for x in range(run.x, run.x + run.length):
                    polygon = _footprint(facet, depth, x, run.y, samples.shift == 0)
                    for mapping in range(before, mapped):
                        describe_fragment(fragments[count], polygon, mapping)
                        count += 1
    return found.starts[len(tiles)], count


@inline
def _list_mappings(
    mesh: Triangles, facet: Facet, surface: Record, depth: Line, mappings: Records
) -> int:
    """Describe a mapping for each texture that the surface has, and return their number."""
    uv, count = at_corners(mesh.uv, facet.face), 0
    for k in range(2):
        if surface.textures[k] >= 0:
            u, v = _line(facet, channel(uv, 2 * k)), _line(facet, channel(uv, 2 * k + 1))
            describe_mapping(mappings[count], surface.textures[k], u, depth - v, depth)
            count += 1
    return count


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
