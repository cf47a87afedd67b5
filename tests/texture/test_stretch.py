import numpy as np
import pytest

from raytrace.texture.methods import prepare_method
from raytrace.texture.pyramid import Pyramid
from tests.texture.integrators import PIXEL, REPEATS, affine, errors, integrate


def pattern(name, rng):
    shape = {"noise": (256, 250), "upright": (1, 250), "lying": (256, 1), "squares": (4, 2)}[name]
    texels = np.float32(rng.random((*shape, 4)))
    return texels.repeat(256 // shape[0], 0).repeat(250 // shape[1], 1)


@pytest.mark.parametrize("name", ["noise", "upright", "lying", "squares"])
@pytest.mark.parametrize("bilinear", [False, True])
@pytest.mark.parametrize("extents", [(900, 0.2), (5000, 6), (0.5, 1500), (30, 4000)])
def test_stretched_footprints_keep_to_the_tolerance(name, bilinear, extents):
    rng = np.random.default_rng(0)
    texels = pattern(name, rng)
    linears = rng.normal(size=(60, 2, 2)) * np.reshape(extents, (2, 1))
    matrices = [affine(linear, rng.uniform(0, 256, 2), texels) for linear in linears]
    pyramid = Pyramid(texels, ("mirror", "repeat"), bilinear=bilinear)
    real, expected = errors(pyramid, matrices, 0.001)
    assert real < min(0.001, 2 * expected + 1e-4)


def test_only_stretched_footprints_build_another_pyramid():
    texels = pattern("noise", np.random.default_rng(0))
    pyramid = Pyramid(texels, REPEATS)
    errors(pyramid, [affine([[40, 9], [-7, 90]], (3, 4), texels)], 0.001)
    assert not pyramid._squeezed
    errors(pyramid, [affine([[4000, 900], [-0.1, 0.4]], (3, 4), texels)], 0.001)
    assert [axis for axis, _ in pyramid._squeezed] == [0]


@pytest.mark.parametrize("width", [300, 1000, 1300])
def test_a_stretched_tile_takes_nothing_from_its_neighbours(width):
    texels = np.ones((4, 4096, 4), np.float32)
    texels[:, 1001:2302] = 0
    method = prepare_method("auto", "box", 0.5, 0.05, [Pyramid(texels, REPEATS)])
    matrix = affine([[width, 0], [0, 0.5]], (1001, 1), texels)
    found = integrate(method.integrate, [PIXEL], matrix, (1001 / 4096, 0, 2302 / 4096, 1))
    assert found[0, 0] == pytest.approx(0, abs=1e-6)
