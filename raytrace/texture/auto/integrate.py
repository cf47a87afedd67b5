"""The kernel of the default integrator.

Nearly every fragment has three or four corners, and a footprint that needs no cutting. Those are
planned eight at a time (`quads`) and summed in a loop with few branches (`sweep`). The rest take
the general way: cut by `footprint`, and summed by `scan`.
"""

import math

from raytrace.arrays import Records, Singles
from raytrace.compiler.jit import inline, kernel, routine
from raytrace.compiler.lanes import local_array, splat, trailing_zeros
from raytrace.texture.auto.group import GROUP
from raytrace.texture.auto.quads import PLANS, Budget, plan_group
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
    plans, first, error = local_array(1, PLANS)[0], 0, 0.0
    while first < len(fragments):
        mapping, last = mappings[fragments[first].mapping], _end_of_group(fragments, first)
        if mapping.texture == NO_TEXTURE:
            for index in range(first, last):
                put_moments(out, index, splat(1.0, 4), splat(0.0, 4), splat(0.0, 4))
            first = last
            continue
        pyramid, allowed = table[mapping.texture, 0, 0], tolerance / mapping.brightness
        budget = Budget(allowed, leeway, sloped)
        planned = plan_group(pyramid, mapping, fragments[first:last], budget, plans)
        error += planned * mapping.brightness**2
        left = sweep_group(pyramid, plans, last - first, sloped, out[first:])
        while left:
            index = first + trailing_zeros(left)
            own = tolerance * math.sqrt(plans.leeway[index - first])
            _the_general_way(
                table, mappings, fragments[index : index + 1], own, sloped, out[index:]
            )
            left &= left - 1
        first = last
    return error


@inline
def _end_of_group(fragments: Records, first: int) -> int:
    last, end = first + 1, min(first + GROUP, len(fragments))
    while last < end and fragments[last].mapping == fragments[first].mapping:
        last += 1
    return last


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
