"""PNG, through libpng, which keeps 16 bits and turns palettes and colour keys into channels."""

import struct
import zlib
from collections.abc import Iterator
from typing import BinaryIO

from raytrace.files.images.bitmaps import exif_orientation
from raytrace.files.images.pixels import Decoded, Pixels, check_size
from raytrace.files.images.quiet import no_logging

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_HEADER_END = 33  # the signature and the IHDR chunk


def decode(file: BinaryIO) -> Decoded:
    import imagecodecs

    head = file.read(_HEADER_END)
    if not head.startswith(_SIGNATURE) or head[12:16] != b"IHDR" or len(head) < _HEADER_END:
        raise ValueError("the header is not valid")
    check_size(*struct.unpack_from(">II", head, 16))
    file.seek(0)
    data = file.read()
    exif = [bytes(body) for kind, body in _chunks(data) if kind == b"eXIf"]
    with no_logging("imagecodecs"):
        pixels = imagecodecs.png_decode(data)
    return Decoded(pixels, exif_orientation(exif[0] if exif else None))


def encode(pixels: Pixels) -> bytes:
    """Tagged as sRGB. Run-length coding takes a fraction of the time of a search for matches."""
    from imagecodecs import PNG, png_encode

    room = (pixels.nbytes + len(pixels)) * 9 // 8 + 1024  # the default is short for narrow images
    data = png_encode(pixels, level=1, strategy=PNG.STRATEGY.RLE, filter=PNG.FILTER.PAETH, out=room)
    return b"".join([data[:_HEADER_END], _chunk(b"sRGB", b"\0"), data[_HEADER_END:]])


def _chunks(data: bytes) -> Iterator[tuple[bytes, memoryview]]:
    """Each chunk's type and body. A chunk is a length, a type, the body and a checksum."""
    start = len(_SIGNATURE)
    while start + 8 <= len(data):
        length, kind = struct.unpack_from(">I4s", data, start)
        if kind == b"IEND":
            return
        if not kind.isalpha() or start + 12 + length > len(data):
            raise ValueError(f"no whole chunk at byte {start:,}")
        yield kind, memoryview(data)[start + 8 : start + 8 + length]
        start += 12 + length


def _chunk(kind: bytes, body: bytes) -> bytes:
    return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))
