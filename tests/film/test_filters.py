import numpy as np
import pytest
from scipy.stats import norm

import raytrace as rt
from tests.scenes import front, panel


@pytest.mark.parametrize("sigma", [0.1, 0.3, 0.5, 0.8, 2, 4])
def test_an_edge_under_the_gaussian_is_its_cut_integral(sigma):
    row = rt.render(front(panel(4.3, 99, -99, 99)), filter="gaussian", sigma=sigma).rgb[4, :, 0]
    x = np.linspace(-3, 3, 6001)
    strips = norm.pdf(x) * (2 * norm.cdf(np.sqrt(9 - x**2)) - 1)
    expected = np.interp((np.arange(8) + 0.5 - 4.3) / sigma, x, strips.cumsum() / strips.sum())
    assert row == pytest.approx(expected, abs=4e-3)
    assert row.min() >= 0


def test_a_speck_under_the_courant_filter_weighs_its_hat():
    image = rt.render(front(panel(3.695, 3.705, 4.095, 4.105)), filter="courant").rgb[..., 0] * 1e4
    dy, dx = np.array([3.9, 3.7])[:, None, None] - 0.5 - np.mgrid[:8, :8]
    hat = np.maximum(1 - np.max(abs(np.array([dx, dy, dx - dy])), axis=0), 0)
    assert image == pytest.approx(hat, abs=1e-5)


@pytest.mark.parametrize("filter", ["box", "courant", "gaussian"])
def test_tiles_join_without_a_seam(filter):
    frame = rt.render(front(panel(-99, 99, -99, 99)), size=(171, 163), filter=filter)
    assert frame.rgb == pytest.approx(1, abs=1e-6)
