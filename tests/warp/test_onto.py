"""`onto`: a warp laid over a picture."""

import cv2
import numpy as np
import pytest

from raytrace import remap, warp_affine

RNG = np.random.default_rng(0)
IMAGE, WALL = RNG.random((90, 100, 3)), RNG.random((300, 310, 3))


def placed(scale):
    return cv2.getRotationMatrix2D((50, 45), 25, scale) + np.array([[0, 0, 90], [0, 0, 80]])


@pytest.mark.parametrize("dtype", [np.uint8, np.float32])
@pytest.mark.parametrize(("scale", "filter"), [(0.4, "box"), (1.7, "box"), (0.9, "courant")])
def test_the_picture_shows_by_the_share_that_is_not_covered(dtype, scale, filter):
    image, wall = (255 * IMAGE).astype(dtype), (255 * WALL).astype(dtype)
    before, arguments = wall.copy(), (placed(scale), (310, 300), filter)
    uncovered = warp_affine(0 * IMAGE, *arguments, border_value=1)
    actual = warp_affine(image, *arguments, onto=wall)
    expected = warp_affine(image.astype(float), *arguments) + uncovered * wall
    assert abs(actual - expected).max() < (0.51 if dtype == np.uint8 else 1e-3)
    np.testing.assert_array_equal(actual[uncovered == 1], wall[uncovered == 1])
    np.testing.assert_array_equal(wall, before)
    assert wall.flags.writeable


@pytest.mark.parametrize(
    ("behind", "expected"),
    [([0, 0, 1], [0.5, 0, 0.5]), ([0, 0, 1, 0.5], [2 / 3, 0, 1 / 3, 0.75])],
)
def test_the_picture_shows_through_straight_alpha(behind, expected):
    image, wall = np.array([[[1, 0, 0, 0.5], [1, 1, 1, 0]]]), np.tile(np.float64(behind), (1, 3, 1))
    actual = warp_affine(image, np.eye(2, 3), onto=wall, straight_alpha=True)
    assert actual[0] == pytest.approx(np.array([expected, behind, behind]), abs=1e-6)


def test_the_outline_is_blended_in_linear_light():
    white, black = np.full((1, 1), 255, np.uint8), np.zeros((1, 3), np.uint8)
    actual = warp_affine(white, [[1, 0, 0.5], [0, 1, 0]], onto=black, colorspace="srgb")
    assert actual.tolist() == [[188, 188, 0]]


def test_the_picture_shows_where_a_map_has_no_place():
    y, x = np.mgrid[:20, :30].astype(float)
    x[5:9, 3:25] = np.nan
    actual = remap(IMAGE, x, y, border="wrap", onto=WALL[:20, :30])
    expected = np.where(np.isnan(x)[..., None], WALL[:20, :30], IMAGE[:20, :30])
    np.testing.assert_array_equal(actual, expected)


def test_labels_are_pasted_with_a_hard_outline():
    pasted = warp_affine([[5, 5]], [[1, 0, 0.7], [0, 1, 0]], onto=[[1, 2, 3, 4]], labels=True)
    assert pasted.tolist() == [[1, 5, 5, 4]]
