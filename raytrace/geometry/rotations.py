"""Between rotation matrices and rotation vectors: the axis, scaled to the angle in radians."""

import math

import numpy as np

from raytrace.arrays import Floats


def rotation(rvec: Floats) -> Floats:
    """The matrix that turns about `rvec` by its length in radians (Rodrigues' formula)."""
    angle = float(np.linalg.norm(rvec))
    x, y, z = rvec / (angle or 1)
    turn = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    return np.eye(3) + math.sin(angle) * turn + (1 - math.cos(angle)) * turn @ turn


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
