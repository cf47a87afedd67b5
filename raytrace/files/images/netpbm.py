"""PGM and PPM, as text or binary, and PFM. Pillow would round 16-bit colour to 8 bits."""

import math
import re
from typing import BinaryIO

import numpy as np

from raytrace.files.images.pixels import Decoded, Pixels, check_size, stretch

_MAX_HEADER = 1 << 16

# The kind, width, height and largest value, with space or comments between them.
_HEADER = re.compile(rb"P(.)~(\d{1,10})~(\d{1,10})~([-+.\w]+)\s".replace(b"~", rb"(?:\s|#.*\n)++"))
_REST_OF_LINE = re.compile(rb"[ \t\r]*\n")


def decode(file: BinaryIO) -> Decoded:
    header = _HEADER.match(file.read(_MAX_HEADER))
    if header is None:
        raise ValueError("the header is not valid")
    kind, width, height = header[1], int(header[2]), int(header[3])
    check_size(width, height)
    shape = (height, width, 3 if kind in b"36F" else 1)
    file.seek(header.end())
    data, line_ended = file.read(), header[0].endswith(b"\n")
    if kind in b"Ff":  # the last number's sign gives the byte order, and the bottom row is first
        dtype = "<f4" if float(header[4]) < 0 else ">f4"
        return Decoded(_binary(data, line_ended, shape, dtype)[::-1])

    largest = int(header[4])
    if kind in b"23":
        samples = np.fromstring(re.sub(rb"#.*", b"", data), np.int64, sep=" ").reshape(shape)
    else:
        samples = _binary(data, line_ended, shape, "u1" if largest < 256 else ">u2")
    if not 0 < largest < 1 << 16 or samples.min() < 0 or samples.max() > largest:
        raise ValueError("values are out of range")
    return Decoded(stretch(samples, largest))


def _binary(data: bytes, line_ended: bool, shape: tuple[int, int, int], dtype: str) -> Pixels:
    """The samples that follow the header.

    One space or newline should part them from it, but some programs end the line with more, such
    as CR LF. Those bytes could be pixels, so they are skipped only if the pixels fit without them.
    """
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if len(data) < size:
        raise ValueError(f"{len(data):,} of {size:,} bytes of pixels are there")
    rest = None if line_ended else _REST_OF_LINE.match(data, 0, len(data) - size)
    return np.frombuffer(data, dtype, math.prod(shape), rest.end() if rest else 0).reshape(shape)
