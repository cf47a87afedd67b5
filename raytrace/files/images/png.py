"""PNG, through libpng, which keeps 16 bits and turns palettes and colour keys into channels."""

import struct
import zlib
from collections.abc import Iterator
from typing import BinaryIO

from raytrace.files.images.bitmaps import exif_orientation
from raytrace.files.images.pixels import Decoded, Pixels, check_size
from raytrace.files.images.quiet import no_logging
from raytrace.files.images.spaces import Space, numbered, power

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_HEADER_END = 33  # the signature and the IHDR chunk
_TAGS = (b"eXIf", b"cICP", b"iCCP", b"sRGB", b"cHRM", b"gAMA")
_UNIT = 100_000  # of gamma and chromaticities
_SAME_GAMMA = 0.005  # programs write about 1 / 2.2 when they mean sRGB
_MAX_PROFILE = 32 << 20  # bytes


def decode(file: BinaryIO) -> Decoded:
    import imagecodecs

    head = file.read(_HEADER_END)
    if not head.startswith(_SIGNATURE) or head[12:16] != b"IHDR" or len(head) < _HEADER_END:
        raise ValueError("the header is not valid")
    check_size(*struct.unpack_from(">II", head, 16))
    file.seek(0)
    data = file.read()
    tags: dict[bytes, bytes] = {}
    end = 0
    for kind, body, end in _chunks(data):  # noqa: B007 - the last one's end is wanted
        if kind in _TAGS:
            tags.setdefault(kind, bytes(body))
    with no_logging("imagecodecs"):  # newer releases insist on the end chunk
        pixels = imagecodecs.png_decode(b"".join([memoryview(data)[:end], _chunk(b"IEND", b"")]))
    return Decoded(pixels, exif_orientation(tags.get(b"eXIf")), profile=_profile(tags))


def _profile(tags: dict[bytes, bytes]) -> bytes | Space | None:
    """What the chunks say of colour, in the specification's order of precedence."""
    if len(codes := tags.get(b"cICP", b"")) == 4:
        return numbered(codes[0], codes[1])
    if b"iCCP" in tags:
        try:
            packed = tags[b"iCCP"].partition(b"\0")[2][1:]
            return zlib.decompressobj().decompress(packed, _MAX_PROFILE)
        except zlib.error:
            return b""  # which is reported if it is wanted
    if b"sRGB" in tags:
        return None
    space = Space()
    if len(numbers := tags.get(b"cHRM", b"")) == 32:
        xy = [number / _UNIT for number in struct.unpack(">8I", numbers)]
        space = Space(chromaticities=(*xy[2:], *xy[:2]))  # here white is first
    gamma = int.from_bytes(tags.get(b"gAMA", b"")[:4]) / _UNIT
    if gamma and not (abs(gamma - 1 / 2.2) < _SAME_GAMMA and space.has_srgb_primaries()):
        space = space._replace(curve=power(1 / gamma))
    return space


def encode(pixels: Pixels) -> bytes:
    """Tagged as sRGB. Run-length coding takes a fraction of the time of a search for matches."""
    from imagecodecs import PNG, png_encode

    room = (pixels.nbytes + len(pixels)) * 9 // 8 + 1024  # the default is short for narrow images
    data = png_encode(pixels, level=1, strategy=PNG.STRATEGY.RLE, filter=PNG.FILTER.PAETH, out=room)
    return b"".join([data[:_HEADER_END], _chunk(b"sRGB", b"\0"), data[_HEADER_END:]])


def _chunks(data: bytes) -> Iterator[tuple[bytes, memoryview, int]]:
    """Each chunk's type, body and end. A chunk is a length, a type, the body and a checksum."""
    start = len(_SIGNATURE)
    while start + 8 <= len(data):
        length, kind = struct.unpack_from(">I4s", data, start)
        if kind == b"IEND":
            return
        if not kind.isalpha() or start + 12 + length > len(data):
            raise ValueError(f"no whole chunk at byte {start:,}")
        yield kind, memoryview(data)[start + 8 : start + 8 + length], start + 12 + length
        start += 12 + length


def _chunk(kind: bytes, body: bytes) -> bytes:
    return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))
