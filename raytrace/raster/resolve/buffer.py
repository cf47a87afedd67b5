"""One tile's colours while they are being painted, and their way into the image."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raytrace.arrays import Floats, Record, Singles
from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import (
    Lanes,
    count_bits,
    load,
    shuffler,
    single,
    splat,
    store,
    total,
    where,
)
from raytrace.geometry.vectors import vector
from raytrace.raster.masks import mask_of, store_masked
from raytrace.raster.samples import Samples
from raytrace.raster.tiles import TILE_HEIGHT, TILE_SAMPLES, TILE_WIDTH

WHOLE = 1 - 1e-6  # shares that add up to this fill their pixel, but for rounding

_four_times = shuffler([0, 1, 2, 3] * 4)
_spread_alphas = shuffler(lane | 3 for lane in range(16))
_alphas = shuffler(range(3, 16, 4))
_colours = shuffler([lane for lane in range(16) if lane % 4 < 3] + [0] * 4)


class ColourBuffer(NamedTuple):
    colours: Singles  # (height, width, 4), premultiplied
    through: Singles  # for each sample, the share of light that the layers so far let through
    counted: NDArray[np.uint8]  # 1 where a pixel was shared out by counting samples


class Image(NamedTuple):
    rgb: Singles
    alpha: Singles
    background: Floats  # RGB0


def new_colour_buffer() -> ColourBuffer:
    shape = TILE_HEIGHT, TILE_WIDTH
    through = np.empty(TILE_SAMPLES + 16, np.float32)  # a cell may be read past the end
    return ColourBuffer(np.empty((*shape, 4), np.float32), through, np.empty(shape, np.uint8))


@inline
def clear_colours(buffer: ColourBuffer, tile: Record, samples: Samples, layered: bool) -> None:
    pixels = TILE_WIDTH * tile.height
    for place in range(0, 4 * pixels, 16):
        store(buffer.colours, place, single(splat(0, 16)))
    for place in range(0, pixels << samples.shift if layered else 0, 16):
        store(buffer.through, place, single(splat(1, 16)))
    for y in range(tile.height):
        for x in range(TILE_WIDTH):
            buffer.counted[y, x] = 0


@inline
def blend(
    buffer: ColourBuffer, samples: Samples, x: int, y: int, mask: int, colour: Lanes, layered: bool
) -> None:
    """Put a colour behind what some of a pixel's samples already show."""
    pixel, share = y * TILE_WIDTH + x, np.float32(count_bits(mask))
    if layered:
        place, chosen = pixel << samples.shift, mask_of(mask, 16)
        through = load(buffer.through, place, 16)
        share = total(where(chosen, through, 0))
        store(buffer.through, place, where(chosen, through * (1 - colour[3]), through))
    share /= np.float32(count_bits(samples.full))
    store(buffer.colours, 4 * pixel, load(buffer.colours, 4 * pixel, 4) + colour * share)
    buffer.counted[np.uint64(y), np.uint64(x)] = mask != samples.full


@inline
def write_tile(buffer: ColourBuffer, tile: Record, image: Image) -> int:
    """Copy the buffer into the image, over the background. Return its number of counted pixels."""
    background, counted = _four_times(single(vector(image.background))), 0
    for y in range(tile.height):
        start = (tile.top + y) * image.alpha.shape[1] + tile.left
        for x in range(0, tile.width, 4):
            colours = load(buffer.colours, 4 * (y * TILE_WIDTH + x), 16)
            count = min(tile.width - x, 4)
            alphas = _spread_alphas(colours)
            alphas = where(alphas < WHOLE, alphas, 1)
            rgb = _colours(colours + background * (1 - alphas))
            store_masked(image.rgb, 3 * (start + x), rgb, mask_of((1 << 3 * count) - 1, 16))
            store_masked(image.alpha, start + x, _alphas(alphas), mask_of((1 << count) - 1, 4))
        for x in range(TILE_WIDTH):
            counted += buffer.counted[y, x]
    return counted
