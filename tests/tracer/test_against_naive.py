"""Random scenes against brute force. Its own noise is near 62 dB, which limits what these show."""

import numpy as np
import pytest

import raytrace as rt
from tests.scenes import psnr, soup, textured
from tests.tracer import naive

SIZE = (16, 12)


def plain(rng, kind="diffuse"):
    return rt.Material(type=kind, color=rng.uniform(0.3, 1, 3))


def random_quad(rng, material):
    corner, u, v = rng.normal(size=(3, 3)) * [[0.6], [1.2], [1.2]]
    return rt.Quad(corner=corner, u=u, v=v, material=material, repeat=rng.uniform(0.3, 2, 2))


def random_scene(rng, extras=()):
    wraps = rng.choice(["repeat", "clamp", "mirror"], 2).tolist()
    floor = textured(rng.random((3, 5, 3)), "diffuse", wraps)
    objects = [
        rt.Plane(corner=(0, -0.8, 0), u=(3, 0, 1), v=(0, 0, -3), material=floor),
        random_quad(rng, textured(rng.random((4, 3, 3)), "diffuse")),
        soup(rng.normal(size=(6, 1, 3)) * 0.6 + rng.normal(size=(6, 3, 3)) * 0.7, plain(rng)),
        *extras,
    ]
    lights = [
        rt.DirectionalLight(direction=rng.normal(size=3) - (0, 1.5, 0), irradiance=(1.5, 1.2, 1)),
        rt.PointLight(position=rng.normal(size=3) + np.array([0, 5, 0]), intensity=(20, 25, 30)),
        rt.AmbientLight(radiance=(0.1, 0.1, 0.15)),
    ]
    aim = {"position": (rng.normal() * 2, rng.uniform(0.3, 2), 3.5), "look_at": (0, 0, 0)}
    aim["up"] = (rng.normal() * 0.3, 1, 0)
    camera = rt.Camera(**aim) if rng.random() < 0.7 else rt.OrthographicCamera(**aim, height=3)
    settings = rt.Settings(size=SIZE, background=(0.2, 0.4, 0.7))
    return rt.Scene(camera=camera, objects=objects, lights=lights, render=settings)


def worst_psnr(scene, side=40):
    truths = naive.render(scene, side).items()
    return min(psnr(rt.render(scene, filter=filter).rgb, truth) for filter, truth in truths)


@pytest.mark.parametrize("seed", range(6))
def test_intersecting_faces_and_their_shadows(seed):
    scene = random_scene(np.random.default_rng(seed))
    assert rt.render(scene).stats["approximate_pixels"] == 0
    assert worst_psnr(scene) > 58


@pytest.mark.parametrize("seed", range(6, 10))
def test_flat_mirrors_need_no_rays(seed):
    rng = np.random.default_rng(seed)
    back = rt.Quad(corner=(-2, -1, -1), u=(3, 0, -1), v=(0, 3, 0.3), material=plain(rng, "mirror"))
    scene = random_scene(rng, [back, random_quad(rng, plain(rng, "mirror"))])
    assert rt.render(scene).stats["approximate_pixels"] == 0
    assert worst_psnr(scene) > 57


@pytest.mark.parametrize("kind", ["diffuse", "mirror", "glass"])
def test_spheres_by_adaptive_rays(kind):
    rng = np.random.default_rng(11)
    ball = rt.Sphere(center=(0.3, 0, 1), radius=0.7, material=rt.Material(type=kind))
    scene = random_scene(rng, [ball])
    scene = scene.replace(objects=[scene.objects[0], ball])
    assert rt.render(scene).stats["approximate_pixels"] > 0
    assert worst_psnr(scene, 24) > 47


def test_texture_alpha_shows_and_shades_what_is_behind():
    rng = np.random.default_rng(12)
    holes = np.dstack([rng.random((3, 3, 3)), rng.choice([0, 0.4, 1], (3, 3))])
    sheet = textured(holes, "diffuse")
    scene = random_scene(
        rng, [rt.Quad(corner=(-1, 0, 1.5), u=(2, 0, 0), v=(0, 1, -1), material=sheet)]
    )
    assert worst_psnr(scene) > 47


def test_a_lamp_just_above_a_grazing_floor():
    scene = random_scene(np.random.default_rng(0))
    lamp = rt.PointLight(position=(0, -0.4, -1), intensity=(1, 1, 1))
    assert worst_psnr(scene.replace(objects=scene.objects[:1], lights=[lamp])) > 57


def test_many_lights_are_each_counted_once():
    rng = np.random.default_rng(14)
    ball = rt.Sphere(center=(0.5, 0, 1), radius=0.4, material=plain(rng))
    mirror = rt.Quad(
        corner=(-2, -1, -1), u=(3, 0, -1), v=(0, 3, 0.3), material=plain(rng, "mirror")
    )
    scene = random_scene(rng, [ball, mirror])
    lamps = [
        rt.PointLight(position=place, intensity=(4, 4, 4))
        for place in rng.normal((0, 4, 2), 1.5, (6, 3))
    ]
    scene = scene.replace(lights=[*scene.lights, *lamps])
    assert worst_psnr(scene, 24) > 50
    unlit = rt.render(scene.replace(lights=[])).alpha
    assert rt.render(scene).alpha == pytest.approx(unlit, abs=1e-5)


@pytest.mark.parametrize("inner", [5, 20])
def test_a_spot_lights_cone_is_antialiased(inner):
    spot = {"position": (0, 3, 0), "direction": (0, -1, 0.2), "intensity": (30, 30, 30)}
    scene = random_scene(np.random.default_rng(13))
    scene = scene.replace(lights=[rt.SpotLight(**spot, inner_angle=inner, outer_angle=20)])
    assert worst_psnr(scene) > 47


@pytest.mark.parametrize("filter", ["box", "courant", "gaussian"])
def test_supersampling_converges_on_the_same_image(filter):
    scene = random_scene(np.random.default_rng(0))
    exact = rt.render(scene, filter=filter).rgb
    few, many = (
        rt.render(scene, filter=filter, method="supersample", samples=n) for n in (7, 1000)
    )
    assert psnr(few.rgb, exact) < 45
    assert psnr(many.rgb, exact) > 56
