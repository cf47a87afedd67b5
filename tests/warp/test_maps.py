"""Footprints from maps."""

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


def test_a_single_row_is_averaged_along_itself():
    expected = IMAGE[5, :48].reshape(1, 12, 4).mean(axis=2)
    assert remap(IMAGE, X[:1], np.full((1, 12), 5)) == pytest.approx(expected, abs=1e-6)
