"""The environment map, behind whatever the triangles leave uncovered."""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from raytrace.arrays import Ints, Record, Singles
from raytrace.compiler.jit import inline, kernel
from raytrace.compiler.lanes import (
    Lanes,
    absolute,
    bits,
    floor,
    load,
    local_array,
    maximum,
    minimum,
    pack,
    splat,
    sqrt,
    store,
    trailing_zeros,
)
from raytrace.compiler.rows import from_columns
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
from raytrace.texture.points import read_texels
from raytrace.texture.texture import Texture, pyramid_of

ROOM = 2 * TILE_PIXELS  # pixels that are filtered in one call
WIDEST = 0.25  # in texels; across a wider pixel, an interpolated map may be far from linear

PyramidRecord: TypeAlias = Record


class Sky:
    """An environment map, ready to be put behind the tiles of one frame."""

    def __init__(self, texture: Texture, tolerance: float, orthographic: bool) -> None:
        pyramid = pyramid_of(texture).between_poles()
        self._filter, self._whole = TextureFilter([pyramid], tolerance), pyramid.records[0, 0]
        self._orthographic = orthographic

    def add_behind(self, tiles: TileViews, image: Image) -> None:
        """Add it to some tiles of a premultiplied image."""
        rest = Pixels(np.empty(ROOM, np.int64), np.empty(ROOM, MAPPING), np.empty(ROOM, FRAGMENT))
        while len(tiles):
            taken, count = _read_or_list(self._whole, tiles, self._orthographic, image, rest)
            moments = self._filter.over_fragments(rest.mappings, rest.fragments[:count])
            _add_means(moments, rest.places, image)
            tiles = tiles[taken:]


class Pixels(NamedTuple):
    """Pixels that are to be filtered, each with a mapping that is linear about its centre."""

    places: Ints
    mappings: Mappings
    fragments: Fragments


@kernel
def _read_or_list(
    pyramid: PyramidRecord, tiles: TileViews, orthographic: bool, image: Image, rest: Pixels
) -> tuple[int, int]:
    """Add the sky where its value at a pixel's centre is its mean, and list the other pixels.

    Take tiles while they fit. Return the number of tiles taken, and of pixels listed.
    """
    count, centres = 0, pack((0.5, 1.5, 2.5, 3.5, 4.5, 5.5, 6.5, 7.5))
    for index in range(len(tiles)):
        tile = tiles[index]
        if count + tile.width * tile.height > len(rest.places):
            return index, count
        per_x, per_y, corner = _rays_of(tile, orthographic)
        for y in range(tile.height if math.isfinite(corner[0]) else 0):
            for x in range(0, tile.width, 8):
                first, shown = (tile.top + y) * image.alpha.shape[1] + tile.left + x, 0
                for lane in range(min(8, tile.width - x)):
                    shown |= (load(image.alpha, first + lane, 1)[0] < 1) << lane
                if shown:
                    rays = per_x * (centres + x) + (per_y * (y + 0.5) + corner)
                    count = _eight_pixels(
                        pyramid, rays, per_x, per_y, first, shown, image, rest, count
                    )
    return len(tiles), count


@inline
def _eight_pixels(
    pyramid: PyramidRecord,
    rays: Triple,
    per_x: Vector,
    per_y: Vector,
    first: int,
    shown: int,
    image: Image,
    rest: Pixels,
    count: int,
) -> int:
    """`_read_or_list`, for those of eight pixels from `first` that have a bit in `shown`."""
    s, t, across, down = _coordinates(rays, per_x, per_y)
    even = _is_even(s, across[0], down[0], pyramid.width[0], pyramid.interpolates)
    even &= _is_even(t, across[1], down[1], pyramid.height[0], pyramid.interpolates) & shown
    if even:
        colours, (rgb, alpha) = local_array(32, np.float32), read_texels(pyramid, 0, s, t)
        store(colours, 0, from_columns(rgb, alpha))
        for lane in range(8):
            if even >> lane & 1:
                _add(load(colours, 4 * lane, 3), first + lane, image)
    shown &= ~even
    while shown:
        lane, shown = trailing_zeros(shown), shown & shown - 1
        u = pack((across[0][lane], down[0][lane], s[lane], 0.0))
        v = pack((across[1][lane], down[1][lane], t[lane], 0.0))
        describe_mapping(rest.mappings[count], 0, u, v, pack((0, 0, 1, 0)))
        describe_fragment(rest.fragments[count], rectangle(-0.5, -0.5, 0.5, 0.5), count)
        rest.places[count], count = first + lane, count + 1
    return count


@inline
def _is_even(place: Lanes, per_x: Lanes, per_y: Lanes, texels: float, interpolates: int) -> int:
    """A bit for each pixel that lies within one texel, or two centres if it interpolates."""
    centre, reach = (
        place * texels + 0.5 * interpolates,
        (absolute(per_x) + absolute(per_y)) * (texels / 2),
    )
    return bits((floor(centre - reach) == floor(centre + reach)) & (reach < WIDEST / 2))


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
def _add_means(moments: Singles, places: Ints, image: Image) -> None:
    for i in range(len(moments)):
        _add(load(moments, 12 * i, 3), places[i], image)


@inline
def _add(colour: Lanes, place: int, image: Image) -> None:
    """Put a colour behind one pixel."""
    behind = colour * (1 - load(image.alpha, place, 1)[0])
    store(image.rgb, 3 * place, load(image.rgb, 3 * place, 3) + behind)
