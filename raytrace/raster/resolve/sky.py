"""The environment map, behind whatever the triangles leave uncovered."""

import math

import numpy as np

from raytrace.arrays import Ints, Singles
from raytrace.compiler.jit import inline, kernel
from raytrace.compiler.lanes import (
    Lanes,
    load,
    maximum,
    minimum,
    pack,
    splat,
    sqrt,
    store,
)
from raytrace.compiler.triples import Triple, dots, like
from raytrace.geometry.polygon import rectangle
from raytrace.geometry.vectors import Vector, cross, dot, vector
from raytrace.raster.colour.textures import (
    TextureFilter,
    describe_fragment,
    describe_mapping,
)
from raytrace.raster.resolve.buffer import Image
from raytrace.raster.tiles import TILE_PIXELS, TileView, TileViews
from raytrace.shading.latlong import from_inside, globe_points, globe_slopes
from raytrace.texture.fragments import FRAGMENT, MAPPING, Fragments, Mappings

ROOM = 2 * TILE_PIXELS  # pixels that are filtered in one call


def add_sky(sky: TextureFilter, tiles: TileViews, orthographic: bool, image: Image) -> None:
    """Add the sky to some tiles of a premultiplied image."""
    mappings, fragments = np.empty(ROOM, MAPPING), np.empty(ROOM, FRAGMENT)
    pixels = np.empty(ROOM, np.int64)
    while len(tiles):
        taken, count = _list_pixels(tiles, orthographic, image.alpha, pixels, mappings, fragments)
        _add(sky.over_fragments(mappings, fragments[:count]), pixels, image.rgb, image.alpha)
        tiles = tiles[taken:]


@kernel
def _list_pixels(
    tiles: TileViews,
    orthographic: bool,
    alpha: Singles,
    pixels: Ints,
    mappings: Mappings,
    fragments: Fragments,
) -> tuple[int, int]:
    """Take tiles while they fit, and map each pixel that shows sky linearly about its centre.

    Return the number of tiles taken, and of pixels listed.
    """
    count, centres = 0, pack((0.5, 1.5, 2.5, 3.5, 4.5, 5.5, 6.5, 7.5))
    for index in range(len(tiles)):
        tile = tiles[index]
        if count + tile.width * tile.height > len(pixels):
            return index, count
        per_x, per_y, corner = _rays_of(tile, orthographic)
        for y in range(tile.height if math.isfinite(corner[0]) else 0):
            row = alpha[tile.top + y, tile.left : tile.left + tile.width]
            for first in range(0, tile.width, 8):
                rays = per_x * (centres + first) + (per_y * (y + 0.5) + corner)
                s, t, across, down = _coordinates(rays, per_x, per_y)
                for lane in range(min(8, tile.width - first)):
                    if row[first + lane] < 1:
                        u = pack((across[0][lane], down[0][lane], s[lane], 0.0))
                        v = pack((across[1][lane], down[1][lane], t[lane], 0.0))
                        describe_mapping(mappings[count], 0, u, v, pack((0, 0, 1, 0)))
                        describe_fragment(fragments[count], rectangle(-0.5, -0.5, 0.5, 0.5), count)
                        pixels[count] = (tile.top + y) * alpha.shape[1] + tile.left + first + lane
                        count += 1
    return len(tiles), count


@inline
def _rays_of(tile: TileView, orthographic: bool) -> tuple[Vector, Vector, Vector]:
    """The direction through (x, y) is x times the first, y times the second, and the third."""
    if orthographic:
        return splat(0.0, 4), splat(0.0, 4), vector(tile.planes, 4)
    x, y, w = vector(tile.matrix, 0), vector(tile.matrix, 1), vector(tile.matrix, 2)
    scale = 1 / dot(x, cross(y, w))
    return cross(y, w) * scale, cross(w, x) * scale, cross(x, y) * scale


@inline
def _coordinates(
    rays: Triple, per_x: Vector, per_y: Vector
) -> tuple[Lanes, Lanes, tuple[Lanes, Lanes], tuple[Lanes, Lanes]]:
    """s and t of eight rays, and how both change across a pixel and down it."""
    scale = 1 / sqrt(dots(rays, rays))
    directions = rays * scale
    s, t = globe_points(from_inside(directions))
    return (
        s,
        t,
        _slopes(directions, like(rays, per_x) * scale),
        _slopes(directions, like(rays, per_y) * scale),
    )


@inline
def _slopes(direction: Triple, step: Triple) -> tuple[Lanes, Lanes]:
    """Beside a pole s changes without bound, but once round takes in the whole row."""
    turn = step - direction * dots(direction, step)
    s, t = globe_slopes(from_inside(direction), from_inside(turn))
    return minimum(maximum(s, -1.0), 1.0), minimum(maximum(t, -1.0), 1.0)


@kernel
def _add(moments: Singles, pixels: Ints, rgb: Singles, alpha: Singles) -> None:
    """Put the sky's colours behind these pixels."""
    for i in range(len(moments)):
        behind = load(moments, 12 * i, 3) * (1 - load(alpha, pixels[i], 1)[0])
        store(rgb, 3 * pixels[i], load(rgb, 3 * pixels[i], 3) + behind)
