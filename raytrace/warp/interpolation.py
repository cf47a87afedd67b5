"""The pixels that are no larger than a texel, straight from the image.

The box filter widens such a footprint to one texel, and the mean over that is the bilinear
interpolation of four. Doing it here is quicker than integrating, keeps float64's precision, and
copies a texel bit for bit where the pixel sits on its centre.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from raytrace.arrays import Floats
from raytrace.compiler.jit import inline, kernel

ROUNDING = 1e-9  # a span this near one texel is one texel


@kernel
def interpolate(
    image: NDArray[Any],
    points: Floats,
    blends: bool,
    bias: float,
    out: NDArray[Any],
    done: NDArray[np.bool_],
) -> None:
    """Fill the pixels of a tile that can be done here, and mark them.

    Unless it `blends`, that is only the copies. `bias` is added to a blend, to round it.
    """
    height, width, channels = image.shape
    for j in range(points.shape[0]):
        for i in range(points.shape[1]):
            point = points[j, i]
            u, v = point[0] - 0.5, point[1] - 0.5
            span_u, span_v = abs(point[2]) + abs(point[3]), abs(point[4]) + abs(point[5])
            narrow, inside = max(span_u, span_v) <= 1 + ROUNDING, _fits(u, span_u, width)
            done[j, i] = False
            if not (inside and _fits(v, span_v, height) and (narrow or _is_enlarged(point))):
                continue
            left, top = np.uintp(u), np.uintp(v)
            s, t = u - left, v - top
            if s == 0 and t == 0 and (narrow or blends):
                for c in range(channels):
                    out[j, i, c] = image[top, left, c]
                done[j, i] = True
            elif blends:
                # A texel of no weight is not read: it may be NaN, or past the edge.
                right, bottom = left + np.uintp(s > 0), top + np.uintp(t > 0)
                for c in range(channels):
                    upper = _mix(image[top, left, c], image[top, right, c], s)
                    lower = _mix(image[bottom, left, c], image[bottom, right, c], s)
                    out[j, i, c] = _mix(upper, lower, t) + bias
                done[j, i] = True


@inline
def _fits(centre: float, span: float, size: int) -> bool:
    """Whether both the footprint and a texel's width about its centre are in the image."""
    margin = 0.5 * max(span - 1 - ROUNDING, 0.0)
    return margin <= centre <= size - 1 - margin


@inline
def _is_enlarged(point: Floats) -> bool:
    """Whether a pixel is less than a texel across both ways, as `texture.outline` measures it."""
    return max(point[2] ** 2 + point[3] ** 2, point[4] ** 2 + point[5] ** 2) < 1 - ROUNDING


@inline
def _mix(a: Any, b: Any, share: float) -> float:
    return float(a) if a == b else (1 - share) * a + share * b
