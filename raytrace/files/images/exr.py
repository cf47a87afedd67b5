"""OpenEXR, whose colours are premultiplied."""

import io

import numpy as np

from raytrace.files.images.pixels import Pixels, has_alpha, to_float


def encode(pixels: Pixels) -> bytes:
    values = to_float(pixels)
    if has_alpha(values):
        values[..., :-1] *= values[..., -1:]
    names = "RGBA" if values.shape[2] >= 3 else "YA"
    return encode_channels(dict(zip(names, np.moveaxis(values, 2, 0), strict=False)))


def encode_channels(channels: dict[str, Pixels]) -> bytes:
    """Store named planes without loss, as float32 or, since EXR has no signed type, uint32."""
    import OpenEXR

    planes = {
        name: np.ascontiguousarray(plane, np.float32 if plane.dtype.kind == "f" else np.uint32)
        for name, plane in channels.items()
    }
    header = {"compression": OpenEXR.ZIP_COMPRESSION, "type": OpenEXR.scanlineimage}
    buffer = io.BytesIO()
    OpenEXR.File(header, planes).write(buffer)
    return buffer.getvalue()
