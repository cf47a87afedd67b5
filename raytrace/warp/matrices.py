"""From a caller's matrix to the one that leads from the output to the image, with w > 0 in front.

A matrix and its negative move every point alike, but they differ in where w > 0. Only one side of
w = 0 is in front of the camera. To draw the other too would repeat a floor in the sky.

The arithmetic is on Python's floats, as numpy's overhead would be much of a small warp's time.
"""

import math
from collections.abc import Sequence

import numpy as np

from raytrace.arrays import Floats
from raytrace.compiler.jit import kernel
from raytrace.errors import InputError
from raytrace.geometry.polygon import clip, measure, rectangle
from raytrace.geometry.vectors import vector
from raytrace.limits import MAX_MAGNITUDE

SINGULAR = 1e-14  # a determinant that is this share of its terms is only their rounding
NEARLY_ONE = 1e-5  # a normalised matrix may have been rounded to float32, and then inverted
UNMIRRORED_BIAS = 4  # a mirrored side is in front only if it fills this many times as many pixels


def backward_matrix(
    matrix: Floats, inverse: bool, image: tuple[int, int], output: tuple[int, int]
) -> Floats:
    """`matrix` is in OpenCV's coordinates. The result has pixel corners at whole numbers."""
    given = matrix.astype(np.float64, copy=False).ravel().tolist()
    if not all(map(math.isfinite, given)):
        raise InputError(f"matrix: every number must be finite, got {matrix.tolist()}")
    exponent = math.frexp(max(map(abs, given)))[1]
    a, b, c, d, e, f, g, h, k = scaled = [math.ldexp(number, -exponent) for number in given]
    adjugate = [
        *(e * k - f * h, c * h - b * k, b * f - c * e),
        *(f * g - d * k, a * k - c * g, c * d - a * f),
        *(d * h - e * g, b * g - a * h, a * e - b * d),
    ]
    determinant = a * adjugate[0] + b * adjugate[3] + c * adjugate[6]
    terms = a * e * k, a * f * h, b * f * g, b * d * k, c * d * h, c * e * g
    if abs(determinant) <= SINGULAR * sum(map(abs, terms)):
        raise InputError(f"matrix: {matrix.tolist()} is singular: it flattens the image to a line")
    inverted = adjugate if determinant > 0 else [-number for number in adjugate]
    forward, backward = (inverted, scaled) if inverse else (scaled, inverted)

    u, v, w = _about_corners(backward)
    if not max(_reach(u, *output), _reach(v, *output)) <= MAX_MAGNITUDE * _reach(w, *output):
        raise InputError(f"matrix: it reads the image over {MAX_MAGNITUDE:g} pixels away")
    result = np.array([u, v, w])

    # Where the image is all on one side of w = 0, that side is in front.
    per_x, per_y, at_origin = forward[6:]
    middle = per_x * (image[0] - 1) / 2 + per_y * (image[1] - 1) / 2 + at_origin
    if abs(middle) >= (abs(per_x) * image[0] + abs(per_y) * image[1]) / 2:
        return result if middle > 0 else -result
    with np.errstate(over="ignore"):
        last_entries = given[8], np.ldexp(adjugate[8] / determinant, -exponent)
    normalised = any(abs(abs(entry) - 1) < NEARLY_ONE for entry in last_entries)
    return result * _front_sign(result, image, output, normalised)


def _about_corners(backward: Sequence[float]) -> list[tuple[float, float, float]]:
    """The rows, with both origins moved by half a pixel, and scaled so that an affine w is ±1."""
    largest = max(map(abs, backward[6:]))
    a, b, c, d, e, f, g, h, k = [number / largest for number in backward]
    rows = (a + g / 2, b + h / 2, c + k / 2), (d + g / 2, e + h / 2, f + k / 2), (g, h, k)
    return [(per_x, per_y, value - (per_x + per_y) / 2) for per_x, per_y, value in rows]


def _reach(line: Sequence[float], width: int, height: int) -> float:
    """The largest magnitude that a line takes on a rectangle at the origin."""
    across, down = line[0] * width / 2, line[1] * height / 2
    return abs(across + down + line[2]) + abs(across) + abs(down)


def _front_sign(
    backward: Floats, image: tuple[int, int], output: tuple[int, int], normalised: bool
) -> int:
    """1 or −1: the factor that gives w > 0 in front, when the horizon crosses the image.

    Of the two sides, one shows the image mirrored. A matrix that was `normalised` to end in 1, as
    OpenCV's estimates are, has lost its sign, so the picture decides. Any other keeps its sign,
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


@kernel
def _area_inside(edges: Floats, width: int, height: int) -> float:
    polygon = rectangle(0, 0, width, height)
    for edge in range(len(edges)):
        polygon = clip(polygon, vector(edges, edge))
    return measure(polygon.x, polygon.y)[0] if polygon.count else 0.0
