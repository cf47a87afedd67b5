"""PGM and PPM, as text or binary, and PFM. Pillow would round 16-bit colour to 8 bits."""

import math
import re
from typing import BinaryIO

import numpy as np

from raytrace.files.images.pixels import Decoded, Pixels, check_size, stretch

_MAX_HEADER = 1 << 16

# The kind, width, height and largest value, with space or comments between them.
_HEADER = re.compile(rb"P(.)~(\d{1,10})~(\d{1,10})~([-+.\w]+)\s".replace(b"~", rb"(?:\s|#.*\n)++"))


def decode(file: BinaryIO) -> Decoded:
    header = _HEADER.match(file.read(_MAX_HEADER))
    if header is None:
        raise ValueError("the header is not valid")
    kind, width, height = header[1], int(header[2]), int(header[3])
    check_size(width, height)
    shape = (height, width, 3 if kind in b"36F" else 1)
    file.seek(header.end())
    if kind in b"Ff":  # the last number's sign gives the byte order, and the bottom row is first
        return Decoded(_binary(file, shape, "<f4" if float(header[4]) < 0 else ">f4")[::-1])

    largest = int(header[4])
    if kind in b"23":
        samples = np.fromstring(file.read(), np.int64, sep=" ").reshape(shape)
    else:
        samples = _binary(file, shape, "u1" if largest < 256 else ">u2")
    if not 0 < largest < 1 << 16 or samples.min() < 0 or samples.max() > largest:
        raise ValueError("values are out of range")
    return Decoded(stretch(samples, largest))


def _binary(file: BinaryIO, shape: tuple[int, int, int], dtype: str) -> Pixels:
    size = math.prod(shape) * np.dtype(dtype).itemsize
    data = file.read()
    if len(data) < size:
        raise ValueError(f"{len(data):,} of {size:,} bytes of pixels are there")
    return np.frombuffer(data, dtype, math.prod(shape)).reshape(shape)
