import cv2
import numpy as np
import pytest

from raytrace.cli import run
from raytrace.files.images import read_pixels, write_pixels

HALVE = "--matrix .5 0 -.25 0 .5 -.25 0 0 1 --size 2x2"
CHECKS = np.indices((4, 4)).sum(axis=0) % 2


@pytest.fixture
def warp(tmp_path):
    def through_files(pixels, words, source="in.png", target="out.png"):
        write_pixels(tmp_path / source, pixels)
        code = run(["warp", str(tmp_path / source), "-o", str(tmp_path / target), *words.split()])
        assert (tmp_path / target).exists() == (code == 0)
        return read_pixels(tmp_path / target) if code == 0 else code

    return through_files


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("channels", [1, 3, 4])
@pytest.mark.parametrize(
    "words", ["--matrix 1 0 0 0 1 0 0 0 1", "--corners -0.5,-0.5 6.5,-0.5 6.5,4.5 -0.5,4.5"]
)
def test_the_identity_keeps_pixels_depth_and_size(warp, dtype, channels, words):
    pixels = np.random.default_rng(0).integers(9, np.iinfo(dtype).max, (5, 7, channels), dtype)
    np.testing.assert_array_equal(warp(pixels, words), pixels, strict=True)


def test_corners_flatten_a_photographed_page(warp):
    page = np.random.default_rng(0).integers(0, 256, (6, 4), np.uint8)
    corners = np.float32([[60, 30], [330, 50], [380, 390], [10, 350]])
    outer = np.float32([[0, 0], [4, 0], [4, 6], [0, 6]]) - 0.5
    matrix = cv2.getPerspectiveTransform(outer, corners)
    photograph = cv2.warpPerspective(page, matrix, (400, 400), flags=cv2.INTER_NEAREST)
    words = f"--corners {' '.join(map(str, corners.ravel()))} --size 4x6 --colorspace linear"
    assert warp(photograph, words)[..., 0] == pytest.approx(page.astype(int), abs=3)


@pytest.mark.parametrize(
    ("pixels", "source", "target", "more", "expected"),
    [
        (np.uint8(255 * CHECKS), "in.png", "out.png", "", 188),
        (np.uint8(254 * CHECKS), "in.png", "out.png", "--colorspace linear", 127),
        (np.uint8(188 * CHECKS), "in.png", "out.npy", "", 0.2514),
        (np.float32(CHECKS), "in.npy", "out.png", "", 188),
        (np.float32(8 * CHECKS), "in.npy", "out.exr", "", 4),
    ],
)
def test_light_is_averaged_and_stored_as_the_format_holds_it(
    warp, pixels, source, target, more, expected
):
    assert warp(pixels, f"{HALVE} {more}", source, target) == pytest.approx(expected, abs=1e-4)


def test_alpha_is_straight(warp):
    pixels = np.uint8(np.where(CHECKS[..., None], [0, 0, 255, 255], [255, 0, 0, 0]))
    assert warp(pixels, HALVE)[0, 0].tolist() == [0, 0, 255, 128]


def test_inverse_and_border_value(warp):
    words = "--matrix 1,0,1,0,1,0,0,0,1 --inverse --border-value 1 2 3"
    assert warp(np.zeros((1, 2, 3), np.uint8), words)[0].tolist() == [[0, 0, 0], [1, 2, 3]]


def test_a_border_for_each_axis(warp):
    words = "--matrix 1 0 1 0 1 1 0 0 1 --border wrap,reflect_101"
    assert warp(np.uint8([[1, 2], [3, 4]]), words)[..., 0].tolist() == [[4, 3], [2, 1]]


@pytest.mark.parametrize("target", ["out.png", "out.npy"])
def test_labels_are_neither_blended_nor_converted(warp, target):
    words = "--matrix 1 0 0 0 1 0 0 0 3 --size 1x1 --labels --border replicate"
    assert warp(np.uint16([[7, 9001, 7]]), words, target=target).tolist() == [[[7]]]


def test_labels_are_not_written_as_jpeg(warp):
    assert warp(np.uint8(CHECKS), f"{HALVE} --labels", target="out.jpg") == 2


@pytest.mark.parametrize(
    ("pixel", "behind", "expected"),
    [
        (np.uint8([9, 8, 7]), np.uint8([1, 2, 3]), [[1, 2, 3], [9, 8, 7]]),
        (np.uint8([255, 0, 0, 0]), np.uint8([1, 2, 3]), [[1, 2, 3], [1, 2, 3]]),
        (np.uint8([9]), np.uint8([1, 2, 3, 4]), [[1, 2, 3, 4], [9, 9, 9, 255]]),
        (np.uint8([1, 2, 3]), np.uint16([9]), [[9, 9, 9], [257, 514, 771]]),
    ],
)
def test_onto_takes_a_picture_of_any_channels_and_depth(warp, tmp_path, pixel, behind, expected):
    write_pixels(tmp_path / "wall.png", np.tile(behind, (1, 2, 1)))
    words = f"--matrix 1 0 1 0 1 0 0 0 1 --onto {tmp_path / 'wall.png'}"
    assert warp(pixel[None, None], words)[0].tolist() == expected


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "--matrix --corners"),
        ("--matrix 1 0 0 0 1 0", "--matrix: expected 9 numbers, got 6"),
        ("--matrix 1 0 0 0 1 0 0 0 x", "--matrix: 'x' is not a number"),
        ("--matrix 1 0 0 1 0 0 0 0 1", "singular"),
        ("--matrix 1 0 0 0 1 0 0 0 1 --border mirror", "border: expected constant"),
        ("--corners 0 0 3 0 3 3 0 3 --onto a.png", "--onto: "),
        ("--corners 0 0 3 0 0 3 3 3", "--corners: they do not go round"),
        ("--corners 0 0 3 0 3 nan 0 3", "--corners: expected finite"),
        ("--corners 0 0 9e9 0 9e9 9e9 0 9e9", "limit"),
        ("--corners 0 0 3 0 3 3 0 3 --inverse", "--inverse: "),
        ("--corners 0 0 3 0 3 3 0 3 --size 0x4", "size"),
    ],
)
def test_bad_input_exits_2_with_one_line(warp, capsys, words, message):
    assert warp(np.uint8(CHECKS), words) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
