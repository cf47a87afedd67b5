"""Dtypes, layouts, alpha and sRGB."""

import numpy as np
import pytest

from raytrace import warp_affine

HALF = [[0.5, 0, -0.25], [0, 0.5, -0.25]]
WHITES = {np.uint8: 255, np.uint16: 65535, np.float32: 1, np.float64: 1}


def halved(row, dtype, **options):
    """The one pixel that two texels shrink to."""
    return warp_affine(np.array([row, row], dtype), HALF, (1, 1), **options)[0, 0]


@pytest.mark.parametrize("colorspace", ["linear", "srgb"])
@pytest.mark.parametrize(("dtype", "white"), WHITES.items())
def test_a_transparent_texel_adds_no_colour(dtype, white, colorspace):
    options = {"straight_alpha": True, "colorspace": colorspace}
    step = 0.5 if white > 1 else 1e-6
    blue = halved([[0, 0, white, white], [0, 0, 0, 0]], dtype, **options)
    assert blue == pytest.approx([0, 0, white, white / 2], abs=step)
    grey = halved([[0, white], [white, 0]], dtype, **options)
    assert grey == pytest.approx([0, white / 2], abs=step)


def test_without_straight_alpha_the_channels_are_independent():
    assert halved([[0, 0, 1, 1], [1, 0, 0, 0]], float) == pytest.approx([0.5, 0, 0.5, 0.5])


def test_a_transparent_border_leaves_no_dark_fringe():
    image = np.full((4, 4, 4), [10, 200, 90, 255], np.uint8)
    moved = warp_affine(image, [[1, 0, 1.75], [0, 1, 0]], (4, 4), straight_alpha=True)
    assert moved[0, :3].tolist() == [[0, 0, 0, 0], [10, 200, 90, 64], [10, 200, 90, 255]]


@pytest.mark.parametrize(("dtype", "white"), WHITES.items())
def test_srgb_is_averaged_in_linear_light(dtype, white):
    grey = white * (1.055 * 0.5 ** (1 / 2.4) - 0.055)
    step = 0.51 if white > 1 else 1e-6
    assert halved([0, white], dtype, colorspace="srgb") == pytest.approx(grey, abs=step)
    with_alpha = halved([[0] * 4, [white] * 4], dtype, colorspace="srgb")
    assert with_alpha == pytest.approx([grey, grey, grey, white / 2], abs=step)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.int16, np.int64, np.float32])
@pytest.mark.parametrize("channels", [1, 2, 3, 4, 5, 9])
def test_halving_gives_the_rounded_mean_of_four(dtype, channels):
    least = 0 if np.dtype(dtype).kind == "u" else -99
    image = np.random.default_rng(0).integers(least, 256, (12, 10, channels)).astype(dtype)
    result = warp_affine(image, HALF, (5, 6))
    assert result.dtype == dtype
    assert result == pytest.approx(image.reshape(6, 2, 5, 2, -1).mean(axis=(1, 3)), abs=0.5)


@pytest.mark.parametrize(
    "view", [lambda a: a[::-1, ::2, ::-1], np.asfortranarray, lambda a: a[..., 1].T]
)
def test_the_layout_in_memory_does_not_matter(view):
    image = view(np.random.default_rng(0).integers(0, 256, (20, 30, 3), np.uint8))
    image.flags.writeable = False
    for matrix in HALF, [[1.3, 0.2, 0], [0, 1.4, 0]]:
        expected = warp_affine(image.copy(), matrix, (9, 9))
        np.testing.assert_array_equal(warp_affine(image, matrix, (9, 9)), expected)


@pytest.mark.parametrize(
    ("value", "expected"),
    [(7, [7, 7, 7]), ((1, 2, 3, 4), [1, 2, 3]), ((9,), [9, 0, 0]), ((-5, 300, 1.6), [0, 255, 2])],
)
def test_border_values(value, expected):
    image, away = np.zeros((2, 2, 3), np.uint8), [[1, 0, 9], [0, 1, 0]]
    assert warp_affine(image, away, (1, 1), border_value=value)[0, 0].tolist() == expected
