"""The kernel of the default integrator.

Nearly every fragment has three or four corners, and a footprint that needs no cutting. Those are
planned a `group` at a time (`planning`) and summed four at a time (`sweep`). The rest take the
general way: cut by `footprint`, and summed by `scan`.
"""

import math

import numpy as np

from raytrace.arrays import Record, Records, Singles
from raytrace.compiler.jit import inline, kernel, routine
from raytrace.compiler.lanes import local_array, splat, total, trailing_zeros
from raytrace.texture.auto.group import GROUP, SIZE, clear_group, fill_group, fill_with_row
from raytrace.texture.auto.planning import plan_group
from raytrace.texture.auto.plans import PLANS, Budget
from raytrace.texture.auto.scan import scan
from raytrace.texture.auto.sweep import sweep_group
from raytrace.texture.footprint import integrate_fragments
from raytrace.texture.fragments import NO_TEXTURE, put_moments


@kernel
def integrate_auto(
    table: Records,
    mappings: Records,
    fragments: Records,
    tolerance: float,
    sloped: bool,
    leeway: float,
    out: Singles,
) -> float:
    """An integrator: see `fragments`. It gives the sum over pixels of the squared error expected.

    With a `leeway` of 0, each pixel is held to the tolerance. Otherwise a costly one that is r rows
    from its surface's horizon may have leeway / r times the squared error, up to `MOST_LEEWAY`.
    Such pixels are few and take most of the time; the caller checks that the others make up for it.
    """
    group, plans = local_array(1, GROUP)[0], local_array(1, PLANS)[0]
    clear_group(group)
    budget, first, error = Budget(tolerance, leeway, sloped), 0, 0.0
    while first < len(fragments):
        texture = mappings[fragments[first].mapping].texture
        if texture == NO_TEXTURE:
            put_moments(out, first, splat(1.0, 4), splat(0.0, 4), splat(0.0, 4))
            fragments[first].variance = 0
            first += 1
            continue
        pyramid, count = table[texture, 0, 0], fill_group(group, mappings, fragments[first:])
        ways, expected = plan_group(pyramid, group, count, budget, plans)
        left = (1 << count) - 1 & ~sweep_group(pyramid, plans, ways, sloped, out[first:])
        while left:
            index = first + trailing_zeros(left)
            own, alone = tolerance * math.sqrt(plans.leeway[index - first]), fragments[index:][:1]
            _the_general_way(table, mappings, alone, own, sloped, out[index:])
            left &= left - 1
        for index in range(count):
            fragments[first + index].variance = expected[index]
        first, error = first + count, error + total(expected)
    return error


@inline
def integrate_row(
    table: Records, mapping: Record, left: int, top: int, budget: Budget, out: Singles
) -> tuple[int, float]:
    """The moments of a group's worth of whole pixels in a row, but for those that need cutting.

    Give a bit for each that is done, and the sum of the squared errors that are expected of them.
    """
    if mapping.texture == NO_TEXTURE:
        for index in range(SIZE):
            put_moments(out, index, splat(1.0, 4), splat(0.0, 4), splat(0.0, 4))
        return (1 << SIZE) - 1, 0.0
    group, plans = local_array(1, GROUP)[0], local_array(1, PLANS)[0]
    pyramid = table[mapping.texture, 0, 0]
    fill_with_row(group, mapping, left, top)
    ways, expected = plan_group(pyramid, group, SIZE, budget, plans)
    done = sweep_group(pyramid, plans, ways, budget.sloped, out)
    error, undone = np.float64(total(expected)), (1 << SIZE) - 1 & ~done
    while undone:
        error, undone = error - expected[trailing_zeros(undone)], undone & undone - 1
    return done, error


@routine
def _the_general_way(
    table: Records,
    mappings: Records,
    fragments: Records,
    tolerance: float,
    sloped: bool,
    out: Singles,
) -> None:
    integrate_fragments(scan, table, mappings, fragments, tolerance, sloped, out)
