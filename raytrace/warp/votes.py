"""The kernel that finds the label with the greatest weight under each pixel. See `labels`."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from raytrace.arrays import Floats, Ints, Record, Records
from raytrace.compiler.jit import inline, kernel, routine
from raytrace.compiler.lanes import Lanes, highest, lowest, pack
from raytrace.geometry.polygon import Polygon, fetch, measure, split
from raytrace.geometry.vectors import value_at, vector
from raytrace.limits import MAX_MAGNITUDE
from raytrace.warp.borders import CONSTANT, Axis, fold_index, repeats
from raytrace.warp.transform import Lines

ROUNDING = 1e-9  # in texels: a footprint that passes an edge by less does not reach the next texel
TIE = 1e-9  # shares of a pixel that differ by less are equal
NEAR_HORIZON = 1e-6  # in pixels: what is nearer to the horizon counts as beyond it
LATTICE, LATTICE_STEP = 987, 610  # successive Fibonacci numbers, which spread points evenly
SCATTER = np.uint64(0x9E3779B97F4A7C15)  # 2⁶⁴ over the golden ratio, for Fibonacci hashing


class LabelImage(NamedTuple):
    keys: NDArray[np.unsignedinteger]  # (height, width)
    x_axis: Axis
    y_axis: Axis
    most_counted: int  # texels under a pixel that meets a repeating border; past this, points vote


class Tally(NamedTuple):
    """A hash table of one pixel's votes, with open addressing. Its size is a power of two."""

    labels: NDArray[np.uint64]
    shares: Floats  # 0 in a free slot
    used: Ints  # the slots, in the order that they were taken


@kernel
def elect_labels(
    image: LabelImage,
    lines: Floats,
    cells: Records,
    reach: float,
    background: NDArray[Any],
    tally: Tally,
    out: NDArray[Any],
) -> bool:
    """Fill some pixels, from their `Lines` and their filter. False if the tally is too small."""
    x, y = reach * pack((-1, 1, 1, -1)), reach * pack((-1, -1, 1, 1))
    for j in range(out.shape[0]):
        for i in range(out.shape[1]):
            pixel, behind = lines[j, i], np.uint64(background[j, i])
            across, down, depth = own = vector(pixel, 0), vector(pixel, 1), vector(pixel, 2)
            w = value_at(depth, x, y)
            if np.isnan(across[2]) or highest(w) <= 0:
                out[j, i] = behind
                continue

            too_many = repeats(image.x_axis) or repeats(image.y_axis)
            if lowest(w) > 0:
                left, right = _texel_range(value_at(across, x, y) / w, image.x_axis)
                top, bottom = _texel_range(value_at(down, x, y) / w, image.y_axis)
                too_many = (
                    _meets_repeat(left, right, image.x_axis)
                    or _meets_repeat(top, bottom, image.y_axis)
                ) and (right - left + 1.0) * (bottom - top + 1.0) > image.most_counted
                if not too_many and _is_uniform(image, left, top, right, bottom, behind):
                    out[j, i] = _label(image, left, top, behind)
                    continue

            count = 0
            if too_many:
                count = _vote_by_points(image, own, behind, tally)
            for cell in range(0 if too_many else len(cells)):
                count = _vote_by_area(image, own, cells[cell], behind, tally, count)
            if _is_full(tally, count):
                return False
            out[j, i] = _winner(tally, count, _label_at_point(image, own, 0.0, 0.0, behind))
    return True


@inline
def _texel(place: float, axis: Axis) -> int:
    """The index at a place. Unless the border repeats, −1 and `size` stand for all beyond them."""
    least, most = (-MAX_MAGNITUDE, MAX_MAGNITUDE) if repeats(axis) else (-1.0, float(axis.size))
    return int(np.floor(min(place, most) if place > least else least))


@inline
def _texel_range(places: Lanes, axis: Axis) -> tuple[int, int]:
    first = _texel(lowest(places) + ROUNDING, axis)
    return first, max(first, _texel(highest(places) - ROUNDING, axis))


@inline
def _meets_repeat(first: int, last: int, axis: Axis) -> bool:
    return repeats(axis) and (first < 0 or last >= axis.size)


@inline
def _is_cut_off(index: int, axis: Axis) -> bool:
    return axis.border == CONSTANT and not 0 <= index < axis.size


@inline
def _label(image: LabelImage, column: int, row: int, behind: np.uint64) -> np.uint64:
    if _is_cut_off(column, image.x_axis) or _is_cut_off(row, image.y_axis):
        return behind
    return np.uint64(image.keys[fold_index(row, image.y_axis), fold_index(column, image.x_axis)])


@routine
def _label_at_point(
    image: LabelImage, lines: Lines, x: float, y: float, behind: np.uint64
) -> np.uint64:
    w = value_at(lines[2], x, y)
    if not w > 0:
        return behind
    column = _texel(value_at(lines[0], x, y) / w + ROUNDING, image.x_axis)
    return _label(
        image, column, _texel(value_at(lines[1], x, y) / w + ROUNDING, image.y_axis), behind
    )


@inline
def _is_uniform(
    image: LabelImage, left: int, top: int, right: int, bottom: int, behind: np.uint64
) -> bool:
    """Whether one label fills a rectangle of texels, whose last row and column are included."""
    first = _label(image, left, top, behind)
    within = min(left, top) >= 0 and right < image.x_axis.size and bottom < image.y_axis.size
    for row in range(top, bottom + 1):
        for column in range(left, right + 1):
            if within:
                if image.keys[np.uintp(row), np.uintp(column)] != first:
                    return False
            elif _label(image, column, row, behind) != first:
                return False
    return True


@routine
def _vote_by_area(
    image: LabelImage, lines: Lines, cell: Record, behind: np.uint64, tally: Tally, count: int
) -> int:
    """Add the votes of one cell of a pixel's filter. Gives the new number of labels."""
    across, down, depth = lines
    margin = pack((0, 0, NEAR_HORIZON * (abs(depth[0]) + abs(depth[1])), 0))
    rest, beyond = split(fetch(cell), depth - margin)
    count = _vote(tally, count, behind, _weight(cell, beyond))
    if rest.count == 0:
        return count
    top, bottom = _texel_range(_along(down, depth, rest), image.y_axis)
    for row in range(top, bottom + 1):
        strip = rest
        if row < bottom:
            strip, rest = split(rest, (row + 1) * depth - down)
        if strip.count == 0:
            continue
        left, right = _texel_range(_along(across, depth, strip), image.x_axis)
        label = _label(image, left, row, behind)
        for column in range(left + 1, right + 1):
            following = _label(image, column, row, behind)
            if following != label:
                run, strip = split(strip, column * depth - across)
                count, label = _vote(tally, count, label, _weight(cell, run)), following
        count = _vote(tally, count, label, _weight(cell, strip))
    return count


@routine
def _vote_by_points(image: LabelImage, lines: Lines, behind: np.uint64, tally: Tally) -> int:
    """Let a Fibonacci lattice of points in the pixel's square vote. Gives the number of labels."""
    count = 0
    for point in range(LATTICE):
        x, y = (point + 0.5) / LATTICE - 0.5, (point * LATTICE_STEP % LATTICE + 0.5) / LATTICE - 0.5
        count = _vote(tally, count, _label_at_point(image, lines, x, y, behind), 1 / LATTICE)
    return count


@inline
def _along(line: Lanes, depth: Lanes, polygon: Polygon) -> Lanes:
    return value_at(line, polygon.x, polygon.y) / value_at(depth, polygon.x, polygon.y)


@routine
def _weight(cell: Record, polygon: Polygon) -> float:
    """The integral of a cell's linear weight over a part of it."""
    if polygon.count == 0:
        return 0.0
    area, x, y = measure(polygon.x, polygon.y)
    return area * (cell.weight[0] + cell.weight[1] * x + cell.weight[2] * y)


@inline
def _is_full(tally: Tally, count: int) -> bool:
    return 2 * count >= len(tally.shares)


@routine
def _vote(tally: Tally, count: int, label: np.uint64, share: float) -> int:
    """Add to a label's share, unless the tally is full. Gives the new number of labels."""
    if not share > 0 or _is_full(tally, count):
        return count
    last, folded = len(tally.shares) - 1, label ^ label >> np.uint64(32)
    slot = int(np.int64(folded * SCATTER >> np.uint64(32))) & last
    while tally.shares[slot] > 0 and tally.labels[slot] != label:
        slot = slot + 1 & last
    if tally.shares[slot] == 0:
        tally.labels[slot], tally.used[count] = label, slot
        count += 1
    tally.shares[slot] += share
    return count


@inline
def _winner(tally: Tally, count: int, central: np.uint64) -> np.uint64:
    """The label with the greatest share, or in a tie the `central` one. It empties the tally."""
    winner, most = central, 0.0
    for slot in tally.used[:count]:
        share = tally.shares[slot] + (2 * TIE if tally.labels[slot] == central else 0.0)
        if share > most + TIE:
            winner, most = tally.labels[slot], share
        tally.shares[slot] = 0
    return winner
