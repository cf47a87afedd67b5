"""Footprints from maps."""

import cv2
import numpy as np
import pytest

from raytrace import remap
from tests.warp import naive

IMAGE = np.random.default_rng(0).random((96, 96))
Y, X = 4 * np.mgrid[:12, :12] + 1.5


@pytest.mark.parametrize("filter", ["box", "courant", "gaussian"])
def test_a_curved_map_matches_brute_force(filter):
    def polar(x, y):
        radius, angle = 30 + 2.5 * y, 0.06 * x
        return radius * np.cos(angle), radius * np.sin(angle), np.ones_like(x, bool)

    y, x = np.mgrid[:10, :24]
    error = remap(IMAGE, *polar(x, y)[:2], filter) - naive.warp(IMAGE, polar, (24, 10), filter)
    assert np.sqrt(np.mean(error**2)) < 3e-3  # a footprint is straight, and the truth is curved


@pytest.mark.parametrize("filter", ["box", "gaussian"])
@pytest.mark.parametrize("jump", [-40, -3, 2, 40])
@pytest.mark.parametrize("column", [3, 6, 9])
def test_nothing_is_smeared_across_a_jump(filter, jump, column):
    def both_ways(x):
        return remap(IMAGE, x, Y, filter, "wrap"), remap(IMAGE, x.T, Y.T, filter, "wrap").T

    beyond = np.arange(12) >= column
    expected = np.where(beyond, both_ways(X + jump)[0], both_ways(X)[0])
    for actual in both_ways(X + jump * beyond):
        assert actual == pytest.approx(expected, abs=1e-6)


def test_a_strip_between_two_jumps_takes_nothing_from_afar():
    image, x = np.zeros((96, 96)), X.copy()
    image[:, 78:84], x[:, 5] = 1, 80.5
    assert remap(image, x, Y) == pytest.approx(1.0 * (x > 80))


@pytest.mark.parametrize("border", ["constant", "replicate", "wrap", "reflect"])
@pytest.mark.parametrize("missing", [np.nan, np.inf, -1e30])
def test_a_missing_place_gives_the_border_value_and_spares_its_neighbours(border, missing):
    x, y, expected = X.copy(), Y.copy(), remap(IMAGE, X, Y)
    x[4, 4], y[8:10, 2:9] = missing, missing
    expected[4, 4] = expected[8:10, 2:9] = 7
    assert remap(IMAGE, x, y, border=border, border_value=7) == pytest.approx(expected, abs=1e-6)


def test_maps_that_are_all_missing():
    assert (remap(IMAGE, X * np.nan, Y, border="wrap", border_value=7) == 7).all()


def test_one_array_may_hold_both_maps():
    both = np.dstack([X, Y]).astype(np.float32)
    np.testing.assert_array_equal(remap(IMAGE, both, None), remap(IMAGE, X, Y))


def test_maps_may_have_a_last_axis_of_one():
    for x, y in (X[..., None], Y[..., None]), (X, Y[..., None]):
        np.testing.assert_array_equal(remap(IMAGE, x, y), remap(IMAGE, X, Y))


@pytest.mark.parametrize(("angle", "scale"), [(20, 1), (20, 3), (0, 1 / 3)])
def test_fixed_point_maps_are_read_as_opencv_reads_them(angle, scale):
    image = cv2.GaussianBlur(IMAGE, (0, 0), 2).astype(np.float32)
    y, x = np.mgrid[:30, :30]
    backward = cv2.getRotationMatrix2D((3, 5), angle, 1 / scale)
    maps = np.tensordot(backward, [x, y, np.ones_like(x)], 1).astype(np.float32)
    whole, fractions = cv2.convertMaps(*maps, cv2.CV_16SC2)
    assert whole.min() < 0 or scale > 1
    actual = remap(image, whole, fractions, border="wrap")
    expected = remap(image, *cv2.convertMaps(whole, fractions, cv2.CV_32FC1), border="wrap")
    if scale >= 1:
        expected = cv2.remap(image, whole, fractions, cv2.INTER_LINEAR, None, cv2.BORDER_WRAP)
    assert actual == pytest.approx(expected, abs=1e-6)
    np.testing.assert_array_equal(remap(image, fractions, whole, border="wrap"), actual)


@pytest.mark.parametrize("width", [1, 2, 3, 4])
@pytest.mark.parametrize("shift", [-5, -4, -3, -2, -1, 1, 2, 3, 4, 5])
def test_strips_that_merely_move_are_looked_up(width, shift):
    y, x = np.mgrid[:20, :20]
    strips = [(x >= left) & (x < left + width) for left in (0, 1, 2, 7, 19 - width, 20 - width)]
    for moved in *strips, x // width % 2, x // (width + 1), (x // width + y // width) % 2:
        for u, v in (x + shift * moved, y), (x, y + shift * moved):
            expected = IMAGE[v % 96, u % 96]
            np.testing.assert_array_equal(remap(IMAGE, u, v, border="wrap"), expected)
            np.testing.assert_array_equal(remap(IMAGE, u.T, v.T, border="wrap"), expected.T)


@pytest.mark.parametrize("width", [1, 2, 3, 4])
@pytest.mark.parametrize("shift", [-5, -1, 1, 2, 5])
def test_a_moved_strip_of_a_shrinking_map_is_still_averaged(width, shift):
    moved = (np.arange(12) >= 4) & (np.arange(12) < 4 + width)
    expected = np.where(moved, remap(IMAGE, X + shift, Y), remap(IMAGE, X, Y))
    assert remap(IMAGE, X + shift * moved, Y) == pytest.approx(expected, abs=1e-6)


def test_a_tight_curve_is_averaged_to_its_ends():
    angle, stripes = 0.5 * np.arange(8.0)[None], np.indices((96, 96)).sum(axis=0) % 2.0
    ring = remap(stripes, 48 + 40 * np.cos(angle), 48 + 40 * np.sin(angle), magnify="nearest")
    assert ring == pytest.approx(0.5, abs=0.2)


def test_a_single_row_is_averaged_along_itself():
    expected = IMAGE[5, :48].reshape(1, 12, 4).mean(axis=2)
    assert remap(IMAGE, X[:1], np.full((1, 12), 5)) == pytest.approx(expected, abs=1e-6)
