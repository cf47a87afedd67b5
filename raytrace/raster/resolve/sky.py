"""The environment map, behind whatever the triangles leave uncovered."""

import numpy as np

from raytrace.arrays import Floats, Ints, Records, Singles
from raytrace.compiler.jit import inline, kernel
from raytrace.compiler.lanes import pack
from raytrace.geometry.polygon import rectangle
from raytrace.geometry.vectors import Line, Vector, vector
from raytrace.raster.colour.textures import TextureFilter, describe_fragment, describe_mapping
from raytrace.scene.cameras import Projection
from raytrace.shading.latlong import sky_coordinates
from raytrace.texture.fragments import FRAGMENT, MAPPING

NUDGE = 1e-3  # of a pixel, to find how the map's coordinates change across it


def add_sky(
    sky: TextureFilter, tiles: Records, projection: Projection, rgb: Singles, alpha: Singles
) -> None:
    """Add the sky to some tiles of a premultiplied image."""
    tiles = tiles[np.isfinite(tiles["columns"]).all(axis=(1, 2))]
    rays = np.zeros((len(tiles), 3, 4))
    if projection.orthographic:
        rays[:, 2, :3] = projection.axes[2]
    else:
        rays[..., :3] = np.linalg.inv(tiles["columns"][:, :3, :3])
    pixels = np.empty((int(tiles["width"] @ tiles["height"]), 3), np.int64)
    pixels = pixels[: _list_uncovered(tiles, alpha, pixels)]
    mappings, fragments = np.empty(len(pixels), MAPPING), np.empty(len(pixels), FRAGMENT)
    _list_fragments(rays, pixels, mappings, fragments)
    owners, xs, ys = pixels.T
    place = tiles["top"][owners] + ys, tiles["left"][owners] + xs
    rgb[place] += sky.over_fragments(mappings, fragments)[:, :3] * (1 - alpha[place][:, None])


@kernel
def _list_uncovered(tiles: Records, alpha: Singles, pixels: Ints) -> int:
    """Note the tile of each pixel that shows some sky, and its x and y there. Give their number."""
    count = 0
    for index in range(len(tiles)):
        tile = tiles[index]
        for y in range(tile.height):
            for x in range(tile.width):
                pixels[count, 0], pixels[count, 1], pixels[count, 2] = index, x, y
                count += alpha[tile.top + y, tile.left + x] < 1
    return count


@kernel
def _list_fragments(rays: Floats, pixels: Ints, mappings: Records, fragments: Records) -> None:
    """Map each pixel linearly about its centre. Its ray is (x, y, 1) @ rays[tile]."""
    for i in range(len(pixels)):
        rows, x, y = rays[pixels[i, 0]], pixels[i, 1] + 0.5, pixels[i, 2] + 0.5
        per_x, per_y = vector(rows, 0), vector(rows, 1)
        ray: Vector = per_x * x + per_y * y + vector(rows, 2)
        s, t = sky_coordinates(ray)
        right, below = sky_coordinates(ray + NUDGE * per_x), sky_coordinates(ray + NUDGE * per_y)
        across, down = _tangent(s, right[0], below[0]), _tangent(t, right[1], below[1])
        describe_mapping(mappings[i], 0, across, down, pack((0, 0, 1, 0)))
        describe_fragment(fragments[i], rectangle(-0.5, -0.5, 0.5, 0.5), i)


@inline
def _tangent(here: float, right: float, below: float) -> Line:
    """A coordinate about a pixel's centre. It may wrap from 1 to 0, and changes by at most 1."""
    dx, dy = ((right - here + 0.5) % 1 - 0.5) / NUDGE, ((below - here + 0.5) % 1 - 0.5) / NUDGE
    return pack((min(max(dx, -1.0), 1.0), min(max(dy, -1.0), 1.0), here, 0.0))
