"""Compare two image files in linear light, whatever their formats."""

from pathlib import Path

import numpy as np

from raytrace.arrays import Singles
from raytrace.files.frames import check_output
from raytrace.files.images import read_pixels
from raytrace.files.images.pixels import to_rgba
from raytrace.files.images.writing import output_format
from raytrace.film.difference import Difference, difference
from raytrace.film.frame import Frame
from raytrace.scene.faults import blame
from raytrace.texture.colour import srgb_to_linear


def compare_files(first: Path, second: Path, picture: Path | None = None) -> Difference:
    """Measure the difference, and save it as `picture` if that is given.

    A linear format holds the errors as they are. The others show the largest as white.
    """
    if picture is not None:
        check_output(picture)
    images = read_linear(first), read_linear(second)
    with blame(f"{first} and {second}"):
        found = difference(*images)
    if picture is not None:
        white = found.largest if found.largest and output_format(picture).bits else 1
        Frame(found.errors / np.float32(white), np.ones_like(found.errors[..., 0])).save(picture)
    return found


def read_linear(path: Path) -> Singles:
    """An image as (height, width, 4), linear and premultiplied: the frame that was saved in it."""
    pixels = read_pixels(path, convert=True, glow=True)
    image = to_rgba(pixels)
    if pixels.dtype.kind == "u":
        image[..., :3] = srgb_to_linear(image[..., :3])
    premultiplied = path.suffix.lower() == ".npy" and pixels.dtype.kind == "f"  # a saved frame
    if not premultiplied:
        image[..., :3] *= image[..., 3:]
    return image
