import numpy as np
import pytest
from scipy.ndimage import map_coordinates

from tests.texture.integrators import affine, grey, means

MODES = {"repeat": "grid-wrap", "clamp": "nearest", "mirror": "grid-mirror"}
POINTS = np.random.default_rng(0).uniform(-40, 40, (50, 2))


def interpolated(values, points, order, wrap):
    return map_coordinates(values, points.T[::-1] - 0.5, order=order, mode=MODES[wrap])


@pytest.mark.parametrize("wrap", MODES)
@pytest.mark.parametrize(
    ("method", "order"), [("nearest", 0), ("supersample", 0), ("bilinear", 1), ("trilinear", 1)]
)
def test_enlarging_matches_scipy(method, order, wrap):
    values = np.random.default_rng(1).random((5, 7))
    matrix = affine(np.eye(2) / 2, (0, 0), grey(values))
    actual = means(method, grey(values), matrix, POINTS, (wrap, wrap))[:, 0]
    assert actual == pytest.approx(interpolated(values, POINTS / 2, order, wrap), abs=1e-6)


def test_trilinear_blends_the_levels_about_the_longer_side():
    values, steps = np.random.default_rng(1).random((16, 16)), np.array([0.5, 2**1.25])
    fine, coarse = (
        interpolated(
            values.reshape(16 // n, n, -1, n).mean(axis=(1, 3)), POINTS * steps / n, 1, "repeat"
        )
        for n in (2, 4)
    )
    actual = means("trilinear", grey(values), affine(np.diag(steps), (0, 0), grey(values)), POINTS)
    assert actual[:, 0] == pytest.approx(0.75 * fine + 0.25 * coarse, abs=1e-6)


@pytest.mark.parametrize("method", ["nearest", "bilinear", "trilinear"])
def test_a_look_up_on_the_horizon_stays_in_range(method):
    matrix = [[4, 3, 20], [7, 1, 30], [0, 1, 0]]
    actual = means(method, grey([[0.25, 0.75]]), matrix, [(0, 0), (0, 1e-12)])[:, 0]
    assert ((actual >= 0.25) & (actual <= 0.75)).all()
