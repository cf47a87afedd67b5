"""Telling a file's format from its first bytes."""

import re
from collections.abc import Callable
from typing import BinaryIO, TypeAlias

from raytrace.errors import InputError
from raytrace.files.images import (
    bitmaps,
    dds,
    exr,
    heif,
    jpeg,
    jpeg2000,
    jpegxl,
    ktx,
    netpbm,
    npy,
    others,
    png,
    radiance,
    tiff,
)
from raytrace.files.images.pixels import Decoded

Decoder: TypeAlias = Callable[[BinaryIO], Decoded]

HEAD_BYTES = 64

_READ: dict[str, tuple[bytes, Decoder]] = {
    "PNG": (rb"\x89PNG", png.decode),
    "JPEG": (rb"\xff\xd8\xff", jpeg.decode),
    "TIFF": (rb"II[*+]\0|MM\0[*+]", tiff.decode),
    "EXR": (rb"v/1\x01", exr.decode),
    "Radiance": (rb"#\?", radiance.decode),
    "WebP": (rb"RIFF....WEBP", bitmaps.decode_webp),
    "BMP": (rb"BM.{13}\0\0\0", bitmaps.decode_bmp),
    "GIF": (rb"GIF8[79]a", bitmaps.decode_gif),
    "PGM/PPM/PFM": (rb"P[2356Ff]\s", netpbm.decode),
    ".npy": (rb"\x93NUMPY", npy.decode),
    "AVIF": (rb"....ftyp(....)*?avi[fs]", heif.decode_avif),
    "HEIC": (rb"....ftyp(....)*?(he[iv][cxms]|m[is]f1)", heif.decode_heic),
    "JPEG 2000": (rb"\0\0\0\x0cjP  |\xff\x4f\xff\x51", jpeg2000.decode),
    "JPEG XL": (rb"\0\0\0\x0cJXL |\xff\x0a", jpegxl.decode),
    "DDS": (rb"DDS ", dds.decode),
    "KTX2": (rb"\xabKTX 20", ktx.decode),
    "Photoshop": (rb"8BPS", bitmaps.decode_psd),
    "QOI": (rb"qoif", others.decode),
    "ICO": (rb"\0\0\x01\0[^\0]\0", others.decode),
    "ICNS": (rb"icns", others.decode),
    "PBM": (rb"P[14]\s", others.decode),
    "PCX": (rb"\x0a[\2\3\5]\x01[\1\2\4\x08]", others.decode),
    "SGI": (rb"\x01\xda[\0\1]", others.decode),
    "Sun raster": (rb"\x59\xa6\x6a\x95", others.decode),
    "XPM": (rb"/\* XPM \*/", others.decode),
    # TGA has no signature, so match what its header may hold: palette flag, image type and depth.
    "TGA": (rb".[\0\1][\1\2\3\x09\x0a\x0b].{13}[\1\x08\x0f\x10\x18\x20]", bitmaps.decode_tga),
}

# What turns up in an image's place, named so that the message says what went wrong.
_REFUSED = {
    "a Git LFS pointer (run `git lfs pull`)": rb"version https://git-lfs",
    "a web page, SVG or other XML": rb"(\xef\xbb\xbf)?\s*<[!?a-zA-Z]",
    "a video or a camera's raw file": rb"....ftyp",
    "a KTX 1 texture": rb"\xabKTX",
    "a PAM image": rb"P7\s",
    "a PDF": rb"%PDF",
    "a zip archive or .npz": rb"PK\x03\x04",
}


def detect(head: bytes) -> tuple[str, Decoder]:
    """The name and the decoder of the format whose files begin with `head`."""
    if not head:
        raise InputError("the file is empty")
    for name, (signature, decode) in _READ.items():
        if re.match(signature, head, re.DOTALL):
            return name, decode
    known = f"the image formats that are read are {', '.join(_READ)}"
    for kind, signature in _REFUSED.items():
        if re.match(signature, head, re.DOTALL):
            raise InputError(f"the file is {kind}; {known}")
    raise InputError(f"the content is not an image of a known format; {known}")
