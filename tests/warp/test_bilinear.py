"""Warps that do not shrink, against plain bilinear interpolation."""

import cv2
import numpy as np
import pytest
import shapely

from raytrace import remap, warp_affine, warp_perspective
from raytrace.warp import tiles
from tests.warp import naive


@pytest.fixture(autouse=True)
def without_integrals(monkeypatch):
    monkeypatch.delattr(tiles, "_fill_tile")


def random_case(seed):
    """An image, a matrix from the output to it, the output's size, and its pixels' places."""
    rng = np.random.default_rng(seed)
    dtype = [np.uint8, np.float32, np.uint16, np.float64][seed % 4]
    shape = *rng.choice([1, 3, 4, 5, 30, 61, 90], 2), seed // 4 % 5 + 1
    image = rng.uniform(0, 65535 if dtype == np.uint16 else 255, shape).astype(dtype)
    size = rng.choice([5, 8, 13, 100, 531]), 23
    turn, scale = rng.choice([0, 0.01, rng.uniform(0, 7)]), rng.choice([1, 0.7, 0.13])
    backward = np.eye(3)
    backward[:2, :2] = scale * np.array(
        [[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]]
    )
    backward[:2, 2] = np.multiply(shape[1::-1], rng.random(2)) - backward[:2, :2] @ size / 2
    backward[2, :2] = rng.uniform(-1e-4, 1e-4, 2) * (scale < 1) * rng.integers(2)
    y, x = np.mgrid[: size[1], : size[0]]
    u, v, w = np.tensordot(backward, [x, y, np.ones_like(x)], 1)
    return image, backward, size, u / w, v / w


@pytest.mark.parametrize("seed", range(300))
def test_matrices_and_maps_match_plain_interpolation(seed):
    image, backward, size, u, v = random_case(seed)
    border = tuple(np.random.default_rng(seed).choice(["constant", *naive.BORDERS], 2))
    options = {"border": border, "border_value": 9}
    expected = naive.bilinear(image, u, v, border)
    sight = [
        naive.texels(image, *np.floor([u + du + 0.5, v + dv + 0.5]).astype(int), border)[1]
        for du in (-0.71, 0, 0.71)
        for dv in (-0.71, 0, 0.71)
    ]
    inside, outside = np.all(sight, axis=0), ~np.any(sight, axis=0)
    allowed = {"uint8": 0.5001, "uint16": 0.52, "float32": 1e-4, "float64": 1e-9}[image.dtype.name]
    by_matrix = warp_perspective(image, backward, size, inverse=True, **options)
    for actual in by_matrix, remap(image, u, v, **options):
        assert abs(actual - expected)[inside].max(initial=0) <= allowed
        assert (actual[outside] == 9).all()


@pytest.mark.parametrize("perspective", [0, 0.004])
@pytest.mark.parametrize("angle", [0, 17, 45, 100])
def test_the_outline_covers_what_it_should(angle, perspective):
    backward = np.vstack([cv2.getRotationMatrix2D((9, 9), angle, 0.6), [perspective, 0, 1]])
    image, backward[:2, 2] = np.ones((7, 9), np.float32), backward[:2, 2] - 5.2
    corners = np.array([[(0, 0), (9, 0), (9, 7), (0, 7)]]) - 0.5
    outline = shapely.Polygon(cv2.perspectiveTransform(corners, np.linalg.inv(backward))[0])
    y, x = np.mgrid[:20, :20] - 0.5
    expected = shapely.area(shapely.intersection(outline, shapely.box(x, y, x + 1, y + 1)))
    actual = warp_perspective(image, backward, (20, 20), inverse=True)
    assert 10 < ((actual > 0) & (actual < 1)).sum() < 100
    assert actual == pytest.approx(expected, abs=2e-6)


@pytest.mark.parametrize("angle", [10, 45, 120, 200, 275])
def test_the_outline_is_looked_up_at_the_centroid_of_what_it_covers(angle, monkeypatch):
    image = np.random.default_rng(0).random((7, 9, 2), np.float32)
    image[..., 1], matrix = 1, cv2.getRotationMatrix2D((4, 3), angle, 1.4)
    actual = warp_affine(image, matrix, (12, 12))
    monkeypatch.undo()
    integrated = warp_affine(image, matrix, (12, 12), straight_alpha=True)
    assert actual[..., 0] == pytest.approx(integrated.prod(axis=2), abs=1e-5)


@pytest.mark.parametrize("channels", [1, 3, 4])
def test_a_turn_at_the_same_scale_agrees_with_opencv(channels):
    image = np.random.default_rng(0).integers(0, 256, (300, 900, channels), np.uint8)
    matrix = cv2.getRotationMatrix2D((450, 150), 17, 1)
    y, x = np.mgrid[:300, :900]
    maps = np.tensordot(cv2.invertAffineTransform(matrix), [x, y, np.ones_like(x)], 1)
    expected = naive.bilinear(image, *maps, "reflect")
    turned = warp_affine(image, matrix, border="reflect", threads=1)
    assert abs(turned - expected).max() < 0.501
    assert abs(remap(image, *np.float32(maps), border="reflect") - expected).max() < 0.53
    np.testing.assert_array_equal(warp_affine(image, matrix, border="reflect", threads=3), turned)


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize("turns", [0, 1, 2])
def test_copies_keep_every_bit(channels, turns):
    values = np.float32([np.nan, np.inf, -0.0, 1e-30, 3e38, -3e38, *range(200)])
    image = np.random.default_rng(0).choice(values, (41, 41, channels))
    turned = warp_affine(image, cv2.getRotationMatrix2D((20, 20), 90 * turns, 1))
    assert turned.tobytes() == np.rot90(image, turns).tobytes()


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_value_that_is_not_finite_reaches_only_its_own_blends(value):
    image, expected = np.ones((20, 40), np.float32), np.ones((20, 40))
    image[9, 20] = expected[9, 20:22] = value
    moved = warp_affine(image, [[1, 0, 0.5], [0, 1, 0]], border="replicate")
    np.testing.assert_array_equal(moved, expected)


@pytest.mark.parametrize(
    "view", [lambda a: a[3:-2, 4:-5], lambda a: a[::-1], lambda a: a[..., ::-1], lambda a: a[::2]]
)
@pytest.mark.parametrize("size", [(8, 2), (60, 60)])
def test_views_are_read_where_they_lie_or_copied(view, size):
    image = view(np.random.default_rng(0).integers(0, 256, (40, 50, 3), np.uint8))
    y, x = np.mgrid[: size[1], : size[0]]
    actual = remap(image, 0.9 * x, 0.8 * y, border="replicate")
    assert abs(actual - naive.bilinear(image, 0.9 * x, 0.8 * y, "replicate")).max() < 0.501
