"""What `planning` notes about a group's footprints, and what it is allowed."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from raytrace.arrays import Record, Records
from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import Lanes, trailing_zeros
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
        *_fields("texel_bytes", SIZE),  # see `storage`
        *_fields("tilts covariance", SIZE),  # see `tents` and `soft_ramps`
        *_fields("point_u point_v", SIZE),  # where a magnified texture is interpolated
        *_fields("centre_u centre_v tilt_u tilt_v", SIZE),  # see `Inverse`
        *_fields("dxdu dxdv dydu dydv", SIZE),
        *_fields("u v", 4 * SIZE),  # its corners
        *_fields("steep_x steep_y half_x half_y rim_x rim_y", SIZE),  # see `ramps`
        # For each step of the four that are walking:
        ("step_address", "i8", (4 * LEG,)),
        *_fields("step_u step_v", 4 * LEG),
        *_fields("weights weights_a weights_b", 16 * LEG),  # for the mean, and two moments
        (
            "copies",
            "f4",
            (4 * LEG, 16),
        ),  # of the steps that an edge of the level cuts, or that are packed
        ("packed", "i8"),  # a bit for each footprint whose level is not float32
        ("near_edge", "i8"),  # a bit for each footprint whose route may leave its level
    ]
)

NOTE = np.dtype(  # for each fragment
    [
        ("variance", "f4"),  # area × (expected error × brightness)²
        ("allowance", "f4"),  # how many times the tolerance's square it may have
    ]
)
Queue: TypeAlias = NDArray[np.int32]  # the numbers of some fragments


class Budget(NamedTuple):
    tolerance: float
    error_budget: float  # see `Auto`
    sloped: bool
    smoothing: float = 1.0  # how many times less error a pixel has than its fragments


class Ways(NamedTuple):
    """A bit for each fragment that is to be summed in one of the ways of `sweep`."""

    one_texel: int
    point: int
    ramps: int
    areas: int
    moments: int
    tents: int  # these two are left to other kernels
    stretched: int


@inline
def place_in(table: Records, texture: int) -> int:
    """Where a texture is in a table. A table of just one serves for any number."""
    return min(texture, len(table) - 1)


@inline
def note_variances(
    group: Record, count: int, variances: Lanes, allowances: Lanes, notes: Records
) -> None:
    for lane in range(count):
        note = notes[group.index[lane]]
        note.variance, note.allowance = variances[lane], allowances[lane]


@inline
def enqueue(group: Record, lanes: int, queue: Queue, count: int) -> int:
    """Add the fragments in some lanes, given as bits, to a queue. Give its new length."""
    while lanes:
        queue[count] = group.index[trailing_zeros(lanes)]
        count, lanes = count + 1, lanes & lanes - 1
    return count
