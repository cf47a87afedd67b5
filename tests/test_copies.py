"""Every public object can be pickled and copied, before or after it has been used."""

import copy
import gc
import pickle

import numpy as np
import pytest

import raytrace as rt
from raytrace.texture.texture import has_holes, pyramid_of

COPIERS = [copy.copy, copy.deepcopy, lambda thing: pickle.loads(pickle.dumps(thing))]
SQUARE = [[(0.1, 0.1), (0.7, 0.2), (0.8, 0.9), (0.2, 0.6)]]


@pytest.mark.parametrize("copier", COPIERS)
def test_a_used_texture_is_copied_without_its_addresses(copier):
    texels = np.random.default_rng(0).random((40, 50, 4))
    texture = rt.Texture(texels, ("clamp", "mirror"), interpolation="bilinear", colorspace="srgb")
    unused, expected = len(pickle.dumps(texture)), texture.average(SQUARE)
    pyramid = pyramid_of(texture)
    assert has_holes(texture)
    assert len(pickle.dumps(texture)) == unused

    twin = copier(texture)
    assert pyramid_of(twin) is not pyramid
    del texture, pyramid
    gc.collect()
    assert (twin.wrap, twin.interpolation) == (("clamp", "mirror"), "bilinear")
    np.testing.assert_array_equal(twin.average(SQUARE), expected)


@pytest.mark.parametrize("copier", COPIERS)
def test_a_rendered_scene_and_its_frame_are_copied(copier):
    material = rt.Material(texture=rt.Texture(np.random.default_rng(0).random((8, 8, 3))))
    quad = rt.Quad(corner=(-1, -1, 0), u=(2, 0, 0), v=(0, 2, 0), material=material)
    camera = rt.Camera(position=(0, 1, 3), look_at=(0, 0, 0))
    scene = rt.Scene(camera=camera, objects=[quad], render=rt.Settings(size=(16, 12)))
    frame = rt.render(scene)
    np.testing.assert_array_equal(rt.render(copier(scene)).rgb, frame.rgb)
    np.testing.assert_array_equal(copier(frame).rgb, frame.rgb)


@pytest.mark.parametrize("copier", COPIERS)
@pytest.mark.parametrize(
    "fail",
    [
        lambda: rt.Texture([]),
        lambda: rt.Material(colour=1),
        lambda: rt.TextureSource(pattern="grid", magnify="nearest", interpolation="bilinear"),
        lambda: rt.Texture([[1]], magnify="nearest", interpolation="bilinear"),
        lambda: rt.load_scene("missing.toml"),
    ],
)
def test_errors_are_copied_with_their_messages(copier, fail):
    with pytest.raises(rt.RaytraceError) as caught:
        fail()
    twin = copier(caught.value)
    assert (type(twin), str(twin)) == (type(caught.value), str(caught.value))
