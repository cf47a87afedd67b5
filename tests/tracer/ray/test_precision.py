"""Views and scenes that are too extreme for float32."""

import numpy as np
import pytest

import raytrace as rt
from raytrace.tracer.ray import batches
from tests.scenes import psnr, textured
from tests.tracer import random_scenes as scenes


@pytest.fixture
def chosen(monkeypatch):
    """The number types that frames have traced in."""
    types, choose = [], batches.precision_for
    monkeypatch.setattr(batches, "precision_for", lambda w: types.append(choose(w)) or types[-1])
    return types


def still_life(scale=1.0, shift=0.0, distance=1e3):
    """Glass, a mirror and a cut-out under a wide sun. From afar, the view is nearly parallel."""

    def place(*point):
        return np.multiply(point, scale) + shift

    rng, (x, y, z) = np.random.default_rng(0), np.eye(3) * scale
    paving = textured(rng.random((8, 8, 3)), "diffuse")
    net = textured(np.dstack([np.ones((4, 4, 3)), rng.integers(2, size=(4, 4))]), "diffuse")
    objects = [
        rt.Quad(corner=place(-3, 0, -3), u=6 * x, v=6 * z, material=paving),
        rt.Quad(corner=place(-1, 0, -1), u=2 * x, v=y, material=net),
        rt.Sphere(center=place(0.6, 0.5, 0), radius=scale / 2, material=rt.Material(type="glass")),
        rt.Sphere(
            center=place(-0.6, 0.5, 0), radius=scale / 2, material=rt.Material(type="mirror")
        ),
    ]
    aim = {"position": place(0, 0.6 * distance, 0.8 * distance), "look_at": place(0, 0, 0)}
    camera = rt.Camera(**aim, fov_y=np.degrees(2 * np.arctan(1.3 / distance)))
    sun = rt.DirectionalLight(direction=(0.3, -1, 0.5), irradiance=(3, 3, 3), angle=10)
    settings = rt.Settings(size=(24, 18), tolerance=0.002)
    return rt.Scene(camera=camera, objects=objects, lights=[sun], render=settings)


@pytest.mark.parametrize(
    ("scale", "shift", "real"),
    [
        (1e-9, 0, np.float64),
        (1e-6, 0, np.float32),
        (1e7, 0, np.float32),
        (1e12, 0, np.float64),
        (1, 1e8, np.float32),
    ],
)
def test_size_and_place_do_not_matter(scale, shift, real, chosen):
    image = rt.render(still_life(scale, shift, 4)).rgb
    assert chosen == [real]
    assert psnr(image, rt.render(still_life(distance=4)).rgb) > 52


@pytest.mark.parametrize(
    ("distance", "real"), [(500, np.float32), (1e4, np.float64), (1e7, np.float64)]
)
def test_a_narrow_view_tends_to_the_orthographic_one(distance, real, chosen):
    scene = still_life(distance=distance)
    image = rt.render(scene).rgb
    assert chosen == [real]
    near = rt.OrthographicCamera(position=(0, 3, 4), look_at=(0, 0, 0), height=2.6)
    assert psnr(image, rt.render(scene.replace(camera=near)).rgb) > (40 if distance < 1e3 else 52)


@pytest.mark.parametrize("feature", scenes.FEATURES)
def test_float32_gives_the_image_of_float64(feature, monkeypatch):
    scene = scenes.scene_with(feature)
    single = rt.render(scene, method="supersample", samples=256).rgb
    monkeypatch.setattr(batches, "precision_for", lambda world: np.float64)
    assert psnr(single, rt.render(scene, method="supersample", samples=256).rgb) > 65
