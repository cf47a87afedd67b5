"""Making one texture out of others, for what a file says in terms that surfaces do not have."""

import numpy as np

from raytrace.arrays import Singles
from raytrace.files.images.pixels import Pixels, quantise, to_rgba
from raytrace.texture.colour import linear_to_srgb, srgb_to_linear


def alike(*images: Pixels) -> list[Pixels]:
    """The images, each enlarged to the size of the largest."""
    height, width = max((image.shape[:2] for image in images), key=np.prod)
    return [_resized(image, height, width) for image in images]


def decoded(pixels: Pixels) -> Singles:
    """A colour image as linear RGB and straight alpha."""
    image = to_rgba(pixels)
    if pixels.dtype.kind == "u":
        image[..., :3] = srgb_to_linear(image[..., :3])
    return image


def encoded(colours: Singles, alpha: Singles) -> Pixels:
    """The reverse of `decoded`, in bytes."""
    return quantise(np.dstack([linear_to_srgb(np.clip(colours, 0, 1)), alpha]), np.uint8)


def packed(roughness: Singles, metallic: Singles) -> Pixels:
    """A metallic-roughness map, of two images of one channel."""
    roughness, metallic = alike(roughness, metallic)
    return quantise(np.dstack([np.ones_like(roughness), roughness, metallic]), np.uint16)


def _resized(image: Pixels, height: int, width: int) -> Pixels:
    if image.shape[:2] == (height, width):
        return image
    rows = np.arange(height) * image.shape[0] // height
    columns = np.arange(width) * image.shape[1] // width
    return image[rows[:, None], columns]
