"""JPEG, through Pillow."""

import io
from typing import BinaryIO

from raytrace.errors import InputError
from raytrace.files.images.bitmaps import load, open_with
from raytrace.files.images.pixels import Decoded, Pixels

MAX_SIDE = 65_500  # libjpeg's limit


def decode(file: BinaryIO) -> Decoded:
    from PIL.JpegImagePlugin import JpegImageFile

    try:
        image = open_with(JpegImageFile, file)
    except SyntaxError as error:
        if "-bit layers" in str(error):
            raise InputError("only 8-bit JPEG is read; save it as PNG or TIFF") from None
        raise
    # libjpeg makes up whatever is missing before the end marker. Each 8 × 8 block needs a bit.
    if 8 * file.seek(0, io.SEEK_END) < image.width * image.height // 64:
        raise ValueError(f"too little data for {image.width}×{image.height} pixels")
    return load(image)


def encode(pixels: Pixels) -> bytes:
    """Colour is kept at full resolution, since subsampling would smear a render's edges."""
    from PIL import Image

    buffer = io.BytesIO()
    image = Image.fromarray(pixels[..., 0] if pixels.shape[2] == 1 else pixels)
    image.save(buffer, "JPEG", quality=95, subsampling="4:4:4")
    return buffer.getvalue()
