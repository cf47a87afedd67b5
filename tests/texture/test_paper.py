"""The published methods, against the formulas written out in numpy."""

import numpy as np
import pytest
import shapely

from tests import naive
from tests.texture.integrators import affine, grey, means

HEXAGON = np.array([(1, 0), (1, 1), (0, 1), (-1, 0), (-1, -1), (0, -1)])
SQUARE = np.array([(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)])
I, J = (grid.ravel() for grid in np.mgrid[-90:130, -90:130])  # noqa: E741


def random_case(seed):
    rng = np.random.default_rng(seed)
    texels = rng.random((*rng.integers(1, 40, 2), 4))
    wrap = rng.choice(["repeat", "clamp", "mirror"], 2)
    linear, shift = rng.uniform(-1, 1, (2, 2)) * rng.uniform(3, 35), rng.uniform(-10, 50, 2)
    colours = texels[
        naive.wrapped(J, len(texels), wrap[1]), naive.wrapped(I, texels.shape[1], wrap[0])
    ]
    return texels, wrap, linear, shift, colours[:, :3]


def whole_texels(corners):
    triangle = shapely.Polygon(corners)
    inside = [shapely.contains_xy(triangle, I + i, J + j) for i, j in np.ndindex(2, 2)]
    return np.all(inside, axis=0), triangle.area


@pytest.mark.parametrize("seed", range(12))
def test_box_sums_whole_texels_over_the_full_area(seed):
    texels, wrap, linear, shift, colours = random_case(seed)
    p = SQUARE @ linear.T + shift
    (first, s1), (second, s2) = whole_texels(p[[0, 1, 3]]), whole_texels(p[[1, 2, 3]])
    actual = means("paper", texels, affine(linear, shift, texels), [(0, 0)], wrap)
    assert actual[0, :3] == pytest.approx(colours[first | second].sum(axis=0) / (s1 + s2), abs=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_courant_weighs_whole_texels_by_the_hat(seed):
    texels, wrap, linear, shift, colours = random_case(seed)
    p = HEXAGON @ linear.T + shift
    inside, areas = zip(*(whole_texels([shift, p[k - 1], p[k]]) for k in range(6)), strict=True)
    dx, dy = np.linalg.solve(linear, [I + 0.5 - shift[0], J + 0.5 - shift[1]])
    hat = (1 - np.abs([dx, dy, dx - dy]).max(axis=0)) * np.any(inside, axis=0)
    actual = means("paper", texels, affine(linear, shift, texels), [(0, 0)], wrap, filter="courant")
    assert actual[0, :3] == pytest.approx(3 * hat @ colours / sum(areas), abs=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_gaussian_uses_the_polynomial_and_rim_texels(seed):
    texels, wrap, linear, shift, colours = random_case(seed)
    long = np.linalg.norm(linear[:, 0])
    axes = np.array([linear[:, 0], [-linear[1, 0], linear[0, 0]]]) / long
    short = 1 / np.linalg.norm(np.linalg.solve(linear, axes[1]))
    sigmas = np.array([[long], [short]]) / 6
    along = axes @ [I + 0.5 - shift[0], J + 0.5 - shift[1]] / sigmas
    q = np.sum(along**2, axis=0)
    d = np.abs(q - 9) / np.linalg.norm(2 * along / sigmas, axis=0)
    beyond = np.where(d < 0.456, 0.5 - d * (2.151 - 2.358 * d), 0)
    weights = np.maximum(1 - q / 8 / 2, 0) ** 8 * np.where(q < 9, 1 - beyond, beyond)
    expected = weights @ colours / (weights.sum() or 1)
    actual = means(
        "paper", texels, affine(linear, shift, texels), [(0, 0)], wrap, filter="gaussian"
    )
    assert actual[0, :3] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("filter", ["box", "courant", "gaussian"])
def test_an_enlarged_texture_goes_black_and_stays_opaque(filter):
    white = grey(np.ones((8, 8)))
    actual = means("paper", white, affine(np.eye(2) / 9, (0, 0), white), [(1, 2)], filter=filter)
    assert actual[0].tolist() == [0, 0, 0, 1]


@pytest.mark.parametrize("filter", ["box", "courant", "gaussian"])
@pytest.mark.parametrize("wrap", ["repeat", "clamp"])
def test_a_footprint_with_no_end_takes_the_mean(filter, wrap):
    matrix, centres = [[4, 3, 20], [7, 1, 30], [0, 1, 0]], [(0, -0.4), (0, 0), (0, 1e-9)]
    actual = means("paper", grey([[0, 1], [1, 0]]), matrix, centres, (wrap,) * 2, filter=filter)
    assert actual[:, 0] == pytest.approx(0.5)
