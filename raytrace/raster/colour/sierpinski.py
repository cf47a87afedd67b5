"""Gouraud shading that shades a quarter of a triangle, and copies it into the other three.

        p
       ╱ ╲          The midpoints of the sides cut a triangle into four equal ones. Only T, with
    u ╱ T ╲ v       sides u and v from the corner p, is shaded. The two marked T′ are T shifted,
     ╱─────╲        and R is T turned half round. Intensity is linear, so each differs from T,
    ╱T′╲ R ╱T′╲     or from its negative, by one offset. Shifts are rounded to whole pixels,
   ╱────╲─╱────╲    which changes only that offset.

A quarter too large for the scratch space is quartered again: copies of T then tile the triangle.
"""

import math
from typing import TypeAlias

import numpy as np

from raytrace.arrays import Ints, Singles
from raytrace.compiler.jit import inline, routine
from raytrace.raster.colour.spans import Ramp, at_centre, shade_scalar

Point: TypeAlias = tuple[float, float]
Corners: TypeAlias = tuple[Point, Point, Point]


@routine
def shade_sierpinski(
    target: Singles, rows: Ints, ramp: Ramp, corners: Corners, quarter: Singles, outline: Ints
) -> int:
    """Fill spans of the triangle with these corners.

    `quarter` is square scratch space for T, and `outline` has a row for each of its rows.
    """
    (px, py), (qx, qy), (rx, ry) = corners
    ux, uy, vx, vy = (qx - px) / 2, (qy - py) / 2, (rx - px) / 2, (ry - py) / 2
    while max(abs(ux), abs(vx), abs(ux - vx), abs(uy), abs(vy), abs(uy - vy)) > len(quarter) - 2:
        ux, uy, vx, vy = ux / 2, uy / 2, vx / 2, vy / 2
    ox, oy = -min(0.0, ux, vx), -min(0.0, uy, vy)  # where p lies in the scratch space
    height = _trace(((ox, oy), (ox + ux, oy + uy), (ox + vx, oy + vy)), outline)
    steps = shade_scalar(quarter, outline[:height], (ramp[0], ramp[1], 0.0))

    area = ux * vy - uy * vx
    for i in range(len(rows)):
        y, x, end = rows[i, 0], rows[i, 1], rows[i, 1] + rows[i, 2]
        while x < end:
            # Find the copy that holds this pixel, and the pixel's place in T.
            dx, dy = x + 0.5 - px, y + 0.5 - py
            s, t = (dx * vy - dy * vx) / area % 1.0, (ux * dy - uy * dx) / area % 1.0
            turned = s + t > 1
            if turned:
                s, t = 1 - s, 1 - t
            column, row = int(ox + s * ux + t * vx), int(oy + s * uy + t * vy)
            row = min(max(row, 0), height - 1)
            first, last = outline[row, 1], outline[row, 1] + outline[row, 2]
            column = min(max(column, first), last - 1)
            source = quarter[row, first : column + 1] if turned else quarter[row, column:last]
            x += _copy(source, turned, target[y, x:end], at_centre(ramp, x, y))
    return steps


@inline
def _copy(source: Singles, turned: bool, span: Singles, start: np.float32) -> int:
    """Copy what fits of a row of T, offset so that it begins with `start`. Return how much."""
    count, last = min(len(source), len(span)), len(source) - 1
    if turned:
        offset = start + source[last]
        for k in range(count):
            span[k] = offset - source[last - k]
    else:
        offset = start - source[0]
        for k in range(count):
            span[k] = offset + source[k]
    return count


@inline
def _trace(corners: Corners, outline: Ints) -> int:
    """List the spans of the pixels that a triangle touches, from row 0. Return their number."""
    height = int(max(corners[0][1], corners[1][1], corners[2][1])) + 1
    for y in range(height):
        left, right = math.inf, 0.0
        for k in range(3):
            (ax, ay), (bx, by) = corners[k], corners[(k + 1) % 3]
            top, bottom = max(min(ay, by), y), min(max(ay, by), y + 1)
            if top <= bottom and ay != by:
                slope = (bx - ax) / (by - ay)
                upper, lower = ax + slope * (top - ay), ax + slope * (bottom - ay)
                left, right = min(left, upper, lower), max(right, upper, lower)
        first = int(min(left, right))
        outline[y, 0], outline[y, 1], outline[y, 2] = y, first, int(right) + 1 - first
    return height
