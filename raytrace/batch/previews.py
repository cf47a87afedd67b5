"""PNG stand-ins on the contact sheet, for the formats that browsers cannot show."""

import os

from raytrace.batch.hashes import hash_bytes
from raytrace.batch.names import SHEET
from raytrace.files.images import png
from raytrace.film.frame import Frame

SHOWN_BY_BROWSERS = (".png", ".jpg", ".jpeg")
SMALL = 64 << 10  # bytes of pixels. Compressing fewer can take longer than rendering them


def preview_name(name: str) -> str:
    return f"{SHEET}/{hash_bytes(os.fsencode(name))[:20]}.png"


def encode_preview(frame: Frame) -> bytes:
    """The frame at its own size, so that the sheet can show its pixels."""
    from imagecodecs import PNG, png_encode

    pixels = frame.srgb()
    if pixels.nbytes > SMALL:
        return png.encode(pixels)
    return bytes(png_encode(pixels, level=0, filter=PNG.FILTER.NONE, out=4 * SMALL))
