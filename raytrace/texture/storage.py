"""How a level's texels lie in memory, and the one function that reads them.

A level is an array (height, width, channels), and its type says what it holds:

    float32   linear, premultiplied RGBA: 16 bytes a texel
    uint16    the same from 0 to 1, rounded to 1/65535: 8 bytes
    uint8     the image itself, with 1 to 4 channels and straight alpha. A table decodes its colours

The last two are *packed*. They serve only the largest levels of an 8-bit image.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from raytrace.arrays import Floats, Singles
from raytrace.compiler.jit import inline, kernel, routine
from raytrace.compiler.lanes import Lanes, double, join, load, pack, pointer, single, splat, store

FLOAT_BYTES, SHORT_BYTES = 16, 8  # of a texel
FULL_SHORT = 65535
MOST_UNPACKED = 1 << 22  # texels; a larger level outgrows the processor's cache, and is packed


class Level(NamedTuple):
    """A level, as kernels take it. Keep its arrays alive while it is in use."""

    address: int
    texel_bytes: int
    decoding: int  # the address of 256 float32, if the level is uint8
    width: int
    height: int


def level_of(image: NDArray[Any], decoding: Singles | None) -> Level:
    """Describe a contiguous array."""
    height, width, channels = image.shape
    table = 0 if decoding is None else decoding.ctypes.data
    return Level(image.ctypes.data, channels * image.itemsize, table, width, height)


@inline
def read_texel(level: Level, index: int) -> Lanes:
    """The four float32 channels of texel number row × width + column."""
    if level.texel_bytes == FLOAT_BYTES:
        return load(pointer(level.address, np.float32), 4 * index, 4)
    return _read_packed(level, index)


@routine
def _read_packed(level: Level, index: int) -> Lanes:
    if level.texel_bytes == SHORT_BYTES:
        return single(load(pointer(level.address, np.uint16), 4 * index, 4)) / FULL_SHORT
    return _decoded(level, index)


@inline
def read_four_packed(level: Level, index: int) -> Lanes:
    """Four texels in a row of a packed level, in 16 lanes."""
    if level.texel_bytes == SHORT_BYTES:
        return single(load(pointer(level.address, np.uint16), 4 * index, 16)) / FULL_SHORT
    left = join(_decoded(level, index), _decoded(level, index + 1))
    return join(left, join(_decoded(level, index + 2), _decoded(level, index + 3)))


@inline
def _decoded(level: Level, index: int) -> Lanes:
    channels, table = level.texel_bytes, pointer(level.decoding, np.float32)
    codes, apart = pointer(level.address + channels * index, np.uint8), int(channels > 2)
    red_green = join(load(table, codes[0], 1), load(table, codes[apart], 1))
    colour = join(red_green, join(load(table, codes[2 * apart], 1), single(splat(1.0, 1))))
    return colour if channels & 1 else colour * (codes[channels - 1] * (1 / 255))


def resized(image: NDArray[Any], decoding: Singles | None, height: int, width: int) -> NDArray[Any]:
    """A level of this size that covers the same square: each texel is the mean of its part."""
    packs = image.dtype != np.float32 and height * width > MOST_UNPACKED
    smaller = np.empty((height, width, 4), np.uint16 if packs else np.float32)
    _shrink(level_of(image, decoding), level_of(smaller, None), np.empty(4 * image.shape[1]))
    return smaller


def unpacked(image: NDArray[Any], decoding: Singles | None) -> Singles:
    """The same level in float32."""
    image = np.ascontiguousarray(image)
    if image.dtype == np.float32:
        return image
    texels = np.empty((*image.shape[:2], 4), np.float32)
    _shrink(level_of(image, decoding), level_of(texels, None), np.empty(4 * image.shape[1]))
    return texels


@kernel
def _shrink(image: Level, smaller: Level, sums: Floats) -> None:
    """Average the rows that each row of `smaller` covers into `sums`, and then their columns."""
    height, width, rows, columns = image.height, image.width, smaller.height, smaller.width
    tall, wide = height / rows, width / columns
    for row in range(rows):
        top, bottom = row * height / rows, (row + 1) * height / rows
        for i in range(4 * width):
            sums[i] = 0
        for j in range(int(top), int(np.ceil(bottom))):
            share = (min(bottom, j + 1) - max(top, j)) / (tall * wide)
            for i in range(width):
                colour = double(read_texel(image, j * width + i))
                store(sums, 4 * i, load(sums, 4 * i, 4) + share * colour)
        for column in range(columns):
            left, right = column * wide, min((column + 1) * wide, width)
            mean = pack((0, 0, 0, 0))
            for i in range(int(left), int(np.ceil(right))):
                mean += (min(right, i + 1) - max(left, i)) * load(sums, 4 * i, 4)
            _write_texel(smaller, row * columns + column, mean)


@inline
def _write_texel(level: Level, index: int, colour: Lanes) -> None:
    if level.texel_bytes == FLOAT_BYTES:
        store(pointer(level.address, np.float32), 4 * index, single(colour))
        return
    shorts = pointer(level.address, np.uint16)
    for channel in range(4):
        shorts[4 * index + channel] = int(colour[channel] * FULL_SHORT + 0.5)
