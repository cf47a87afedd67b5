"""Packets against the plain tracer, which tests each ray with each face."""

import numpy as np
import pytest

import raytrace as rt
from raytrace.compiler.jit import kernel
from raytrace.compiler.references import refer
from raytrace.files.stage import load_stage
from raytrace.tracer.ray.intersection import SHADOW, SIGHT, SOFT_SHADOW
from raytrace.tracer.ray.packets import MISS, SEGMENT, new_scratch, sample_dtype
from raytrace.tracer.ray.traversal import cast
from raytrace.tracer.ray.trees import moving_forest
from raytrace.tracer.world import make_world
from tests.scenes import WHITE, soup
from tests.shading.naive import unit
from tests.tracer import naive

each_spread = pytest.mark.parametrize("spread", [0.01, 0.2, 3])


@kernel
def _cast(world, forest, packets, samples, scratch, purpose):
    for index, packet in enumerate(packets):
        live = 0xFF + 0 * index
        cast(refer(world), refer(forest), packet, live, samples[index], refer(scratch), purpose)


def clutter(rng, purpose):
    """Only single rays are tested against a sphere, so line samples get none."""
    triangles = rng.normal(size=(2, 40, 1, 3)) + rng.normal(size=(2, 40, 3, 3)) * 0.3
    objects = [
        soup(triangles[0]),
        soup(triangles[1]).replace(velocity=(1, 0, 0), spin=(0, 40, 10)),
        rt.Quad(corner=(-1, 1, 0), u=(1, 0, 1), v=(0, 1, 0.3), material=WHITE),
        rt.Plane(corner=(0, -3, 0), u=(1, 0, 0), v=(0, 0.1, 1), material=WHITE),
    ]
    if purpose != SOFT_SHADOW:
        objects.append(rt.Sphere(center=(1, 0, 1), radius=0.6, material=WHITE))
    return rt.Scene(camera=rt.Camera(position=(0, 0, 0), look_at=(0, 0, 1)), objects=objects)


def cast_packets(purpose, spread, length):
    """Random rays after they have been cast, and a function for the plain tracer's distances."""
    rng, shape = np.random.default_rng(0), (40, 8, 8, 3)
    scene, scratch = clutter(rng, purpose), new_scratch(np.float32, 1)
    origin, way = rng.normal(size=(2, 40, 1, 1, 3)) + spread * rng.normal(size=(2, *shape))
    way, span = unit(way), np.cross(unit(way), rng.normal(size=shape)) * 0.2 / SEGMENT
    rays, samples = (
        np.zeros(shape[:2], scratch.shadows.dtype),
        np.zeros(shape[:2], sample_dtype("f4")),
    )
    for name, vectors in {"origin": origin, "direction": way, "span": span}.items():
        rays[name] = vectors.swapaxes(2, 3)
    rays["distance"], rays["weight"], rays["own_point"] = (
        length,
        1,
        rng.integers(SEGMENT, size=shape[:3]),
    )
    rays["face"], rays["rank"], rays["ignored"] = MISS, -1, -1
    samples["time"] = rng.uniform(-0.5, 0.5, shape[:3])
    stage, projection = load_stage(scene), scene.camera.projection((8, 8))
    world = make_world(stage, scene, scene.render, projection, False)
    _cast(world, stage.derive(moving_forest), rays, samples, scratch, purpose)

    def distances(steps=0):
        ways = (way + span * np.expand_dims(steps, -1)).reshape(-1, 3)
        plain = naive.Rays(origin.reshape(-1, 3), unit(ways), samples["time"].ravel(), None)
        return (naive.distances(scene, plain) / np.linalg.norm(ways, axis=1)).reshape(shape[:3])

    return rays, distances


@each_spread
def test_rays_find_their_nearest_hits(spread):
    rays, distances = cast_packets(SIGHT, spread, np.inf)
    assert 0.2 < (rays["face"] == MISS).mean() < 0.8
    np.testing.assert_allclose(rays["distance"], distances(), rtol=1e-3, atol=1e-4)


@each_spread
def test_shadow_rays_die_on_any_face_within_their_length(spread):
    rays, distances = cast_packets(SHADOW, spread, 2)
    assert ((rays["distance"] < 0) == (distances() < 2)).all()


@each_spread
def test_line_samples_hide_the_points_that_single_rays_cannot_reach(spread):
    rays, distances = cast_packets(SOFT_SHADOW, spread, 2)
    hidden = np.where(rays["distance"] < 0, -1, rays["hidden"])
    assert np.isin(hidden, (0, -1), invert=True).mean() > 0.01
    for point in 0, 13, SEGMENT - 1:
        expected = distances(point - rays["own_point"]) < 2
        assert ((hidden >> point & 1) != expected).mean() < 0.001
