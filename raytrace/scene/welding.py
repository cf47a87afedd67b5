"""Finding the rows of an array that are equal, and so the vertices that can be shared."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from raytrace.arrays import Ints
from raytrace.compiler.jit import inline, kernel
from raytrace.scene.model import Part


def distinct_rows(*arrays: NDArray[Any]) -> tuple[Ints, Ints]:
    """Group the rows on which all the arrays agree, in linear time and in order of appearance.

    Returns the first row of each group, and the group of each row.
    """
    table = np.column_stack(arrays).astype(np.float64, order="C", copy=False)
    table += 0.0  # −0 becomes 0, so that equal numbers have equal bits
    slots = np.full(1 << (2 * len(table)).bit_length(), -1)
    firsts, groups = np.empty(len(table), np.int64), np.empty(len(table), np.int64)
    count = _group_rows(table.view(np.uint64), slots, firsts, groups)
    return firsts[:count].copy(), groups


def welded(part: Part) -> Part:
    """The part with its equal vertices merged, and without those that no face uses."""
    part = trimmed(part)
    firsts, groups = distinct_rows(*part.vertex_arrays().values())
    return part if len(firsts) == len(groups) else part.reindexed(firsts, groups[part.faces])


def trimmed(part: Part) -> Part:
    """The part without the vertices that no face uses."""
    rows, faces = used_rows(part.faces, len(part.positions))
    return part if len(rows) == len(part.positions) else part.reindexed(rows, faces)


def used_rows(faces: Ints, count: int) -> tuple[Ints, Ints]:
    """Which of `count` vertices the faces use, and the faces renumbered to count those alone."""
    if faces.size < count // 8:  # one of many small parts that share their vertices
        rows, places = np.unique(faces, return_inverse=True)
        return rows, places.reshape(-1, 3)
    used = np.zeros(count, bool)
    used[faces] = True
    return np.flatnonzero(used), faces if used.all() else (np.cumsum(used) - 1)[faces]


@inline
def root_of(parents: Ints, node: int) -> int:
    """A node's root in a union-find forest, halving the path to it on the way."""
    while parents[node] != node:
        parents[node] = parents[parents[node]]
        node = parents[node]
    return node


@kernel
def _group_rows(table: NDArray[np.uint64], slots: Ints, firsts: Ints, groups: Ints) -> int:
    """Fill `firsts` and `groups` by way of a hash table, `slots`. Returns how many groups."""
    count, last_slot = 0, len(slots) - 1
    for row in range(len(table)):
        mixed = np.uint64(0)
        for column in range(table.shape[1]):
            mixed ^= table[row, column]
            mixed = (mixed ^ (mixed >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)
        slot = np.int64(mixed >> np.uint64(32)) & last_slot

        # Step on until the slot is free, or holds an equal row.
        while slots[slot] >= 0:
            same = True
            for column in range(table.shape[1]):
                same &= table[firsts[slots[slot]], column] == table[row, column]
            if same:
                break
            slot = (slot + 1) & last_slot
        if slots[slot] < 0:
            slots[slot], firsts[count] = count, row
            count += 1
        groups[row] = slots[slot]
    return count
