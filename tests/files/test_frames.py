"""Saved frames, opened with other libraries."""

import dataclasses

import cv2
import numpy as np
import OpenEXR
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from raytrace.errors import InputError, OutputError
from raytrace.files.frames import check_output, output_paths, save_frame
from raytrace.files.images import read_pixels
from raytrace.film.frame import Frame
from raytrace.film.passes import PASSES

RNG = np.random.default_rng(0)
STRAIGHT = RNG.random((150, 130, 3), np.float32)  # more pixels than are converted at a time
ALPHA = RNG.uniform(0.01, 1, (150, 130)).astype(np.float32)
OPAQUE = Frame(STRAIGHT, ALPHA)
TRANSPARENT = Frame(STRAIGHT * ALPHA[..., None], ALPHA, transparent=True)
WITH_PASSES = dataclasses.replace(
    TRANSPARENT,
    depth=np.where(ALPHA < 0.5, np.inf, ALPHA),
    id=RNG.integers(-1, 9, ALPHA.shape, np.int32),
    normal=STRAIGHT - 0.5,
    uv=STRAIGHT[..., 1:],
    error=ALPHA / 8,
    position=STRAIGHT.astype(float) * 4,
    face=RNG.integers(-1, 1 << 24, ALPHA.shape, np.int32),
    barycentric=STRAIGHT[..., ::-1],
    flow=-STRAIGHT[..., :2],
)


def naive_srgb(linear):
    return np.where(linear <= 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)


@pytest.mark.parametrize("name", ["a.png", "a.PNG", "a.tif", "a.Tiff"])
@pytest.mark.parametrize("bits", [8, 16])
def test_colour_is_srgb_rounded_to_the_nearest_step(tmp_path, name, bits):
    OPAQUE.save(tmp_path / name, bits=bits)
    stored = cv2.imread(str(tmp_path / name), cv2.IMREAD_UNCHANGED)[..., ::-1]
    assert_allclose(stored, naive_srgb(STRAIGHT) * (2**bits - 1), atol=0.52, rtol=0)


@pytest.mark.parametrize("name", ["a.png", "a.tif"])
def test_alpha_is_straight_and_linear(tmp_path, name):
    TRANSPARENT.save(tmp_path / name)
    with Image.open(tmp_path / name) as image:
        expected = 255 * np.dstack([naive_srgb(STRAIGHT), ALPHA])
        assert_allclose(np.asarray(image), expected, atol=0.501)


@pytest.mark.parametrize("bits", [8, 16, 16.0])
def test_png_is_tagged_srgb(tmp_path, bits):
    TRANSPARENT.save(tmp_path / "a.png", bits=bits)
    with Image.open(tmp_path / "a.png") as image:
        assert image.info == {"srgb": 0}
        image.verify()


@pytest.mark.filterwarnings("error")
def test_values_out_of_range_are_clipped(tmp_path):
    values = np.float32([[-1, 0, 0.5, 9, np.inf, np.nan]])
    alpha = np.float32([[1, 0, 1, 1e-40, 1, 1]])
    Frame(np.dstack([values] * 3), alpha, transparent=True).save(tmp_path / "a.png")
    with Image.open(tmp_path / "a.png") as image:
        assert np.asarray(image)[0, :, 0].tolist() == [0, 0, 188, 255, 255, 0]


def test_jpeg_keeps_fine_colour(tmp_path):
    OPAQUE.save(tmp_path / "a.JPEG")
    with Image.open(tmp_path / "a.JPEG") as image:
        assert np.abs(np.asarray(image) - 255 * naive_srgb(STRAIGHT)).mean() < 5


def test_npy_is_the_linear_frame(tmp_path):
    OPAQUE.save(tmp_path / "rgb.npy")
    TRANSPARENT.save(tmp_path / "rgba.NPY")
    assert_array_equal(np.load(tmp_path / "rgb.npy"), STRAIGHT, strict=True)
    expected = np.dstack([TRANSPARENT.rgb, ALPHA])
    assert_array_equal(np.load(tmp_path / "rgba.NPY"), expected, strict=True)


def test_exr_is_premultiplied_and_holds_the_passes(tmp_path):
    frame, path = WITH_PASSES, tmp_path / "a.exr"
    assert save_frame(frame, path) == output_paths(path, PASSES) == [path]
    channels = OpenEXR.File(str(path), separate_channels=True).channels()
    names = [*"RGBA", "depth.Z", "id", "normal.X", "normal.Y", "normal.Z", "uv.U", "uv.V"]
    names += ["error", "position.X", "position.Y", "position.Z", "face"]
    names += ["barycentric.U", "barycentric.V", "barycentric.W", "flow.X", "flow.Y"]
    assert set(channels) == set(names)
    expected = np.dstack([frame.rgb, frame.alpha, *(getattr(frame, name) for name in PASSES)])
    assert_array_equal(np.dstack([channels[name].pixels for name in names]), expected)


def test_passes_go_beside_other_formats(tmp_path):
    paths = save_frame(WITH_PASSES, tmp_path / "a.1.png")
    assert paths == output_paths(tmp_path / "a.1.png", reversed(PASSES))
    assert set(paths) == set(tmp_path.iterdir())
    for name in PASSES:
        stored = np.load(tmp_path / f"a.1.{name}.npy")
        assert_array_equal(stored, getattr(WITH_PASSES, name), strict=True)


def test_a_pass_that_cannot_be_written_leaves_every_old_file(tmp_path):
    old = [tmp_path / "a.png", tmp_path / "a.depth.npy"]
    for path in old:
        path.write_text("old")
    (tmp_path / "a.uv.npy").mkdir()
    with pytest.raises(OutputError, match=r"a\.uv\.npy"):
        check_output(tmp_path / "a.png", passes=PASSES)
    with pytest.raises(OutputError, match=r"a\.uv\.npy"):
        WITH_PASSES.save(tmp_path / "a.png")
    assert [path.read_text() for path in old] == ["old", "old"]
    assert len(list(tmp_path.iterdir())) == 3


@pytest.mark.parametrize("extension", ["png", "jpg", "tif", "exr", "npy"])
def test_the_bytes_hold_no_name_or_date(tmp_path, extension):
    first, second = (save_frame(OPAQUE, tmp_path / f"{name}.{extension}")[0] for name in "ab")
    assert first.read_bytes() == second.read_bytes()
    if extension in ("png", "jpg", "tif"):
        with Image.open(first) as image:
            assert 0x0132 not in image.getexif()  # DateTime


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("a.svg", {}, r"\.svg files cannot be written; use one of \.png"),
        ("a", {}, "no extension"),
        ("a.jpg", {"transparent": True}, "JPEG cannot hold alpha"),
        ("a.jpg", {"bits": 16}, "16 is for PNG and TIFF"),
        ("a.exr", {"bits": 16}, "16 is for PNG and TIFF"),
        ("a.png", {"bits": 12}, "expected 8 or 16"),
        ("a.jpg", {"size": (65_501, 1)}, "limit of 65,500"),
    ],
)
def test_check_output_refuses_what_the_format_cannot_hold(tmp_path, name, options, cause):
    with pytest.raises(InputError, match=f"{name}: .*{cause}"):
        check_output(tmp_path / name, **options)


def test_check_output_tries_the_folder_and_leaves_nothing(tmp_path):
    check_output(tmp_path / "a.png", transparent=True, bits=16, passes=PASSES)
    assert not list(tmp_path.iterdir())
    with pytest.raises(OutputError, match="there is no folder"):
        check_output(tmp_path / "absent" / "a.png")
    with pytest.raises(OutputError, match="it is a folder"):
        check_output(tmp_path)


@pytest.mark.parametrize("transparent", [False, True])
def test_a_frame_shows_itself_as_its_png(tmp_path, transparent):
    values = np.random.default_rng(0).random((4, 6, 4), np.float32)
    frame = Frame(values[..., :3], values[..., 3], transparent, depth=values[..., 0])
    frame.save(tmp_path / "a.png")
    assert frame._repr_png_() == (tmp_path / "a.png").read_bytes()
    assert frame.srgb().dtype == np.uint8
    assert np.array_equal(frame.srgb(), read_pixels(tmp_path / "a.png"))
    assert repr(frame) == f"<Frame 6×4, {'transparent, ' * transparent}depth>"
