"""Any camera in OpenCV's terms: x right, y down, z ahead, and pixel centres at whole numbers."""

import math
from typing import Any

import numpy as np

from raytrace.arrays import Floats
from raytrace.scene.cameras import AnyCamera


def calibration(camera: AnyCamera, size: tuple[int, int]) -> dict[str, Any]:
    """The arguments of `cv2.projectPoints`, and `rvec` again as the matrix `rotation`."""
    projection = camera.projection(size)
    matrix = projection.matrix.copy()
    matrix[:2, 2] -= 0.5
    return {
        "projection": "orthographic" if projection.orthographic else "perspective",
        "matrix": matrix.tolist(),
        "distortion": list(projection.distortion or (0.0,) * 5),
        "rotation": projection.axes.tolist(),
        "rvec": rotation_vector(projection.axes),
        "tvec": (-projection.axes @ projection.eye).tolist(),
    }


def rotation_vector(rotation: Floats) -> list[float]:
    """The axis of a rotation matrix, scaled to its angle in radians. Sound at 0 and at π."""
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = rotation.tolist()

    # Each row is the quaternion (w, x, y, z) times one of its parts; take the largest part.
    rows = [
        (1 + xx + yy + zz, zy - yz, xz - zx, yx - xy),
        (zy - yz, 1 + xx - yy - zz, xy + yx, xz + zx),
        (xz - zx, xy + yx, 1 - xx + yy - zz, yz + zy),
        (yx - xy, xz + zx, yz + zy, 1 - xx - yy + zz),
    ]
    w, *axis = rows[int(np.argmax([rows[i][i] for i in range(4)]))]
    length = math.hypot(*axis)
    angle = math.copysign(2 * math.atan2(length, abs(w)), w)
    return [part * angle / (length or 1) for part in axis]
