"""How much detail each level of a pyramid drops, and the coarsest level that a footprint can use.

A coarse texel is the mean of those below it, so it is exact where a footprint covers it whole. The
error comes from the texels that the footprint's sides cut. Take a step of ±h across a texel of size
s. A side that cuts it is wrong by about h·s² / √12 of integral.

    scattered detail   the errors of the length / s texels along a side add in squares
    stripes            they add outright. Seen along the stripes a footprint is a trapezium, and
                       only its two sloping ends are wrong: the less, the longer they are

The estimate is statistical: it holds as a root mean square over many pixels, not for each.
"""

from typing import Any

import numpy as np

from raytrace.arrays import Floats, Record, Singles
from raytrace.compiler.jit import inline, kernel
from raytrace.compiler.lanes import (
    Lanes,
    absolute,
    bits,
    double,
    load,
    local_array,
    maximum,
    minimum,
    pack,
    splat,
    store,
    total,
    where,
)

MOST_LEVELS = 17
BLOCK = 16  # detail is gathered in squares of this many coarse texels
SCATTER_GAIN = 1 / 30  # the 1/12 above, shared among the three kinds of step
CHEAP = 48  # texels; a footprint of this area gets no leeway, and a larger one in proportion
STRIPE_GAIN = 2 / 12  # two opposite sides

# Entry i of the first five is for level i + 1: a sum over the levels that it drops.
DETAIL_FIELDS = [
    ("scatter", "f8", (16,)),  # Σ h²·s³
    ("upright", "f8", (16,)),  # Σ h²·s², of stripes that run along v
    ("upright_slanted", "f8", (16,)),  # Σ h²·s³ of them
    ("lying", "f8", (16,)),  # the same two for stripes along u
    ("lying_slanted", "f8", (16,)),
    ("contrast", "f8", (MOST_LEVELS,)),  # the standard deviation that each level still has
    ("roughness", "f8", (MOST_LEVELS,)),  # and the RMS step between its neighbouring texels
]


def describe_detail(record: Record, levels: list[Singles]) -> None:
    """Fill in a pyramid's `DETAIL_FIELDS`."""
    energy = np.zeros((MOST_LEVELS, 3))
    for index, level in enumerate(levels[:-1]):
        frozen = level.view()
        frozen.flags.writeable = False
        _measure(frozen, energy[index])
        if any(size % 2 and size > 1 for size in level.shape[:2]):
            energy[index] *= 2  # an odd size also blurs, as its texels straddle the coarse ones
    steps, upright, lying = energy[:16].T
    size = 2.0 ** np.arange(1, MOST_LEVELS)
    record["scatter"] = SCATTER_GAIN * np.cumsum(steps * size**3)
    for name, stripes in ("upright", upright), ("lying", lying):
        record[name] = STRIPE_GAIN * np.cumsum(stripes * size**2)
        record[f"{name}_slanted"] = STRIPE_GAIN * np.cumsum(stripes * size**3)
    record["contrast"] = np.sqrt(np.cumsum(energy[::-1, 0])[::-1])
    above = np.arange(MOST_LEVELS) - np.arange(MOST_LEVELS)[:, None]  # a step is rarer from above
    record["roughness"] = np.sqrt(np.triu(4 * 0.5**above) @ energy[:, 0])


@kernel
def _measure(image: Singles, energy: Floats) -> None:
    """The mean h² of all steps, of upright stripes and of lying ones, in 2 × 2 squares of texels.

    Each block counts in proportion to its own detail, so that blank margins do not hide a busy
    part that may fill the view.
    """
    height, width, _ = image.shape
    rows, columns = (height + 1) // 2, (width + 1) // 2
    sums, squares = pack((0, 0, 0, 0)), pack((0, 0, 0, 0))
    for top in range(0, rows, BLOCK):
        for left in range(0, columns, BLOCK):
            block = _measure_block(
                image, top, min(top + BLOCK, rows), left, min(left + BLOCK, columns)
            )
            sums += block
            squares += block * block
    for kind in range(3):
        energy[kind] = squares[kind] / sums[kind] if sums[kind] > 0 else 0.0


@inline
def _measure_block(image: Singles, top: int, bottom: int, left: int, right: int) -> Lanes:
    height, width, _ = image.shape
    zero = pack((0, 0, 0, 0))
    down_columns = local_array(64, np.float64)
    for i in range(BLOCK):
        store(down_columns, 4 * i, zero)
    steps = lying = upright = across_only = down_only = zero
    for row in range(top, bottom):
        upper = 4 * width * _first_of_pair(row, height)
        lower = upper + 4 * width * (height > 1)
        along_row = zero
        for column in range(left, right):
            i = 4 * _first_of_pair(column, width)
            j = i + 4 * (width > 1)
            a, b = double(load(image, upper + i, 4)), double(load(image, upper + j, 4))
            c, d = double(load(image, lower + i, 4)), double(load(image, lower + j, 4))
            across, down, diagonal = (a - b) + (c - d), (a - c) + (b - d), (a - b) - (c - d)
            across_only += across * across
            down_only += down * down
            steps += diagonal * diagonal
            along_row += down
            place = 4 * (column - left)
            store(down_columns, place, load(down_columns, place, 4) + across)
        lying += along_row * along_row
    for i in range(right - left):
        upright += load(down_columns, 4 * i, 4) * load(down_columns, 4 * i, 4)

    # A run of n unrelated steps sums to n of their squares, and a stripe to n² of them.
    tall, wide = bottom - top, right - left
    stripes_v = total(upright - across_only) / (tall - 1) if tall > 1 else total(across_only)
    stripes_u = total(lying - down_only) / (wide - 1) if wide > 1 else total(down_only)
    everything = total(steps + across_only + down_only)
    scale = 1 / (16 * 3 * tall * wide)  # the steps above are 4h, and colour has three channels
    return pack((everything, max(stripes_v, 0.0), max(stripes_u, 0.0), 0.0)) * scale


@inline
def _first_of_pair(coarse: int, size: int) -> int:
    """Where a coarse texel's pair of fine ones starts. An odd size shares its middle texel."""
    return max(2 * coarse - (size & 1 if 4 * coarse >= size - 1 else 0), 0)


@inline
def coarsest_levels(
    pyramid: Record, sides: tuple[Lanes, Lanes, Lanes, Lanes], tolerance: Any, leeway: Lanes
) -> tuple[Lanes, Lanes]:
    """In each lane, the last level within `tolerance`, and the squared error expected there.

    `sides` is dudx, dvdx, dudy and dvdy: a pixel's footprint, in the finest texels. A footprint of
    many texels may have up to `leeway` times the squared error, as that is where it saves time.
    """
    ux, vx, uy, vy = absolute(sides[0]), absolute(sides[1]), absolute(sides[2]), absolute(sides[3])
    longest = maximum(ux + uy, vx + vy)
    levels = error = where(ux < 0, ux, 0.0)
    if bits(longest >= 4) == 0:
        return levels, error
    wide, tall = 1 / (maximum(ux, uy) + 1e-9), 1 / (maximum(vx, vy) + 1e-9)
    soft_u, soft_v = 1 / (minimum(ux, uy) + 1e-9), 1 / (minimum(vx, vy) + 1e-9)
    area = absolute(sides[0] * sides[3] - sides[1] * sides[2])
    scale, cost = 1.6 * (ux + vx + uy + vy) / (area * area), area * (1 / CHEAP)
    for i in range(pyramid.top):
        variance = pyramid.scatter[i] * scale
        variance += wide * wide * minimum(pyramid.upright_slanted[i] * soft_u, pyramid.upright[i])
        variance += tall * tall * minimum(pyramid.lying_slanted[i] * soft_v, pyramid.lying[i])

        # Once a footprint is two texels long, a coarser level would save nothing.
        allowed = tolerance * tolerance * maximum(minimum(cost, leeway), 1.0)
        good = (variance < allowed) & (longest >= 4 << i)
        if bits(good) == 0:
            break
        levels, error = where(good, levels + 1, levels), where(good, variance, error)
        cost *= 0.25
    return levels, error


@inline
def coarsest_level(
    pyramid: Record, dudx: float, dvdx: float, dudy: float, dvdy: float, tolerance: float
) -> int:
    """`coarsest_levels` for one footprint, with no leeway."""
    sides = splat(dudx, 1), splat(dvdx, 1), splat(dudy, 1), splat(dvdy, 1)
    return int(coarsest_levels(pyramid, sides, tolerance, splat(1.0, 1))[0][0])
