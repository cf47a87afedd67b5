import io
import struct

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageOps

from raytrace.errors import InputError, RaytraceWarning
from raytrace.files.images import read_pixels
from tests.files.images.makers import noise, pillow, tiff, written

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("dtype", ["u1", "u2", "f2", "f4", "f8"])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"byteorder": ">", "bigtiff": True},
        {"compression": "lzw", "predictor": True, "rowsperstrip": 2},
        {"compression": "zstd", "tile": (16, 16)},
    ],
)
@pytest.mark.parametrize("planar", [False, True])
def test_layouts_and_depths_keep_their_precision(dtype, options, planar):
    rgba = noise(4, dtype)
    data = tiff(
        np.moveaxis(rgba, 2, 0) if planar else rgba,
        photometric="rgb",
        planarconfig="separate" if planar else "contig",
        extrasamples=["unassalpha"],
        **options,
    )
    assert_array_equal(read_pixels(data), rgba.astype("f4") if "f" in dtype else rgba, strict=True)


@pytest.mark.parametrize("bits", [2, 4, 10, 12, 14])
@pytest.mark.parametrize("model", ["minisblack", "miniswhite"])
def test_odd_depths_span_the_whole_range(bits, model):
    samples = (noise(1, np.uint16) >> (16 - bits)).astype("u1" if bits < 8 else "u2")
    pixels = read_pixels(tiff(samples[..., 0], bitspersample=bits, photometric=model))
    expected = samples / (2**bits - 1)
    expected = expected if model == "minisblack" else 1 - expected
    assert_allclose(pixels / np.iinfo(pixels.dtype).max, expected, atol=1e-5)


@pytest.mark.parametrize("dtype", ["i1", "i2", "u4"])
def test_signed_and_wide_whole_numbers_become_floats_up_to_1(dtype):
    samples = noise(1, dtype)
    assert_allclose(read_pixels(tiff(samples[..., 0])), samples / np.iinfo(dtype).max, rtol=1e-6)


@pytest.mark.parametrize(
    ("mode", "compression"), [("1", "group4"), ("1", "raw"), ("P", "packbits"), ("CMYK", "raw")]
)
def test_bilevel_palette_and_cmyk_agree_with_pillow(mode, compression):
    image = Image.frombytes("CMYK", (7, 5), noise(4).tobytes())
    image = image if mode == "CMYK" else image.convert("RGB").convert(mode)
    pixels = read_pixels(pillow(image, "TIFF", compression=compression))
    assert_array_equal(np.broadcast_to(pixels, (5, 7, 3)), image.convert("RGB"))


def test_a_16_bit_palette_keeps_its_precision():
    indices, table = noise(1)[..., 0], noise(3, np.uint16, size=(1, 256))[0]
    data = tiff(indices, photometric="palette", colormap=table.T)
    assert_array_equal(read_pixels(data), table[indices])


def test_jpeg_compressed_ycbcr_becomes_rgb():
    rgb = np.full((32, 32, 3), (200, 90, 30), np.uint8)
    assert_allclose(read_pixels(tiff(rgb, compression="jpeg")), rgb, atol=2)


def test_premultiplied_alpha_is_made_straight():
    rgba = np.array([[[51, 17, 0, 51], [0, 0, 0, 0]]], np.uint8)
    pixels = read_pixels(tiff(rgba, photometric="rgb", extrasamples=["assocalpha"]))
    assert pixels.tolist() == [[[65535, 21845, 0, 13107], [0, 0, 0, 0]]]


def test_extra_samples_that_are_not_alpha_are_left_out():
    extras = ["unspecified", "unassalpha"]
    data = tiff(noise(5), photometric="rgb", planarconfig="contig", extrasamples=extras)
    assert_array_equal(read_pixels(data), noise(5)[..., [0, 1, 2, 4]])


@pytest.mark.parametrize("channels", [1, 3, 4])
def test_the_colour_model_and_alpha_are_inferred_when_their_tags_are_missing(channels):
    data = pillow(noise(channels), "TIFF")
    for code in (262, 338):  # renumbered as private tags
        data = data.replace(struct.pack("<HH", code, 3), struct.pack("<HH", 65_000 + code, 3))
    assert_array_equal(read_pixels(data), noise(channels))


@pytest.mark.parametrize("orientation", range(1, 9))
def test_orientation(orientation):
    image = Image.fromarray(noise(3))
    image.getexif()[0x0112] = orientation
    data = tiff(noise(3), extratags=[(0x0112, "H", 1, orientation)])
    assert_array_equal(read_pixels(data), ImageOps.exif_transpose(image))


def two_pages(**first_options):
    def write(file):
        with tifffile.TiffWriter(file) as writer:
            writer.write(noise(3, size=(2, 2)), **first_options)
            writer.write(noise(3))

    return written(write)


def test_a_preview_is_passed_over():
    assert_array_equal(read_pixels(two_pages(subfiletype=1)), noise(3))


def test_further_pages_get_a_warning():
    with pytest.warns(RaytraceWarning, match="only the first page"):
        assert read_pixels(two_pages()).shape == (2, 2, 3)


def test_missing_strips_are_not_taken_for_black():
    file = io.BytesIO(tiff(noise(3), compression="zlib", rowsperstrip=1))
    with tifffile.TiffFile(file) as opened:
        opened.pages[0].tags["ImageLength"].overwrite(50)
    with pytest.raises(InputError, match="pixels are missing"):
        read_pixels(file.getvalue())


def test_other_colour_models_are_refused_by_name():
    with pytest.raises(InputError, match="CIELAB colour is not read"):
        read_pixels(tiff(noise(3), photometric="cielab"))
