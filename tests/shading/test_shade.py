"""The light loop against brute force, at eight random points."""

import numpy as np
import pytest

import raytrace as rt
from raytrace.compiler.jit import kernel
from raytrace.compiler.triples import get, put
from raytrace.files.stage import load_stage
from raytrace.shading.interaction import INTERACTION, apply_material, unshadow
from raytrace.shading.lights import pack_lighting
from raytrace.shading.lights.environment import glossy_reflection
from raytrace.shading.material import pack_materials
from raytrace.shading.shade import every_light, shade
from tests.scenes import front, panel
from tests.shading import naive

MATERIALS = [
    rt.Material(type="diffuse", color=(0.8, 0.5, 0.1), specular=0.2, shininess=9),
    rt.Material(type="pbr", color=(0.8, 0.5, 0.1), roughness=0.5),
    rt.Material(type="pbr", color=(0.8, 0.5, 0.1), roughness=0.35, metallic=0.8),
]
MATT = rt.Material(type="diffuse")
rng = np.random.default_rng(0)
POINTS = rng.normal(size=(8, 3)) * 0.4
NORMALS, TO_EYE = naive.unit(rng.normal((0, 2, 0), 0.5, (2, 8, 3)))


@kernel
def _shade(lighting, materials, interactions, spots, whole, out):
    material, at = materials[0], interactions[0]
    apply_material(material, at)
    unshadow(at, len(lighting.lights))
    for index in range(len(spots)):
        a, b = get(spots[index, 0]), get(spots[index, 1])
        if whole:
            tinted, specular = shade(lighting, material, at, every_light(lighting), None)
        else:
            tinted, specular = shade(lighting, material, at, every_light(lighting), spots[index:])
        for light in lighting.surroundings[: material.is_microfacet * 9]:
            more = glossy_reflection(light, material, at, a, b)
            tinted, specular = tinted + more.tinted, specular + more.specular
        put(out[index], tinted * get(at.colour) + specular)


def shaded(material, light, side=1, whole=False):
    stage = load_stage(front(panel(material=material), lights=[light]))
    at = np.zeros(1, INTERACTION)
    at["point"], at["smooth"], at["to_eye"] = POINTS.T, NORMALS.T, TO_EYE.T
    grid = np.mgrid[:side, :side].reshape(2, -1).T[..., None]
    spots = (grid + np.random.default_rng(1).random((side * side, 2, 8))) / side
    lighting, out = pack_lighting([light], stage.light_textures), np.empty((len(spots), 3, 8))
    _shade(lighting, pack_materials(stage.primitives)[0], at, spots.copy(), whole, out)
    return out.mean(axis=0).T


def reflected(material, directions, irradiance):
    """The sum over (n, 8, 3) directions, of (n, 8, 3) irradiances."""
    brdf = naive.reflectance(material, np.array(material.color), NORMALS, TO_EYE, directions)
    return (brdf * irradiance).sum(axis=0)


@pytest.mark.parametrize("material", MATERIALS)
def test_a_spot_light(material):
    light = rt.SpotLight(position=(1, 3, 0), direction=(0, -2, 0), intensity=(9, 8, 7))
    offsets = light.position - POINTS
    ramp = np.clip((naive.unit(offsets)[:, 1] - 0.5**0.5) / (1 - 0.5**0.5), 0, 1)
    irradiance = np.outer(ramp**2 / naive.dot(offsets, offsets), light.intensity)
    expected = reflected(material, naive.unit(offsets)[None], irradiance)
    assert shaded(material, light) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("material", [*MATERIALS, MATT])
def test_an_area_light(material):
    light = rt.AreaLight(corner=(-1, 4, -1), u=(2, 0.2, 0), v=(0.3, 0, 1.5), radiance=(9, 8, 7))
    grid = (np.mgrid[:200, :200].reshape(2, -1).T + 0.5) / 200
    offsets = (light.corner + grid @ [light.u, light.v])[:, None] - POINTS
    directions = naive.unit(offsets)
    angles = -directions @ np.cross(light.u, light.v) / naive.dot(offsets, offsets) / len(grid)
    expected = reflected(material, directions, angles[..., None] * light.radiance)
    assert shaded(material, light, 100) == pytest.approx(expected, rel=1e-3)
    if material is MATT:
        assert shaded(material, light, whole=True) == pytest.approx(expected, rel=1e-5)


def test_a_wide_sun_is_the_mean_of_its_disc():
    sun = rt.DirectionalLight(direction=(0.1, -1, 0), irradiance=(3, 3, 3), angle=40)
    whole = shaded(MATT, sun, whole=True)
    assert shaded(MATT, sun, 100) == pytest.approx(whole, rel=1e-3)
    assert (whole < 0.98 * shaded(MATT, sun.replace(angle=0))).all()


@pytest.mark.parametrize("material", [MATT, *MATERIALS[1:]])
def test_ambient_light_needs_no_samples(material):
    directions, angles = naive.all_directions(600)
    expected = reflected(material, directions[:, None], angles[:, None, None] * np.ones(3))
    light = rt.AmbientLight(radiance=(1, 1, 1))
    assert shaded(material, light) == pytest.approx(expected, abs=4e-4)


@pytest.mark.parametrize("material", [MATT, *MATERIALS[1:]])
@pytest.mark.parametrize("sun", [0, 400])
def test_an_environment(material, sun):
    image = np.random.default_rng(2).random((30, 60, 3))
    image[7, 20] += sun
    directions, angles = naive.all_directions(240)
    irradiance = 0.5 * naive.sky_colours(image, directions) * angles[:, None]
    expected = reflected(material, directions[:, None], irradiance[:, None])
    light = rt.EnvironmentLight(texture=rt.Texture(image), strength=0.5)
    assert shaded(material, light, 150) == pytest.approx(expected, rel=4e-3)
