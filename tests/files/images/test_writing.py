import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from raytrace.errors import InputError
from raytrace.files.images import read_pixels, write_pixels
from tests.files.images.makers import noise


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize("size", [(1, 1), (3, 4), (5, 7), (3000, 2)])
@pytest.mark.parametrize(
    ("name", "dtype"),
    [
        ("a.png", "u1"),
        ("a.PNG", "u2"),
        ("a.tif", "u1"),
        ("a.tiff", "u2"),
        ("a.tif", "f4"),
        ("a.NPY", "u2"),
    ],
)
def test_round_trips(tmp_path, name, dtype, size, channels):
    pixels = noise(channels, dtype, size)[::-1, ::-1]
    write_pixels(tmp_path / name, pixels)
    assert_array_equal(read_pixels(tmp_path / name), pixels, strict=True)


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize(("dtype", "scale"), [("u2", 65535), ("f4", 1)])
def test_exr_round_trips_through_premultiplication(tmp_path, channels, dtype, scale):
    pixels = noise(channels, dtype)
    write_pixels(tmp_path / "a.exr", pixels)
    assert_allclose(read_pixels(tmp_path / "a.exr"), pixels / scale, rtol=1e-6)


def test_floats_are_clipped_to_16_bit_png_with_no_colour_conversion(tmp_path):
    write_pixels(tmp_path / "a.png", [[-1, 0.25, 1, 7, np.nan, np.inf]])
    assert read_pixels(tmp_path / "a.png").ravel().tolist() == [0, 16384, 65535, 65535, 0, 65535]


@pytest.mark.parametrize(("colour", "kept"), [([0.2], 1), ([0.2, 1], 1), ([0.2, 0.4, 0.8, 1], 3)])
@pytest.mark.parametrize(("dtype", "scale"), [("u1", 255), ("u2", 65535), ("f8", 1)])
def test_jpeg_takes_any_opaque_image(tmp_path, colour, kept, dtype, scale):
    write_pixels(tmp_path / "a.jpg", (np.tile(colour, (8, 8, 1)) * scale).astype(dtype))
    assert_allclose(read_pixels(tmp_path / "a.jpg")[4, 4], np.multiply(colour[:kept], 255), atol=2)


@pytest.mark.parametrize(
    ("name", "array", "cause"),
    [
        ("a.jpg", noise(4), "cannot hold alpha"),
        ("a.png", noise(5), "1 to 4 channels"),
        ("a.svg", noise(3), r"\.svg files cannot be written"),
    ],
)
def test_what_cannot_be_written_leaves_no_file(tmp_path, name, array, cause):
    with pytest.raises(InputError, match=f"{name}: .*{cause}"):
        write_pixels(tmp_path / name, array)
    assert not list(tmp_path.iterdir())
