"""What every format shares: the array that holds an image, its limits and its conversions.

Pixels are (height, width, channels), top row first. One to four channels are grey, grey and
alpha, RGB and RGBA, and alpha is straight. uint8 and uint16 span 0 to 1 over their whole range.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

from raytrace.arrays import Singles
from raytrace.errors import InputError
from raytrace.files.images.spaces import Space
from raytrace.limits import MAX_SIDE, MAX_TEXELS

Pixels: TypeAlias = NDArray[Any]

# Premultiplied colour over an alpha of 0 is light that hides nothing, such as a flame's glow. With
# straight alpha it is kept as a far brighter colour over this alpha, which is too small to show.
GLOW_ALPHA = 2.0**-40


class Decoded(NamedTuple):
    """An image as its file lays it out, and what is left to do to it."""

    pixels: Pixels  # of any real dtype; one channel may have no axis
    orientation: int = 1  # as EXIF numbers them
    premultiplied: bool = False
    notes: tuple[str, ...] = ()  # what to warn of
    profile: bytes | Space | None = None  # an ICC profile, or what the file's other tags say
    inks: Pixels | None = None  # the CMYK values, if the pixels are an estimate from those


def check_size(width: int, height: int) -> None:
    """Refuse the size that a header claims, before memory is taken for it."""
    if width < 1 or height < 1:
        raise InputError(f"the image is {width}×{height}, so it has no pixels")
    if max(width, height) > MAX_SIDE or width * height > MAX_TEXELS:
        raise InputError(
            f"{width}×{height} is past the limit of {MAX_SIDE:,} a side and {MAX_TEXELS:,} pixels"
        )


def check_samples(count: int) -> None:
    """Refuse a file whose channels, wanted or not, hold more than the largest RGBA image."""
    if count > 4 * MAX_TEXELS:
        raise InputError(f"its {count:,} samples are past the limit of {4 * MAX_TEXELS:,}")


def check_layout(shape: tuple[int, ...], dtype: np.dtype) -> None:
    """Refuse an array that cannot be an image."""
    if dtype.kind not in "biuf":
        raise InputError(f"an image must hold real numbers, not {dtype}")
    if len(shape) not in (2, 3) or (len(shape) == 3 and not 1 <= shape[2] <= 4):
        raise InputError(
            f"an image must be (height, width) or (height, width, 1 to 4 channels), not {shape}"
        )
    check_size(shape[1], shape[0])


def standardise(array: Pixels) -> Pixels:
    """The array with three axes, as uint8, uint16 or float32. Other numbers keep their value."""
    array = np.atleast_3d(array)
    if array.dtype.kind == "b":
        return array * np.uint8(255)
    if array.dtype.kind == "u" and array.itemsize <= 2:
        return array.astype(array.dtype.newbyteorder("="), copy=False)
    with np.errstate(over="ignore", invalid="ignore"):
        return array.astype(np.float32, copy=False)


def has_alpha(pixels: Pixels) -> bool:
    return pixels.shape[2] in (2, 4)


def without_alpha(pixels: Pixels) -> Pixels:
    if not has_alpha(pixels):
        return pixels
    colours = pixels[..., :-1].copy()
    if pixels.dtype.kind == "f":
        colours[pixels[..., -1] == GLOW_ALPHA] *= GLOW_ALPHA
    return colours


def full_scale(dtype: DTypeLike) -> int:
    """The stored value that stands for 1."""
    return 256 ** np.dtype(dtype).itemsize - 1 if np.dtype(dtype).kind == "u" else 1


def to_float(pixels: Pixels) -> Singles:
    return np.divide(pixels, full_scale(pixels.dtype), dtype=np.float32)


def to_rgba(pixels: Pixels) -> Singles:
    """Four channels of floats: grey is repeated, and a missing alpha is 1."""
    image = np.ones((*pixels.shape[:2], 4), np.float32)
    if has_alpha(pixels):
        image[..., 3] = to_float(pixels[..., -1])
        pixels = pixels[..., :-1]
    image[..., :3] = to_float(pixels)
    return image


def quantise(values: Singles, dtype: DTypeLike) -> Pixels:
    """Round 0..1 to the whole range of an unsigned type. The rest is clipped, and NaN is 0."""
    scaled = np.fmin(np.fmax(values, 0), 1)
    scaled *= full_scale(dtype)
    return np.rint(scaled, out=scaled).astype(dtype)


def stretch(samples: Pixels, largest: int) -> Pixels:
    """Spread whole numbers from 0..largest over uint8 where that is exact, or else over uint16."""
    dtype = np.uint8 if 255 % largest == 0 else np.uint16
    if largest == full_scale(dtype):
        return samples.astype(dtype, copy=False)
    return np.rint(np.linspace(0, full_scale(dtype), largest + 1)).astype(dtype)[samples]


def straighten(colour: Singles, alpha: Singles) -> Singles:
    """Undo premultiplication. Where alpha is 0 the colour is kept."""
    with np.errstate(over="ignore", invalid="ignore"):
        return np.divide(colour, np.where(alpha > 0, alpha, 1), dtype=np.float32)
