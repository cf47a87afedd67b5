"""The formats that have no module here, through imageio.

It is given bytes and never a name, since it takes some names for URLs or for its own samples.
"""

from typing import Any, BinaryIO

import numpy as np

from raytrace.errors import InputError
from raytrace.files.images.pixels import Decoded, Pixels, check_size
from raytrace.files.images.quiet import no_warnings


def decode(file: BinaryIO) -> Decoded:
    import imageio.v3 as imageio
    from PIL.Image import DecompressionBombError

    image: Any
    try:
        with no_warnings("PIL"), imageio.imopen(file.read(), "r", plugin="pillow") as image:
            tags = image.metadata(index=None, exclude_applied=False)
            check_size(*tags["shape"])
            mode = "L" if tags["mode"] in ("1", "L", "LA") else "RGB"
            mode += "A" if tags["mode"] in ("LA", "PA", "RGBA") or "transparency" in tags else ""
            return Decoded(image.read(index=0, mode=mode), profile=tags.get("icc_profile"))
    except OSError as error:
        if isinstance(error.__cause__, DecompressionBombError):
            raise InputError("it is past the limit for its format; save it as PNG") from None
        raise


def encode(pixels: Pixels, extension: str, grey: bool = False, **options: Any) -> bytes:
    """8-bit pixels. Grey becomes RGB, unless it has no alpha and the format holds `grey`."""
    import imageio.v3 as imageio

    if pixels.shape[2] == 1 and grey:
        pixels = pixels[..., 0]
    elif pixels.shape[2] <= 2:
        pixels = np.dstack([pixels[..., :1], pixels[..., :1], pixels])
    return imageio.imwrite("<bytes>", pixels, plugin="pillow", extension=extension, **options)
