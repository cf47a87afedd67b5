"""Which side of a homography's horizon is in front.

A matrix and its negative move every point alike, but they differ in where w > 0. Only one side of
w = 0 is in front of the camera. To draw the other too would repeat a floor in the sky.
"""

from math import isclose

import numpy as np

from raytrace.arrays import Floats
from raytrace.compiler.jit import kernel
from raytrace.geometry.polygon import clip, measure, rectangle
from raytrace.geometry.vectors import vector

UNMIRRORED_BIAS = 4  # a mirrored side is in front only if it fills this many times as many pixels


def front_sign(
    backward: Floats, image: tuple[int, int], output: tuple[int, int], normalised: bool
) -> int:
    """1 or −1: the factor that gives a matrix w > 0 in front, when its horizon crosses the image.

    The matrix leads from the output to the image. Of its two sides, one shows the image mirrored.
    A `normalised` matrix has lost its sign, so the picture decides. Any other keeps its sign,
    unless that would show nothing and the other side shows the image unmirrored.
    """
    u, v, w = np.pad(backward, ((0, 0), (0, 1)))
    edges = np.array([u, v, image[0] * w - u, image[1] * w - v])
    positive, negative = _area_inside(edges, *output), _area_inside(-edges, *output)
    mirrored = np.linalg.det(backward) < 0  # where w > 0
    if normalised:
        bias = 1 / UNMIRRORED_BIAS if mirrored else UNMIRRORED_BIAS
        return -1 if negative > bias * positive else 1
    return -1 if mirrored and positive == 0 < negative else 1


def is_normalised(*last_entries: float) -> bool:
    """Whether a matrix or its inverse was scaled to end in 1, as OpenCV's estimators do."""
    return any(isclose(abs(entry), 1, rel_tol=1e-5) for entry in last_entries)  # float32's rounding


@kernel
def _area_inside(edges: Floats, width: int, height: int) -> float:
    polygon = rectangle(0, 0, width, height)
    for edge in range(len(edges)):
        polygon = clip(polygon, vector(edges, edge))
    return measure(polygon.x, polygon.y)[0] if polygon.count else 0.0
