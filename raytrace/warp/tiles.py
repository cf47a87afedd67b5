"""The loop that all the warps share: choose tiles and their windows, then fill them on threads."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from raytrace.arrays import Floats
from raytrace.compiler.jit import kernel
from raytrace.warp.bilinear.run import interpolate
from raytrace.warp.grid import average_grid
from raytrace.warp.source import Source, Window
from raytrace.warp.transform import Mask, Tile, Transform
from raytrace.warp.values import FAINT, as_stored, decode_pixels, encode, readable
from raytrace.workers import run_in_order

TILE_FRAGMENTS = 1 << 14  # a tile has at most about this many fragments,
TILE_TEXELS = 1 << 17  # and usually this many texels, so that both stay in the cache
SMALLEST_SIDE = 4


def warp_values(
    source: Source, transform: Transform, background: NDArray[Any], threads: int
) -> NDArray[Any]:
    """The warped image, as (height, width, channels) of the source's dtype.

    The background has that dtype too. It is one colour, (channels,), or a picture of the result's
    shape, which also shows through any straight alpha.
    """
    (width, height), background = transform.size, readable(background)
    out = np.empty((height, width, source.encoding.channels), source.array.dtype)
    if transform.stencil.taps == 1 and not _shows_through(source, background):
        pending = interpolate(source, transform, background, out, threads)
    else:
        pending = np.ones((height, width), bool)

    def fill(job: tuple[Tile, Window | None]) -> None:
        assert pending is not None
        at = job[0].slices
        behind = background if background.ndim == 1 else background[at]
        _fill_tile(source, transform, *job, behind, pending[at], out[at])

    if pending is not None:
        for _ in run_in_order(fill, _plan(source, transform, pending), threads):
            pass
    return as_stored(out, source.dtype)


def _shows_through(source: Source, background: NDArray[Any]) -> bool:
    return source.encoding.straight_alpha and background.ndim == 3


def _fill_tile(
    source: Source,
    transform: Transform,
    tile: Tile,
    window: Window | None,
    background: NDArray[Any],
    pending: Mask,
    out: NDArray[Any],
) -> None:
    """Integrate a tile's pending pixels. The three arrays are the tile's own parts."""
    if window is None:
        np.copyto(out, background, where=pending[..., None])
        return
    encoding, uncovered = source.encoding, None
    means: NDArray[np.floating] | None = None
    if transform.stencil.taps == 1 and (matrix := transform.tile_matrix(tile)) is not None:
        border = decode_pixels(encoding, background) if background.ndim == 1 else None
        means = average_grid(source, matrix, tile[2:], transform.axes, border)
    if means is None:
        batch = transform.fragments(tile, window)
        means = source.average(window, batch).astype(np.promote_types(out.dtype, np.float32))
        uncovered = None if batch.whole else 1 - batch.coverage()
    if _shows_through(source, background):
        uncovered = 1 - means[..., 3:] / encoding.white

    # Porter and Duff's "over". Covered pixels are left alone, as the background may be NaN.
    if uncovered is not None:
        with np.errstate(invalid="ignore"):
            under = uncovered * decode_pixels(encoding, background)
            np.add(means, under, out=means, where=uncovered > FAINT)
        empty = pending & (uncovered[..., 0] >= 1)
        np.copyto(out, background, where=empty[..., None])
        pending = pending & ~empty
    _copy_where(encode(encoding, means), np.ascontiguousarray(pending), out)


def _plan(source: Source, transform: Transform, pending: Mask) -> list[tuple[Tile, Window | None]]:
    """Each tile that has pending pixels, and the window that it reads, or None if it reads none."""
    width, height = transform.size
    side = largest = int(np.sqrt(TILE_FRAGMENTS / transform.fragments_per_pixel))
    wanted, windows, areas = _windows(transform, side, pending)
    while side >= 2 * SMALLEST_SIDE and areas.size and TILE_TEXELS < np.median(areas) < np.inf:
        fitting = int(side * np.sqrt(TILE_TEXELS / np.median(areas)))
        side = max(min(fitting, side * 3 // 4), SMALLEST_SIDE)
        wanted, windows, areas = _windows(transform, side, pending)
    if areas.size and not source.prefers_windows(areas, width * height):
        source.use_pyramids()
        side = min(largest, 4 * side)
        wanted, windows, _ = _windows(transform, side, pending)
        windows[~np.isnan(windows[..., 2])] = source.whole
    return [
        (
            Tile(i * side, j * side, min(side, width - i * side), min(side, height - j * side)),
            None if np.isnan(windows[j, i, 2]) else Window(*map(int, windows[j, i])),
        )
        for j, i in np.argwhere(wanted).tolist()
    ]


def _windows(transform: Transform, side: int, pending: Mask) -> tuple[Mask, Floats, Floats]:
    """Which tiles are wanted; their windows, NaN where there is none; and the others' areas."""
    rows = np.array([pending[top : top + side].any(axis=0) for top in range(0, len(pending), side)])
    wanted = np.logical_or.reduceat(rows, np.arange(0, pending.shape[1], side), axis=1)
    bounds = np.where(wanted[..., None], transform.bounds(side, wanted), np.nan)
    start, end = np.floor(bounds[..., :2]) - 1, np.ceil(bounds[..., 2:]) + 1  # to interpolate
    for index, axis in enumerate(transform.axes):
        if axis.clip:
            start[..., index] = np.maximum(start[..., index], 0)
            end[..., index] = np.minimum(end[..., index], axis.clip)
    sizes = np.where((end > start).all(axis=-1, keepdims=True), end - start, np.nan)
    areas = sizes.prod(axis=-1)
    return wanted, np.concatenate([start, sizes], axis=-1), areas[~np.isnan(areas)]


@kernel
def _copy_where(values: NDArray[Any], chosen: Mask, out: NDArray[Any]) -> None:
    """As `np.copyto`, which is several times slower with so few channels."""
    for j in range(out.shape[0]):
        for i in range(out.shape[1]):
            if chosen[j, i]:
                for c in range(out.shape[2]):
                    out[j, i, c] = values[j, i, c]
