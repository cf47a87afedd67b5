"""Footprints that are each given by a point and a Jacobian, as `remap` and `Texture.sample` have.

A point is six numbers, (u, v, dudx, dudy, dvdx, dvdy), in texels from the image's top left corner.
Each has a mapping of its own for its whole filter, so nothing crosses from one point to the next.
"""

from itertools import product

import numpy as np

from raytrace.arrays import Floats, Ints, Records, Singles
from raytrace.compiler.jit import inline, kernel
from raytrace.compiler.lanes import double, load, pack, store
from raytrace.film.cells import put_fragment
from raytrace.film.filters import Stencil
from raytrace.geometry.polygon import POLYGON_FIELDS, clip, fetch
from raytrace.geometry.vectors import Line
from raytrace.texture.fragments import FRAGMENT
from raytrace.warp.source import FragmentBatch, Window, blank_mappings

# A cell of one pixel's filter, and its weight a + b·x + c·y. The pixel's centre is the origin.
CELL = np.dtype([*POLYGON_FIELDS, ("weight", "f8", (3,))])
REACH = 1.5  # no filter extends farther from its centre, in pixels
_SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
_HALVES = [(0, 0), (1, 0), (1, 1)], [(0, 0), (1, 1), (0, 1)]


def cells_of(stencil: Stencil) -> Records:
    """The cells on which one pixel has any weight."""
    cells, taps = [], stencil.taps
    for down, across, half, j, i in product(*map(range, stencil.weights.shape[:5])):
        a, b, c = stencil.weights[down, across, half, j, i]
        if a or b or c:
            square = taps / 2 - 1 - np.array([i, j])
            shape = np.array(_HALVES[half] if stencil.halved else _SQUARE)
            corners = square + (shape + np.array([across, down])) / stencil.cells
            x, y = np.vstack([corners, [corners[0]] * 8])[:8].T
            cells.append((x, y, len(corners), (a - b * square[0] - c * square[1], b, c)))
    return np.array(cells, CELL)


def cut_points(
    points: Floats, cells: Records, window: Window, clips: tuple[int, int] | None
) -> FragmentBatch:
    """The footprints of (…, 6) points. A point with a NaN has none.

    They are cut off at 0 and at `clips`, along u and along v, unless that is 0 or None.
    """
    flat = points.reshape(-1, 6)
    mappings, fragments = blank_mappings(len(flat)), np.empty(len(flat) * len(cells), FRAGMENT)
    origins = np.empty(len(fragments), np.int64)  # the cell that each fragment is part of
    width, height = clips or (0, 0)
    count, whole = _cut(flat, cells, tuple(window), width, height, mappings, fragments, origins)

    def add_up(moments: Singles) -> Floats:
        sums = np.zeros((*points.shape[:-1], 4))
        _add_up(fragments[:count], origins, moments, cells, sums.reshape(-1, 4))
        return sums

    return FragmentBatch(mappings, fragments[:count], len(cells) > 1, add_up, whole)


@kernel
def _cut(
    points: Floats,
    cells: Records,
    window: tuple[int, ...],
    width: int,
    height: int,
    mappings: Records,
    fragments: Records,
    origins: Ints,
) -> tuple[int, bool]:
    """Gives the number of fragments, and whether every footprint is whole."""
    count, whole, one = 0, True, pack((0, 0, 1, 0))
    for index in range(len(points)):
        point, matrix = points[index], mappings[index].matrix
        if np.isnan(point[0]):
            whole = False
            continue
        u, v = pack((point[2], point[3], point[0], 0)), pack((point[4], point[5], point[1], 0))
        store(matrix, 0, (u - window[0] * one) / window[2])
        store(matrix, 4, (v - window[1] * one) / window[3])
        store(matrix, 8, one)
        leaves_u, leaves_v = _may_leave(u, width), _may_leave(v, height)
        whole &= not (leaves_u or leaves_v)
        for cell in range(len(cells)):
            polygon = fetch(cells[cell])
            if leaves_u:
                polygon = clip(clip(polygon, u), width * one - u)
            if leaves_v:
                polygon = clip(clip(polygon, v), height * one - v)
            fragments[count].mapping, origins[count] = index, cell
            count = put_fragment(polygon, fragments, count)
    return count, whole


@inline
def _may_leave(along: Line, end: int) -> bool:
    """Whether a filter's footprint may pass 0 or `end` on an axis that is cut off there."""
    reach = REACH * (abs(along[0]) + abs(along[1]))
    return end > 0 and not reach <= along[2] <= end - reach


@kernel
def _add_up(
    fragments: Records, origins: Ints, moments: Singles, cells: Records, sums: Floats
) -> None:
    """Weigh each fragment's moments by its cell's weight, and add them to its point's sum."""
    for index in range(len(fragments)):
        fragment = fragments[index]
        a, b, c = cells[origins[index]].weight
        weight, at = a + b * fragment.centre_x + c * fragment.centre_y, 4 * fragment.mapping
        mean = weight * double(load(moments, 12 * index, 4))
        mean += b * double(load(moments, 12 * index + 4, 4))
        mean += c * double(load(moments, 12 * index + 8, 4))
        store(sums, at, load(sums, at, 4) + fragment.area * mean)
