"""Bilinear interpolation of one pixel, in float64, wherever it lies and whatever the image is."""

from typing import Any

import numpy as np

from raytrace.compiler.jit import inline, routine
from raytrace.compiler.lanes import count_bits, load, store, trailing_zeros
from raytrace.geometry.polygon import clip, measure, rectangle
from raytrace.geometry.vectors import Line, value_at
from raytrace.warp.bilinear.job import ROUNDING, Job
from raytrace.warp.bilinear.numbers import holds_floats
from raytrace.warp.borders import CONSTANT, Axis, fold_index
from raytrace.warp.transform import Lines
from raytrace.warp.values import FAINT

INSIDE, ACROSS, OUTSIDE = range(3)  # where a pixel is, for a line


@routine
def fill_pixel(job: Job, lines: Lines, pixel: int) -> bool:
    """Fill a pixel of the output, taken as flat, unless it needs an integral."""
    across, down, depth = lines
    side_u, side_v = (
        _side_of_edges(across, depth, job.x_axis),
        _side_of_edges(down, depth, job.y_axis),
    )
    side_of_horizon = _side(depth)
    if np.isnan(across[2]) or max(side_u, side_v, side_of_horizon) == OUTSIDE:
        put_background(job, pixel)
        return True

    scale = 1 / depth[2]
    u, v = across[2] * scale, down[2] * scale
    du, dv = (across - u * depth) * scale, (down - v * depth) * scale
    squared_width = max(du[0] * du[0] + du[1] * du[1], dv[0] * dv[0] + dv[1] * dv[1])
    if side_of_horizon == ACROSS or not squared_width <= job.widest * job.widest:
        return False
    column, s = _split(u)
    row, t = _split(v)
    is_whole = max(side_u, side_v) == INSIDE
    if not job.blends:
        within_texel = 2 * max(_reach(du), _reach(dv)) <= 1 + ROUNDING
        if not (is_whole and within_texel and s == 0 and t == 0):
            return False

    # A pixel on the image's outline is looked up at the centroid of the part that is covered.
    coverage = 1.0
    if not is_whole:
        coverage, x, y = _covered(lines, job.x_axis, job.y_axis)
        if not coverage > 0:
            put_background(job, pixel)
            return True
        scale = 1 / value_at(depth, x, y)
        column, s = _split(value_at(across, x, y) * scale)
        row, t = _split(value_at(down, x, y) * scale)

    # A texel of no weight is not read, as it may be NaN.
    left, right = fold_index(column, job.x_axis), fold_index(column + (s > 0), job.x_axis)
    top, bottom = fold_index(row, job.y_axis), fold_index(row + (t > 0), job.y_axis)
    image, out, channels = job.image, job.out.flat, job.out.shape[2]
    for c in range(channels):
        upper = _mix(image[top, left, c], image[top, right, c], s)
        value = _mix(upper, _mix(image[bottom, left, c], image[bottom, right, c], s), t)
        if coverage < 1 - FAINT:
            value = _mix(job.background[pixel * job.background_step + c], value, coverage)
        out[pixel * channels + c] = value if holds_floats(image) else value + 0.5
    return True


@inline
def put_background(job: Job, pixel: int) -> None:
    channels = job.out.shape[2]
    for c in range(channels):
        value = load(job.background, pixel * job.background_step + c, 1)
        store(job.out, pixel * channels + c, value)


@inline
def _reach(line: Line) -> float:
    """How much a line's value changes from a pixel's centre to its corners."""
    return 0.5 * (abs(line[0]) + abs(line[1]))


@inline
def _side(line: Line) -> int:
    reach = _reach(line) * (1 - ROUNDING)
    return INSIDE if line[2] >= reach else OUTSIDE if line[2] < -reach else ACROSS


@inline
def _side_of_edges(along: Line, depth: Line, axis: Axis) -> int:
    """Where a pixel is for the image's two edges across an axis, if the image ends there."""
    if axis.border != CONSTANT:
        return INSIDE
    return max(_side(along), _side(axis.size * depth - along))


@inline
def _covered(lines: Lines, x_axis: Axis, y_axis: Axis) -> tuple[float, float, float]:
    """The area and centroid of the part of a pixel that the image covers."""
    across, down, depth = lines
    edges = across, x_axis.size * depth - across, down, y_axis.size * depth - down
    crossed = 0  # a bit for each edge
    for index in range(4):
        border = x_axis.border if index < 2 else y_axis.border
        crossed |= (border == CONSTANT and _side(edges[index]) == ACROSS) << index
    if count_bits(crossed) == 1:
        return _inside_line(edges[trailing_zeros(crossed)])
    polygon = rectangle(-0.5, -0.5, 0.5, 0.5)
    for index in range(4):
        if crossed >> index & 1:
            polygon = clip(polygon, edges[index])
    return measure(polygon.x, polygon.y) if polygon.count else (0.0, 0.0, 0.0)


@inline
def _inside_line(line: Line) -> tuple[float, float, float]:
    """The area and centroid of the part of a pixel inside a line that crosses it, in closed form.

    The smaller of the two parts is a trapezium in a corner, or a triangle if `short` is 0:

          o------ long ------.
        height              /
          '--- short ------'
    """
    steep, gentle = max(abs(line[0]), abs(line[1])), min(abs(line[0]), abs(line[1]))
    at_corner = _reach(line) - abs(line[2])
    long, short = at_corner / steep, max(at_corner - gentle, 0.0) / steep
    height = at_corner / gentle if at_corner < gentle else 1.0
    area, third = 0.5 * height * (long + short), 1 / (3 * (long + short))
    along = 0.5 - (long * long + long * short + short * short) * third
    aside = 0.5 - height * (long + 2 * short) * third
    if line[2] > 0:  # the larger part is wanted, whose moment about the centre is the opposite
        along, aside, area = along * area / (1 - area), aside * area / (1 - area), 1 - area
    x, y = (along, aside) if abs(line[0]) >= abs(line[1]) else (aside, along)
    return area, np.copysign(x, line[0]), np.copysign(y, line[1])


@inline
def _split(place: float) -> tuple[int, float]:
    """The texel whose centre comes before a place, and how far past that centre the place is."""
    index = np.floor(place - 0.5 + ROUNDING)
    past = place - 0.5 - index
    return int(index), past if past > ROUNDING else 0.0


@inline
def _mix(a: Any, b: Any, share: float) -> float:
    """Equal values stay as they are, to the last bit."""
    return np.float64(a) if a == b else (1 - share) * a + share * b
