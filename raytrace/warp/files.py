"""Warp one image file into another."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from raytrace.errors import InputError
from raytrace.files.atomic import check_writable
from raytrace.files.images import read_pixels, write_pixels
from raytrace.files.images.pixels import (
    GLOW_ALPHA,
    Pixels,
    full_scale,
    has_alpha,
    quantise,
    to_float,
)
from raytrace.files.images.repair import unpremultiply
from raytrace.files.images.writing import EXR, JPEG, output_format
from raytrace.texture.colour import linear_to_srgb, srgb_to_linear
from raytrace.warp.options import Colorspace, checked_border_value
from raytrace.warp.warps import warp_perspective


def warp_file(
    source: Path,
    target: Path,
    matrix: ArrayLike,
    size: tuple[int, int] | None,
    colorspace: Colorspace | None,
    border_value: ArrayLike,
    *,
    onto: Path | None = None,
    labels: bool = False,
    **options: Any,
) -> None:
    """`warp_perspective` between files.

    Without a `colorspace`, whole numbers are sRGB and floats are linear in every file, and values
    are converted if the target's format holds only the other kind. Labels are never converted.
    """
    check_writable(target)
    format = output_format(target, size=size or (1, 1))
    keeps_glow = format is EXR and onto is None and not labels and colorspace != "srgb"
    pixels = read_pixels(source, glow=keeps_glow)
    picture = None if onto is None else read_pixels(onto)
    border = checked_border_value(border_value, pixels.shape[2], pixels.dtype)
    if labels:
        if format is JPEG or not (format.floats or pixels.dtype.kind == "u"):
            raise InputError(f"{target}: {format.name} would change labels of {pixels.dtype}")
        options.update(border_value=border, onto=picture, labels=True)
        write_pixels(target, warp_perspective(pixels, matrix, size, **options))
        return

    if keeps_glow and has_alpha(pixels) and (pixels[..., -1] == GLOW_ALPHA).any():
        for values in pixels, border:  # a straight result would have no colour where alpha is 0
            values[..., :-1] *= values[..., -1:]
        warped = warp_perspective(pixels, matrix, size, border_value=border, **options)
        write_pixels(target, unpremultiply(warped, glow=True))
        return

    kinds = {each.dtype.kind for each in (pixels, picture) if each is not None}
    if kinds == {"f", "u"} or (kinds == {"u"} and colorspace is None and not format.bits):
        as_floats = to_float if colorspace else _linear
        pixels, border = as_floats(pixels), as_floats(border)
        picture = None if picture is None else as_floats(picture)
    if picture is not None:
        pixels, picture, border = *_matched(pixels, picture), np.zeros(())
    whole_numbers = pixels.dtype.kind == "u"
    warped = warp_perspective(
        pixels,
        matrix,
        size,
        border_value=border,
        colorspace=colorspace or ("srgb" if whole_numbers else "linear"),
        straight_alpha=has_alpha(pixels),
        onto=picture,
        **options,
    )
    if colorspace is None and not whole_numbers and not format.floats:
        colour = warped[..., : warped.shape[2] - has_alpha(warped)]
        colour[:] = linear_to_srgb(colour)
        warped = quantise(warped, np.uint8)
    write_pixels(target, warped)


def _matched(pixels: Pixels, picture: Pixels) -> tuple[Pixels, Pixels]:
    """Both in the deeper dtype, and in colour if either is. The image gets any alpha it lacks."""
    dtype = np.promote_types(pixels.dtype, picture.dtype)
    in_colour = max(pixels.shape[2], picture.shape[2]) > 2

    def widened(each: Pixels, needs_alpha: bool) -> Pixels:
        each = each.astype(dtype, copy=False) * dtype.type(
            full_scale(dtype) // full_scale(each.dtype)
        )
        if needs_alpha and not has_alpha(each):
            each = np.pad(each, ((0, 0), (0, 0), (0, 1)), constant_values=full_scale(dtype))
        return each[..., [0, 0, *range(each.shape[2])]] if in_colour and each.shape[2] < 3 else each

    return widened(pixels, has_alpha(picture)), widened(picture, False)


def _linear(pixels: Pixels) -> Pixels:
    """Floats are linear already."""
    if pixels.dtype.kind == "f":
        return pixels
    values = to_float(pixels)
    colour = values[..., :-1] if values.shape[-1] in (2, 4) else values
    colour[:] = srgb_to_linear(colour)
    return values
