"""TIFF, through tifffile."""

import io

from raytrace.files.images.pixels import Pixels, has_alpha


def encode(pixels: Pixels) -> bytes:
    import tifffile

    buffer = io.BytesIO()
    tifffile.imwrite(
        buffer,
        pixels[..., 0] if pixels.shape[2] == 1 else pixels,
        photometric="rgb" if pixels.shape[2] >= 3 else "minisblack",
        planarconfig="contig",
        extrasamples=["unassalpha"] if has_alpha(pixels) else None,
        compression="zlib",
        predictor=pixels.dtype.kind == "u",
        metadata=None,
        software="raytrace",
        maxworkers=1,
    )
    return buffer.getvalue()
