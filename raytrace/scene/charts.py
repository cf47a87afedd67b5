"""Find the part of an atlas that each connected patch of a mesh shows."""

import numpy as np

from raytrace.arrays import Floats, Ints
from raytrace.compiler.jit import kernel
from raytrace.scene.welding import distinct_rows, root_of


def chart_bounds(positions: Floats, uv: Floats, faces: Ints) -> Floats:
    """For each vertex, the lowest u and v and the highest u and v of its chart.

    A chart is a set of faces joined by corners that agree in both position and uv.
    """
    first, same = distinct_rows(positions, uv)
    boxes = np.tile(uv, 2)
    _merge(np.array(faces, np.int64), first[same], boxes)
    return atlas_bounds(boxes)


def atlas_bounds(boxes: Floats) -> Floats:
    """Open the (n, 4) boxes along each axis on which they span more than one repeat."""
    repeats = np.tile(boxes[:, 2:] - boxes[:, :2] > 1 + 1e-9, 2)
    return np.where(repeats, [-np.inf, -np.inf, np.inf, np.inf], boxes)


@kernel
def _merge(faces: Ints, parents: Ints, boxes: Floats) -> None:
    """Join each face's corners in a union-find forest, and give each vertex its tree's box."""
    for face in range(len(faces)):
        for corner in (1, 2):
            a, b = root_of(parents, faces[face, 0]), root_of(parents, faces[face, corner])
            parents[b] = a
            for axis in (0, 1):
                boxes[a, axis] = min(boxes[a, axis], boxes[b, axis])
                boxes[a, axis + 2] = max(boxes[a, axis + 2], boxes[b, axis + 2])
    for vertex in range(len(parents)):
        for side in range(4):
            boxes[vertex, side] = boxes[root_of(parents, vertex), side]
