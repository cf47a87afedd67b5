import numpy as np
import OpenEXR
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from raytrace.errors import InputError, RaytraceWarning
from raytrace.files.images import read_pixels
from tests.files.images.makers import exr, named, noise, written

pytestmark = pytest.mark.filterwarnings("error")

RGB = noise(3, np.float32)


def window(left, top, width, height):
    return np.int32([left, top]), np.int32([left + width - 1, top + height - 1])


@pytest.mark.parametrize("dtype", ["f2", "f4"])
@pytest.mark.parametrize("tiled", [False, True])
def test_half_and_float_in_scanlines_and_tiles(dtype, tiled):
    header = {"type": OpenEXR.tiledimage, "tiles": OpenEXR.TileDescription()} if tiled else {}
    rgb = noise(3, dtype, size=(40, 70))
    assert_array_equal(read_pixels(exr(named("RGB", rgb), **header)), rgb.astype("f4"), strict=True)


@pytest.mark.parametrize("names", ["Y", "Z", "A", "R", "rgb", "XYZ", ["red", "green", "blue"]])
def test_channel_names(names):
    pixels = noise(len(names), np.float32)
    assert_array_equal(read_pixels(exr(named(names, pixels))), pixels)


def test_a_missing_blue_is_zero():
    assert_array_equal(read_pixels(exr(named("RG", RGB[..., :2]))), RGB * [1, 1, 0])


def test_alpha_is_made_straight_and_finite():
    stored = np.float32([[[0.25, 0.5], [0, 0], [3, 0], [1e30, 1e-30]]])
    pixels = read_pixels(exr(named("YA", stored)))
    assert pixels[0, :3].tolist() == [[0.5, 0.5], [0, 0], [3, 0]]
    assert np.isfinite(pixels).all()


@pytest.mark.parametrize("main", ["", "ViewLayer.Combined."])
def test_the_picture_is_found_among_passes(main):
    passes = named(["Albedo.R", "Albedo.G", "Albedo.B"], 2 * RGB) | {"Z": RGB[..., 0]}
    assert_array_equal(read_pixels(exr(passes | named([main + c for c in "RGB"], RGB))), RGB)


def test_the_picture_is_found_among_parts():
    parts = [
        OpenEXR.Part({}, {"Z": RGB[..., 0].copy()}, "depth"),
        OpenEXR.Part({}, {"RGB": RGB}, "colour"),
    ]
    assert_array_equal(read_pixels(written(OpenEXR.File(parts).write)), RGB)


def test_a_guess_among_layers_gets_a_warning():
    layers = named([f"{layer}.{c}" for layer in ("left", "right") for c in "RGB"], noise(6, "f4"))
    with pytest.warns(RaytraceWarning, match="2 layers, only 'left'"):
        assert_array_equal(read_pixels(exr(layers)), noise(6, "f4")[..., :3])


def test_channels_that_make_no_picture_are_listed():
    with pytest.raises(InputError, match="only 'U', 'V'"):
        read_pixels(exr(named("UV", RGB[..., :2])))


@pytest.mark.parametrize(("left", "top"), [(-3, -2), (2, 1), (-1, 3), (4, -9), (50, 50), (-50, 0)])
def test_the_display_window_is_what_is_seen(left, top):
    header = {"dataWindow": window(1, 2, 7, 5), "displayWindow": window(left, top, 9, 6)}
    canvas = np.zeros((200, 200, 3))
    canvas[102:107, 101:108] = RGB
    expected = canvas[100 + top :, 100 + left :][:6, :9]
    assert_array_equal(read_pixels(exr(named("RGB", RGB), **header)), expected)


def test_luminance_and_chroma_become_rgb():
    luminance = RGB @ np.float32([0.2126, 0.7152, 0.0722])
    channels = {
        "Y": luminance,
        "RY": RGB[..., 0] / luminance - 1,
        "BY": RGB[..., 2] / luminance - 1,
    }
    assert_allclose(read_pixels(exr(channels)), RGB, atol=1e-3)  # the weights have four places


def test_deep_files_are_refused_by_name():
    samples = np.empty((1, 1), object)
    samples[0, 0] = np.float32([1, 2])
    data = exr({"Z": samples}, type=OpenEXR.deepscanline, compression=OpenEXR.ZIPS_COMPRESSION)
    with pytest.raises(InputError, match="deep EXR"):
        read_pixels(data)
