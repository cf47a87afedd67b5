import numpy as np
import pytest

from raytrace import Texture
from raytrace.errors import InputError
from tests import naive

SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1.0]])
WRAPS = ["repeat", "clamp", "mirror"]


def in_texels(uv, image):
    return (uv * (1, -1) + (0, 1)) * (image.shape[1], image.shape[0])


@pytest.mark.parametrize("seed", range(80))
def test_means_match_clipping_each_texel_in_float64(seed):
    rng = np.random.default_rng(seed)
    image = rng.random((*rng.integers(1, 40, 2), rng.integers(1, 8)))
    wrap = tuple(rng.choice(WRAPS, 2))
    linear = rng.normal(size=(2, 2)) * 10 ** rng.uniform(-3, 0.3, (2, 1))
    uv = naive.convex_polygon(rng, rng.integers(3, 30)) @ linear.T + rng.integers(-4, 6, 2) / 2
    expected = naive.polygon_moments(image, in_texels(uv, image), wrap)[0]
    assert Texture(image, wrap).average([uv])[0] == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize("dtype", ["uint8", "uint16", "int32", "float16", "float32", "float64"])
def test_a_five_by_three_texture_shrinks_to_seven(dtype):
    means = Texture(np.arange(15, dtype=dtype).reshape(3, 5)).average([SQUARE, SQUARE[::-1]])
    assert means == pytest.approx(np.full((2, 1), 7), abs=1e-13)


def test_the_origin_is_the_bottom_left():
    assert Texture([[1, 2], [3, 4]]).average([SQUARE / 2, SQUARE / 2 + 0.5]).tolist() == [[3], [2]]


@pytest.mark.parametrize("wrap", ["repeat", "mirror"])
@pytest.mark.parametrize("repeats", [10, 1e3, 1e6, 1e14])
def test_any_number_of_whole_repeats_gives_the_mean(wrap, repeats):
    image = np.random.default_rng(0).random((75, 131, 2))
    means = Texture(image, wrap).average([SQUARE * repeats - 3])
    assert means[0] == pytest.approx(image.mean(axis=(0, 1)), abs=1e-12)


def test_past_the_exact_span_the_error_is_as_small_as_is_stated():
    image = np.random.default_rng(0).random((3, 1000)).round()
    strip = SQUARE * (100.3, 1 / 3)
    expected = (100 * image[2].sum() + image[2, :300].sum()) / 100_300
    assert Texture(image).average([strip])[0, 0] == pytest.approx(expected, abs=1e-4)


def test_far_from_a_clamped_image_only_its_corners_show():
    texture = Texture([[1, 2], [4, 8]], "clamp")
    means = texture.average([(SQUARE - 0.5) * 1e12, SQUARE + 1e12, SQUARE - 1e12])
    assert means[:, 0] == pytest.approx([3.75, 2, 4])


@pytest.mark.parametrize("wrap", WRAPS)
@pytest.mark.parametrize(
    ("polygon", "expected"),
    [
        ([(0.2, 0.2)], 4),
        ([(0.7, 0.7)] * 5, 2),
        ([(0.25, 0.1), (1, 0.1)], (4 + 2 * 8) / 3),
        ([(0.1, 0.1), (0.9, 0.9), (0.3, 0.3), (0.7, 0.7)], 3),
        ((SQUARE - 0.25) * 2.0**-40 + 0.5, (3 * 1 + 9 * 2 + 4 + 3 * 8) / 16),
        ([(0, 0), (1, 1), (1, 1 - 1e-5)], 0.25 * 4 + 0.75 * 2),
    ],
)
def test_points_lines_specks_and_slivers(polygon, expected, wrap):
    mean = Texture([[1, 2], [4, 8]], wrap).average([polygon])
    assert mean[0, 0] == pytest.approx(expected, abs=1e-4)


def test_polygons_of_any_size_and_thinness_stay_in_the_range_of_the_values():
    rng = np.random.default_rng(0)
    for _ in range(40):
        image = rng.random(rng.integers(1, 9, 2))
        linear = rng.normal(size=(60, 2, 2)) * 10 ** rng.uniform(-16, 12, (60, 2, 1))
        shifts = rng.choice([0, 0.5, 1e3, -1e9], (60, 1, 2))
        polygons = naive.convex_polygon(rng, rng.integers(3, 12)) @ linear + shifts
        means = Texture(image, tuple(rng.choice(WRAPS, 2))).average(polygons)
        assert image.min() - 1e-6 <= means.min() <= means.max() <= image.max() + 1e-6


def test_no_polygons_give_no_means():
    texture = Texture(np.ones((2, 2, 3)))
    assert texture.average([]).shape == texture.average(np.empty((0, 3, 2))).shape == (0, 3)


def test_a_rounded_circle_of_many_corners_is_convex():
    angles = np.linspace(0, 2 * np.pi, 5000)
    circle = np.float32(0.5 + 0.4 * np.c_[np.cos(angles), np.sin(angles)])
    assert Texture([[0, 1]]).average([circle])[0, 0] == pytest.approx(0.5, abs=1e-5)


STAR = [(np.cos(0.8 * np.pi * n), np.sin(0.8 * np.pi * n)) for n in range(5)]


@pytest.mark.parametrize(
    ("polygons", "message"),
    [
        ([SQUARE, SQUARE[[0, 2, 1, 3]]], r"polygons\[1\] is not convex"),
        ([[(0, 0), (1, 0), (0.3, 0.3), (0.3, 0.3), (0, 1)]], "not convex"),
        ([STAR], "not convex"),
        ([np.vstack([SQUARE, SQUARE])], "not convex"),
        ([SQUARE * np.nan], r"polygons\[0\] holds NaN"),
        ([SQUARE * 1e200], "past the limit"),
        (SQUARE, r"expected shape \(n, k, 2\), got \(4, 2\)"),
        ([SQUARE, SQUARE[:3]], "same number of corners"),
        ("square", "expected real numbers"),
    ],
)
def test_bad_polygons_are_refused(polygons, message):
    with pytest.raises(InputError, match=message):
        Texture([[1]]).average(polygons)


def test_a_texture_with_nan_is_refused():
    with pytest.raises(InputError, match="NaN"):
        Texture([[1, np.nan]]).average([SQUARE])
