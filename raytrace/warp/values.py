"""Between an image's stored values and the float32 texels that are averaged.

Channels go four at a time, and the last one fills any lanes that are left, so alpha is always in
the last lane. Texels keep the image's own scale: white is 255 for uint8.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from raytrace.arrays import Floats, Ints, Singles
from raytrace.compiler.jit import kernel
from raytrace.compiler.lanes import bits, load, pack, shuffler, single, store
from raytrace.texture.colour import linear_to_srgb, srgb_to_linear

HUGE = 1e30  # counts as infinite, since float32 sums of such values overflow
FAINT = 1e-6  # a smaller share of a pixel, or of opaque, is taken for rounding

_NO_OFFSETS = np.zeros(4)
_NO_TABLE = np.empty(0, np.float32)
_rgb_to_lanes = shuffler(3 * (lane // 4) + min(lane % 4, 2) for lane in range(16))


class Encoding(NamedTuple):
    """What an image's numbers mean."""

    dtype: np.dtype
    channels: int
    srgb: bool = False
    straight_alpha: bool = False

    @property
    def white(self) -> int:
        return int(np.iinfo(self.dtype).max) if self.dtype.kind == "u" else 1

    @property
    def has_alpha(self) -> bool:
        return self.channels in (2, 4)

    @property
    def lanes(self) -> Ints:
        """(groups, 4): the channel in each lane."""
        groups = -(-self.channels // 4)
        return np.minimum(np.arange(4 * groups), self.channels - 1).reshape(groups, 4)


def readable(image: NDArray[Any]) -> NDArray[Any]:
    """A read-only array of the same values, in one of the four dtypes that kernels take."""
    dtype = image.dtype
    if dtype.char not in "BHfd":
        dtype = np.dtype(np.float32 if np.can_cast(dtype, np.float32) else np.float64)
    return read_only(image.astype(dtype.char, copy=False))


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """A view that cannot be written, so that a kernel is compiled once for either kind of array."""
    view = array.view()
    view.flags.writeable = False
    return view


def as_stored(values: NDArray[Any], dtype: np.dtype) -> NDArray[Any]:
    """Floats in any dtype, rounded and clipped if it needs that. They may be overwritten."""
    if values.dtype.kind == "f" and dtype.kind != "f":
        least, most = (0, 1) if dtype.kind == "b" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
        highest = np.nextafter(values.dtype.type(most + 1), values.dtype.type(0))  # cut to `most`
        np.rint(values, out=values).clip(least, highest // 1, out=values)
    return values.astype(dtype, copy=False)


def decode(
    encoding: Encoding,
    image: NDArray[Any],
    rows: Ints,
    columns: Ints,
    lanes: Ints,
    offsets: Floats | None,
    texels: Singles,
) -> None:
    """Fill `texels` with linear, premultiplied values from these rows, columns and channels.

    Any offsets are taken off the stored values first.
    """
    offsets = _NO_OFFSETS if offsets is None else offsets
    by_table = encoding.srgb and encoding.white > 1
    table = _srgb_table(encoding.white) if by_table else _NO_TABLE
    _gather(image, rows, columns, lanes, offsets, table, encoding.has_alpha, texels)
    if encoding.srgb and not by_table:
        colour = texels[..., : 4 - encoding.has_alpha]
        with np.errstate(over="ignore"):
            colour[:] = srgb_to_linear(colour)
    if encoding.straight_alpha:
        _premultiply(texels, 1 / encoding.white)


def decode_pixels(encoding: Encoding, pixels: NDArray[Any]) -> Floats:
    """Stored (…, channels) pixels as (…, 4 × groups) means, which `encode` would turn back."""
    means = pixels[..., encoding.lanes.ravel()].astype(np.float64)
    colour = means[..., : means.shape[-1] - encoding.has_alpha]
    with np.errstate(over="ignore", invalid="ignore"):
        if encoding.srgb:
            colour[:] = srgb_to_linear(colour / encoding.white) * encoding.white
        if encoding.straight_alpha:
            alpha = means[..., 3:] / encoding.white
            colour[:] = np.where(alpha != 0, colour * alpha, 0)
    return means


def encode(encoding: Encoding, means: NDArray[np.floating]) -> NDArray[Any]:
    """Stored values from (…, 4 × groups) means, which are overwritten."""
    colour = means[..., : means.shape[-1] - encoding.has_alpha]
    with np.errstate(over="ignore", invalid="ignore"):
        if encoding.straight_alpha:
            alpha = means[..., 3:] / encoding.white
            colour /= np.where(alpha > FAINT, alpha, np.inf)
        if encoding.srgb:
            colour[:] = linear_to_srgb(colour / encoding.white) * encoding.white
        if encoding.channels == 2:
            means[..., 1] = means[..., 3]
        return as_stored(means, encoding.dtype)[..., : encoding.channels]


@cache
def _srgb_table(white: int) -> Singles:
    return srgb_to_linear(np.arange(white + 1) / white) * np.float32(white)


@kernel
def _gather(
    image: NDArray[Any],
    rows: Ints,
    columns: Ints,
    lanes: Ints,
    offsets: Floats,
    table: Singles,
    has_alpha: bool,
    texels: Singles,
) -> None:
    """Copy texels, through the table if it is not empty. Unsigned indices need no wrapping."""
    first, second = np.uintp(lanes[0]), np.uintp(lanes[1])
    third, fourth = np.uintp(lanes[2]), np.uintp(lanes[3])
    packed_rgb = image.shape[2] == 3 and image.strides[1:] == (3 * image.itemsize, image.itemsize)
    offset = load(offsets, 0, 4)
    as_they_are = len(table) == 0 and bits(offset == 0) == 0b1111
    by_fours = len(columns) - 3 if packed_rgb and as_they_are else 0
    for j in range(len(rows)):
        line, start, i = image[rows[j]], 4 * j * len(columns), 0
        while i < len(columns):
            column = np.uintp(columns[np.uintp(i)])
            if i < by_fours and columns[np.uintp(i + 3)] - columns[np.uintp(i)] == 3:
                store(texels, start + 4 * i, single(_rgb_to_lanes(load(line, 3 * column, 12))))
                i += 4
                continue
            a, b = line[column, first], line[column, second]
            c, d = line[column, third], line[column, fourth]
            if len(table):
                last = d if has_alpha else table[np.uintp(d)]
                texel = pack((table[np.uintp(a)], table[np.uintp(b)], table[np.uintp(c)], last))
            else:
                texel = pack((a, b, c, d)) - offset
            store(texels, start + 4 * i, single(texel))
            i += 1


@kernel
def _premultiply(texels: Singles, scale: float) -> None:
    """Multiply colour by alpha. What alpha hides wholly is 0, even if it was NaN."""
    for i in range(0, texels.size, 4):
        texel = load(texels, i, 4)
        alpha = texel[3] * scale
        texel = texel * single(pack((alpha, alpha, alpha, 1)))
        store(texels, i, texel if alpha != 0 else single(pack((0, 0, 0, 0))))
