"""AVIF and HEIC, which keep frames of AV1 and of HEVC video in the same container."""

import io
import struct
from typing import BinaryIO

import numpy as np

from raytrace.files.images.bitmaps import exif_orientation, load, open_with
from raytrace.files.images.boxes import find_boxes
from raytrace.files.images.pixels import Decoded, check_size, stretch
from raytrace.files.images.spaces import numbered

_PROPERTIES = (b"meta", b"iprp", b"ipco")
_HIGH_DEPTH, _TWELVE_BITS = 0x40, 0x20  # in the third byte of an av1C box


def decode_avif(file: BinaryIO) -> Decoded:
    """Pillow reads the tags but only 8 bits, and imagecodecs every bit but no tags."""
    from imagecodecs import avif_decode
    from PIL.AvifImagePlugin import AvifImageFile

    data = file.read()
    _check_sizes(data)
    image = open_with(AvifImageFile, io.BytesIO(data))
    flags = next((data[at + 2] for at, _ in find_boxes(data, *_PROPERTIES, b"av1C")), 0)
    if flags & _HIGH_DEPTH and not getattr(image, "is_animated", False):
        pixels = stretch(avif_decode(data), 4095 if flags & _TWELVE_BITS else 1023)
    else:
        pixels = load(image).pixels
    spaces = (
        numbered(*struct.unpack_from(">HH", data, at + 4))
        for at, _ in find_boxes(data, *_PROPERTIES, b"colr")
        if data[at : at + 4] == b"nclx"
    )
    profile = image.info.get("icc_profile") or next(spaces, None)
    return Decoded(pixels, exif_orientation(image.info.get("exif")), profile=profile)


def decode_heic(file: BinaryIO) -> Decoded:
    """The primary image. libheif crops and turns it."""
    from pillow_heif import open_heif

    data = file.read()
    _check_sizes(data)
    image = open_heif(data, convert_hdr_to_8bit=False)
    check_size(*image.size)
    pixels, profile = np.array(image), image.info.get("icc_profile")
    if pixels.dtype == np.uint16:  # its bits are at the top
        bits = image.info["bit_depth"]
        pixels = stretch(pixels >> (16 - bits), 2**bits - 1)
    if not profile and (codes := image.info.get("nclx_profile")):
        profile = numbered(codes["color_primaries"], codes["transfer_characteristics"])
    return Decoded(pixels, premultiplied=image.premultiplied_alpha, profile=profile)


def _check_sizes(data: bytes) -> None:
    for at, _ in find_boxes(data, *_PROPERTIES, b"ispe"):
        check_size(*struct.unpack_from(">II", data, at + 4))
