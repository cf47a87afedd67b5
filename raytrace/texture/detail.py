"""How much detail each level of a pyramid drops, and the coarsest level that a footprint can use.

A coarse texel is the mean of those below it, so it is exact where a footprint covers it whole. The
error comes from the texels that the footprint's sides cut. Take a step of ±h across a texel of size
s. A side that cuts it is wrong by about h·s² / √12 of integral.

    scattered detail   the errors of the length / s texels along a side add in squares
    stripes            they add outright. Seen along the stripes a footprint is a trapezium, and
                       only its two sloping ends are wrong: the less, the longer they are

Square texels in place of a bilinear texture are wrong in the same way, by the steps between them:
see `interpolation`.

The estimate is statistical: it holds as a root mean square over many pixels, not for each.
"""

import math
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from raytrace.arrays import Floats, Record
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
from raytrace.texture.storage import Level, read_texel

MOST_LEVELS = 17
BLOCK = 16  # stripes are looked for in squares of this many coarse texels
# Detail is weighed in regions of up to so many blocks a side. A view can be filled by one small
# region of a small texture, so that has more of them along its side than a large one.
MOST_BLOCKS, SMALL_REGIONS, LARGE_REGIONS = 16, 32, 8
SMALL = 1 << 20  # texels
SCATTER_GAIN = 1 / 30  # the 1/12 above, shared among the three kinds of step
STRIPE_GAIN = 2 / 12  # two opposite sides
TENT_SCATTER_GAIN, TENT_STRIPE_GAIN = 1 / 600, 2 / 320  # the same for a step that is interpolated
CHEAP = 48  # texels; a footprint of this area gets no allowance, and a larger one in proportion
# The times its squared error that a pixel may have, with up to 1024² texels and with many more. A
# large texture's nearest pixels are minified too, so they have less error to spare.
MOST_ALLOWANCE, LEAST_ALLOWANCE = 9.0, 2.5
NO_WIDTH = 1e-9  # in texels; it is added to a divisor that may be 0

# Each level's entry is a sum over all that it drops.
DETAIL_FIELDS = [
    ("scatter", "f8", (MOST_LEVELS,)),  # Σ h²·s³
    ("upright", "f8", (MOST_LEVELS,)),  # Σ h²·s², of stripes that run along v
    ("upright_slanted", "f8", (MOST_LEVELS,)),  # Σ h²·s³ of them
    ("lying", "f8", (MOST_LEVELS,)),  # the same two for stripes along u
    ("lying_slanted", "f8", (MOST_LEVELS,)),
    ("squeeze", "f8", (2, MOST_LEVELS, 4)),  # halving one axis: those two, and for all its steps
    ("most_allowance", "f8"),  # see `Auto`
    ("contrast", "f8", (MOST_LEVELS,)),  # the standard deviation that each level still has
    ("roughness", "f8", (MOST_LEVELS,)),  # and the RMS step between its neighbouring texels
]

_SIZES = 2.0 ** np.arange(MOST_LEVELS)  # of each level's texels
_FINER = np.tril(np.ones((MOST_LEVELS, MOST_LEVELS)), -1)
_HALF_FOR_EACH_LEVEL = _SIZES[:, None] / _SIZES
_ROUGHNESS = np.triu(4 * _HALF_FOR_EACH_LEVEL)  # a coarser level's step is rarer among the texels


def describe_detail(record: Record, levels: list[Level]) -> None:
    """Fill in a pyramid's `DETAIL_FIELDS`."""
    energy = np.zeros((MOST_LEVELS, 3))
    regions = SMALL_REGIONS if levels[0].width * levels[0].height <= SMALL else LARGE_REGIONS
    for index, level in enumerate(levels[:-1]):
        _measure(level, regions, energy[index])
        if any(size % 2 and size > 1 for size in (level.width, level.height)):
            energy[index] *= 2  # an odd size also blurs, as its texels straddle the coarse ones
    steps, *stripes = energy.T
    tents = _ROUGHNESS[0] @ energy * record["bilinear"]
    record["scatter"] = SCATTER_GAIN * _dropped_edges(steps) + TENT_SCATTER_GAIN * tents[0]
    for axis, name in enumerate(("upright", "lying")):
        for power, field in (2, name), (3, f"{name}_slanted"):
            dropped = STRIPE_GAIN * _dropped(stripes[axis], power)
            record[field] = dropped + TENT_STRIPE_GAIN * tents[1 + axis]

        # Halving one axis alone keeps the other's fine detail, which varies along this one too.
        one_way = steps + (_FINER * _HALF_FOR_EACH_LEVEL.T) @ steps + _FINER @ stripes[1 - axis]
        for column, (kind, power) in enumerate(product((stripes[axis], one_way), (2, 3))):
            blur = TENT_STRIPE_GAIN * (_ROUGHNESS @ kind) * _SIZES**power * record["bilinear"]
            record["squeeze"][axis, :, column] = STRIPE_GAIN * _dropped(kind, power) + blur
    allowance = MOST_ALLOWANCE * 1024 / math.sqrt(levels[0].width * levels[0].height)
    record["most_allowance"] = min(max(allowance, LEAST_ALLOWANCE), MOST_ALLOWANCE)
    record["contrast"] = np.sqrt(np.cumsum(steps[::-1])[::-1])
    record["roughness"] = np.sqrt(_ROUGHNESS @ steps)


def _dropped(energy: Floats, power: int) -> Floats:
    """For each level, Σ h²·sᵖ over the halvings that lead to it."""
    return _FINER @ (energy * (2 * _SIZES) ** power)


def _dropped_edges(energy: Floats) -> Floats:
    """`_dropped` with a power of 3, for detail whose levels may be wrong in the same places.

    A sharp edge is such detail, and its errors add outright. Its h² doubles at each level, whereas
    that of unrelated detail stays or falls.
    """
    sums = np.zeros(MOST_LEVELS)
    for level in range(1, MOST_LEVELS):
        here, finer = float(energy[level - 1]), float(energy[max(level - 2, 0)])
        term, shared = here * 8.0**level, min(2 - 2 * finer / here, 1.0) if here > finer else 0.0
        sums[level] = sums[level - 1] + term + 2 * shared * math.sqrt(sums[level - 1] * term)
    return sums


@kernel
def _measure(image: Level, regions: int, energy: Floats) -> None:
    """The mean h² of all steps, of upright stripes and of lying ones, in 2 × 2 squares of texels.

    Each region counts in proportion to its own detail, so that blank margins do not hide a busy
    part that may fill the view.
    """
    rows, columns = (image.height + 1) // 2, (image.width + 1) // 2
    tall = BLOCK * min(max(rows // (regions * BLOCK), 1), MOST_BLOCKS)
    wide = BLOCK * min(max(columns // (regions * BLOCK), 1), MOST_BLOCKS)
    sums, squares = pack((0, 0, 0, 0)), pack((0, 0, 0, 0))
    for region_top in range(0, rows, tall):
        for region_left in range(0, columns, wide):
            region, blocks = pack((0, 0, 0, 0)), 0
            for top in range(region_top, min(region_top + tall, rows), BLOCK):
                for left in range(region_left, min(region_left + wide, columns), BLOCK):
                    bottom, right = min(top + BLOCK, rows), min(left + BLOCK, columns)
                    region += _measure_block(image, top, bottom, left, right)
                    blocks += 1
            sums += region
            squares += region * region / blocks
    for kind in range(3):
        energy[kind] = squares[kind] / sums[kind] if sums[kind] > 0 else 0.0


@inline
def _measure_block(image: Level, top: int, bottom: int, left: int, right: int) -> Lanes:
    height, width = image.height, image.width
    zero = pack((0, 0, 0, 0))
    down_columns = local_array(64, np.float64)
    for i in range(BLOCK):
        store(down_columns, 4 * i, zero)
    steps = lying = upright = across_only = down_only = zero
    for row in range(top, bottom):
        upper = width * _first_of_pair(row, height)
        lower = upper + width * (height > 1)
        along_row = zero
        for column in range(left, right):
            i = _first_of_pair(column, width)
            j = i + (width > 1)
            a, b = double(read_texel(image, upper + i)), double(read_texel(image, upper + j))
            c, d = double(read_texel(image, lower + i)), double(read_texel(image, lower + j))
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


class _Shape(NamedTuple):
    """What the error depends on of a footprint, in the finest texels."""

    area: Lanes
    scale: Lanes  # about its perimeter over its area squared
    wide: Lanes  # 1 over the width of its trapezium along u, and along v
    tall: Lanes
    soft_u: Lanes  # and 1 over the length of their sloping ends
    soft_v: Lanes


@inline
def _shape_of(sides: tuple[Lanes, Lanes, Lanes, Lanes]) -> _Shape:
    ux, vx, uy, vy = absolute(sides[0]), absolute(sides[1]), absolute(sides[2]), absolute(sides[3])
    wide, tall = 1 / (maximum(ux, uy) + NO_WIDTH), 1 / (maximum(vx, vy) + NO_WIDTH)
    soft_u, soft_v = 1 / (minimum(ux, uy) + NO_WIDTH), 1 / (minimum(vx, vy) + NO_WIDTH)
    area = absolute(sides[0] * sides[3] - sides[1] * sides[2]) + NO_WIDTH
    return _Shape(
        area, 1.6 * (ux + vx + uy + vy + NO_WIDTH) / (area * area), wide, tall, soft_u, soft_v
    )


@inline
def _variance(pyramid: Record, level: int, shape: _Shape) -> Lanes:
    _, scale, wide, tall, soft_u, soft_v = shape
    upright = minimum(pyramid.upright_slanted[level] * soft_u, pyramid.upright[level])
    lying = minimum(pyramid.lying_slanted[level] * soft_v, pyramid.lying[level])
    return pyramid.scatter[level] * scale + wide * wide * upright + tall * tall * lying


@inline
def square_texel_variance(pyramid: Record, sides: tuple[Lanes, Lanes, Lanes, Lanes]) -> Lanes:
    """The squared error to expect from not interpolating a bilinear texture's finest level."""
    return _variance(pyramid, 0, _shape_of(sides))


@inline
def coarsest_levels(
    pyramid: Record, sides: tuple[Lanes, Lanes, Lanes, Lanes], tolerance: Any, allowance: Lanes
) -> tuple[Lanes, Lanes]:
    """In each lane, the last level within `tolerance`, and the squared error expected there.

    `sides` is dudx, dvdx, dudy and dvdy: a pixel's footprint, in the finest texels. A footprint of
    many texels may have up to `allowance` times the squared error, as that is where it saves time.
    """
    across = absolute(sides[0]) + absolute(sides[2])
    longest = maximum(across, absolute(sides[1]) + absolute(sides[3]))
    levels = error = where(across < 0, across, 0.0)
    if bits(longest >= 4) == 0:
        return levels, error
    shape = _shape_of(sides)
    cost = shape.area * (1 / CHEAP)
    for level in range(1, pyramid.top + 1):
        variance = _variance(pyramid, level, shape)

        # Once a footprint is two texels long, a coarser level would save nothing.
        allowed = tolerance * tolerance * maximum(minimum(cost, allowance), 1.0)
        good = (variance < allowed) & (longest >= 2 << level)
        if bits(good) == 0:
            break
        levels, error = where(good, levels + 1, levels), where(good, variance, error)
        cost *= 0.25
    return levels, error


@inline
def coarsest_level(
    pyramid: Record, dudx: float, dvdx: float, dudy: float, dvdy: float, tolerance: float
) -> int:
    """`coarsest_levels` for one footprint, with no allowance."""
    sides = splat(dudx, 1), splat(dvdx, 1), splat(dudy, 1), splat(dvdy, 1)
    return int(coarsest_levels(pyramid, sides, tolerance, splat(1.0, 1))[0][0])
