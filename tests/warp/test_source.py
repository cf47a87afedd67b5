"""Windows and pyramids give the same picture, and a pyramid is built only where it pays."""

import numpy as np
import pytest

from raytrace import Texture, warp_affine, warp_perspective
from raytrace.warp import source, tiles

PERSPECTIVE = np.array([[14, 3, -30], [-2, 16, 40], [0.002, 0.004, 1]])


@pytest.fixture
def pyramids(monkeypatch):
    """The shapes of the pyramids that are built."""
    built, pyramid = [], source.Pyramid

    def record(texels, *more):
        built.append(texels.shape)
        return pyramid(texels, *more)

    monkeypatch.setattr(source, "Pyramid", record)
    return built


@pytest.fixture(scope="module")
def image():
    y, x = np.mgrid[:900, :1000]
    return (
        0.5 + 0.3 * np.sin(x / 9 + y * x / 9000) + np.random.default_rng(0).normal(0, 0.05, x.shape)
    )


def view(image, **options):
    return warp_perspective(image, PERSPECTIVE, (70, 60), inverse=True, **options)


def test_one_warp_of_an_array_builds_no_pyramid(image, pyramids):
    view(image)
    assert not pyramids


def test_warps_of_a_texture_share_one_pyramid(image, pyramids):
    texture = Texture(image)
    np.testing.assert_array_equal(view(texture), view(texture))
    warp_affine(texture, np.eye(2, 3) / 50, (20, 18), filter="courant", border="replicate")
    assert pyramids == [(900, 1000, 4)]


@pytest.mark.parametrize("border", ["constant", "replicate", "wrap", "reflect", "reflect_101"])
@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_a_pyramid_keeps_within_the_tolerance_at_any_scale(image, border, scale):
    coarse = view(Texture(image * scale), border=border, tolerance=0.01) / scale
    assert 1e-4 < np.sqrt(np.mean((coarse - view(image, border=border)) ** 2)) < 0.01 * image.mean()


@pytest.mark.parametrize("filter", ["box", "courant", "gaussian"])
def test_tiles_leave_no_seams(image, filter, monkeypatch):
    expected = view(image, filter=filter, threads=1)
    np.testing.assert_array_equal(view(image, filter=filter, threads=3), expected)
    monkeypatch.setattr(tiles, "TILE_FRAGMENTS", 200)
    assert view(image, filter=filter) == pytest.approx(expected, abs=1e-6)
