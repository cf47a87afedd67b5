"""PNG, through libpng."""

import struct
import zlib
from typing import BinaryIO

from raytrace.files.images.pixels import Decoded, Pixels, check_size

_HEADER_END = 33  # the signature and the IHDR chunk


def decode(file: BinaryIO) -> Decoded:
    import imagecodecs

    data = file.read()
    check_size(*struct.unpack_from(">II", data, 16))
    return Decoded(imagecodecs.png_decode(data))


def encode(pixels: Pixels) -> bytes:
    import imagecodecs

    data = bytes(imagecodecs.png_encode(pixels, level=3))
    return data[:_HEADER_END] + _chunk(b"sRGB", b"\0") + data[_HEADER_END:]


def _chunk(kind: bytes, body: bytes) -> bytes:
    return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))
