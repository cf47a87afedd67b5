"""Small image files of every format, made without the package's own writers."""

import io
import struct
import zlib

import cv2
import imagecodecs
import numpy as np
import OpenEXR
import pillow_heif
import tifffile
from PIL import Image


def noise(channels, dtype=np.uint8, size=(5, 7)):
    rng, shape = np.random.default_rng(channels), (*size, channels)
    if np.dtype(dtype).kind == "f":
        return (4 * rng.random(shape)).astype(dtype)
    return rng.integers(0, np.iinfo(dtype).max, shape, dtype, endpoint=True)


def written(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def pillow(image, format, **options):
    if isinstance(image, np.ndarray):
        image = Image.fromarray(image[..., 0] if image.shape[2] == 1 else image)
    return written(lambda file: image.save(file, format, **options))


def tiff(samples, **options):
    return written(lambda file: tifffile.imwrite(file, samples, **options))


def npy(array):
    return written(lambda file: np.save(file, array))


def exr(channels, **header):
    planes = {name: np.ascontiguousarray(plane) for name, plane in channels.items()}
    return written(OpenEXR.File(header, planes).write)


def named(names, pixels):
    return dict(zip(names, np.moveaxis(pixels, 2, 0), strict=True))


def opencv(extension, rgb):
    return cv2.imencode(extension, rgb[..., ::-1])[1].tobytes()


def png_chunk(kind, body):
    return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))


def png(samples, colour_type, depth, *, size=None, **chunks):
    """An unfiltered PNG of any colour type and depth. `size` makes its header lie."""
    height, width = samples.shape[:2]
    bits = samples[..., None].astype(int) >> np.arange(depth)[::-1] & 1
    rows = np.pad(np.packbits(bits.reshape(height, -1), axis=1), ((0, 0), (1, 0)))
    header = struct.pack(">IIBBxxx", *(size or (width, height)), depth, colour_type)
    chunks = {"IHDR": header, **chunks, "IDAT": zlib.compress(rows.tobytes()), "IEND": b""}
    return b"\x89PNG\r\n\x1a\n" + b"".join(png_chunk(k.encode(), v) for k, v in chunks.items())


def one_of_each():
    """A file of each format and main variant, by name."""
    rgb, floats = noise(3, size=(12, 16)), noise(3, np.float32, size=(12, 16))
    exif = Image.Exif()
    exif[0x0112] = 6
    return {
        "png": pillow(rgb, "PNG", exif=exif),
        "jpeg": pillow(rgb, "JPEG", exif=exif),
        "progressive jpeg": pillow(rgb, "JPEG", progressive=True),
        "tiff": tiff(rgb),
        "lzw tiff": pillow(rgb, "TIFF", compression="tiff_lzw"),
        "tiled tiff": tiff(floats, photometric="rgb", tile=(16, 16), compression="zlib"),
        "exr": exr(named("RGB", floats)),
        "piz exr": exr(named("RGB", floats.astype("f2")), compression=OpenEXR.PIZ_COMPRESSION),
        "radiance": opencv(".hdr", floats),
        "flat radiance": opencv(".hdr", floats[:, :4]),
        "webp": pillow(rgb, "WEBP", exif=exif),
        "bmp": pillow(rgb, "BMP"),
        "tga": pillow(rgb, "TGA"),
        "rle tga": pillow(rgb, "TGA", compression="tga_rle"),
        "gif": pillow(rgb, "GIF"),
        "ppm": pillow(rgb, "PPM"),
        "text ppm": b"P3\n16 12\n255\n" + " ".join(map(str, rgb.ravel())).encode(),
        "pfm": opencv(".pfm", floats),
        "npy": npy(floats),
        "avif": pillow(rgb, "AVIF"),
        "heic": written(pillow_heif.from_pillow(Image.fromarray(rgb)).save),
        "jp2": pillow(rgb, "JPEG2000"),
        "jxl": bytes(imagecodecs.jpegxl_encode(rgb)),
        "dds": pillow(rgb, "DDS"),
        "qoi": pillow(rgb, "QOI"),
    }
