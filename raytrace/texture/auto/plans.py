"""What `planning` notes about a group's footprints, and what it is allowed."""

from typing import NamedTuple

import numpy as np

from raytrace.texture.auto.group import SIZE

LEG = 64  # steps of a `walk` that are laid out at a time


def _fields(names: str, lanes: int) -> list[tuple[str, str, tuple[int]]]:
    return [(name, "f4", (lanes,)) for name in names.split()]


# Fields that are listed together lie together, and may be written in one store.
PLANS = np.dtype(
    [
        # For each footprint:
        ("address", "i8", (SIZE,)),  # its level, in the wide form,
        *_fields("width height left top", SIZE),  # and the texel there that it is measured from
        *_fields("length across start slope", SIZE),  # its `Route`
        *_fields("leeway", SIZE),
        *_fields("point_u point_v", SIZE),  # where a magnified texture is interpolated
        *_fields("centre_u centre_v tilt_u tilt_v", SIZE),  # see `Inverse`
        *_fields("dxdu dxdv dydu dydv", SIZE),
        *_fields("u v", 4 * SIZE),  # its corners
        *_fields("steep_x steep_y half_x half_y rim_x rim_y", SIZE),  # see `ramps`
        # For each step of the four that are walking:
        ("step_address", "i8", (4 * LEG,)),
        *_fields("step_u step_v", 4 * LEG),
        *_fields("weights weights_a weights_b", 16 * LEG),  # for the mean, and two moments
        ("copies", "f4", (4 * LEG, 16)),  # of the steps that an edge of the level cuts
        ("near_edge", "i8"),  # a bit for each footprint whose route may leave its level
    ]
)


class Budget(NamedTuple):
    tolerance: float
    leeway: float  # see `integrate_auto`
    sloped: bool


class Ways(NamedTuple):
    """A bit for each fragment that is to be summed in one of the ways of `sweep`."""

    one_texel: int
    bilinear: int
    ramps: int
    areas: int
    moments: int
