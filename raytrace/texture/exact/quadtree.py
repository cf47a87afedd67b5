"""The `quadtree` integrator: sumTri on each repeat that a side cuts, and the root on the rest.

This is quadtree filtering, whose source docs/methods.md gives.
"""

from typing import TypeAlias

import numpy as np

from raytrace.arrays import Record, Records, Singles
from raytrace.compiler.jit import inline, kernel, routine
from raytrace.compiler.lanes import Lanes, load, pack, pointer
from raytrace.geometry.polygon import bounds, measure
from raytrace.texture.auto.scan import scan
from raytrace.texture.coverage import added
from raytrace.texture.exact.halfplanes import new_memo
from raytrace.texture.exact.sides import Sides, sides_from, spans
from raytrace.texture.exact.sumtri import sum_polygon
from raytrace.texture.footprint import integrate_fragments
from raytrace.texture.fragments import Moments
from raytrace.texture.outline import Outline
from raytrace.texture.pyramid import AFTER, BEFORE, CLAMP, INSIDE, REPEAT

# A footprint of few texels holds hardly a node, so it goes straight to its leaves, in float32
# lanes. One that is thin needs float64.
FEW_TEXELS, THIN = 2048, 0.5

Window: TypeAlias = tuple[float, float, float, float]  # left, top, right and bottom, in tiles


def integrate_quadtree(
    table: Records, mappings: Records, fragments: Records, sloped: bool, out: Singles
) -> None:
    """An integrator, whose table comes from `tree_table`: see `fragments`."""
    table, memo = table.copy(), new_memo()
    table["tree"]["memo"] = memo.ctypes.data
    _integrate(table, mappings, fragments, sloped, out)


@kernel
def _integrate(
    table: Records, mappings: Records, fragments: Records, sloped: bool, out: Singles
) -> None:
    integrate_fragments(_moments, table, mappings, fragments, sloped, out)


@inline
def _moments(
    pyramid: Record, level: int, outline: Outline, tilt_u: float, tilt_v: float, need_slopes: bool
) -> Moments:
    left, top, right, bottom = bounds(outline.u, outline.v)
    if THIN * (right - left + bottom - top) < abs(outline.area) < FEW_TEXELS:
        return scan(pyramid, level, outline, tilt_u, tilt_v, need_slopes)
    need_slopes |= tilt_u != 0 or tilt_v != 0
    sides = sides_from(outline.u, outline.v, outline.area)
    everywhere = -np.inf, -np.inf, np.inf, np.inf
    kc, ka, kb = sum_tiles(pyramid.tree, sides, everywhere, True, need_slopes)
    scale = 1 / abs(outline.area)
    slope = scale if need_slopes else 0.0
    return kc * scale, (ka - outline.centre_u * kc) * slope, (kb - outline.centre_v * kc) * slope


@routine
def sum_tiles(
    tree: Record, sides: Sides, window: Window, clips: bool, need_slopes: bool
) -> Moments:
    """What `sum_polygon` gives, over all the repeats in a window. A clamped axis is mirrored."""
    zero = pack((0, 0, 0, 0))
    sums = zero, zero, zero
    left, top, right, bottom = bounds(sides.u, sides.v)
    first_row, last_row = _tiles(top, bottom, tree.height, window[1], window[3])
    for row in range(first_row, last_row):
        start, full_from, full_to, end = left, np.inf, -np.inf, right
        if max(right - left - tree.width, bottom - top - tree.height) > 0:
            band = row * tree.height
            start, full_from, full_to, end = spans(sides, band, band + tree.height)
        column, last = _tiles(start, end, tree.width, window[0], window[2])
        while column < last:
            if column * tree.width >= full_from and (column + 1) * tree.width <= full_to:
                count = max(min(int(np.floor(full_to / tree.width)), last) - column, 1)
                sums = added(sums, _sum_whole_tiles(tree, row, column, count))
                column += count
            else:
                sums = added(sums, _sum_cut_tile(tree, row, column, sides, clips, need_slopes))
                column += 1
    return sums


@inline
def _tiles(low: float, high: float, size: float, first: float, last: float) -> tuple[int, int]:
    """The range of the tiles that an interval touches, from `first` up to `last`."""
    first, last = max(np.floor(low / size), first), min(np.ceil(high / size), last)
    return (int(first), int(last)) if first < last else (0, 0)


@inline
def _placing(tile: int, size: float, wrap: int) -> tuple[float, float]:
    """Where along an axis a tile has its texel 0, and which way its texels run."""
    return ((tile + 1) * size, -1.0) if wrap != REPEAT and tile & 1 else (tile * size, 1.0)


@inline
def _sum_cut_tile(
    tree: Record, row: int, column: int, sides: Sides, clips: bool, need_slopes: bool
) -> Moments:
    origin_u, way_u = _placing(column, tree.width, tree.wrap_u)
    origin_v, way_v = _placing(row, tree.height, tree.wrap_v)
    u, v, flip = (sides.u - origin_u) * way_u, (sides.v - origin_v) * way_v, way_u * way_v
    local = Sides(u, v, sides.dudv * flip, sides.dvdu * flip, sides.sign * flip)
    kc, ka, kb = sum_polygon(tree, local, clips, need_slopes)
    return kc, origin_u * kc + way_u * ka, origin_v * kc + way_v * kb


@inline
def _sum_whole_tiles(tree: Record, row: int, column: int, count: int) -> Moments:
    """A run of whole repeats, in closed form. Mirrored pairs balance about their shared edge."""
    root = pointer(tree.nodes[tree.root], np.float64)
    kc, ka, kb = load(root, 0, 4), load(root, 4, 4), load(root, 8, 4)
    off_centre = ka - 0.5 * tree.width * kc
    _, way_u = _placing(column, tree.width, tree.wrap_u)
    origin_v, way_v = _placing(row, tree.height, tree.wrap_v)
    unpaired = count if tree.wrap_u == REPEAT else count & 1
    along_u = count * (column + 0.5 * count) * tree.width * kc + unpaired * way_u * off_centre
    return count * kc, along_u, count * (origin_v * kc + way_v * kb)


@routine
def sum_zones(trees: Records, u: Lanes, v: Lanes, clips: bool, need_slopes: bool) -> Moments:
    """What `sum_polygon` gives, for a polygon that may run off a clamped image.

    `trees` are a `Forest`'s records.
    """
    zero = pack((0, 0, 0, 0))
    sums, whole = (zero, zero, zero), trees[0, 0]
    left, top, right, bottom = bounds(u, v)
    area, _, _ = measure(u, v)
    for zone_v in range(3 if whole.wrap_v == CLAMP else 1):
        origin_v, unit_v, from_v, to_v = _zone(
            zone_v, whole.wrap_v, whole.height, top, bottom, clips
        )
        for zone_u in range(3 if whole.wrap_u == CLAMP else 1):
            origin_u, unit_u, from_u, to_u = _zone(
                zone_u, whole.wrap_u, whole.width, left, right, clips
            )
            if unit_u > 0 and unit_v > 0:
                sides = sides_from((u - origin_u) / unit_u, (v - origin_v) / unit_v, area)
                window = from_u, from_v, to_u, to_v
                kc, ka, kb = sum_tiles(trees[zone_v, zone_u], sides, window, clips, need_slopes)
                ka, kb = origin_u * kc + unit_u * ka, origin_v * kc + unit_v * kb
                unit = unit_u * unit_v
                sums = added(sums, (kc * unit, ka * unit, kb * unit))
    return sums


@inline
def _zone(
    zone: int, wrap: int, size: float, low: float, high: float, clips: bool
) -> tuple[float, float, float, float]:
    """A zone's origin, its unit in texels or 0 if the polygon misses it, and its range of tiles.

    Past the image nothing changes along the axis, so any length there can be shrunk to one texel,
    unless it matters which texels are whole.
    """
    if wrap != CLAMP:
        return 0.0, 1.0, -np.inf, np.inf
    if zone == INSIDE:
        return 0.0, 1.0, 0.0, 1.0
    reach = -low if zone == BEFORE else high - size
    unit = 0.0 if reach <= 0 else max(min(reach, high - low), 1.0) if clips else 1.0
    return (size, unit, 0.0, np.inf) if zone == AFTER else (0.0, unit, -np.inf, 0.0)
