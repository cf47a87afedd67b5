"""The image as tiles, each with a camera of its own.

A tile's matrix takes a point in the scene to clip coordinates (see `clip`), in pixels from the
tile's corner. Under lens distortion the tiles are made small, and each gets the homography that
agrees with the lens at its four corners, so that even an endless edge bends as it should.
"""

from functools import lru_cache

import numpy as np

from raytrace.arrays import Floats, Records
from raytrace.camera.distortion import undistort
from raytrace.scene.cameras import Projection

TILE_WIDTH, TILE_HEIGHT = 64, 32
TILE_SAMPLES = 16 * TILE_WIDTH * TILE_HEIGHT  # at most
LENS_TILES = (32, 16, 8, 4)  # the sides that are tried under distortion,
LENS_ERROR = 0.02  # until 19 tiles in 20 are this near the lens, in pixels
MARGIN = 0.01  # round a tile, in pixels, so that culling keeps a triangle that just touches it

TILE_VIEW = np.dtype(
    [
        ("matrix", "f8", (4, 4)),  # NaN where the lens shows nothing
        ("columns", "f8", (4, 4)),  # its transpose
        ("planes", "f8", (5, 4)),  # its four sides and the eye's plane; what it sees is inside all
        ("left", "i8"),
        ("top", "i8"),
        ("width", "i8"),
        ("height", "i8"),
    ]
)


def cut_into_tiles(projection: Projection, size: tuple[int, int]) -> Records:
    """`TILE_VIEW` records, row by row."""
    intrinsics = tuple(projection.matrix.ravel())
    boxes, homographies = _layout(size, intrinsics, projection.distortion)
    view = np.hstack([projection.axes, -projection.axes @ projection.eye[:, None]])
    one = np.array([0.0, 0.0, 0.0, 1.0])

    tiles = np.empty(len(boxes), TILE_VIEW)
    tiles["left"], tiles["top"], tiles["width"], tiles["height"] = boxes.T
    rows = tiles["matrix"]
    rows[:, :3] = homographies @ (np.vstack([view[:2], one]) if projection.orthographic else view)
    rows[:, 3] = -view[2] if projection.orthographic else one
    tiles["columns"] = rows.swapaxes(1, 2)
    tiles["planes"][:, :2] = rows[:, :2] + MARGIN * rows[:, 2:3]
    tiles["planes"][:, 2:4] = (boxes[:, 2:, None] + MARGIN) * rows[:, 2:3] - rows[:, :2]
    tiles["planes"][:, 4] = view[2]
    return tiles


@lru_cache(maxsize=4)
def _layout(
    size: tuple[int, int], intrinsics: tuple[float, ...], distortion: tuple[float, ...]
) -> tuple[Floats, Floats]:
    """Each tile's left, top, width and height, and its homography from (x/z, y/z)."""
    matrix = np.reshape(intrinsics, (3, 3))
    if not distortion:
        boxes = _boxes(size, TILE_WIDTH, TILE_HEIGHT)
        homographies = np.tile(matrix, (len(boxes), 1, 1))
        homographies[:, :2, 2] -= boxes[:, :2]
        return boxes, homographies
    for side in LENS_TILES:
        boxes = _boxes(size, side, side)
        homographies, errors = _fit_lens(boxes, matrix, distortion)
        if np.mean(errors > LENS_ERROR) < 0.05:
            break
    return boxes, homographies


def _boxes(size: tuple[int, int], width: int, height: int) -> Floats:
    top, left = np.mgrid[0 : size[1] : height, 0 : size[0] : width].reshape(2, -1).astype(float)
    widths, heights = np.minimum(size[0] - left, width), np.minimum(size[1] - top, height)
    return np.stack([left, top, widths, heights], axis=1)


def _fit_lens(
    boxes: Floats, matrix: Floats, distortion: tuple[float, ...]
) -> tuple[Floats, Floats]:
    """The homographies, and their errors in the middle of each tile and of its top and left."""
    inside = boxes[:, None, 2:] * [[0, 0], [1, 0], [0, 1], [1, 1], [0.5, 0.5], [0.5, 0], [0, 0.5]]
    bent = (inside + boxes[:, None, :2] - matrix[:2, 2]) @ np.linalg.inv(matrix[:2, :2]).T
    ideal = _homogeneous(undistort(bent, distortion))
    seen, blind = np.isfinite(ideal).all(axis=(1, 2)), np.isnan(ideal[..., 0]).all(axis=1)

    homographies = np.full((len(boxes), 3, 3), np.nan)
    homographies[seen] = _frame(_homogeneous(inside[seen])) @ np.linalg.inv(_frame(ideal[seen]))
    placed = ideal @ homographies.swapaxes(1, 2)
    errors = np.abs(placed[..., :2] / placed[..., 2:] - inside).max(axis=(1, 2))
    return homographies, np.where(seen, errors, np.where(blind, 0, np.inf))


def _homogeneous(points: Floats) -> Floats:
    return np.concatenate([points, np.ones_like(points[..., :1])], axis=-1)


def _frame(points: Floats) -> Floats:
    """The homography that takes the three axes and (1, 1, 1) to the first four points."""
    first = points[:, :3].swapaxes(1, 2)
    return first * np.linalg.solve(first, points[:, 3, :, None]).swapaxes(1, 2)
