"""Walk along an edge, tracking coverage, intensity and their product by additions alone.

    u →    0      1      2      3
        ┌──────┬──────┬──────┬──────┐     The edge is mirrored, and its axes swapped, until it runs
    v   │‾‾--__│      │      │      │     in the first octant with the inside below it: v grows by
    ↓   │▒▒▒▒▒▒│‾‾--__│      │      │     m ≤ 1 for each step along u.
        ├──────┼──────┼‾‾--__┼──────┤
        │▒▒▒▒▒▒│▒▒▒▒▒▒│▒▒▒▒▒▒│‾‾--__│     In the middle of a column, the evaluation function OF is
        └──────┴──────┴──────┴──────┘     the distance from the edge down to its pixel's bottom.

OF picks the pixel, for it turns negative when the edge has moved to the next row, and it is also
that pixel's coverage S. The intensity I is linear along the edge, so P = I·S has the differences
K_OF − K_I − K, where K = ΔI·m, K_I = I·m and K_OF = ΔI·OF are themselves tracked by additions.
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from raytrace.arrays import Record, Records
from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import Lanes, store
from raytrace.raster.colour.facet import Three

STEP = np.dtype(
    [("intensity", "f8", (4,)), ("product", "f8", (4,)), ("coverage", "f8"), ("row", "i8")]
)
Step: TypeAlias = Record
Steps: TypeAlias = Records


class Octant(NamedTuple):
    """An edge in the first octant, where it is v = start + slope·u."""

    swapped: bool  # whether u runs along y
    along: int  # ±1: u is this times x, or times y if swapped
    across: int  # ±1, likewise for v
    slope: float
    start: float


class Walker(NamedTuple):
    """What changes from column to column."""

    row: int
    of: float
    intensity: Lanes
    product: Lanes
    k_i: Lanes
    k_of: Lanes


class Rates(NamedTuple):
    """What does not."""

    m: float
    rise: Lanes  # ΔI
    k: Lanes


@inline
def octant_of(a: float, b: float, c: float) -> Octant:
    """For the edge that has a·x + b·y + c ≥ 0 on its inner side."""
    swapped = abs(a) > abs(b)
    if swapped:
        a, b = b, a
    return Octant(swapped, -1 if a > 0 else 1, 1 if b > 0 else -1, abs(a / b), -c / abs(b))


@inline
def to_octant(octant: Octant, x: int, y: int) -> tuple[int, int]:
    """A pixel's column and row."""
    if octant.swapped:
        x, y = y, x
    return x if octant.along > 0 else -1 - x, y if octant.across > 0 else -1 - y


@inline
def walk_edge(octant: Octant, ramps: Three, column: int, steps: Steps) -> None:
    """Fill a `STEP` for each column from this one on. Intensity is a·x + b·y + c, by `ramps`."""
    walker, rates = begin(octant, ramps, column)
    for step in steps:
        note_step(step, walker)
        walker = advance(walker, rates)


@inline
def note_step(step: Step, walker: Walker) -> None:
    step.row, step.coverage = walker.row, walker.of
    store(step.intensity, 0, walker.intensity)
    store(step.product, 0, walker.product)


@inline
def begin(octant: Octant, ramps: Three, column: int) -> tuple[Walker, Rates]:
    """All the multiplying that a walk needs."""
    per_u, per_v = (ramps[1], ramps[0]) if octant.swapped else (ramps[0], ramps[1])
    per_u, per_v, m = per_u * octant.along, per_v * octant.across, octant.slope
    v = octant.start + m * (column + 0.5)
    row = math.floor(v)
    of = row + 1 - v
    intensity, rise = per_u * (column + 0.5) + per_v * v + ramps[2], per_u + per_v * m
    walker = Walker(row, of, intensity, intensity * of, intensity * m, rise * of)
    return walker, Rates(m, rise, rise * m)


@inline
def advance(walker: Walker, rates: Rates) -> Walker:
    """Step to the next column."""
    row, of, intensity = walker.row, walker.of - rates.m, walker.intensity + rates.rise
    product = walker.product + (walker.k_of - walker.k_i - rates.k)
    k_i, k_of = walker.k_i + rates.k, walker.k_of - rates.k
    if of < 0:
        return Walker(row + 1, of + 1, intensity, product + intensity, k_i, k_of + rates.rise)
    return Walker(row, of, intensity, product, k_i, k_of)


@inline
def corner_share(step: Step, slope: float, row: int) -> float:
    """What to add to a step's coverage, to get the area that the edge leaves of the pixel in `row`.

    Where the edge passes from one row to the next within a column, it cuts a corner off the pixel
    above or below, whose area the walk has put down to its own pixel.
    """
    below, above = max(slope / 2 - step.coverage, 0.0), max(step.coverage + slope / 2 - 1, 0.0)
    corner = (below * below - above * above) / (2 * slope) if below + above > 0 else 0.0
    if row == step.row:
        return corner
    if row > step.row:
        return 1 - step.coverage - (max(corner, 0.0) if row == step.row + 1 else 0.0)
    return -step.coverage - (min(corner, 0.0) if row == step.row - 1 else 0.0)
