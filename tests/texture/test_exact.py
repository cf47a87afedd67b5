"""The quadtree and the two scans."""

import gc
import weakref

import numpy as np
import pytest

from raytrace.texture.exact.quadtree import integrate_quadtree
from raytrace.texture.exact.reference import integrate_bounding_box, integrate_reference
from raytrace.texture.exact.tree import forest_of, tree_table
from raytrace.texture.methods import prepare_method
from raytrace.texture.pyramid import Pyramid, pyramid_table
from tests import naive
from tests.texture import integrators
from tests.texture.integrators import PIXEL, REPEATS, affine, integrate

WAYS = {
    "quadtree": (integrate_quadtree, tree_table),
    "reference": (integrate_reference, pyramid_table),
    "bounding box": (integrate_bounding_box, pyramid_table),
}


def run(way, pyramid, polygons, matrix, sloped=True):
    kernel, table_of = WAYS[way]
    table = table_of([pyramid])
    return integrate(lambda m, f, out: kernel(table, m, f, sloped, out), polygons, matrix)


def random_texture(rng, largest):
    texels = rng.random((*rng.integers(1, largest, 2), 4), np.float32)
    wrap = rng.choice(["repeat", "clamp", "mirror"], 2)
    return texels, wrap, Pyramid(texels, wrap)


@pytest.mark.parametrize("seed", range(60))
def test_affine_footprints_match_clipping_each_texel(seed):
    rng = np.random.default_rng(seed)
    texels, wrap, pyramid = random_texture(rng, 50)
    corners = 0.5 * naive.convex_polygon(rng, rng.integers(3, 9))
    linear = rng.normal(size=(2, 2)) * 10 ** rng.uniform(-1, 2, (2, 1))
    shift = rng.integers(-40, 60, 2) + rng.choice([0, 0.3], 2)
    expected = naive.polygon_moments(texels, corners @ linear.T + shift, wrap)
    expected[1:] = np.linalg.solve(linear, expected[1:])
    matrix = affine(linear, shift, texels)
    for way in WAYS:
        assert run(way, pyramid, [corners], matrix)[0] == pytest.approx(expected, abs=2e-7)
        mean = run(way, pyramid, [corners], matrix, sloped=False)[0, 0]
        assert mean == pytest.approx(expected[0], abs=2e-7)


@pytest.mark.parametrize("side", [1, 4, 7, 64, 96])
@pytest.mark.parametrize("way", WAYS)
def test_sides_that_lie_on_the_edges_of_texels(way, side):
    texels = np.random.default_rng(0).random((32, 32, 4), np.float32)
    expected = naive.polygon_moments(texels, PIXEL * side - 4)
    expected[1:] /= side
    matrix = affine(np.eye(2) * side, (-4, -4), texels)
    actual = run(way, Pyramid(texels, REPEATS), [PIXEL], matrix)[0]
    assert actual == pytest.approx(expected, abs=2e-7)


@pytest.mark.parametrize("seed", range(30))
def test_all_agree_over_many_repeats_and_up_to_a_horizon(seed):
    rng = np.random.default_rng(seed)
    _, _, pyramid = random_texture(rng, 130)
    matrix = np.vstack([rng.normal(size=(2, 3)) * (1, 1, 20), [0, 1, 0]])
    polygons = [PIXEL + np.array([rng.integers(-5, 5), row]) for row in (0, 1, 2, 5, 30)]
    tree, *scans = (run(way, pyramid, polygons, matrix) for way in WAYS)
    assert np.isfinite(tree).all()
    for scan in scans:
        assert scan == pytest.approx(tree, abs=1e-6)


def test_a_side_too_short_to_have_a_direction_cuts_nothing_off():
    texels = np.random.default_rng(0).random((64, 64, 4), np.float32)
    pyramid, matrix = Pyramid(texels, REPEATS), affine([[50, 9], [-7, 40]], (3, 9), texels)
    dented = np.insert(PIXEL, 2, (1 - 1e-14, 1e-14), axis=0)
    for way in WAYS:
        whole, nearly = run(way, pyramid, [PIXEL, dented], matrix)
        assert nearly == pytest.approx(whole, abs=1e-7)


def test_trees_are_built_once_and_freed_with_their_pyramid():
    pyramid = Pyramid(np.ones((4, 4, 4), np.float32), REPEATS)
    forest = weakref.ref(forest_of(pyramid))
    assert forest() is forest_of(pyramid)
    del pyramid
    gc.collect()
    assert forest() is None


@pytest.mark.parametrize("seed", range(12))
def test_neighbours_that_share_their_sides_equal_the_reference(seed):
    rng = np.random.default_rng(seed)
    texels = np.float32(rng.random((*rng.integers(130, 400, 2), 4)))
    pyramid = Pyramid(texels, rng.choice(["repeat", "mirror"], 2))
    sides = rng.uniform((6, 400), (90, 1500))
    linear = np.diag(sides.round()) if seed < 2 else integrators.turned(rng, sides)
    matrix = affine(linear, rng.integers(0, 99, 2), texels)
    pixels = [np.add(PIXEL, place) for place in np.ndindex(3, 3)]
    tree, scan = (
        integrators.integrate(
            prepare_method(method, "courant", 0.5, 0, [pyramid]).integrate, pixels, matrix
        )
        for method in ("quadtree", "reference")
    )
    assert tree == pytest.approx(scan, abs=1e-6)
