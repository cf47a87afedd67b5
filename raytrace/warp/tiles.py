"""The loop that all the warps share: choose tiles and their windows, then fill them on threads."""

from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from raytrace.arrays import Floats, Singles
from raytrace.compiler.jit import kernel
from raytrace.film.filters import Stencil
from raytrace.warp.grid import average_grid
from raytrace.warp.interpolation import interpolate
from raytrace.warp.source import FAINT, FragmentBatch, Source, Window
from raytrace.warp.values import Encoding, as_stored, decode, encode, readable
from raytrace.workers import run_in_order

TILE_FRAGMENTS = 1 << 14  # a tile has at most about this many fragments,
TILE_TEXELS = 1 << 17  # and usually this many texels, so that both stay in the cache
SMALLEST_SIDE = 4


class Tile(NamedTuple):
    """A rectangle of the output's pixels."""

    left: int
    top: int
    width: int
    height: int


class Transform(Protocol):
    """Where the output's pixels lie on the image, in texels from its top left corner."""

    size: tuple[int, int]
    stencil: Stencil
    clips: bool  # whether footprints end at the image's edges, as with a constant border
    fragments_per_pixel: int

    def bounds(self, side: int) -> Floats:
        """(rows, columns, 4): left, top, right and bottom under each tile, NaN if it is empty."""

    def points(self, tile: Tile) -> Floats:
        """(height, width, 6): each pixel's centre and Jacobian, as in `points`."""

    def tile_matrix(self, tile: Tile) -> Floats | None:
        """The homography from a tile's own coordinates, if there is one."""

    def fragments(self, tile: Tile, window: Window) -> FragmentBatch:
        """The tile's footprints, whose sums are (height, width, 4)."""


def fill_tiles(
    source: Source, transform: Transform, border_value: Floats, threads: int
) -> NDArray[Any]:
    """The warped image, as (height, width, channels) of the source's dtype."""
    width, height = transform.size
    out = np.empty((height, width, source.encoding.channels), source.array.dtype)
    with np.errstate(over="ignore"):
        stored_border = as_stored(border_value.copy(), out.dtype)
    border = _decoded(source.encoding, stored_border)

    def fill(job: tuple[Tile, Window | None]) -> None:
        tile, window = job
        pixels = out[tile.top : tile.top + tile.height, tile.left : tile.left + tile.width]
        if window is None:
            pixels[:] = stored_border
            return
        done = _interpolate(source, transform, tile, pixels)
        if done.all():
            return
        means = _by_grid(source, transform, tile, border)
        if means is None:
            batch = transform.fragments(tile, window)
            means = source.average(window, batch)
            if not batch.whole:
                coverage = batch.coverage()
                _add_border(means, 1 - coverage, border)
                empty = coverage[..., 0] == 0
                pixels[empty & ~done] = stored_border
                done |= empty
        _fill_rest(encode(source.encoding, means), done, pixels)

    for _ in run_in_order(fill, _plan(source, transform), threads):
        pass
    return as_stored(out, source.dtype)


def _plan(source: Source, transform: Transform) -> list[tuple[Tile, Window | None]]:
    """Each tile, with the window that it reads, or None if it shows only the border."""
    width, height = transform.size
    side = largest = int(np.sqrt(TILE_FRAGMENTS / transform.fragments_per_pixel))
    windows, areas = _windows(source, transform, side)
    while side >= 2 * SMALLEST_SIDE and areas.size and TILE_TEXELS < np.median(areas) < np.inf:
        fitting = int(side * np.sqrt(TILE_TEXELS / np.median(areas)))
        side = max(min(fitting, side * 3 // 4), SMALLEST_SIDE)
        windows, areas = _windows(source, transform, side)
    if areas.size and not source.prefers_windows(areas, width * height):
        source.use_pyramids()
        side = min(largest, 4 * side)
        windows = _windows(source, transform, side)[0]
        windows[~np.isnan(windows[..., 2])] = source.whole
    return [
        (
            Tile(i * side, j * side, min(side, width - i * side), min(side, height - j * side)),
            None if np.isnan(windows[j, i, 2]) else Window(*map(int, windows[j, i])),
        )
        for j, i in np.ndindex(windows.shape[:2])
    ]


def _windows(source: Source, transform: Transform, side: int) -> tuple[Floats, Floats]:
    """Each tile's left, top, width and height, and the areas of those that are not NaN."""
    bounds = transform.bounds(side)
    start, end = np.floor(bounds[..., :2]) - 1, np.ceil(bounds[..., 2:]) + 1  # to interpolate
    if transform.clips:
        start, end = np.maximum(start, 0), np.minimum(end, (source.width, source.height))
    sizes = np.where((end > start).all(axis=-1, keepdims=True), end - start, np.nan)
    areas = sizes.prod(axis=-1)
    return np.concatenate([start, sizes], axis=-1), areas[~np.isnan(areas)]


def _interpolate(
    source: Source, transform: Transform, tile: Tile, pixels: NDArray[Any]
) -> NDArray[np.bool_]:
    """Fill the pixels that need no integral, and say which they are."""
    done, encoding = np.zeros((tile.height, tile.width), bool), source.encoding
    if transform.stencil.taps == 1:  # the box filter
        blends = source.interpolates and not (encoding.srgb or encoding.straight_alpha)
        bias = 0.5 if encoding.dtype.kind == "u" else -0.0
        interpolate(source.array, transform.points(tile), blends, bias, pixels, done)
    return done


def _by_grid(source: Source, transform: Transform, tile: Tile, border: Singles) -> Singles | None:
    matrix = transform.tile_matrix(tile) if transform.stencil.taps == 1 else None
    if matrix is None:
        return None
    return average_grid(source, matrix, tile[2:], transform.clips, border)


@kernel
def _fill_rest(values: NDArray[Any], done: NDArray[np.bool_], pixels: NDArray[Any]) -> None:
    """Copy values into the pixels that are not yet done."""
    for j in range(pixels.shape[0]):
        for i in range(pixels.shape[1]):
            if not done[j, i]:
                for c in range(pixels.shape[2]):
                    pixels[j, i, c] = values[j, i, c]


def _decoded(encoding: Encoding, stored: NDArray[Any]) -> Singles:
    """One stored colour, as `Source.average` would give it."""
    image, first = readable(stored[None, None]), np.zeros(1, np.int64)
    decoded = np.empty((len(encoding.lanes), 1, 1, 4), np.float32)
    for lanes, texels in zip(encoding.lanes, decoded, strict=True):
        decode(encoding, image, first, first, lanes, texels)
    return decoded.ravel()


def _add_border(means: Singles, share: Floats, border: Singles) -> None:
    """Leave whole pixels alone, as the border may be NaN."""
    touched = share[..., 0] > FAINT
    with np.errstate(invalid="ignore"):
        means[touched] += share[touched] * border
