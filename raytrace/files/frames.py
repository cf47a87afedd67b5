"""Saving a rendered frame and its passes."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path

import numpy as np

from raytrace.arrays import Singles
from raytrace.files.atomic import check_writable, write_together
from raytrace.files.images import exr, npy, png
from raytrace.files.images.pixels import Pixels, quantise, straighten
from raytrace.files.images.writing import EXR, output_format
from raytrace.film.frame import Frame
from raytrace.film.passes import PASSES
from raytrace.texture.colour import linear_to_srgb

_BAND_PIXELS = 1 << 14  # converted at a time, so that the intermediate arrays stay in the cache


def save_frame(frame: Frame, path: str | PathLike[str], *, bits: int = 8) -> list[Path]:
    """Write a frame in the format that the extension names, and return every file written.

    No file is replaced until all are written, and the image itself is replaced last.
    """
    files = encode_frame(frame, Path(path), bits)
    write_together(files)
    return list(files)


def encode_frame(frame: Frame, path: Path, bits: int = 8) -> dict[Path, bytes]:
    """The files that `save_frame` would write, the image first."""
    height, width = frame.alpha.shape
    format = output_format(path, alpha=frame.transparent, bits=bits, size=(width, height))
    passes = {name: getattr(frame, name) for name in PASSES if getattr(frame, name) is not None}
    if format is EXR:
        contents = [exr.encode_channels(_exr_channels(frame, passes))]
    else:
        pixels = display_pixels(frame, bits) if format.bits else _linear_pixels(frame)
        contents = [format.encode(pixels), *map(npy.encode, passes.values())]
    return dict(zip(output_paths(path, passes), contents, strict=True))


def output_paths(path: str | PathLike[str], passes: Iterable[str] = ()) -> list[Path]:
    """The files that saving a frame with these passes writes: the image, then one for each pass."""
    path, wanted = Path(path), set(passes)
    if output_format(path) is EXR:
        return [path]
    return [path, *(path.with_suffix(f".{name}.npy") for name in PASSES if name in wanted)]


def check_output(
    path: str | PathLike[str],
    *,
    transparent: bool = False,
    bits: int = 8,
    size: tuple[int, int] = (1, 1),
    passes: Iterable[str] = (),
) -> None:
    """Raise now what saving such a frame would raise after the work of rendering it."""
    check_writable(Path(path))
    output_format(Path(path), alpha=transparent, bits=bits, size=size)
    for beside in output_paths(path, passes)[1:]:
        check_writable(beside)


def _linear_pixels(frame: Frame) -> Singles:
    pixels = np.dstack([frame.rgb, frame.alpha]) if frame.transparent else frame.rgb
    return pixels.astype(np.float32, copy=False)


def display_pixels(frame: Frame, bits: int) -> Pixels:
    """Whole numbers: sRGB colour, and straight alpha if the frame is transparent."""
    height, width = frame.alpha.shape
    dtype = np.uint8 if bits == 8 else np.uint16
    pixels = np.empty((height, width, 4 if frame.transparent else 3), dtype)
    step = max(_BAND_PIXELS // width, 1)
    for top in range(0, height, step):
        rows = slice(top, top + step)
        colour = frame.rgb[rows]
        if frame.transparent:
            colour = straighten(colour, frame.alpha[rows, :, None])
            pixels[rows, :, 3] = quantise(frame.alpha[rows], dtype)
        pixels[rows, :, :3] = quantise(linear_to_srgb(colour), dtype)
    return pixels


def display_png(frame: Frame) -> bytes:
    return png.encode(display_pixels(frame, 8))


def _exr_channels(frame: Frame, passes: dict[str, Pixels]) -> dict[str, Pixels]:
    channels = dict(zip("RGBA", np.moveaxis(_linear_pixels(frame), 2, 0), strict=False))
    for name, values in passes.items():
        planes = np.moveaxis(np.atleast_3d(values), 2, 0)
        channels.update(zip(PASSES[name].channels, planes, strict=True))
    return channels
