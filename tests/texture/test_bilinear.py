import numpy as np
import pytest

from raytrace import Texture
from raytrace.texture.methods import prepare_method
from raytrace.texture.pyramid import Pyramid
from tests import naive
from tests.texture.integrators import PIXEL, REPEATS, affine, errors, integrate, turned

WRAPS = ["repeat", "clamp", "mirror"]


def moments(method, texels, polygons, matrices, wrap=REPEATS, filter="courant", tolerance=0):
    pyramid = Pyramid(np.float32(texels), wrap, bilinear=True)
    prepared = prepare_method(method, filter, 0.5, tolerance, [pyramid])
    return integrate(prepared.integrate, polygons, matrices)


@pytest.mark.parametrize("method", ["auto", "quadtree", "reference"])
@pytest.mark.parametrize("seed", range(8))
def test_footprints_of_every_size_match_integrating_each_cell(method, seed):
    rng = np.random.default_rng(seed)
    texels, wrap = rng.random((*rng.integers(1, 30, 2), 4)), rng.choice(WRAPS, 2)
    polygons = [0.5 * naive.convex_polygon(rng, n) for n in rng.choice([3, 4, 4, 6], 21)]
    sizes = 10 ** (rng.uniform(-2, 1, (21, 1)) + rng.uniform(-0.4, 0.4, (21, 2)))
    maps = [(turned(rng, size), rng.integers(-4, 40, 2) / 2) for size in sizes]
    matrices = [affine(*parts, texels) for parts in maps]
    sloped = moments(method, texels, polygons, matrices, wrap)
    boxed = moments(method, texels, polygons, matrices, wrap, "box")
    for index, (linear, shift) in enumerate(maps):
        expected = naive.bilinear_moments(texels, polygons[index] @ linear.T + shift, wrap)
        expected[1:] = np.linalg.solve(linear, expected[1:])
        assert sloped[index] == pytest.approx(expected, abs=3e-5)
        assert boxed[index, 0] == pytest.approx(expected[0], abs=1e-5)


@pytest.mark.parametrize("filter", ["box", "courant"])
@pytest.mark.parametrize("rows_below_horizon", [3, 40, 200])
@pytest.mark.parametrize("size", [0.3, 5])
def test_perspective_weighs_the_screen_evenly(filter, rows_below_horizon, size):
    texels = np.random.default_rng(1).random((6, 5, 4))
    matrix = np.array([[0.2, 0.1, 0], [-0.05, 0.2, 0], [0, 1, rows_below_horizon]])
    matrix[:2] *= size * rows_below_horizon
    matrix[:2] += np.outer([0.27, 0.4], matrix[2])
    x, y = ((np.mgrid[:300, :300] + 0.5) / 300).reshape(2, -1)
    u, v, w = matrix @ [x, y, np.ones_like(x)]
    expected = naive.bilinear(texels, 5 * u / w, 6 * v / w).mean(axis=0)
    found = moments("auto", texels, [PIXEL], matrix, filter=filter, tolerance=5e-4)[0, 0]
    assert found == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("size", [0.02, 0.1, 0.3, 1, 4, 12, 20, 60])
@pytest.mark.parametrize("pattern", ["noise", "stripes", "squares"])
def test_auto_keeps_to_the_tolerance_at_every_scale(size, pattern):
    rng = np.random.default_rng(0)
    shape = {"noise": (128, 128), "stripes": (1, 128), "squares": (16, 16)}[pattern]
    texels = np.float32(rng.random((*shape, 4)))
    texels = texels.repeat(128 // shape[0], 0).repeat(128 // shape[1], 1)
    shifts = rng.uniform(0, 128, (300, 2))
    matrices = [affine(turned(rng, [size, 2 * size]), shift, texels) for shift in shifts]
    real, expected = errors(Pyramid(texels, REPEATS, bilinear=True), matrices, 0.001)
    assert real < min(0.001, 2 * expected + 1e-4)


@pytest.mark.parametrize("method", ["auto", "quadtree"])
@pytest.mark.parametrize("linear", [[[0, 0], [0, 0]], [[3, 0], [0, 0]], [[2, 0], [4, 0]]])
def test_a_footprint_with_no_area_takes_the_mean_along_its_line(method, linear):
    texels, shift = np.random.default_rng(0).random((7, 9, 4)), np.array([2.0, 3.3])
    line = np.outer((np.arange(999) + 0.5) / 999, np.array(linear)[:, 0]) + shift
    found = moments(method, texels, [PIXEL], affine(linear, shift, texels))[0, 0]
    assert found == pytest.approx(naive.bilinear(texels, *line.T).mean(axis=0), abs=1e-3)


@pytest.mark.parametrize("seed", range(20))
def test_average_is_exact(seed):
    rng = np.random.default_rng(seed)
    texels, wrap = rng.random((*rng.integers(1, 12, 2), 5)), tuple(rng.choice(WRAPS, 2))
    linear = turned(rng, 10 ** rng.uniform(-2, 1.1, 2))
    corners = naive.convex_polygon(rng, rng.integers(3, 12)) @ linear + rng.integers(-9, 30, 2) / 2
    uv = corners / texels.shape[1::-1] * (1, -1) + (0, 1)
    found = Texture(texels, wrap, interpolation="bilinear").average([uv])[0]
    assert found == pytest.approx(naive.bilinear_moments(texels, corners, wrap)[0], abs=1e-9)


def test_average_of_points_lines_and_endless_polygons():
    texture = Texture([[0.0, 8], [2, 4]], "clamp", interpolation="bilinear")
    points = [[(0.25, 0.75)] * 4, [(0.5, 0.5)] * 4, [(0.625, 0.25)] * 4, [(7, 9)] * 4]
    assert texture.average(points)[:, 0] == pytest.approx([0, 3.5, 3.5, 8], abs=1e-5)
    assert texture.average([[(0.25, 0.25), (0.5, 0.25)]])[0] == pytest.approx(2.5, abs=1e-5)
    strip = [(-1e9, 0.25), (1e9, 0.25), (1e9, 0.5), (-1e9, 0.5)]
    assert texture.average([strip])[0] == pytest.approx(3.25, abs=1e-5)


@pytest.mark.parametrize("size", [0, 0.05, 1, 6])
def test_sample_integrates_the_interpolated_texture(size):
    texels = np.random.default_rng(0).random((8, 8, 3))
    linear, centre = size * np.array([[1, 0.3], [-0.2, 0.8]]), np.array([3.4, 2.1])
    x, y = (np.mgrid[:200, :200].reshape(2, -1) + 0.5) / 200 - 0.5
    expected = naive.bilinear(texels, *(linear @ [x, y] + centre[:, None])).mean(axis=0)
    to_uv = np.array([1, -1]) / 8
    texture = Texture(texels, interpolation="bilinear")
    found = texture.sample(centre * to_uv + (0, 1), *(linear.T * to_uv), tolerance=1e-4)
    assert found == pytest.approx(expected, abs=3e-4)
