import numpy as np
import pytest
from scipy.stats import qmc

from tests import naive
from tests.texture.integrators import affine, grey, means

WRAPS = ["repeat", "clamp", "mirror"]


def gaussian_mean(texels, linear, shift, wrap, sigma):
    """The Gaussian, cut at 3σ, by quasi-random points on the screen."""
    share, turn = qmc.Sobol(2, seed=0).random_base2(17).T
    radius = sigma * np.sqrt(-2 * np.log1p(share * np.expm1(-4.5)))
    points = radius * [np.cos(2 * np.pi * turn), np.sin(2 * np.pi * turn)]
    u, v = np.floor(linear @ points + shift[:, None]).astype(int)
    height, width, _ = texels.shape
    return texels[naive.wrapped(v, height, wrap[1]), naive.wrapped(u, width, wrap[0])].mean(axis=0)


def test_random_footprints_match_the_gaussian():
    rng, errors = np.random.default_rng(0), []
    for _ in range(120):
        texels, wrap = rng.random((*rng.integers(1, 70, 2), 4)), rng.choice(WRAPS, 2)
        linear = rng.normal(size=(2, 2)) * 10 ** rng.uniform(-1.5, 2.5, 2)
        shift, sigma = rng.uniform(-20, 70, 2), rng.choice([0.3, 0.5, 2])
        matrix = affine(linear, shift, texels)
        actual = means("ellipse", texels, matrix, [(0, 0)], wrap, sigma=sigma)[0]
        errors.append(actual - gaussian_mean(texels, linear, shift, wrap, sigma))
    assert np.sqrt(np.mean(np.square(errors))) < 0.003
    assert np.abs(errors).max() < 0.02


@pytest.mark.parametrize("interpolates", [False, True])
@pytest.mark.parametrize("angle", [0, 0.3])
def test_enlarged_fifty_times_a_constant_stays_and_a_ramp_never_falls(angle, interpolates):
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    flat, ramp = grey(np.full((8, 8), 0.7)), grey(np.tile(np.arange(8) / 7, (8, 1)))
    matrix, centres = affine(turn / 50, (0, 0), flat), [(x / 3, 99.5) for x in range(-30, 1500)]
    constant, rising = (
        means("ellipse", texels, matrix, centres, ("clamp",) * 2, interpolates=interpolates)[:, 0]
        for texels in (flat, ramp)
    )
    assert constant == pytest.approx(0.7, abs=1e-6)
    assert np.diff(rising).min() >= 0
    assert rising[[0, -1]] == pytest.approx([0, 1])


@pytest.mark.parametrize("anisotropy", [10, 1e3, 1e4, 1e7])
@pytest.mark.parametrize("axis", [0, 1])
def test_stripes_along_a_very_long_ellipse_stay_sharp(anisotropy, axis):
    texels = grey(np.indices((256, 256))[1 - axis] % 2)
    linear = np.diag(np.roll([0.25, 0.25 * anisotropy], axis))
    centres = [np.roll([2, 0], axis), np.roll([6, 0], axis)]
    actual = means("ellipse", texels, affine(linear, (0, 0), texels), centres)[:, 0]
    assert actual == pytest.approx([0, 1], abs=1e-3)


@pytest.mark.parametrize("wrap", ["repeat", "mirror"])
def test_a_pixel_on_or_beyond_the_horizon_gives_the_mean(wrap):
    texels = grey(np.random.default_rng(0).random((50, 60)))
    matrix = [[40, 3, 200], [7, 1, 300], [0, 1, 0]]
    actual = means("ellipse", texels, matrix, [(0, y) for y in (-1.4, 0, 1e-12, 0.5)], (wrap,) * 2)
    assert actual[:, 0] == pytest.approx(texels[..., 0].mean(), abs=0.003)


@pytest.mark.parametrize("size", [96, 100, 255])
@pytest.mark.parametrize("tiles_in_a_pixel", [0.001, 0.3, 1, 40])
def test_an_atlas_tile_takes_nothing_from_its_neighbours(size, tiles_in_a_pixel):
    first, last = size // 3, 2 * size // 3
    values = np.ones((size, size))
    values[first:last, first:last] = 0
    low, high = first / size, last / size
    step = (high - low) * tiles_in_a_pixel
    matrix, centres = [[step, 0, low], [0, step, low], [0, 0, 1]], [(-1.4, -1), (0, 0), (1, 0.5)]
    bounds = low, low, high, high
    actual = means("ellipse", grey(values), matrix, centres, bounds=bounds, tolerance=0.1)
    assert actual[:, 0] == pytest.approx(0, abs=1e-6)
