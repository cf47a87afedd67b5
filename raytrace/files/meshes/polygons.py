"""Cutting faces of any number of corners into triangles."""

import numpy as np

from raytrace.arrays import Floats, Ints
from raytrace.errors import InputError
from raytrace.files.meshes.reading import check_triangle_count
from raytrace.limits import MAX_CORNERS


def ranges(starts: Ints, lengths: Ints) -> Ints:
    """`arange(start, start + length)` for each pair, end to end."""
    return np.arange(lengths.sum()) + np.repeat(starts - (lengths.cumsum() - lengths), lengths)


def strip_triangles(sizes: Ints) -> Ints:
    """The triangles of strips that lie end to end, as (n, 3) places, all wound alike."""
    counts = np.maximum(sizes - 2, 0)
    firsts, odd = ranges(sizes.cumsum() - sizes, counts), ranges(0 * sizes, counts) % 2
    return np.column_stack([firsts, firsts + 1 + odd, firsts + 2 - odd])


def triangulate(positions: Floats, corners: Ints, sizes: Ints) -> tuple[Ints, Ints]:
    """Triangles that cover each polygon and are wound as it is.

    `corners` holds the polygons' rows of `positions` end to end, and `sizes` how many each has.
    Returns the triangles, as (n, 3) places in `corners`, and the polygon that each came from.
    """
    counts = np.maximum(sizes - 2, 0)
    check_triangle_count(int(counts.sum()))
    if sizes.max(initial=0) > MAX_CORNERS:
        raise InputError(f"a face of {sizes.max():,} corners is past the limit of {MAX_CORNERS:,}")
    starts, firsts = sizes.cumsum() - sizes, counts.cumsum() - counts
    owners = np.repeat(np.arange(len(sizes)), counts)
    seconds = ranges(starts + 1, counts)
    triangles = np.column_stack([starts[owners], seconds, seconds + 1])

    # That made a fan from each first corner. It is wrong where one of its triangles faces back.
    for size in np.unique(sizes[sizes > 3]):
        polygons = np.flatnonzero(sizes == size)
        points = positions[corners[starts[polygons, None] + np.arange(size)]]
        points -= points[:, :1].copy()
        blades = np.cross(points[:, 1:-1], points[:, 2:])
        normals = blades.sum(axis=1)
        folded = (np.einsum("ijk,ik->ij", blades, normals) < 0).any(axis=1)
        if size == 4:  # a quad needs only its other diagonal
            quads = polygons[folded, None]
            triangles[firsts[quads] + [0, 1]] = starts[quads, None] + [[1, 2, 3], [1, 3, 0]]
            continue
        for index in np.flatnonzero(folded & np.isfinite(normals).all(axis=1)):
            first, start = firsts[polygons[index]], starts[polygons[index]]
            triangles[first : first + size - 2] = start + _clip_ears(points[index], normals[index])
    return triangles, owners


def _clip_ears(points: Floats, normal: Floats) -> Ints:
    """The n − 2 triangles of a concave polygon. Those that it does not need are degenerate."""
    from mapbox_earcut import triangulate_float64

    flat = np.ascontiguousarray(np.delete(points, np.abs(normal).argmax(), axis=1))
    ears = triangulate_float64(flat, np.array([len(flat)], np.uint32)).reshape(-1, 3)
    a, b, c = points[ears.T]
    if np.cross(b - a, c - a).sum(axis=0) @ normal < 0:
        ears = ears[:, ::-1]
    triangles = np.zeros((len(points) - 2, 3), np.int64)
    triangles[: len(ears)] = ears[: len(triangles)]
    return triangles
