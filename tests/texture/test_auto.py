import numpy as np
import pytest
import shapely

from raytrace.texture.auto.integrate import integrate_auto
from raytrace.texture.fragments import FRAGMENT, MAPPING, UNBOUNDED
from raytrace.texture.pyramid import Pyramid, pyramid_table
from tests import naive

PIXEL = np.array([[0, 0], [1, 0], [1, 1], [0, 1.0]])


def integrate(
    texels, corners, matrix, wrap=("repeat", "repeat"), tolerance=0.0, sloped=True, bounds=UNBOUNDED
):
    """The (3, 4) moments of one fragment. The matrix takes the screen to the unit square."""
    pyramid = Pyramid(texels.astype(np.float32), wrap)
    mappings, fragments = np.zeros(1, MAPPING), np.zeros(1, FRAGMENT)
    mappings["matrix"][0, :, :3], mappings["bounds"], mappings["brightness"] = matrix, bounds, 1
    polygon = shapely.Polygon(corners)
    fragments["x"], fragments["y"] = np.vstack([corners, [corners[0]] * 8])[:8].T
    fragments["count"], fragments["area"] = len(corners), polygon.area
    fragments["centre_x"], fragments["centre_y"] = polygon.centroid.coords[0]
    out = np.full((1, 3, 4), np.nan, np.float32)
    integrate_auto(pyramid_table([pyramid]), mappings, fragments, tolerance, sloped, 0.0, out)
    return out[0]


@pytest.mark.parametrize("seed", range(150))
def test_affine_footprints_match_clipping_each_texel(seed):
    rng = np.random.default_rng(seed)
    height, width = rng.integers(1, 24, 2)
    texels = rng.random((height, width, 4))
    wrap = rng.choice(["repeat", "clamp", "mirror"], 2)
    corners = 0.5 * naive.convex_polygon(rng, rng.integers(3, 9))
    linear = rng.normal(size=(2, 2)) * 10 ** rng.uniform(-2, 1.6, (2, 1))
    shift = rng.integers(-9, 20, 2) + rng.choice([0, 0.3], 2)
    matrix = np.diag([1 / width, 1 / height, 1]) @ np.vstack([np.c_[linear, shift], [0, 0, 1]])

    expected = naive.polygon_moments(texels, corners @ linear.T + shift, wrap)
    expected[1:] = np.linalg.solve(linear, expected[1:])
    rounding = 1e-5 + 1e-6 * np.linalg.cond(linear)  # the slope across a thin footprint cancels
    assert integrate(texels, corners, matrix, wrap) == pytest.approx(expected, abs=rounding)
    assert integrate(texels, corners, matrix, wrap, sloped=False)[0] == pytest.approx(
        expected[0], abs=1e-5
    )


@pytest.mark.parametrize("wrap", ["repeat", "clamp", "mirror"])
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
