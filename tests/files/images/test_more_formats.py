"""AVIF, HEIC, JPEG 2000, JPEG XL, DDS, old-style JPEG in TIFF, and what imageio reads."""

import struct

import imagecodecs
import numpy as np
import pillow_heif
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from raytrace.errors import InputError
from raytrace.files.images import read_pixels, write_pixels
from raytrace.files.images.pixels import to_float, to_rgba
from tests.files.images.makers import noise, pillow, written

pytestmark = pytest.mark.filterwarnings("error")

RAMP = np.linspace([0, 1, 0.5, 1], [1, 0.2, 0, 0.5], 24)[None].repeat(16, axis=0)


def heic(samples, bits, **options):
    mode = {1: "L", 3: "RGB", 4: "RGBA"}[samples.shape[2]] + (f";{bits}" if bits > 8 else "")
    image = pillow_heif.from_bytes(mode, samples.shape[1::-1], samples.tobytes())
    return written(lambda file: image.save(file, quality=-1, chroma=444, **options))


ENCODERS = {
    "avif": lambda samples, bits: imagecodecs.avif_encode(samples, 100, bitspersample=bits),
    "heic": heic,
    "jp2": lambda samples, bits: imagecodecs.jpeg2k_encode(samples, bitspersample=bits),
    "j2k": lambda samples, bits: imagecodecs.jpeg2k_encode(
        samples, bitspersample=bits, codecformat="j2k"
    ),
    "jxl": lambda samples, bits: imagecodecs.jpegxl_encode(samples, bitspersample=bits),
    "boxed jxl": lambda samples, bits: imagecodecs.jpegxl_encode(
        samples, bitspersample=bits, usecontainer=True
    ),
}


@pytest.mark.parametrize("kind", ENCODERS)
@pytest.mark.parametrize("bits", [8, 10, 12])
@pytest.mark.parametrize("channels", [1, 3, 4])
def test_every_depth_spans_0_to_1(kind, bits, channels):
    largest = 2**bits - 1
    samples = np.rint(RAMP[..., :channels] * largest).astype("u1" if bits == 8 else "u2")
    pixels = read_pixels(bytes(ENCODERS[kind](samples, bits)))
    assert pixels.dtype == samples.dtype
    expected = to_rgba((samples / largest).astype("f4"))
    assert_allclose(to_rgba(pixels), expected, atol=2.1 / largest)  # YCbCr is rounded


def test_jpeg_xl_keeps_floats_and_knows_that_they_are_linear():
    floats = noise(3, np.float32)
    assert_array_equal(read_pixels(bytes(imagecodecs.jpegxl_encode(floats)), convert=True), floats)


def test_photographs_are_turned_upright():
    exif, rgb = Image.Exif(), np.rint(255 * RAMP[..., :3]).astype("u1")
    exif[0x0112] = 6
    jpeg = pillow(rgb, "JPEG", exif=exif, quality=100, subsampling=0)
    for data in (
        pillow(rgb, "AVIF", exif=exif.tobytes(), quality=100, subsampling="4:4:4"),
        heic(rgb, 8, exif=exif.tobytes()),
        bytes(imagecodecs.jpegxl_encode_jpeg(jpeg)),
    ):
        assert_allclose(read_pixels(data), np.rot90(rgb, -1), atol=4)


def dx10(format, width, height, body):
    header = struct.pack("<4s4I56x2I4s40x", b"DDS ", 124, 0x1007, height, width, 32, 4, b"DX10")
    return header + struct.pack("<5I", format, 3, 0, 1, 0) + body


def test_dds():
    assert_array_equal(read_pixels(pillow(noise(4), "DDS")), noise(4))
    flat = np.full((6, 10, 4), (255, 0, 255, 128), np.uint8)
    assert_array_equal(read_pixels(pillow(flat, "DDS", pixel_format="DXT5")), flat)
    halves = noise(4, "f2")
    assert_array_equal(read_pixels(dx10(10, 7, 5, halves.tobytes())), halves)
    with pytest.raises(InputError, match="this kind of DDS is not read"):
        read_pixels(dx10(100, 4, 4, bytes(64)))


def test_bc6h_keeps_what_is_brighter_than_white():
    end = 600  # of 1023, which stands for the half float whose bits are (64 × 600 + 32) × 31 / 64
    block = 0b00011 | sum(end << (5 + 10 * n) for n in range(6))
    pixels = read_pixels(dx10(95, 6, 3, 2 * block.to_bytes(16, "little")))
    assert pixels.shape == (3, 6, 3)
    assert_array_equal(pixels, np.uint16((64 * end + 32) * 31 // 64).view("f2"))


def old_jpeg_tiff(jpeg, width, height):
    """The tables are in a JPEG's header that a tag points to, and the strip is its scan alone."""
    marker = jpeg.index(b"\xff\xda")
    scan = marker + 2 + int.from_bytes(jpeg[marker + 2 : marker + 4])
    tags = {256: width, 257: height, 258: 8, 259: 6, 262: 6, 273: 8 + scan, 277: 3, 278: height}
    tags |= {279: len(jpeg) - scan, 512: 1, 513: 8, 514: scan}
    entries = b"".join(struct.pack("<HHII", tag, 4, 1, value) for tag, value in tags.items())
    directory = struct.pack("<H", len(tags)) + entries + bytes(4)
    return b"II*\0" + struct.pack("<I", 8 + len(jpeg)) + jpeg + directory


def test_tiff_with_old_style_jpeg_or_ycbcr(capfd):
    rgb = np.rint(255 * RAMP[..., :3]).astype("u1")
    old = old_jpeg_tiff(pillow(rgb, "JPEG", quality=100), 24, 16)
    assert_allclose(read_pixels(old), rgb, atol=12)  # chroma is halved
    ycbcr = pillow(Image.fromarray(rgb).convert("YCbCr"), "TIFF", compression="tiff_lzw")
    assert_allclose(read_pixels(ycbcr), rgb, atol=3)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(("format", "channels"), [("QOI", 4), ("SGI", 4), ("PCX", 3), ("ICO", 4)])
def test_what_imageio_reads(format, channels):
    pixels = noise(channels, size=(16, 16))
    assert_array_equal(read_pixels(pillow(pixels, format)), pixels)


def test_pbm_and_photoshop():
    assert read_pixels(b"P1\n2 1\n0 1\n").ravel().tolist() == [255, 0]
    header = struct.pack(">4sH6xHIIHH14x", b"8BPS", 1, 3, 5, 7, 8, 3)
    assert_array_equal(read_pixels(header + np.moveaxis(noise(3), 2, 0).tobytes()), noise(3))


@pytest.mark.parametrize("size", [(1, 1), (3, 4), (5, 9)])
@pytest.mark.parametrize(
    ("extension", "most"),
    [("webp", 4), ("jp2", 4), ("qoi", 4), ("TGA", 4), ("bmp", 3), ("gif", 3), ("ppm", 3)],
)
def test_what_imageio_writes_comes_back(tmp_path, extension, most, size):
    for channels in (1, 2, 3, 4) if most == 4 else (1, 3):
        write_pixels(tmp_path / f"a.{extension}", noise(channels, size=size))
        found = read_pixels(tmp_path / f"a.{extension}")
        assert_array_equal(to_rgba(found), to_rgba(noise(channels, size=size)))


def test_the_formats_that_round(tmp_path):
    write_pixels(tmp_path / "a.avif", RAMP)
    assert_allclose(to_float(read_pixels(tmp_path / "a.avif")), RAMP, atol=0.02)
    for size in (1, 1), (40, 300):
        write_pixels(tmp_path / "a.hdr", noise(3, "f4", size))
        assert_allclose(read_pixels(tmp_path / "a.hdr"), noise(3, "f4", size), atol=4 / 256)
