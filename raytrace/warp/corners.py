"""Flatten a photographed rectangle, such as a page, from its four corners."""

import numpy as np
from numpy.typing import ArrayLike

from raytrace.arrays import Floats
from raytrace.errors import InputError
from raytrace.limits import MAX_MAGNITUDE


def flattening(
    corners: ArrayLike, size: tuple[int, int] | None = None
) -> tuple[Floats, tuple[int, int]]:
    """The matrix from an output to the image that puts its outer corners on these, and its size.

    The corners are the top left, top right, bottom right and bottom left, as (x, y). By default
    the output is as wide and as high as the longer of each two opposite sides.
    """
    points = np.reshape(corners, (4, 2)).astype(np.float64)
    if not (abs(points) <= MAX_MAGNITUDE).all():
        raise InputError(f"expected finite numbers up to {MAX_MAGNITUDE:g}")
    sides = np.roll(points, -1, axis=0) - points
    following = np.roll(sides, -1, axis=0)
    turns = sides[:, 0] * following[:, 1] - sides[:, 1] * following[:, 0]
    if not ((turns > 0).all() or (turns < 0).all()):
        raise InputError(
            "they do not go round a convex shape; "
            "give the top left, top right, bottom right and bottom left in turn"
        )
    top, right, bottom, left = np.hypot(*sides.T)
    width, height = size or (round(max(top, bottom, 1)), round(max(left, right, 1)))

    # Weigh three corners so that the unit square's fourth falls into place.
    a, b, c, d = np.column_stack([points, np.ones(4)])
    weight_a, weight_b, weight_d = np.linalg.solve(np.transpose([-a, b, d]), c)
    origin = weight_a * a
    from_square = np.transpose([weight_b * b - origin, weight_d * d - origin, origin])
    to_square = [[1 / width, 0, 0.5 / width], [0, 1 / height, 0.5 / height], [0, 0, 1]]
    return from_square @ to_square, (width, height)
