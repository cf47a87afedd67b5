"""The formats that are written, and what each can hold."""

from collections.abc import Callable
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from raytrace.errors import InputError
from raytrace.files.atomic import atomic_write
from raytrace.files.images import exr, jpeg, npy, others, png, radiance, tiff
from raytrace.files.images.pixels import (
    Pixels,
    check_layout,
    has_alpha,
    quantise,
    standardise,
    to_float,
)
from raytrace.limits import MAX_SIDE
from raytrace.scene.faults import blame


class Format(NamedTuple):
    name: str
    encode: Callable[[Pixels], bytes]
    bits: tuple[int, ...] = ()  # the depths at which a frame is saved as sRGB; none if linear
    floats: bool = True
    alpha: bool = True
    max_side: int = MAX_SIDE


PNG = Format("PNG", png.encode, bits=(8, 16), floats=False)
JPEG = Format("JPEG", jpeg.encode, bits=(8,), floats=False, alpha=False, max_side=jpeg.MAX_SIDE)
TIFF = Format("TIFF", tiff.encode, bits=(8, 16))
EXR = Format("EXR", exr.encode)
NPY = Format(".npy", npy.encode)


def _by_imageio(
    name: str, extension: str, alpha: bool = True, max_side: int = MAX_SIDE, **options: Any
) -> dict[str, Format]:
    encode = partial(others.encode, extension=extension, **options)
    return {extension: Format(name, encode, (8,), False, alpha, max_side)}


FORMATS = {
    ".png": PNG,
    ".jpg": JPEG,
    ".jpeg": JPEG,
    ".tif": TIFF,
    ".tiff": TIFF,
    ".exr": EXR,
    ".npy": NPY,
    ".hdr": Format("Radiance", radiance.encode, alpha=False),
    **_by_imageio("WebP", ".webp", max_side=16_383, lossless=True, exact=True),
    **_by_imageio("AVIF", ".avif", max_side=16_384, quality=95, subsampling="4:4:4", max_threads=1),
    **_by_imageio("JPEG 2000", ".jp2", grey=True),
    **_by_imageio("QOI", ".qoi"),
    **_by_imageio("TGA", ".tga", grey=True),
    **_by_imageio("BMP", ".bmp", alpha=False, grey=True),
    **_by_imageio("GIF", ".gif", alpha=False, grey=True),
    **_by_imageio("PPM", ".ppm", alpha=False),
}


def write_pixels(path: str | PathLike[str], array: ArrayLike) -> None:
    """Write stored values, as `read_pixels` gives them, in the format that the extension names.

    No colour is converted. Where the format cannot hold the dtype, values are clipped to 0..1 and
    rounded to its greatest depth. Alpha that is opaque throughout does not stop a JPEG.
    """
    path, pixels = Path(path), np.asarray(array)
    with blame(path):
        check_layout(pixels.shape, pixels.dtype)
    pixels = standardise(pixels)
    alpha = has_alpha(pixels) and bool(to_float(pixels[..., -1]).min() < 1)
    format = output_format(path, alpha=alpha, size=(pixels.shape[1], pixels.shape[0]))
    if has_alpha(pixels) and not format.alpha:
        pixels = pixels[..., :-1]
    if not format.floats and 8 * pixels.itemsize not in format.bits:
        pixels = quantise(to_float(pixels), f"uint{max(format.bits)}")
    with atomic_write(path) as file:
        file.write(format.encode(pixels.copy()))  # the encoders need plain strides


def output_format(
    path: Path, *, alpha: bool = False, bits: int = 8, size: tuple[int, int] = (1, 1)
) -> Format:
    """The format that the extension names, if it can hold such an image."""
    format = FORMATS.get(path.suffix.lower())
    if format is None:
        found = f"{path.suffix} files cannot be written" if path.suffix else "it has no extension"
        cause = f"{found}; use one of {', '.join(FORMATS)}"
    elif bits not in (8, 16):
        cause = f"bits: expected 8 or 16, got {bits!r}"
    elif bits == 16 and bits not in format.bits:
        cause = f"bits: 16 is for PNG and TIFF, not {format.name}"
    elif alpha and not format.alpha:
        cause = f"{format.name} cannot hold alpha; use .png, .tif, .exr or .npy"
    elif max(size) > format.max_side:
        cause = f"{size[0]}×{size[1]} is past {format.name}'s limit of {format.max_side:,} a side"
    else:
        return format
    raise InputError(f"{path}: {cause}")
