import numpy as np
import pytest

from raytrace.texture.patterns import PATTERNS, checker, grid, zoneplate


@pytest.mark.parametrize("name", PATTERNS)
def test_patterns_are_repeatable_and_span_black_to_white(name):
    values = PATTERNS[name]()
    assert values.dtype == np.float32
    assert (values.min(), values.max()) == pytest.approx((0, 1), abs=1e-3)
    np.testing.assert_array_equal(values, PATTERNS[name]())


def test_the_checker_and_the_grid():
    assert checker().tolist() == [[1, 0], [0, 1]]
    assert grid().mean() == (15 / 16) ** 2


def test_the_zoneplate_ends_at_a_cycle_in_four_texels():
    edge = zoneplate()[512, :16]
    assert np.abs(np.fft.rfft(edge - edge.mean())).argmax() == 16 / 4
