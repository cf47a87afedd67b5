"""Views: the rays of a rectangle of the screen, in the form of a `beam`.

A pinhole or orthographic camera needs one view for a tile. A distorting lens gets a view for each
of many small blocks, over which it is very nearly a pinhole.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from raytrace.arrays import Floats, Records
from raytrace.camera.distortion import undistort
from raytrace.film.canvas import Tile
from raytrace.scene.cameras import Projection

LENS_ERROR = 0.002  # RMS, in pixels, between the lens and a block's pinhole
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


def camera_views(
    projection: Projection, tiles: Sequence[Tile], margin: float
) -> Callable[[Tile], Records]:
    """A function from each of these tiles to the views that cover it, in its own coordinates.

    What the lens cannot see has no view.
    """
    places = np.array(tiles, float)
    to_screen = np.tile(np.eye(3), (len(tiles), 1, 1))
    to_screen[:, :2, 2] = places[:, :2] - margin
    to_plane = np.linalg.inv(projection.matrix) @ to_screen
    numbers, lens = {tile: index for index, tile in enumerate(tiles)}, projection.distortion
    if lens:
        return lambda tile: _views(
            projection, *_lens_blocks(to_plane[numbers[tile]].tobytes(), tile, lens)
        )
    views = _views(projection, places * (0, 0, 1, 1), to_plane)
    views["root"] = 0
    return lambda tile: views[numbers[tile], None]


def _views(projection: Projection, boxes: Floats, maps: Floats) -> Records:
    views = np.zeros(len(boxes), VIEW)
    views["box"], views["tint"], views["root"] = boxes, 1, np.arange(len(boxes))
    if projection.orthographic:
        views["target"][:, :3, :3] = projection.axes[:2].T @ maps[:, :2]
        views["target"][:, 3, 2], views["apex"][:, :3] = 1, -projection.axes[2]
    else:
        views["target"][:, :3, :3] = projection.axes.T @ maps
        views["apex"][:, 3], views["start"][:, 2] = 1, NO_NEAR
    return views


@lru_cache(maxsize=512)  # so that many poses of one camera solve for its lens once
def _lens_blocks(matrix: bytes, tile: Tile, lens: tuple[float, ...]) -> tuple[Floats, Floats]:
    """Each block's box, and the affine map from the tile to ideal (x/z, y/z, 1) that fits it."""
    to_plane = np.frombuffer(matrix).reshape(3, 3)

    def ideal(xs: Floats, ys: Floats) -> Floats:
        points = np.stack(np.meshgrid(xs, ys), axis=-1)
        return undistort(points @ to_plane[:2, :2].T + to_plane[:2, 2], lens)

    probes = ideal(np.arange(-4.0, tile.width + 8, 8), np.arange(-4.0, tile.height + 12, 8))
    if np.isnan(probes).all():
        return np.empty((0, 4)), np.empty((0, 3, 3))
    side = _block_side(probes, 8)
    xs, ys = (np.append(np.arange(0.0, length, side), length) for length in tile[2:])
    middle_x, middle_y = (xs[:-1] + xs[1:]) / 2, (ys[:-1] + ys[1:]) / 2
    corners, centres = ideal(xs, ys), ideal(middle_x, middle_y)
    a, b, c, d = corners[:-1, :-1], corners[:-1, 1:], corners[1:, :-1], corners[1:, 1:]

    maps = np.zeros((*centres.shape[:2], 3, 3))
    maps[..., :2, 0] = per_x = (b - a + d - c) / (2 * np.diff(xs)[:, None])
    maps[..., :2, 1] = per_y = (c - a + d - b) / (2 * np.diff(ys)[:, None, None])
    mean = (8 * centres + a + b + c + d) / 12  # over the block, if the lens is quadratic there
    maps[..., :2, 2] = mean - per_x * middle_x[:, None] - per_y * middle_y[:, None, None]
    maps[..., 2, 2] = 1
    boxes = np.stack([*np.meshgrid(xs[:-1], ys[:-1]), *np.meshgrid(xs[1:], ys[1:])], axis=-1)
    seen = np.isfinite(maps).all(axis=(2, 3))
    return boxes[seen], maps[seen]


def _block_side(probes: Floats, spacing: int) -> int:
    """The largest block in which the lens's curvature costs at most `LENS_ERROR`."""
    if np.isnan(probes).any():
        return 1
    across, down = np.diff(probes, axis=1), np.diff(probes, axis=0)
    pixel = min(np.linalg.norm(steps, axis=-1).min() for steps in (across, down)) / spacing
    bends = np.diff(across, axis=1), np.diff(across, axis=0), np.diff(down, axis=0)
    curvature = max(abs(bend).max(initial=0) for bend in bends) / spacing**2 / pixel
    return int(np.clip(np.sqrt(LENS_ERROR / (0.1 * curvature + 1e-12)), 1, 64))
