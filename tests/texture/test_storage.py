import copy

import numpy as np
import pytest

from raytrace import Texture
from raytrace.texture import storage
from raytrace.texture.methods import prepare_method
from raytrace.texture.pyramid import Pyramid
from raytrace.texture.texels import decoding_table, linear_rgba
from raytrace.texture.texture import memory_of, pyramid_of
from tests import naive
from tests.texture.integrators import PIXEL, affine, integrate, turned


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize(
    ("method", "tolerance", "bilinear"),
    [
        ("auto", 0, False),
        ("auto", 0.02, False),
        ("auto", 0.001, True),
        ("reference", 0, False),
        ("trilinear", 0, False),
        ("ellipse", 0.001, False),
    ],
)
def test_packed_levels_give_what_floats_do(channels, method, tolerance, bilinear, monkeypatch):
    monkeypatch.setattr(storage, "MOST_UNPACKED", 200)
    rng = np.random.default_rng(channels)
    image = rng.integers(0, 256, (61, 70, channels), np.uint8)
    wrap = rng.choice(["repeat", "clamp", "mirror"], 2)
    packed = Pyramid(image, wrap, False, bilinear, decoding_table(255, "srgb"))
    assert [level.dtype for level in packed.levels[0, 0][:4]] == ["u1", "u2", "u2", "f4"]

    polygons = [PIXEL] * 60 + [0.5 * naive.convex_polygon(rng, 6) for _ in range(20)]
    linears = [turned(rng, 10 ** rng.uniform(-1, 1.6, 2)) for _ in polygons]
    matrices = [affine(linear, rng.uniform(-5, 75, 2), image) for linear in linears]
    found, expected = (
        integrate(
            prepare_method(method, "box", 0.5, tolerance, [each]).integrate, polygons, matrices
        )
        for each in (packed, Pyramid(linear_rgba(image, "srgb"), wrap, False, bilinear))
    )
    assert found[:, 0] == pytest.approx(expected[:, 0], abs=2e-5)


def test_a_large_8_bit_image_is_its_own_finest_level():
    texture = Texture(np.full((2100, 2100, 3), 255, np.uint8))
    pyramid = pyramid_of(texture)
    levels = pyramid.levels[0, 0]
    assert np.shares_memory(levels[0], texture.array)
    assert levels[-1].ravel() == pytest.approx(1)
    assert sum(level.nbytes for level in levels) == pytest.approx(memory_of(texture), rel=0.01)
    twin = copy.deepcopy(pyramid)
    assert twin.records[0, 0]["address"][1] == twin.levels[0, 0][1].ctypes.data
