"""JPEG, through Pillow."""

import io

from raytrace.files.images.pixels import Pixels

MAX_SIDE = 65_500  # libjpeg's limit


def encode(pixels: Pixels) -> bytes:
    from PIL import Image

    buffer = io.BytesIO()
    image = Image.fromarray(pixels[..., 0] if pixels.shape[2] == 1 else pixels)
    image.save(buffer, "JPEG", quality=95, subsampling="4:4:4")
    return buffer.getvalue()
