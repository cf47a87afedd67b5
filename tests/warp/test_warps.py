"""What the three warps give, in cases that can be worked out by hand or by brute force."""

import cv2
import numpy as np
import pytest

from raytrace import Texture, remap, warp_affine, warp_perspective
from tests.warp import naive

DTYPES = [np.uint8, np.uint16, np.float32, np.float64]
FILTERS = ["box", "courant", "gaussian"]
BORDERS = [*naive.BORDERS, ("wrap", "constant"), ("constant", "reflect_101")]
GROUND = np.array([[9, 16, -100], [0, 32, 90], [0, 1, -3.3]])  # output to image; a horizon at y=3.3


def noise(shape, dtype=np.float64):
    values = np.random.default_rng(0).random(shape)
    return (values * np.iinfo(dtype).max if np.dtype(dtype).kind in "iu" else values).astype(dtype)


def shrink(x, y):
    return np.array([[1 / x, 0, (1 / x - 1) / 2], [0, 1 / y, (1 / y - 1) / 2]])


def by_maps(image, matrix, size, **options):
    y, x = np.mgrid[: size[1], : size[0]]
    maps = np.tensordot(np.linalg.inv([*matrix, [0, 0, 1]])[:2], [x, y, np.ones_like(x)], 1)
    return remap(image, *maps, **options)


def by_homography(image, matrix, size, **options):
    return warp_perspective(image, -3 * np.array([*matrix, [0, 0, 1]]), size, **options)


@pytest.fixture(params=[warp_affine, by_homography, by_maps])
def warp(request):
    """Each of the three functions, with the arguments of `warp_affine`."""
    return request.param


@pytest.mark.parametrize("dtype", [*DTYPES, np.int16, np.int32, np.float16, bool, ">u2"])
@pytest.mark.parametrize("shape", [(1, 1), (1, 5), (7, 5, 1), (7, 5, 3), (131, 150, 6)])
def test_the_identity_returns_the_input_exactly(warp, dtype, shape):
    image = noise(shape, dtype)
    np.testing.assert_array_equal(warp(image, np.eye(2, 3), shape[1::-1]), image, strict=True)


@pytest.mark.parametrize(
    "options", [{"colorspace": "srgb"}, {"straight_alpha": True}, {"magnify": "nearest"}]
)
def test_the_identity_keeps_even_hidden_and_missing_values(warp, options):
    image = noise((5, 6, 4))
    image[1, 1, 3], image[2, 3], image[4, 5] = 0, np.nan, [np.inf, -np.inf, 1e300, 1e-300]
    np.testing.assert_array_equal(warp(image, np.eye(2, 3), (6, 5), **options), image)


def test_a_quarter_turn_is_exact(warp):
    image = noise((4, 6))
    np.testing.assert_array_equal(warp(image, [[0, 1, 0], [-1, 0, 5]], (4, 6)), np.rot90(image))


@pytest.mark.parametrize("straight_alpha", [False, True])  # with alpha, it is integrated
@pytest.mark.parametrize("angle", [0, 30])
def test_enlarging_agrees_with_opencv(warp, angle, straight_alpha):
    image = noise((40, 40, 4), np.float32)
    image[..., 3] = 1
    matrix = cv2.getRotationMatrix2D((20, 20), angle, 4.0)
    expected = cv2.warpAffine(image, matrix, (48, 48), flags=cv2.INTER_LINEAR)
    snapping = 1e-5 if angle == 0 else 1 / 32  # older OpenCVs keep five bits of a coordinate
    actual = warp(image, matrix, (48, 48), straight_alpha=straight_alpha)
    assert actual == pytest.approx(expected, abs=snapping)


def test_thin_lines_shrink_to_their_mean(warp):
    y, x = np.mgrid[:64, :64]
    lines = (x % 8 == 0) * 1.0
    assert warp(lines, shrink(8, 8), (8, 8)) == pytest.approx(0.125, abs=1e-7)
    rows = warp(lines / 2 + 0.5 * (y % 2), shrink(8, 1), (8, 64))
    assert rows == pytest.approx(0.0625 + 0.5 * (y[:, :8] % 2), abs=1e-7)


def test_a_single_texel_lands_in_one_pixel():
    image, expected = np.zeros((16, 16)), np.zeros((4, 4))
    image[7, 8], expected[1, 2] = 1, 0.0625
    y, x = 4 * np.mgrid[:4, :4] + 1.5
    assert remap(image, x, y) == pytest.approx(expected, abs=1e-8)


def test_a_shift_is_not_snapped(warp):
    ramp = np.tile(np.arange(200.0), (4, 1))
    shifted = warp(ramp, [[1, 0, -0.3], [0, 1, 0]], (199, 4))
    assert shifted == pytest.approx(ramp[:, :199] + 0.3, abs=1e-12)


def test_a_panorama_wraps_in_x_alone():
    image = np.zeros((4, 8))
    image[:2], image[:, 0] = 1, 0.5
    x, y = np.array([[3.0], [7.5]]), np.array([[-0.5], [3.0]])
    looked_up = [remap(image, x[[i]], y[[i]], border=("wrap", "replicate")) for i in (0, 1)]
    assert np.ravel(looked_up).tolist() == [1, 0.25]


@pytest.mark.parametrize("name", naive.BORDERS[1:])
def test_borders_are_those_of_opencv(warp, name):
    image, matrix = noise((5, 7), np.float32), np.array([[1.0, 0, 20], [0, 1, 15]])
    mode = getattr(cv2, f"BORDER_{name.upper()}")
    expected = cv2.warpAffine(image, matrix, (50, 40), borderMode=mode)
    np.testing.assert_array_equal(warp(image, matrix, (50, 40), border=name), expected)


@pytest.mark.parametrize("size", [None, (0, 0), [0, 0], np.zeros(2, int)])
def test_no_size_is_the_size_of_the_image(size):
    image = noise((5, 7))
    np.testing.assert_array_equal(warp_affine(image, np.eye(2, 3), size), image)
    np.testing.assert_array_equal(warp_perspective(Texture(image), np.eye(3), size), image)


def test_an_edge_blends_into_the_border(warp):
    moved = warp(np.ones((4, 4)), [[1, 0, 2.25], [0, 1, 2]], (8, 8), border_value=0.2)
    assert moved[3] == pytest.approx([0.2, 0.2, 0.8, 1, 1, 1, 0.4, 0.2], abs=1e-7)
    assert (moved[[0, 1, 6, 7]] == 0.2).all()


@pytest.mark.parametrize("border", BORDERS)
@pytest.mark.parametrize("filter", FILTERS)
def test_an_affine_warp_matches_brute_force(warp, filter, border):
    image, backward = noise((20, 24, 5)), np.array([[3, 1.7, -9], [-1.2, 4, -2], [0, 0, 1]])
    options = {"filter": filter, "border": border, "border_value": 0.3}
    expected = naive.warp(image, naive.projection(backward), (9, 8), **options)
    actual = warp(image, np.linalg.inv(backward)[:2], (9, 8), **options)
    assert actual == pytest.approx(expected, abs=5e-3 if filter == "gaussian" else 2e-3)


@pytest.mark.parametrize("border", BORDERS)
@pytest.mark.parametrize("filter", FILTERS)
def test_a_view_with_a_horizon_matches_brute_force(filter, border):
    image, options = noise((70, 60)), {"filter": filter, "border": border, "border_value": 2}
    backward = np.diag([4, 4, 1]) @ GROUND - [[0], [120], [0]] * GROUND[2]
    expected = naive.warp(image, naive.projection(backward), (12, 20), **options)
    actual = warp_perspective(image, backward, (12, 20), inverse=True, magnify="nearest", **options)
    assert np.sqrt(np.mean((actual - expected) ** 2)) < 2e-3


@pytest.mark.parametrize("border", BORDERS)
def test_an_image_on_one_side_of_w_0_is_in_front(border):
    image, matrix = 1 + noise((30, 60)), np.linalg.inv(GROUND - [[0], [33], [0]] * GROUND[2])
    view = warp_perspective(image, matrix, (12, 40), border=border)
    assert (view[:3] == 0).all()
    assert view[20:].max() > 1
    np.testing.assert_array_equal(warp_perspective(image, -matrix, (12, 40), border=border), view)


def test_an_image_across_w_0_shows_where_w_is_positive():
    image, matrix = np.ones((64, 60)), np.linalg.inv(GROUND)
    matrix = np.array([[1, 0, 0], [0, 1, 20], [0, 0, 1]]) @ matrix  # the horizon is at y = 23.3
    image[:32] = 2  # w < 0 on these rows
    front, back = (warp_perspective(image, sign * matrix, (24, 50)) for sign in (1, -1))
    assert (front[:23].max(), front[24:].max()) == (0, 1)
    assert (back[:23].max(), back[24:].max()) == (2, 0)


@pytest.mark.parametrize("border", ["wrap", "reflect"])
@pytest.mark.parametrize("scale", [1, 3, 5000])
def test_a_repeating_border_is_the_same_far_away(warp, border, scale):
    image, near = noise((8, 16)), shrink(scale, scale)
    far = near - [[0, 0, 2**31 / scale], [0, 0, -(2**31) / scale]]
    expected = warp(image, near, (9, 7), border=border)
    assert warp(image, far, (9, 7), border=border) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("border", BORDERS)
@pytest.mark.parametrize("filter", FILTERS)
def test_extreme_scales_keep_a_constant(warp, border, filter):
    for scale in 1e-12, 1e7, 1e13:
        options = {"filter": filter, "border": border, "border_value": 3}
        result = warp(np.full((5, 7), 3.0), shrink(scale, 2), (4, 4), **options)
        assert result == pytest.approx(3, abs=1e-5)


@pytest.mark.parametrize("filter", FILTERS)
@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
def test_a_value_that_is_not_finite_stays_local(warp, filter, value):
    clean, spoilt, spike = noise((40, 40, 2)), noise((40, 40, 2)), np.zeros((40, 40, 2))
    spoilt[18, 21, 0], spike[18, 21, 0] = value, 1
    expected, actual, reached = (
        warp(image, shrink(4, 4), (10, 10), filter=filter) for image in (clean, spoilt, spike)
    )
    assert 1 <= (reached > 1e-6).sum() <= 9
    expected[reached > 1e-6] = value
    np.testing.assert_allclose(actual, expected, atol=1e-6)


def test_nan_stays_local_in_a_pyramid():
    image = noise((1200, 1200))
    image[600, 600] = np.nan
    missing = np.isnan(warp_affine(Texture(image), shrink(60, 60), (20, 20)))
    assert missing[10, 10]
    assert missing.sum() == missing[9:12, 9:12].sum()


def test_a_border_of_nan_spoils_only_the_pixels_that_touch_it(warp):
    moved = warp(np.ones((8, 8)), [[0.5, 0, 1], [0, 0.5, -0.25]], (7, 4), border_value=np.nan)
    np.testing.assert_array_equal(moved, [[np.nan] * 2 + [1] * 3 + [np.nan] * 2] * 4)
