"""JPEG 2000, bare or in a JP2 file. OpenJPEG decodes it; its size and depth are read here."""

import struct
from typing import BinaryIO

import numpy as np

from raytrace.errors import InputError
from raytrace.files.images.boxes import find_boxes
from raytrace.files.images.pixels import Decoded, check_layout, check_samples, check_size, stretch
from raytrace.files.images.quiet import no_logging

_CODESTREAM = b"\xff\x4f\xff\x51"
_SIZE = struct.Struct(">8x4I16xHB")  # the SIZ marker, which comes first
_NAMED, _SRGB, _GREY = 1, 16, 17  # a colr box's method, and the spaces that it can name


def decode(file: BinaryIO) -> Decoded:
    from imagecodecs import jpeg2k_decode

    data = bytearray(file.read())
    streams = [(0, 0)] if data.startswith(_CODESTREAM) else find_boxes(bytes(data), b"jp2c")
    if not streams:
        raise ValueError("it has no whole codestream")
    right, bottom, left, top, channels, depth = _SIZE.unpack_from(data, streams[0][0])
    check_size(right - left, bottom - top)
    check_samples((right - left) * (bottom - top) * channels)
    profile = _take_profile(data)
    try:
        with no_logging("imagecodecs"):
            samples = jpeg2k_decode(data, planar=False)
    except NotImplementedError as error:
        raise InputError(f"this kind of JPEG 2000 is not read ({error})") from None
    check_layout(samples.shape, samples.dtype)
    bits = 1 + depth % 128
    if find_boxes(bytes(data), b"jp2h", b"pclr"):  # the samples are a palette's colours
        bits = 8 * samples.itemsize
    if samples.dtype.kind == "u" and bits <= 16:
        return Decoded(stretch(samples, 2**bits - 1), profile=profile)
    largest = 2 ** (bits - (samples.dtype.kind == "i")) - 1
    return Decoded(np.divide(samples, largest, dtype=np.float32), profile=profile)


def _take_profile(data: bytearray) -> bytes | None:
    """Return the ICC profile, and hide it from the decoder, which would change the values."""
    for start, end in find_boxes(bytes(data), b"jp2h", b"colr")[:1]:
        if data[start] != _NAMED and end - start >= 7:
            profile = bytes(data[start + 3 : end])
            space = _GREY if profile[16:20] == b"GRAY" else _SRGB
            struct.pack_into(">BxxI", data, start, _NAMED, space)
            return profile
    return None
