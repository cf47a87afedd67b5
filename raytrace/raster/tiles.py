"""The image as tiles, each with a camera of its own.

A tile's matrix takes a point in the scene to clip coordinates (see `clip`), in pixels from the
tile's corner. Behind a lens that bends straight lines, the tiles are cut into smaller ones, each
with a pinhole that is fitted to the lens, so that even an endless edge bends as it should.
"""

from functools import lru_cache
from typing import TypeAlias

import numpy as np

from raytrace.arrays import Floats, Record, Records
from raytrace.camera.pinholes import CENTRE_ERROR, fit_pinholes
from raytrace.camera.projection import Lens, Projection, WideLens

TILE_WIDTH, TILE_HEIGHT = 64, 32
TILE_PIXELS = TILE_WIDTH * TILE_HEIGHT
TILE_SAMPLES = 16 * TILE_PIXELS  # at most
MARGIN = 0.01  # round a tile, in pixels, so that culling keeps a triangle that just touches it

TILE_VIEW = np.dtype(
    [
        ("matrix", "f8", (4, 4)),  # NaN where the lens shows nothing
        ("planes", "f8", (5, 4)),  # its four sides and the eye's plane; what it sees is inside all
        ("left", "i8"),
        ("top", "i8"),
        ("width", "i8"),
        ("height", "i8"),
    ]
)
TileView: TypeAlias = Record
TileViews: TypeAlias = Records


def cut_into_tiles(projection: Projection, size: tuple[int, int]) -> TileViews:
    """`TILE_VIEW` records that cover the image, with neighbours near one another."""
    tiles = _in_camera_axes(projection.lens, projection.matrix.tobytes(), size).copy()
    view = np.eye(4)
    view[:3, :3], view[:3, 3] = projection.axes, -projection.axes @ projection.eye
    tiles["matrix"], tiles["planes"] = tiles["matrix"] @ view, tiles["planes"] @ view
    return tiles


@lru_cache(maxsize=4)
def _in_camera_axes(lens: Lens, intrinsics: bytes, size: tuple[int, int]) -> TileViews:
    """The tiles of a camera at the origin. They serve all frames that differ only in pose."""
    projection = Projection(np.zeros(3), np.eye(3), np.frombuffer(intrinsics).reshape(3, 3), lens)
    boxes, homographies = _layout(projection, size)
    x, y, z, one = np.eye(4)

    tiles = np.empty(len(boxes), TILE_VIEW)
    tiles["left"], tiles["top"], tiles["width"], tiles["height"] = boxes.T
    rows = tiles["matrix"]
    rows[:, :3] = homographies @ np.array([x, y, one if projection.orthographic else z])
    rows[:, 3] = -z if projection.orthographic else one
    tiles["planes"][:, :2] = rows[:, :2] + MARGIN * rows[:, 2:3]
    tiles["planes"][:, 2:4] = (boxes[:, 2:, None] + MARGIN) * rows[:, 2:3] - rows[:, :2]
    tiles["planes"][:, 4] = rows[:, 2] if isinstance(lens, WideLens) else z
    return tiles


def _layout(projection: Projection, size: tuple[int, int]) -> tuple[Floats, Floats]:
    """Each tile's left, top, width and height, and its homography from camera axes."""
    boxes = _boxes(size, TILE_WIDTH, TILE_HEIGHT)
    if projection.lens.straight:
        homographies = np.tile(projection.matrix, (len(boxes), 1, 1))
        homographies[:, :2, 2] -= boxes[:, :2]
        return boxes, homographies
    pinholes = fit_pinholes(projection, boxes, CENTRE_ERROR)
    return pinholes["box"], np.linalg.inv(pinholes["rays"])


def _boxes(size: tuple[int, int], width: int, height: int) -> Floats:
    top, left = np.mgrid[0 : size[1] : height, 0 : size[0] : width].reshape(2, -1).astype(float)
    widths, heights = np.minimum(size[0] - left, width), np.minimum(size[1] - top, height)
    return np.stack([left, top, widths, heights], axis=1)
