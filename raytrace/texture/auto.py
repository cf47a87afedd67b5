"""The default integrator.

Nearly every fragment has three or four corners, and a footprint that needs no cutting. Those are
planned eight at a time (`quads`) and summed in a loop with few branches (`sweep`). The rest take
the general way: cut by `footprint`, and summed by `scan`.
"""

from raytrace.arrays import Records, Singles
from raytrace.compiler.jit import kernel, routine
from raytrace.compiler.lanes import local_array, trailing_zeros
from raytrace.texture.footprint import integrate_fragments
from raytrace.texture.fragments import NO_TEXTURE
from raytrace.texture.quads import GROUP, PLANS, plan_group
from raytrace.texture.scan import scan
from raytrace.texture.sweep import sweep_group


@kernel
def integrate_auto(
    table: Records,
    mappings: Records,
    fragments: Records,
    tolerance: float,
    sloped: bool,
    out: Singles,
) -> None:
    """An integrator: see `fragments`."""
    plans, first = local_array(1, PLANS)[0], 0
    while first < len(fragments):
        number, count = fragments[first].mapping, 1
        while (
            count < GROUP
            and first + count < len(fragments)
            and fragments[first + count].mapping == number
        ):
            count += 1
        mapping, group = mappings[number], fragments[first : first + count]
        left = (1 << count) - 1
        if mapping.texture != NO_TEXTURE:
            pyramid = table[mapping.texture, 0, 0]
            plan_group(pyramid, mapping, group, tolerance / mapping.brightness, sloped, plans)
            left = sweep_group(pyramid, plans, count, sloped, out[first:])
        while left:
            index = first + trailing_zeros(left)
            _the_general_way(
                table, mappings, fragments[index : index + 1], tolerance, sloped, out[index:]
            )
            left &= left - 1
        first += count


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
