import io
import struct

import imagecodecs
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageOps

from raytrace.errors import InputError
from raytrace.files.images import read_pixels
from tests.files.images.makers import noise, pillow


@pytest.mark.parametrize(
    ("format", "channels", "options"),
    [
        ("BMP", 1, {}),
        ("BMP", 3, {}),
        ("WEBP", 3, {"lossless": True}),
        ("WEBP", 4, {"lossless": True, "exact": True}),
        *(("TGA", channels, {}) for channels in (1, 2, 3, 4)),
        ("TGA", 4, {"compression": "tga_rle", "orientation": 1, "id_section": b"note"}),
    ],
)
def test_lossless_formats_give_back_their_pixels(format, channels, options):
    pixels = read_pixels(pillow(noise(channels), format, **options))
    assert_array_equal(pixels, noise(channels), strict=True)


def test_bmp_with_an_alpha_mask():
    assert_array_equal(read_pixels(imagecodecs.bmp_encode(noise(4))), noise(4))


@pytest.mark.parametrize("format", ["BMP", "TGA", "GIF"])
def test_palettes_are_looked_up(format):
    image = Image.fromarray(noise(3)).quantize(8)
    assert_array_equal(read_pixels(pillow(image, format)), image.convert("RGB"))


def test_a_transparent_gif_colour_becomes_alpha():
    image = Image.fromarray(noise(3)).quantize(8)
    pixels = read_pixels(pillow(image, "GIF", transparency=3))
    assert_array_equal(pixels[..., 3] == 0, np.asarray(image) == 3)


@pytest.mark.parametrize("make", [imagecodecs.bmp_encode, lambda pixels: pillow(pixels, "TGA")])
def test_a_fourth_channel_of_zeros_is_padding(make):
    padded = np.pad(noise(3), ((0, 0), (0, 0), (0, 1)))
    assert_array_equal(read_pixels(make(padded)), noise(3))


def test_the_spare_bit_of_a_16_bit_tga_is_not_alpha_unless_declared():
    data = struct.pack("<xxB9xHHBB2H", 2, 2, 1, 16, 0, 0x7C00, 0x801F)
    assert read_pixels(data).tolist() == [[[255, 0, 0], [0, 0, 255]]]


@pytest.mark.parametrize("orientation", range(10))
@pytest.mark.parametrize("format", ["JPEG", "PNG", "WEBP"])
def test_exif_orientation_is_followed_unless_turned_off(format, orientation):
    exif = Image.Exif()
    exif[0x0112] = orientation
    data = pillow(noise(3), format, exif=exif)
    stored = Image.open(io.BytesIO(data))
    assert_array_equal(read_pixels(data), ImageOps.exif_transpose(stored))
    assert_array_equal(read_pixels(data, orient=False), stored)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("exif", [b"Exif\0\0junk", b"Exif\0\0II*\0\x08\0\0\0\x09\0short"])
def test_damaged_exif_is_passed_over(exif):
    assert read_pixels(pillow(noise(3), "JPEG", exif=exif)).shape == (5, 7, 3)


@pytest.mark.parametrize(
    ("mode", "colour", "expected"),
    [
        ("L", 90, [90]),
        ("RGB", (200, 90, 30), [200, 90, 30]),
        ("CMYK", (0, 255, 51, 51), [204, 0, 163]),
    ],
)
@pytest.mark.parametrize("progressive", [False, True])
def test_jpeg_colour_models(mode, colour, expected, progressive):
    data = pillow(Image.new(mode, (9, 9), colour), "JPEG", quality=95, progressive=progressive)
    assert_allclose(read_pixels(data)[4, 4], expected, atol=2)


def test_12_bit_jpeg_is_refused_by_name():
    data = imagecodecs.jpeg8_encode(noise(3, np.uint16) >> 4, bitspersample=12)
    with pytest.raises(InputError, match="only 8-bit JPEG"):
        read_pixels(data)


def test_a_jpeg_with_too_little_data_is_refused_but_a_blank_one_is_not():
    blank = pillow(Image.new("L", (2048, 2048)), "JPEG", progressive=True, optimize=True)
    assert not read_pixels(blank).any()
    with pytest.raises(InputError, match="too little data"):
        read_pixels(blank[:1000] + blank[-2:])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("format", "limit"), [("JPEG", 4), ("BMP", 4), ("TGA", 4), ("WEBP", 20)])
def test_pillows_own_limit_on_size_does_not_get_in_the_way(monkeypatch, format, limit):
    data = pillow(noise(3), format)
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", limit)  # it warns past this, and fails at twice
    assert read_pixels(data).shape == (5, 7, 3)


def test_webp_past_pillows_limit_is_not_called_damaged(monkeypatch):
    data = pillow(noise(3), "WEBP")
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 4)
    with pytest.raises(InputError, match="past the limit for WEBP"):
        read_pixels(data)
