"""A quicker way for the commonest warp: a uint8 image, shrunk by a matrix under the box filter.

The pixels' footprints then make a grid, in which neighbours share a side. By Green's theorem a
footprint's sum is ∮ S dv round it, where S is a row's running sum, so each side is walked once:

          above                     pixel = above + right − below − left
        o------>o                   with every side walked the way that its arrow points
   left |       | right
        v       v
        o------>o
          below

A footprint is weighed evenly, so this serves only where perspective changes little across a pixel.
Other dtypes may hold NaN or values of very different sizes, which running sums would spread.
"""

import numpy as np

from raytrace.arrays import Floats, Singles
from raytrace.compiler.jit import inline, kernel
from raytrace.compiler.lanes import Lanes, double, load, pack, single, store
from raytrace.warp.borders import Axes
from raytrace.warp.source import LARGEST_WINDOW, Source, Window

# At worst, an edge from black to white halves a footprint whose weight changes by 3·spread.
ERROR_PER_SPREAD = 3 / 8
THINNEST = 0.01  # in texels: across a thinner footprint, the opposite sides cancel into rounding
ROUNDING = 1e-9  # a pixel that is narrower than a texel by less is not enlarging it
FARTHEST = 1e9  # in texels: farther out, a corner's place is too coarse for areas this small

# Rows are summed in float32, which holds the sum of this many whole texels exactly,
WIDEST = 1 << 16
WIDEST_DECODED = 1 << 11  # and adds to the sum of this many others within 1/64 of a level


def average_grid(
    source: Source, matrix: Floats, size: tuple[int, int], axes: Axes, border: Floats | None
) -> Singles | None:
    """What `Source.average` gives for a tile, or None if it cannot be found this way.

    The matrix leads from the tile to the image. `border` is the colour past an axis's clip; with
    none, only a tile that stays clear of those edges is done.
    """
    encoding = source.encoding
    if encoding.dtype != np.uint8 or source.has_pyramids:
        return None
    suits, *bounds = _survey(matrix, *size, source.tolerance)
    window = Window(*bounds)
    widest = WIDEST_DECODED if encoding.srgb or encoding.straight_alpha else WIDEST
    if not suits or window.width > widest or window.width * window.height > LARGEST_WINDOW:
        return None
    (left, right), (top, bottom) = (
        (max(-start, 0), min(axis.clip - start, length)) if axis.clip else (0, length)
        for axis, start, length in zip(axes, window[:2], window[2:], strict=True)
    )
    if border is None:
        if (left, top, right, bottom) != (0, 0, window.width, window.height):
            return None
        border = np.zeros(encoding.lanes.size)
    means = np.empty((len(encoding.lanes), size[1], size[0], 4), np.float32)
    lines = np.empty((size[0] + 1, 8))
    for group, lanes in enumerate(encoding.lanes):
        texels = source.window_texels(window, lanes)
        _sum_rows(texels, (left, top, right, bottom), border[4 * group :])
        _walk_grid(texels, matrix, window.left, window.top, lines, means[group])
    return means[0] if len(means) == 1 else np.concatenate(list(means), axis=-1)


@inline
def _place(matrix: Floats, x: float, y: float) -> tuple[float, float, float]:
    w = matrix[2, 0] * x + matrix[2, 1] * y + matrix[2, 2]
    u = matrix[0, 0] * x + matrix[0, 1] * y + matrix[0, 2]
    v = matrix[1, 0] * x + matrix[1, 1] * y + matrix[1, 2]
    return u / w, v / w, w


@kernel
def _survey(
    matrix: Floats, width: int, height: int, tolerance: float
) -> tuple[bool, int, int, int, int]:
    """Whether no corner of a tile is enlarged, thin or steeply in perspective; and its window."""
    left = top = np.inf
    right = bottom = -np.inf
    (a, b, _), (d, e, _), (g, h, _) = matrix[0], matrix[1], matrix[2]
    for x, y in (0, 0), (1, 0), (0, 1), (1, 1):
        u, v, w = _place(matrix, x * width, y * height)
        dudx, dudy, dvdx, dvdy = (a - u * g) / w, (b - u * h) / w, (d - v * g) / w, (e - v * h) / w
        across, down = np.hypot(dudx, dudy), np.hypot(dvdx, dvdy)
        shrunk = min(across, down) > 1 - ROUNDING
        thick = abs(dudx * dvdy - dudy * dvdx) > THINNEST * max(across, down)
        even = ERROR_PER_SPREAD * (abs(g) + abs(h)) <= tolerance * w
        if not (w > 0 and shrunk and thick and even):
            return False, 0, 0, 0, 0
        left, top, right, bottom = min(left, u), min(top, v), max(right, u), max(bottom, v)
    column, row = int(np.floor(left)) - 2, int(np.floor(top)) - 1
    near = max(-left, -top, right, bottom) < FARTHEST
    return near, column, row, int(right - column) + 2, int(bottom - row) + 2


@kernel
def _sum_rows(texels: Singles, image: tuple[int, ...], border: Floats) -> None:
    """Replace each texel with the sum of its row up to its right edge.

    Outside `image`, which is left, top, right and bottom, texels count as the border's colour.
    """
    height, width, _ = texels.shape
    outside = single(load(border, 0, 4))
    for row in range(height):
        running = single(pack((0, 0, 0, 0)))
        start, end = (image[0], image[2]) if image[1] <= row < image[3] else (0, 0)
        for column in range(width):
            at = 4 * (row * width + column)
            running += load(texels, at, 4) if start <= column < end else outside
            store(texels, at, running)


@kernel
def _walk_grid(
    sums: Singles, matrix: Floats, left: int, top: int, lines: Floats, means: Singles
) -> None:
    """Fill `means` by walking every side of the grid once, a row of corners at a time.

    `lines` is scratch: for each corner of the last row, the side to its right, then u and v.
    """
    height, width, _ = means.shape
    zero = pack((0, 0, 0, 0))
    for j in range(height + 1):
        last_u = last_v = last_upper_u = last_upper_v = 0.0
        last_side = zero
        for i in range(width + 1):
            u, v, _ = _place(matrix, i, j)
            u, v = u - left, v - top
            upper_u, upper_v = lines[i, 4], lines[i, 5]
            side = _walk(sums, upper_u, upper_v, u, v) if j else zero
            if i:
                below = _walk(sums, last_u, last_v, u, v)
                if j:
                    twice = (u - last_upper_u) * (last_v - upper_v)
                    twice -= (v - last_upper_v) * (last_u - upper_u)
                    total = load(lines, 8 * (i - 1), 4) + side - below - last_side
                    store(means, 4 * ((j - 1) * width + i - 1), single(total * (2 / twice)))
                store(lines, 8 * (i - 1), below)
            lines[i, 4], lines[i, 5] = u, v
            last_u, last_v, last_upper_u, last_upper_v, last_side = u, v, upper_u, upper_v, side


@inline
def _walk(sums: Singles, u0: float, v0: float, u1: float, v1: float) -> Lanes:
    """∫ S dv along a side, texel by texel. t runs from 0 at its start to 1 at its end."""
    du, dv, column, row = u1 - u0, v1 - v0, int(u0), int(v0)
    across, down = abs(int(u1) - column), abs(int(v1) - row)
    per_column, per_row, inside = 1 / abs(du), 1 / abs(dv), u0 - column
    next_column = (1 - inside if du > 0 else inside) * per_column if across else np.inf
    next_row = (row + 1 - v0 if dv > 0 else v0 - row) * per_row if down else np.inf
    step_u, step_v = (1 if du > 0 else -1), (sums.shape[1] if dv > 0 else -sums.shape[1])
    at, t, total = row * sums.shape[1] + column, 0.0, pack((0, 0, 0, 0))
    for _ in range(across + down + 1):
        end = min(next_column, next_row, 1.0)
        before, after = double(load(sums, 4 * at - 4, 4)), double(load(sums, 4 * at, 4))
        total += (end - t) * (before + (inside + 0.5 * du * (t + end)) * (after - before))
        sideways, t = next_column < next_row, end
        at += step_u if sideways else step_v
        inside -= step_u if sideways else 0
        next_column += per_column if sideways else 0.0
        next_row += 0.0 if sideways else per_row
    return total * dv
