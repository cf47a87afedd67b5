"""Warp one image file into another."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from raytrace.files.atomic import check_writable
from raytrace.files.images import read_pixels, write_pixels
from raytrace.files.images.pixels import Pixels, has_alpha, quantise, to_float
from raytrace.files.images.writing import output_format
from raytrace.texture.colour import linear_to_srgb, srgb_to_linear
from raytrace.warp.options import Colorspace, checked_border_value
from raytrace.warp.values import as_stored
from raytrace.warp.warps import warp_perspective


def warp_file(
    source: Path,
    target: Path,
    matrix: ArrayLike,
    size: tuple[int, int] | None,
    colorspace: Colorspace | None,
    border_value: ArrayLike,
    **options: Any,
) -> None:
    """`warp_perspective` between files. The size is the source's by default.

    Without a `colorspace`, whole numbers are sRGB and floats are linear in both files, and the
    values are converted if the target's format holds only the other kind.
    """
    check_writable(target)
    format = output_format(target, size=size or (1, 1))
    pixels = read_pixels(source)
    whole_numbers = pixels.dtype.kind == "u"
    border = checked_border_value(border_value, pixels.shape[2], pixels.dtype)
    if colorspace is None and whole_numbers and not format.bits:
        border = _linear(as_stored(border, pixels.dtype))
        pixels = _linear(pixels)
    warped = warp_perspective(
        pixels,
        matrix,
        size or (pixels.shape[1], pixels.shape[0]),
        border_value=border,
        colorspace=colorspace or ("srgb" if pixels.dtype.kind == "u" else "linear"),
        straight_alpha=has_alpha(pixels),
        **options,
    )
    if colorspace is None and not whole_numbers and not format.floats:
        colour = warped[..., : warped.shape[2] - has_alpha(warped)]
        colour[:] = linear_to_srgb(colour)
        warped = quantise(warped, np.uint8)
    write_pixels(target, warped)


def _linear(pixels: Pixels) -> Pixels:
    values = to_float(pixels)
    colour = values[..., :-1] if values.shape[-1] in (2, 4) else values
    colour[:] = srgb_to_linear(colour)
    return values
