"""Turn an image of any type into the linear, premultiplied RGBA that a scene's pyramid holds."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from raytrace.arrays import Singles
from raytrace.errors import InputError
from raytrace.texture.colour import srgb_to_linear

STRIP = 1 << 16  # texels converted at a time, so that temporaries stay small


def linear_rgba(image: NDArray[Any], colorspace: str) -> Singles:
    """Convert (height, width, 1 to 4) values: grey or RGB, then straight alpha if there is any."""
    height, width, channels = image.shape
    if channels > 4:
        raise InputError(f"a texture in a scene has 1 to 4 channels, and this has {channels}")
    full = np.iinfo(image.dtype).max if image.dtype in (np.uint8, np.uint16) else 1
    table = decoding_table(full, colorspace)
    decode = srgb_to_linear if colorspace == "srgb" else np.asarray
    texels = np.ones((height, width, 4), np.float32)
    step = max(STRIP // width, 1)
    for top in range(0, height, step):
        source, target = image[top : top + step], texels[top : top + step]
        colour = source[..., : 3 if channels > 2 else 1]
        with np.errstate(over="ignore", invalid="ignore"):
            target[..., :3] = table.take(colour) if full > 1 else decode(colour)
            if channels % 2 == 0:
                target[..., 3] = np.clip(source[..., -1] / full, 0, 1)
                target[..., :3] *= target[..., 3:]
        if full == 1 and not np.isfinite(target).all():
            raise InputError("a texture in a scene must be finite, and this holds NaN or infinity")
    return texels


def decoding_table(full: int, colorspace: str) -> Singles:
    """The linear colour of each whole number from 0 to `full`."""
    values = np.arange(full + 1) / full
    return srgb_to_linear(values) if colorspace == "srgb" else values.astype(np.float32)
