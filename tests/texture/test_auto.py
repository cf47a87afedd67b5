import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from raytrace.texture.fragments import UNBOUNDED
from raytrace.texture.methods import prepare_method
from raytrace.texture.pyramid import Pyramid
from tests import naive
from tests.texture import integrators
from tests.texture.integrators import PIXEL, REPEATS, affine, turned

WRAPS = ["repeat", "clamp", "mirror"]


def integrate_all(
    texels, polygons, matrices, wrap=REPEATS, tolerance=0.0, sloped=True, bounds=UNBOUNDED
):
    pyramid = Pyramid(np.float32(texels), wrap)
    method = prepare_method("auto", "courant" if sloped else "box", 0.5, tolerance, [pyramid])
    return integrators.integrate(method.integrate, polygons, matrices, bounds)


def integrate(texels, corners, *arguments, **options):
    """The (3, 4) moments of one fragment."""
    return integrate_all(texels, [corners], *arguments, **options)[0]


@pytest.mark.parametrize("seed", range(150))
def test_affine_footprints_match_clipping_each_texel(seed):
    rng = np.random.default_rng(seed)
    height, width = rng.integers(1, 24, 2)
    texels = rng.random((height, width, 4))
    wrap = rng.choice(WRAPS, 2)
    corners = 0.5 * naive.convex_polygon(rng, rng.integers(3, 9))
    linear = rng.normal(size=(2, 2)) * 10 ** rng.uniform(-2, 1.6, (2, 1))
    shift = rng.integers(-9, 20, 2) + rng.choice([0, 0.3], 2)
    matrix = affine(linear, shift, texels)

    expected = naive.polygon_moments(texels, corners @ linear.T + shift, wrap)
    expected[1:] = np.linalg.solve(linear, expected[1:])
    rounding = 1e-5 + 1e-6 * np.linalg.cond(linear)  # the slope across a thin footprint cancels
    assert integrate(texels, corners, matrix, wrap) == pytest.approx(expected, abs=rounding)
    assert integrate(texels, corners, matrix, wrap, sloped=False)[0] == pytest.approx(
        expected[0], abs=1e-5
    )


@pytest.mark.parametrize("wrap", WRAPS)
@pytest.mark.parametrize("rows_below_horizon", [0, 0.5, 3, 40])
def test_perspective_weighs_the_screen_evenly(wrap, rows_below_horizon):
    texels = np.random.default_rng(1).random((6, 5, 4))
    matrix = np.array([[0.4, 0.3, 0.2], [-0.1, 0.1, 0.9], [0, 1, rows_below_horizon]])
    matrix[:2] *= 1 + rows_below_horizon**2 / 2
    jitter = np.random.default_rng(2).random((2, 1000, 1000))
    x, y = ((np.mgrid[:1000, :1000] + jitter) / 1000).reshape(2, -1)
    u, v, w = matrix @ [x, y, np.ones_like(x)]
    row, column = np.floor(6 * v / w).astype(int), np.floor(5 * u / w).astype(int)
    colours = texels[naive.wrapped(row, 6, wrap), naive.wrapped(column, 5, wrap)]
    expected = np.array([np.ones_like(x), x - 0.5, y - 0.5]) @ colours / x.size
    assert integrate(texels, PIXEL, matrix, (wrap, wrap)) == pytest.approx(expected, abs=3e-4)


@pytest.mark.parametrize("size", [96, 100, 255])
@pytest.mark.parametrize("tolerance", [0.001, 0.1])
def test_an_atlas_tile_takes_nothing_from_its_neighbours(size, tolerance):
    first, last = size // 3, 2 * size // 3
    texels = np.ones((size, size, 4))
    texels[first:last, first:last] = 0
    low, span = first / size, (last - first) / size
    matrix = [[span, 0, low], [0, span, low], [0, 0, 1]]
    mean = integrate(
        texels, PIXEL, matrix, tolerance=tolerance, bounds=(low, low, low + span, low + span)
    )[0]
    assert mean == pytest.approx(0, abs=1e-6)


def test_a_footprint_with_no_area_takes_the_mean_along_its_line():
    texels = np.zeros((4, 4, 4))
    texels[1, 1] = texels[2, 2] = 1
    matrix = [[1, 0, 0], [1, 0, 0], [0, 0, 1]]
    assert integrate(texels, PIXEL, matrix)[0] == pytest.approx(0.5, abs=2e-3)


@pytest.mark.parametrize("sloped", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_unlike_footprints_in_one_call_match_clipping_each_texel(seed, sloped):
    rng = np.random.default_rng(seed)
    texels, wrap = rng.random((*rng.integers(2, 40, 2), 4)), rng.choice(WRAPS, 2)
    polygons = [0.5 * naive.convex_polygon(rng, n) for n in rng.choice([3, 4, 4, 5], 37)]
    maps = [
        (turned(rng, 10 ** rng.uniform(-0.5, 1.5, 2)), rng.uniform(-9, 40, 2)) for _ in polygons
    ]
    matrices = [affine(*parts, texels) for parts in maps]
    moments = integrate_all(texels, polygons, matrices, wrap, sloped=sloped)
    for found, corners, (linear, shift) in zip(moments, polygons, maps, strict=True):
        expected = naive.polygon_moments(texels, corners @ linear.T + shift, wrap)
        assert found[0] == pytest.approx(expected[0], abs=2e-5)
        if sloped:
            assert linear @ found[1:] == pytest.approx(
                expected[1:], abs=1e-5 * (1 + abs(linear).max())
            )


@pytest.mark.parametrize("tolerance", [0.0, 0.002, 0.05])
@pytest.mark.parametrize("seed", range(6))
def test_a_fragment_is_not_changed_by_its_neighbours(seed, tolerance):
    rng = np.random.default_rng(seed)
    texels, wrap = rng.random((*rng.integers(30, 150, 2), 4)), rng.choice(WRAPS, 2)
    sheared = rng.normal(size=(70, 2, 2)) * 10 ** rng.uniform(-1.5, 2.2, (70, 2, 1))
    matrices = np.array([affine(linear, rng.uniform(0, 300, 2), texels) for linear in sheared])
    matrices[:, 2, :2] = rng.normal(size=(70, 2)) * 10 ** rng.uniform(-5, -1, (70, 1))
    together = integrate_all(texels, [PIXEL] * 70, matrices, wrap, tolerance)
    alone = [integrate(texels, PIXEL, matrix, wrap, tolerance) for matrix in matrices]
    assert together == pytest.approx(np.array(alone), abs=1e-6)


@pytest.mark.parametrize("wrap", ["repeat", "mirror"])
@pytest.mark.parametrize("sloped", [False, True])
def test_ramps_are_exact_for_upright_footprints_of_many_steps(wrap, sloped):
    rng = np.random.default_rng(0)
    texels = rng.random((61, 43, 4))
    maps = [(np.diag(rng.uniform((3, 70), (20, 160))), rng.uniform(-99, 99, 2)) for _ in range(6)]
    matrices = [affine(*parts, texels) for parts in maps]
    moments = integrate_all(texels, [PIXEL] * 6, matrices, (wrap, wrap), 2e-4, sloped)
    for found, (linear, shift) in zip(moments, maps, strict=True):
        expected = naive.polygon_moments(texels, PIXEL @ linear.T + shift, (wrap, wrap))
        assert found[0] == pytest.approx(expected[0], abs=1e-5)


def test_a_mapping_that_is_not_finite_spoils_no_other():
    texels = np.random.default_rng(0).random((30, 30, 4))
    matrices = np.array([affine(np.eye(2) * 3.3, (k, 2.5), texels) for k in range(16)])
    sound = integrate_all(texels, [PIXEL] * 16, matrices)
    matrices[1, 0, 2], matrices[6, 1, 1], matrices[11, 2] = np.nan, np.inf, 0
    others = np.delete(np.arange(16), [1, 6, 11])
    assert np.array_equal(integrate_all(texels, [PIXEL] * 16, matrices)[others], sound[others])


@pytest.mark.parametrize("seed", range(20))
def test_a_sliver_keeps_its_taper(seed):
    rng = np.random.default_rng(seed)
    texels, corners = rng.random((9, 9, 4)), 0.5 * naive.convex_polygon(rng, rng.integers(3, 7))
    linear, shift = (
        turned(rng, [rng.uniform(2, 9), 10 ** rng.uniform(-5.5, -3)]),
        rng.uniform(0, 9, 2),
    )
    expected = naive.polygon_moments(texels, corners @ linear.T + shift, REPEATS)[0]
    mean = integrate(texels, corners, affine(linear, shift, texels))[0]
    assert mean == pytest.approx(expected, abs=2e-3)


def test_the_other_size_of_group_gives_the_same_image(tmp_path):
    script = """
import sys, numpy
from raytrace.compiler import lanes
wide = lanes.has_wide_registers()
lanes.has_wide_registers = lambda: not wide
from tests.texture.test_auto import a_row_of_floor
numpy.save(sys.argv[1], a_row_of_floor())
from raytrace.texture.auto.group import SIZE
assert SIZE == (8 if wide else 16)
"""
    fresh = os.environ | {"RAYTRACE_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-c", script, tmp_path / "other.npy"]
    subprocess.run(command, env=fresh, cwd=Path(__file__).parents[2], check=True)
    assert np.load(tmp_path / "other.npy") == pytest.approx(a_row_of_floor(), abs=1e-6)


def a_row_of_floor():
    """Pixels from a horizon, through ramps and exact coverage, to single texels."""
    texels = np.random.default_rng(0).random((64, 64, 4))
    matrix = [[0.4, 0.3, 3], [-0.1, 0.1, 9], [0, 1, 0]]
    return integrate_all(
        texels, [np.add(PIXEL, (y % 3, y)) for y in range(203)], matrix, tolerance=0.003
    )


@pytest.mark.parametrize("tolerance", [0.001, 0.003, 0.01])
@pytest.mark.parametrize("length", [4, 15, 50])
@pytest.mark.parametrize("columns", [1, 30])
def test_footprints_with_sharp_corners_keep_to_the_tolerance(columns, length, tolerance):
    rng = np.random.default_rng(0)
    texels, linear = rng.random((128, columns, 4)), [[-0.1, 0.7], [length, 1.3 * length]]
    matrices = [affine(linear, rng.uniform(0, 128, 2), texels) for _ in range(200)]
    rough, fine = (
        integrate_all(texels, [PIXEL] * 200, matrices, tolerance=t, sloped=False)[:, 0]
        for t in (tolerance, 0.0)
    )
    assert np.sqrt(np.mean((rough - fine) ** 2)) < tolerance
