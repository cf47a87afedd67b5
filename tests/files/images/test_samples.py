"""Public sample images, against the results that are published with them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import raytrace

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def read(shared):
    return lambda name: raytrace.read_image(next((shared / "samples/images").glob(f"*/{name}")))


def mean(image):
    return image.mean(axis=(0, 1), dtype=np.float64)


@pytest.mark.parametrize(
    ("name", "colour", "alpha"),
    [
        ("basn0g01.png", 0.4883, 1),
        ("basn0g04.png", 0.4667, 1),
        ("basn0g08.png", 0.4981, 1),
        ("basn0g16.png", 0.5641, 1),
        ("basn2c08.png", 0.75, 1),
        ("basn2c16.png", (0.5, 0.5, 0.1719), 1),
        ("basn3p08.png", (0.5306, 0.5306, 0.4370), 1),
        ("basn4a08.png", 0.4982, 0.4982),
        ("basn4a16.png", 0.4954, 0.3125),
        ("basn6a08.png", (0.3947, 0.75, 0.3714), 0.4982),
        ("basn6a16.png", (0.5, 0.5, 0.25), 0.3125),
        ("s01n3p01.png", (0, 0, 1), 1),
        ("s03n3p01.png", (0.1111, 0.9407, 0), 1),
        ("g03n2c08.png", (0.3546, 0.4836, 0.2393), 1),
    ],
)
def test_means(read, name, colour, alpha):
    assert_allclose(mean(read(name)), [*np.broadcast_to(colour, 3), alpha], atol=1e-4)


@pytest.mark.parametrize(
    ("name", "width", "height", "grey"),
    [
        ("s01n3p01.png", 1, 1, False),
        ("s03n3p01.png", 3, 3, False),
        ("Landscape_1.jpg", 1800, 1200, False),
        ("pil_sample_rgb.jpg", 100, 100, False),
        ("cat.jpg", 320, 240, False),
        ("rgb-3c-16b.tiff", 157, 151, False),
        ("minisblack-1c-16b.tiff", 157, 151, True),
        ("gradient-3c-32b-float.tiff", 256, 1, False),
        ("planar-rgb-u8.tif", 374, 499, False),
        ("GrayRampsHorizontal.exr", 800, 800, True),
        ("ColorCodedLevels.exr", 512, 512, True),
        ("OrientationLatLong.exr", 1024, 512, False),
        ("t07.exr", 481, 371, False),
        ("Rec709_YC.exr", 610, 406, False),
        ("venice.hdr", 1024, 512, False),
        ("brick.png", 512, 512, True),
        ("gravel.png", 512, 512, True),
        ("coffee.png", 600, 400, False),
    ],
)
def test_size_and_colour(read, name, width, height, grey):
    image = read(name)
    assert image.shape == (height, width, 4)
    assert (np.ptp(image[..., :3], axis=2).max() == 0) == grey


@pytest.mark.parametrize(
    ("name", "least", "greatest"),
    [
        ("basn0g01.png", 0, 1),
        ("rgb-3c-16b.tiff", 0, 62272 / 65535),
        ("minisblack-1c-16b.tiff", 0, 58955 / 65535),
        ("gradient-3c-32b-float.tiff", 0.00286, 1),
        ("GrayRampsHorizontal.exr", 0.0018, 18),
        ("t07.exr", 0, 2),
        ("venice.hdr", 0, 9.6875),
    ],
)
def test_ranges(read, name, least, greatest):
    rgb = read(name)[..., :3]
    assert_allclose([rgb.min(), rgb.max()], [least, greatest], atol=1e-6)


@pytest.mark.parametrize(
    ("name", "count"), [("tbbn3p08.png", 454), ("tbrn2c08.png", 453), ("tbwn0g16.png", 453)]
)
def test_transparent_pixels(read, name, count):
    assert np.count_nonzero(read(name)[..., 3] == 0) == count


@pytest.mark.parametrize(
    ("name", "twin", "difference"),
    [
        ("basi2c08.png", "basn2c08.png", 0),
        ("Landscape_6.jpg", "Landscape_1.jpg", 0.02),
        ("pil_sample_cmyk.jpg", "pil_sample_rgb.jpg", 0.02),
        ("palette-1c-8b.tiff", "rgb-3c-16b.tiff", 0.03),
        ("cmyk-3c-8b.tiff", "rgb-3c-16b.tiff", 0.01),
    ],
)
def test_twins(read, name, twin, difference, caplog):
    assert np.abs(read(name) - read(twin)).mean() <= difference
    assert not caplog.records


def test_16_bits_are_kept(read):
    assert (np.rint(read("basn2c16.png") * 65535) % 257).any()


def test_zero_is_white_is_not_a_negative(read):
    dithered, grey = (read(f"minis{name}.tiff")[..., 0] for name in ("white-1c-1b", "black-1c-16b"))
    assert np.corrcoef(dithered.ravel(), grey.ravel())[0, 1] > 0.5


def test_non_finite_samples_stay_within_the_finite_range(read):
    with pytest.warns(raytrace.RaytraceWarning, match="18 non-finite"):
        rgb = read("BrightRingsNanInf.exr")[..., :3]
    assert (rgb.shape, rgb.min(), rgb.max()) == ((800, 800, 3), 0.5, 1025)


def test_the_data_window_lies_in_its_place(read):
    rows, columns = np.nonzero(read("t07.exr")[..., :3].any(axis=2))
    assert_array_equal([columns.min(), columns.max(), rows.min(), rows.max()], [40, 439, 40, 339])


def test_subsampled_chroma_shows_a_red_flower_on_green(read):
    image = read("Rec709_YC.exr")[..., :3]
    assert mean(image[140:200, 270:310]).argmax() == 0
    assert mean(image[:, 450:]).argmax() == 1


def test_radiance_values(read):
    assert_allclose(mean(read("venice.hdr"))[:3], [0.356, 0.599, 1.267], atol=5e-4)
    column = [[0.01, 0, 0], [0, 0.1, 0], [0, 0, 1], [10, 1, 0.06]]
    assert_allclose(read("rgbr4x4.hdr")[:, 0, :3], column, rtol=0.05)
