"""Radiance HDR (RGBE). The header is read here, and the scanlines by imagecodecs."""

import re
from typing import BinaryIO

import numpy as np

from raytrace.errors import InputError
from raytrace.files.images.pixels import Decoded, Pixels, check_size, to_rgba

_MAX_HEADER = 1 << 16
_LARGEST = 1e38  # that the shared exponent can hold

# A blank line, then the direction and count of the scanlines and of the pixels in each. Y is up.
_RESOLUTION = re.compile(rb"\n\r?\n([-+])([XY]) +(\d{1,10}) +([-+])(?!\2)[XY] +(\d{1,10}) *\r?\n")


def decode(file: BinaryIO) -> Decoded:
    import imagecodecs

    head = file.read(_MAX_HEADER)
    resolution = _RESOLUTION.search(head)
    if resolution is None:
        raise ValueError("the header gives no size")
    if b"FORMAT=32-bit_rle_xyze" in head[: resolution.start()]:
        raise InputError("Radiance files in XYZ colour are not read; convert it to RGB")
    line_sign, line_axis, lines, pixel_sign, length = resolution.groups()
    check_size(int(length), int(lines))

    file.seek(resolution.end())
    pixels = np.empty((int(lines), int(length), 3), np.float32)
    imagecodecs.rgbe_decode(file.read(), header=False, rle=True, out=pixels)

    # The top row and the left column come first where the signs are −Y and +X.
    y_sign, x_sign = line_sign, pixel_sign
    if line_axis == b"X":
        pixels, y_sign, x_sign = pixels.swapaxes(0, 1), pixel_sign, line_sign
    down, right = 1 if y_sign == b"-" else -1, 1 if x_sign == b"+" else -1
    return Decoded(pixels[::down, ::right])


def encode(pixels: Pixels) -> bytes:
    from imagecodecs import rgbe_encode

    colours = np.clip(np.nan_to_num(to_rgba(pixels)[..., :3]), 0, _LARGEST)
    room = 5 * colours[..., 0].size + 8 * len(colours) + 1024  # run-length coding can add bytes
    return bytes(rgbe_encode(np.ascontiguousarray(colours), header=True, rle=True, out=room))
