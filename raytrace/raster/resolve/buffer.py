"""One tile's colours while they are being painted, and their way into the image."""

from typing import NamedTuple, TypeAlias

import numpy as np

from raytrace.arrays import Floats, Record, Singles
from raytrace.compiler.jit import inline, routine
from raytrace.compiler.lanes import (
    Lanes,
    count_bits,
    load,
    prefetch,
    shuffler,
    single,
    splat,
    store,
    total,
    where,
)
from raytrace.compiler.triples import lanes_in
from raytrace.geometry.vectors import vector
from raytrace.raster.samples import CELL, Samples
from raytrace.raster.tiles import TILE_HEIGHT, TILE_SAMPLES, TILE_WIDTH, TileView

ROWS_AHEAD = 3  # the image's rows are fetched this long before they are written
WHOLE = 1 - 1e-6  # shares that add up to this fill their pixel, but for float32's rounding

COLOUR_BUFFER = np.dtype(
    [
        (
            "colours",
            "f4",
            (TILE_HEIGHT + 1, TILE_WIDTH, 4),
        ),  # premultiplied; a span may read past the last
        ("through", "f4", (TILE_SAMPLES + CELL,)),  # what the layers so far let through a sample
        ("counted", "u1", (TILE_HEIGHT * TILE_WIDTH,)),  # 1 where samples shared a pixel out
    ]
)
ColourBuffer: TypeAlias = Record

_four_times = shuffler([0, 1, 2, 3] * 4)
_spread_alphas = shuffler(lane | 3 for lane in range(16))
_alphas, _first_pixel = shuffler(range(3, 16, 4)), shuffler(range(3))
_colours = shuffler(lane for lane in range(16) if lane % 4 < 3)


class Image(NamedTuple):
    rgb: Singles
    alpha: Singles
    background: Floats  # RGB0


@inline
def clear_colours(buffer: ColourBuffer, tile: TileView, samples: Samples, layered: bool) -> None:
    pixels = TILE_WIDTH * tile.height
    for place in range(0, 4 * pixels, 16):
        store(buffer.colours, place, single(splat(0, 16)))
    for place in range(0, pixels << samples.shift if layered else 0, CELL):
        store(buffer.through, place, single(splat(1, CELL)))
    for pixel in range(np.uint64(pixels)):
        buffer.counted[pixel] = 0


@inline
def blend(
    buffer: ColourBuffer, samples: Samples, x: int, y: int, mask: int, colour: Lanes, layered: bool
) -> None:
    """Put a colour behind what some of a pixel's samples already show."""
    pixel, share = y * TILE_WIDTH + x, samples.shares[np.uint64(count_bits(mask))]
    if layered:
        share = np.float32(0)
        for half in range(0, 1 << samples.shift, 8):
            place, chosen = (pixel << samples.shift) + half, lanes_in(mask >> half)
            through = load(buffer.through, place, 8)
            share += total(where(chosen, through, 0)) * samples.shares[1]
            store(buffer.through, place, where(chosen, through * (1 - colour[3]), through))
    held = load(buffer.colours, 4 * pixel, 4)
    store(buffer.colours, 4 * pixel, held + colour * share)
    buffer.counted[np.uint64(pixel)] = mask != samples.full


@inline
def write_tile(buffer: ColourBuffer, tile: TileView, image: Image) -> int:
    """Copy the buffer into the image, over the background. Return its number of counted pixels."""
    background, fours = _four_times(single(vector(image.background))), tile.width & -4
    for y in range(tile.height):
        row, start = y * TILE_WIDTH, (tile.top + y) * image.alpha.shape[1] + tile.left
        _fetch_row(image, start + ROWS_AHEAD * image.alpha.shape[1])
        for x in range(0, fours, 4):
            rgb, alpha = _four_pixels(buffer, row + x, background)
            store(image.rgb, 3 * (start + x), rgb)
            store(image.alpha, start + x, alpha)
        for x in range(fours, tile.width):
            rgb, alpha = _four_pixels(buffer, row + x, background)
            store(image.rgb, 3 * (start + x), _first_pixel(rgb))
            image.alpha[tile.top + y, tile.left + x] = alpha[0]
    counted = np.int32(0)
    for pixel in range(np.uint64(TILE_WIDTH * tile.height)):
        counted = np.int32(counted + buffer.counted[pixel])
    return int(counted)


@routine
def write_background(tile: TileView, image: Image) -> None:
    """`write_tile`, for a tile that shows nothing."""
    rgb, fours = _colours(_four_times(single(vector(image.background)))), tile.width & -4
    for y in range(tile.top, tile.top + tile.height):
        start = y * image.alpha.shape[1] + tile.left
        _fetch_row(image, start + ROWS_AHEAD * image.alpha.shape[1])
        for x in range(start, start + fours, 4):
            store(image.rgb, 3 * x, rgb)
            store(image.alpha, x, single(splat(0, 4)))
        for x in range(start + fours, start + tile.width):
            store(image.rgb, 3 * x, _first_pixel(rgb))
            store(image.alpha, x, single(splat(0, 1)))


@inline
def _fetch_row(image: Image, start: int) -> None:
    """A tile's rows are too short for the processor to fetch ahead by itself."""
    for x in range(0, 3 * TILE_WIDTH, 16):
        prefetch(image.rgb, 3 * start + x)
    for x in range(0, TILE_WIDTH, 16):
        prefetch(image.alpha, start + x)


@inline
def _four_pixels(buffer: ColourBuffer, pixel: int, background: Lanes) -> tuple[Lanes, Lanes]:
    """Their twelve colours and four alphas."""
    colours = load(buffer.colours, 4 * pixel, 16)
    alphas = _spread_alphas(colours)
    alphas = where(alphas < WHOLE, alphas, 1)
    return _colours(colours + background * (1 - alphas)), _alphas(alphas)
