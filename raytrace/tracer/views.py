"""Views: the rays of a rectangle of the screen, in the form of a `beam`.

A pinhole or orthographic camera needs one view for a tile. Any other lens gets a view for each
of many small blocks, over which it is very nearly a pinhole.
"""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from raytrace.arrays import Floats, Record, Records
from raytrace.camera.pinholes import fit_pinholes
from raytrace.camera.projection import Projection
from raytrace.compiler.jit import kernel
from raytrace.film.canvas import Tile

# A view may be this many pixels from the lens (root mean square) for each unit of the tolerance.
# On black and white noise with a texel to a pixel, the worst case, that costs 0.7 tolerances.
SHIFT_PER_TOLERANCE = 1.5
LEAST_SHIFT = 0.0005  # in pixels, for a tolerance near 0
NO_NEAR = 1e30

VIEW = np.dtype(
    [
        ("target", "f8", (4, 4)),  # see `Beam`
        ("apex", "f8", (4,)),
        ("start", "f8", (4,)),  # the inverse_depth at which the rays start
        ("tint", "f8", (4,)),  # of the mirrors so far
        ("box", "f8", (4,)),  # left, top, right and bottom, in the tile
        ("bounces", "i8"),
        ("root", "i8"),  # the camera's own view that this one is a reflection of
        ("path", "i8"),  # a hash of the mirrors so far
    ]
)
View: TypeAlias = Record
Views: TypeAlias = Records


def camera_views(
    projection: Projection, tiles: Sequence[Tile], margin: float, tolerance: float = 0.001
) -> Callable[[Tile], Views]:
    """A function from each of these tiles to the views that cover it, in its own coordinates.

    Their boxes are whole squares and do not overlap. What the lens cannot see has no view.
    """
    if projection.lens.straight:
        views = _whole_tiles(projection, np.array(tiles, float), margin)
        numbers = {tile: index for index, tile in enumerate(tiles)}
        return lambda tile: views[numbers[tile], None]

    error = max(SHIFT_PER_TOLERANCE * tolerance, LEAST_SHIFT)

    def views_of(tile: Tile) -> Records:
        left, top = tile.left - margin, tile.top - margin
        pinholes = fit_pinholes(projection, np.array([(left, top, *tile[2:])], float), error)
        views = np.zeros(len(pinholes), VIEW)
        return views[: _from_pinholes(pinholes, projection.axes, float(left), float(top), views)]

    return views_of


def _whole_tiles(projection: Projection, tiles: Floats, margin: float) -> Records:
    to_screen = np.tile(np.eye(3), (len(tiles), 1, 1))
    to_screen[:, :2, 2] = tiles[:, :2] - margin
    to_plane = np.linalg.inv(projection.matrix) @ to_screen
    views = np.zeros(len(tiles), VIEW)
    views["box"][:, 2:], views["tint"] = tiles[:, 2:], 1
    if projection.orthographic:
        views["target"][:, :3, :3] = projection.axes[:2].T @ to_plane[:, :2]
        views["target"][:, 3, 2], views["apex"][:, :3] = 1, -projection.axes[2]
    else:
        views["target"][:, :3, :3] = projection.axes.T @ to_plane
        views["apex"][:, 3], views["start"][:, 2] = 1, NO_NEAR
    return views


@kernel
def _from_pinholes(pinholes: Records, axes: Floats, left: float, top: float, views: Views) -> int:
    """Fill zeroed views from the pinholes that see something, and give their number."""
    count = 0
    for index in range(len(pinholes)):
        box, rays = pinholes[index].box, pinholes[index].rays
        if np.isnan(rays[0, 0]):
            continue
        view, x, y = views[count], box[0] - left, box[1] - top
        for row in range(3):
            for column in range(3):
                for k in range(3):
                    view.target[row, column] += axes[k, row] * rays[k, column]
            view.target[row, 2] -= view.target[row, 0] * x + view.target[row, 1] * y
        view.box[0], view.box[1], view.box[2], view.box[3] = x, y, x + box[2], y + box[3]
        view.apex[3], view.start[2], view.root = 1, NO_NEAR, count
        for channel in range(4):
            view.tint[channel] = 1
        count += 1
    return count
