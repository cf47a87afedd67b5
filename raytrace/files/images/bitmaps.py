"""WebP, BMP, GIF, PSD and TGA, which Pillow reads in 8 bits, and the steps that others share.

Each format's class is called directly. `Image.open` would guess the format again, and apply a
limit on size that is lower than ours.
"""

import struct
from typing import TYPE_CHECKING, BinaryIO

import numpy as np

from raytrace.errors import InputError
from raytrace.files.images.pixels import Decoded, Pixels, check_size, has_alpha
from raytrace.files.images.quiet import no_warnings

if TYPE_CHECKING:
    from PIL.ImageFile import ImageFile

_ORIENTATION_TAG = 0x0112
_TGA_ALPHA_BITS = 0x0F


def decode_webp(file: BinaryIO) -> Decoded:
    from PIL.WebPImagePlugin import WebPImageFile

    # Opening takes memory for the canvas. Only the extended header can claim one past the limits.
    head = file.read(30)
    if head[12:16] == b"VP8X":
        check_size(*(1 + int.from_bytes(head[at : at + 3], "little") for at in (24, 27)))
    return load(open_with(WebPImageFile, file))


def decode_gif(file: BinaryIO) -> Decoded:
    from PIL.GifImagePlugin import GifImageFile

    check_size(*struct.unpack("<6xHH", file.read(10)))
    return load(open_with(GifImageFile, file))


def decode_bmp(file: BinaryIO) -> Decoded:
    from PIL.BmpImagePlugin import BmpImageFile

    return Decoded(_without_blank_alpha(load(open_with(BmpImageFile, file)).pixels))


def decode_psd(file: BinaryIO) -> Decoded:
    """The merged picture."""
    from PIL.PsdImagePlugin import PsdImageFile

    return load(open_with(PsdImageFile, file))


def decode_tga(file: BinaryIO) -> Decoded:
    from PIL.TgaImagePlugin import TgaImageFile

    depth, descriptor = struct.unpack("<16xBB", file.read(18))
    pixels = load(open_with(TgaImageFile, file)).pixels
    if depth == 16 and not descriptor & _TGA_ALPHA_BITS:  # the bit left over from 5-5-5 is unused
        pixels = pixels[..., :3]
    return Decoded(_without_blank_alpha(pixels))


def open_with(format: type["ImageFile"], file: BinaryIO) -> "ImageFile":
    """Read and check a file's header with one of Pillow's format classes."""
    from PIL.Image import DecompressionBombError

    file.seek(0)
    try:
        with no_warnings("PIL"):
            image = format(file)
    except DecompressionBombError:  # WebP and GIF apply Pillow's limit even so
        raise InputError(f"it is past the limit for {format.format}; save it as PNG") from None
    check_size(*image.size)
    return image


def load(image: "ImageFile") -> Decoded:
    """Decode the first image of an opened file."""
    image.load()
    mode = "L" if image.mode in ("1", "L", "LA") else "RGB"
    mode += "A" if image.has_transparency_data else ""
    pixels = np.asarray(image if image.mode == mode else image.convert(mode))
    orientation, profile = exif_orientation(image.info.get("exif")), image.info.get("icc_profile")
    inks = np.asarray(image) if image.mode == "CMYK" else None
    return Decoded(np.atleast_3d(pixels), orientation, profile=profile or None, inks=inks)


def exif_orientation(exif: bytes | None) -> int:
    """The orientation in a block of EXIF data. A damaged block does not spoil the image."""
    if not exif:
        return 1
    from PIL.Image import Exif

    try:
        with no_warnings("PIL"):
            tags = Exif()
            tags.load(exif)
            return int(tags.get(_ORIENTATION_TAG, 1))
    except (SyntaxError, ValueError, TypeError, OverflowError, OSError, struct.error):
        return 1


def _without_blank_alpha(pixels: Pixels) -> Pixels:
    """Many programs pad an opaque BMP or TGA with a channel of zeros, and mean nothing by it."""
    return pixels[..., :-1] if has_alpha(pixels) and not pixels[..., -1].any() else pixels
