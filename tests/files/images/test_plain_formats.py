"""Radiance, Netpbm and .npy: a header of text, then the numbers."""

import cv2
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from raytrace.errors import InputError
from raytrace.files.images import read_pixels
from tests.files.images.makers import noise, npy, opencv


@pytest.mark.parametrize("width", [1, 7, 8, 300])
def test_radiance_agrees_with_opencv(width):
    rgb = noise(3, np.float32, size=(5, width))
    rgb[1] = 0.5  # a run
    data = opencv(".hdr", rgb)
    expected = cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_UNCHANGED)[..., ::-1]
    assert_array_equal(read_pixels(data), expected)


@pytest.mark.parametrize(
    ("resolution", "expected"),
    [
        (b"-Y 2 +X 3", [[1, 2, 3], [4, 5, 6]]),
        (b"+Y 2 +X 3", [[4, 5, 6], [1, 2, 3]]),
        (b"-Y 2 -X 3", [[3, 2, 1], [6, 5, 4]]),
        (b"+X 3 -Y 2", [[1, 3, 5], [2, 4, 6]]),
        (b"+X 3 +Y 2", [[2, 4, 6], [1, 3, 5]]),
        (b"-X 3 -Y 2", [[5, 3, 1], [6, 4, 2]]),
    ],
)
@pytest.mark.parametrize("end", [b"\n", b"\r\n"])
def test_radiance_scan_directions(resolution, expected, end):
    header = end.join([b"#?RGBE", b"# no FORMAT line", b"", resolution, b""])
    body = b"".join(bytes([red, 200, 0, 136]) for red in range(1, 7))  # 136 scales by 1
    assert read_pixels(header + body)[..., 0].tolist() == expected


def test_radiance_in_xyz_is_refused_by_name():
    with pytest.raises(InputError, match="XYZ"):
        read_pixels(b"#?RADIANCE\nFORMAT=32-bit_rle_xyze\n\n-Y 1 +X 1\nabcd")


@pytest.mark.parametrize(
    ("extension", "channels", "dtype"),
    [(".pgm", 1, "u1"), (".ppm", 3, "u1"), (".ppm", 3, "u2"), (".pfm", 1, "f4"), (".pfm", 3, "f4")],
)
def test_netpbm_from_opencv(extension, channels, dtype):
    pixels = noise(channels, dtype)
    assert_array_equal(read_pixels(opencv(extension, pixels)), pixels, strict=True)


def test_netpbm_as_text_with_comments_and_an_odd_range():
    data = b"P2\r\n# a comment 9 9\r\n3 1 # another\r\n10\r\n0 5\r\n10\r\n"
    assert_allclose(read_pixels(data).ravel() / 65535, [0, 0.5, 1], atol=1e-5)


@pytest.mark.parametrize("end", [b"\n", b" ", b"\r", b"\r\n", b" \n"])
def test_netpbm_pixels_start_after_the_header_however_it_ends(end):
    pgm = end.join([b"P5", b"2 1", b"255", bytes([10, 200])])  # 10 is also a newline
    pfm = end.join([b"Pf", b"1 1", b"-1.0", np.array(0.5, "<f4").tobytes()])
    assert read_pixels(pgm).ravel().tolist() == [10, 200]
    assert read_pixels(pfm).ravel().tolist() == [0.5]


def test_netpbm_as_text_may_have_comments_among_its_pixels():
    assert read_pixels(b"P2 1 2 255\n# row 0\n7 # row 1\n9\n").ravel().tolist() == [7, 9]


def test_pam_is_refused_by_name():
    with pytest.raises(InputError, match="a PAM image"):
        read_pixels(b"P7\nWIDTH 1\n")


@pytest.mark.parametrize("body", [b"0 11", b"0 -1", b"0 x", b"0", b"0 1 2"])
def test_netpbm_values_must_match_the_header(body):
    with pytest.raises(InputError, match="damaged"):
        read_pixels(b"P2 2 1 10 " + body)


@pytest.mark.parametrize(
    ("stored", "read"),
    [("u1", "u1"), (">u2", "u2"), ("f2", "f4"), (">f4", "f4"), ("f8", "f4"), ("i8", "f4")],
)
@pytest.mark.parametrize("shape", [(3, 4), (3, 4, 1), (3, 1, 4)])
def test_npy_keeps_its_values(stored, read, shape):
    array = np.arange(12).reshape(shape)
    pixels = read_pixels(npy(np.asfortranarray(array, stored)))
    assert_array_equal(pixels, np.atleast_3d(array).astype(read), strict=True)


def test_a_boolean_npy_is_black_and_white():
    assert read_pixels(npy([[False, True]])).ravel().tolist() == [0, 255]


@pytest.mark.parametrize(
    ("array", "cause"),
    [
        (np.full((2, 2), {"pickled": 1}), "real numbers, not object"),
        (np.zeros((2, 2), complex), "real numbers"),
        (np.zeros(4), r"not \(4,\)"),
        (np.zeros((3, 8, 8)), "1 to 4 channels"),
        (np.zeros((0, 8)), "no pixels"),
    ],
)
def test_arrays_that_are_no_image_are_refused(array, cause):
    with pytest.raises(InputError, match=cause):
        read_pixels(npy(array))
