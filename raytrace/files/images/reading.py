"""Reading an image of any known format, which is told from its content."""

import io
import warnings
from os import PathLike
from pathlib import Path

import numpy as np

from raytrace.arrays import Singles
from raytrace.errors import InputError
from raytrace.files.images import npy, png
from raytrace.files.images.pixels import Pixels, has_alpha, standardise, to_float


def read_image(path: str | PathLike[str]) -> Singles:
    """Read an image file as float32 (height, width, 4): upright, with straight alpha."""
    pixels = to_float(read_pixels(Path(path)))
    image = np.ones((*pixels.shape[:2], 4), np.float32)
    image[..., :3] = pixels[..., :-1] if has_alpha(pixels) else pixels
    if has_alpha(pixels):
        image[..., 3] = pixels[..., -1]
    return image


def read_pixels(source: Path | bytes, name: str | None = None, *, orient: bool = True) -> Pixels:
    """Read an image as (height, width, 1 to 4) uint8, uint16 or float32."""
    try:
        data = source if isinstance(source, bytes) else source.read_bytes()
        if data.startswith(b"\x93NUMPY"):
            return standardise(npy.decode(io.BytesIO(data)).pixels)
        if data.startswith(b"\x89PNG"):
            return standardise(png.decode(io.BytesIO(data)).pixels)
        from PIL import Image, ImageOps

        with warnings.catch_warnings(action="ignore"):
            image: Image.Image = Image.open(io.BytesIO(data))
            image = ImageOps.exif_transpose(image) if orient else image
            return np.array(image.convert("RGBA" if image.has_transparency_data else "RGB"))
    except (OSError, ValueError, RuntimeError) as error:
        label = name or ("image data" if isinstance(source, bytes) else source)
        raise InputError(f"{label}: {error}") from None
