import numpy as np
import pytest

from raytrace import RaytraceError, Texture
from tests.naive import polygon_moments
from tests.warp import naive

SQUARE = np.array([[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]])


@pytest.mark.parametrize("seed", range(30))
def test_the_box_is_the_mean_over_a_parallelogram(seed):
    rng = np.random.default_rng(seed)
    height, width, channels = rng.integers(1, 12, 3)
    image = rng.random((height, width, channels))
    wrap = rng.choice(["repeat", "clamp", "mirror"], 2)
    uv, *sides = rng.normal(size=(3, 2)) * [[1], [0.5], [0.1]]
    corners = ((uv + SQUARE @ sides) * (1, -1) + (0, 1)) * (width, height)
    actual = Texture(image, tuple(wrap)).sample(uv, *sides, tolerance=0)
    assert actual == pytest.approx(polygon_moments(image, corners, wrap)[0], abs=1e-5)


@pytest.mark.parametrize("filter", ["courant", "gaussian"])
def test_smooth_filters_match_brute_force(filter):
    image = np.random.default_rng(0).random((10, 10))
    backward = np.array([[2, 1, 3], [-1, 1.5, 4], [0, 0, 1]])
    expected = naive.warp(image, naive.projection(backward), (1, 1), filter, "wrap")
    actual = Texture(image).sample([[0.35, 0.55]], [0.2, 0.1], [0.1, -0.15], filter)
    assert actual == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize(("magnify", "expected"), [("nearest", 0), ("linear", 50)])
def test_a_point_is_read_as_the_texture_magnifies(magnify, expected):
    texture = Texture(np.uint8([[9, 9], [0, 200]]), magnify=magnify)
    assert texture.sample([0.375, 0.25], [0, 0], [0, 0]) == pytest.approx([expected], abs=1e-4)


@pytest.mark.parametrize("shape", [(0,), (3,), (150, 200)])
def test_shapes_broadcast_and_many_repeats_give_the_mean(shape):
    uv = np.random.default_rng(0).random((*shape, 2))
    means = Texture([[[1, 10], [3, 30]]]).sample(uv, [1e6, 0], [0, 1e6])
    np.testing.assert_allclose(means, np.full((*shape, 2), [2.0, 20.0]), rtol=1e-5, strict=True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0, 0, 0], [1, 0], [0, 1]), "uv: expected shape"),
        (([0, 0], [np.nan, 0], [0, 1]), "duv_dx: expected finite"),
        ((np.zeros((3, 2)), np.zeros((4, 2)), [0, 1]), "do not match"),
        (([0, 0], [1, 0], [0, 1], "cubic"), "filter: "),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(RaytraceError, match=message):
        Texture([[1]]).sample(*arguments)
