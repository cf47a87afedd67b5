"""Gouraud shading: ways to fill a triangle's rows with an intensity that is linear on the screen.

The segmented way makes eight pixels at once, in one vector register:

    pixel       0    1    2    3    4    5    6    7  │  8    9   10
    intensity   I0 + (0   Δ   2Δ   3Δ   4Δ   5Δ   6Δ   7Δ) │ the same, from I0 + 8Δ
    written     ■    ■    ■    ■    ■    ■    ■    ■  │  ■    ■    ■   □ □ □ □ □

A *ramp* (a, b, c) is the intensity a·x + b·y + c. `rows` has a row (y, first x, count) for each
span. Every scheme returns the number of steps that it took, one after another.
"""

from typing import TypeAlias

import numpy as np

from raytrace.arrays import Ints, Singles
from raytrace.compiler.jit import inline, routine
from raytrace.compiler.lanes import Lanes, load, pack, single, store, where
from raytrace.compiler.triples import lanes_in

Ramp: TypeAlias = tuple[float, float, float]


@inline
def at_centre(ramp: Ramp, x: int, y: int) -> np.float32:
    """The intensity at a pixel's centre."""
    return np.float32(ramp[0] * (x + 0.5) + ramp[1] * (y + 0.5) + ramp[2])


@inline
def multiples(one: float) -> tuple[Lanes, np.float32]:
    """0 to 7 times a step as lanes, and 8 times it, from three doublings and four adders."""
    two = one + one
    four = two + two
    eight = four + four
    table = pack((0.0, one, two, one + two, four, one + four, two + four, eight - one))
    return single(table), np.float32(eight)


@routine
def shade_segmented(target: Singles, rows: Ints, ramp: Ramp) -> int:
    """Eight pixels a step. The low three bits of a span's length give its last segment's mask.

    That segment is blended in, which is faster than a masked store. So `target` must have eight
    numbers to spare after each span.
    """
    table, stride = multiples(ramp[0])
    steps = 0
    for i in range(len(rows)):
        y, x, count = rows[i, 0], rows[i, 1], rows[i, 2]
        place = y * target.shape[1] + x
        segment = table + at_centre(ramp, x, y)
        for _ in range(count >> 3):
            store(target, place, segment)
            segment += stride
            place += 8
        written = lanes_in((1 << (count & 7)) - 1)
        store(target, place, where(written, segment, load(target, place, 8)))
        steps += (count + 7) >> 3
    return steps


@routine
def shade_scalar(target: Singles, rows: Ints, ramp: Ramp) -> int:
    """One pixel a step."""
    step, steps = np.float32(ramp[0]), 0
    for i in range(len(rows)):
        y, x, count = rows[i, 0], rows[i, 1], rows[i, 2]
        span, value = target[y, x : x + count], at_centre(ramp, x, y)
        for k in range(count):
            span[k] = value
            value += step
        steps += count
    return steps


@routine
def shade_even_odd(target: Singles, rows: Ints, ramp: Ramp) -> int:
    """Two pixels a step: the even and the odd ones each have a sum of their own."""
    step, stride, steps = np.float32(ramp[0]), np.float32(ramp[0] + ramp[0]), 0
    for i in range(len(rows)):
        y, x, count = rows[i, 0], rows[i, 1], rows[i, 2]
        span, even = target[y, x : x + count], at_centre(ramp, x, y)
        odd = even + step
        for k in range(count >> 1):
            span[2 * k], span[2 * k + 1] = even, odd
            even += stride
            odd += stride
        if count & 1:
            span[count - 1] = even
        steps += (count + 1) >> 1
    return steps
