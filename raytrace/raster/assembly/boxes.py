"""A tree of boxes over the triangles, which tells a tile the few that it may see.

Triangles are sorted so that neighbours in space are neighbours in the list. A *cluster* is eight in
a row, and each node has the boxes of eight clusters or nodes in a row, to be tested at once.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raytrace.arrays import Floats, Ints

CLUSTER = 8
FAR = 1e100  # stands for infinity in a box, where 0 × ∞ would spoil the test


class BoxTree(NamedTuple):
    nodes: Floats  # (n, 6, 8): the centres and half sizes of eight boxes
    levels: Ints  # where each level begins in nodes; level 0 holds the clusters' boxes


def spatial_order(points: Floats, faces: Ints) -> Ints:
    """An order in which each box's triangles lie close together, whatever order they came in."""
    low, size = points.min(axis=0), np.ptp(points, axis=0).max()
    cells = ((points - low) / (size or 1) * (2**21 // 3)).astype(np.int32)
    centres = np.stack([sum(column[corner] for corner in faces.T) for column in cells.T])
    x, y, z = centres.astype(np.int64)
    order = np.argsort(x << 42 | y << 21 | z, kind="stable")
    centres = centres.take(order, axis=1)

    # Halve runs of a power of two at their medians, and likewise what is left over at the end.
    half = 1 << len(faces).bit_length() - 1 if len(faces) else 0
    while half >= CLUSTER:
        rest = len(faces) - len(faces) % (2 * half)
        for start, end, run in (0, rest, 2 * half), (rest, len(faces), len(faces) - rest):
            if end > start and run > half:
                moves = start + _split(centres[:, start:end].reshape(3, -1, run), half)
                centres[:, start:end], order[start:end] = centres.take(moves, axis=1), order[moves]
        half //= 2
    return order


def _split(runs: NDArray[np.int32], half: int) -> Ints:
    """The moves that put first, in each run, the `half` centres lowest along its longest side."""
    _, count, length = runs.shape
    along = runs[np.ptp(runs, axis=2).argmax(axis=0), np.arange(count)]
    return (np.argpartition(along, half, axis=1) + length * np.arange(count)[:, None]).ravel()


def build_tree(points: Floats, faces: NDArray[np.int32]) -> BoxTree:
    """Box triangles in the order given. `points` are homogeneous, and may lie at infinity."""
    corners = faces.ravel()
    starts = np.arange(0, len(corners), 3 * CLUSTER)
    low, high = np.empty((2, len(starts), 3))
    for axis in range(3):
        values = points[:, axis][corners]
        low[:, axis] = np.minimum.reduceat(values, starts)
        high[:, axis] = np.maximum.reduceat(values, starts)
    endless = np.flatnonzero((points[:, 3] == 0)[corners]) // (3 * CLUSTER)
    low[endless], high[endless] = -FAR, FAR

    levels: list[Floats] = []
    while not levels or len(low) > 1:
        spare = np.full((-len(low) % 8 if len(low) else 8, 3), FAR)  # boxes turned inside out
        low = np.concatenate([low, spare]).reshape(-1, 8, 3)
        high = np.concatenate([high, -spare]).reshape(-1, 8, 3)
        levels.append(np.concatenate([high + low, high - low], axis=2).swapaxes(1, 2) / 2)
        low, high = low.min(axis=1), high.max(axis=1)
    starts = np.cumsum([0] + [len(level) for level in levels[:-1]])
    return BoxTree(np.ascontiguousarray(np.concatenate(levels)), starts)
