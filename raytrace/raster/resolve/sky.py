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
    for tile in tiles[np.isfinite(tiles["columns"]).all(axis=(1, 2))]:
        left, top, width, height = tile["left"], tile["top"], tile["width"], tile["height"]
        window = np.s_[top : top + height, left : left + width]
        ys, xs = np.divmod(np.flatnonzero(alpha[window] < 1), width)
        rays = np.zeros((3, 4))
        if projection.orthographic:
            rays[2, :3] = projection.axes[2]
        else:
            rays[:, :3] = np.linalg.inv(tile["columns"][:3, :3])
        mappings, fragments = np.empty(len(xs), MAPPING), np.empty(len(xs), FRAGMENT)
        _list_fragments(rays, xs, ys, mappings, fragments)
        colours = sky.over_fragments(mappings, fragments)[:, :3]
        rgb[window][ys, xs] += colours * (1 - alpha[window][ys, xs, None])


@kernel
def _list_fragments(
    rays: Floats, xs: Ints, ys: Ints, mappings: Records, fragments: Records
) -> None:
    """Map each pixel linearly about its centre. The ray through (x, y) is (x, y, 1) @ rays."""
    per_x, per_y = vector(rays, 0), vector(rays, 1)
    for i in range(len(xs)):
        ray: Vector = per_x * (xs[i] + 0.5) + per_y * (ys[i] + 0.5) + vector(rays, 2)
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
