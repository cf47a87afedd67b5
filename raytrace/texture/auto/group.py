"""A vector register's worth of fragments of one texture, one to a lane.

Corners take four times the lanes: all the first corners, then the second ones, and so on, with a
triangle's first again as its fourth. They are measured from the centroid, so float32 will do.
"""

import numpy as np
from numpy.typing import NDArray

from raytrace.arrays import Record, Records
from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import (
    Lanes,
    has_wide_registers,
    load,
    maximum,
    minimum,
    pack,
    pointer,
    shuffler,
    single,
    splat,
    store,
)

SIZE = 16 if has_wide_registers() else 8
CORNER_LANES = 4 * SIZE
LANE_NUMBERS = tuple(map(float, range(SIZE)))

GROUP = np.dtype(
    [
        ("index", "u4", (SIZE,)),  # of the fragment, and so of its moments
        ("x", "f4", (SIZE, 4)),
        ("y", "f4", (SIZE, 4)),
        ("centre_x", "f8", (SIZE,)),
        ("centre_y", "f8", (SIZE,)),
        ("area", "f4", (SIZE,)),
        ("corners", "f4", (SIZE,)),
        ("matrix", "f8", (3, 3, SIZE)),  # these three are copied from each lane's mapping,
        ("bounds", "f4", (4, SIZE)),
        ("brightness", "f4", (SIZE,)),
        ("mapping", "i8", (SIZE,)),  # and stay for the next group if it has the same
    ]
)
_NUMBERS = GROUP.itemsize // 4

by_corner = shuffler(4 * (lane % SIZE) + lane // SIZE for lane in range(CORNER_LANES))
each_corner = shuffler(lane % SIZE for lane in range(CORNER_LANES))
_for_each_cell = shuffler([0, 1, 2, 3] * SIZE)
_first, _second, _third, _fourth = (shuffler(range(SIZE * k, SIZE * (k + 1))) for k in range(4))


@inline
def clear_group(group: Record) -> None:
    """Do this before the first `fill_group`. Lanes that it leaves out are still computed with."""
    numbers = pointer(group.index.ctypes.data, np.float32)
    for at in range(0, _NUMBERS, SIZE):
        store(numbers, at, single(splat(0.0, SIZE)))
    for lane in range(SIZE):
        group.mapping[lane] = -1


@inline
def fill_group(
    group: Record, mappings: Records, fragments: Records, queue: NDArray[np.int32]
) -> int:
    """Take fragments from a queue's front while they have one texture, and give their number."""
    front = fragments[queue[0]].mapping
    texture = mappings[front].texture
    for lane in range(min(SIZE, len(queue))):
        group.index[lane] = queue[lane]
        fragment = fragments[group.index[lane]]
        if fragment.mapping != front and mappings[fragment.mapping].texture != texture:
            return lane
        if group.mapping[lane] != fragment.mapping:
            group.mapping[lane] = fragment.mapping
            _copy_mapping(mappings[fragment.mapping], group, lane)
        x, y = fragment.centre_x, fragment.centre_y
        store(group.x, 4 * lane, single(load(fragment.x, 0, 4) - x))
        store(group.y, 4 * lane, single(load(fragment.y, 0, 4) - y))
        group.centre_x[lane], group.centre_y[lane] = x, y
        group.area[lane], group.corners[lane] = fragment.area, fragment.count
    return min(SIZE, len(queue))


@inline
def start_run(group: Record, mapping: Record, top: float, size: float) -> None:
    """Set what all the square cells in a row have in common. Then `fill_with_cells`."""
    store(group.x, 0, _for_each_cell(single(size * pack((-0.5, 0.5, 0.5, -0.5)))))
    store(group.y, 0, _for_each_cell(single(size * pack((-0.5, -0.5, 0.5, 0.5)))))
    store(group.centre_y, 0, splat(top + 0.5 * size, SIZE))
    store(group.area, 0, single(splat(size * size, SIZE)))
    store(group.corners, 0, single(splat(4, SIZE)))
    for index in range(9):
        store(group.matrix, SIZE * index, splat(mapping.matrix[index // 3, index % 3], SIZE))
    for side in range(4):
        store(group.bounds, SIZE * side, single(splat(mapping.bounds[side], SIZE)))
    store(group.brightness, 0, single(splat(mapping.brightness, SIZE)))


@inline
def fill_with_cells(group: Record, left: float, size: float, index: int) -> None:
    store(group.centre_x, 0, (pack(LANE_NUMBERS) + 0.5) * size + left)
    for lane in range(SIZE):
        group.index[lane] = index + lane


@inline
def live_lanes(count: int) -> Lanes:
    """A mask of the first lanes."""
    return single(pack(LANE_NUMBERS)) < count


@inline
def _copy_mapping(mapping: Record, group: Record, lane: int) -> None:
    for row in range(3):
        for column in range(3):
            group.matrix[row, column, lane] = mapping.matrix[row, column]
    for side in range(4):
        group.bounds[side, lane] = mapping.bounds[side]
    group.brightness[lane] = mapping.brightness


@inline
def lanes_of(field: Record, index: int = 0) -> Lanes:
    """One number for each fragment, from a field that may hold several."""
    return load(field, SIZE * index, SIZE)


@inline
def least_of(corners: Lanes) -> Lanes:
    return minimum(
        minimum(_first(corners), _second(corners)), minimum(_third(corners), _fourth(corners))
    )


@inline
def most_of(corners: Lanes) -> Lanes:
    return maximum(
        maximum(_first(corners), _second(corners)), maximum(_third(corners), _fourth(corners))
    )
