import numpy as np
import pytest

import raytrace
from raytrace.scene.model import Model, Part
from tests.raster.scenes import in_perspective, random_triangles


@pytest.mark.parametrize("scale", [(1, 1, 1), (-1, 1, 1)])  # mirroring swaps two corners
def test_face_and_barycentric_give_the_position(scale):
    corners = random_triangles(0, 300, 0.4)[0]
    corners[5] = corners[5, 0]  # it is dropped, and the others keep their numbers
    part = Part(corners.reshape(-1, 3), np.arange(900).reshape(-1, 3))
    wall = raytrace.Plane(corner=(0, 0, -20), u=(1, 0, 0), v=(0, 1, 0))
    scene = in_perspective(wall, raytrace.Mesh(file=Model((part,)), scale=scale))
    frame = raytrace.rasterize(scene, passes=["id", "face", "barycentric", "position", "depth"])

    on_mesh = frame.id == 1
    assert 0.2 < on_mesh.mean() < 0.9 and (frame.face[~on_mesh] == -1).all()
    rebuilt = np.einsum("pc,pca->pa", frame.barycentric[on_mesh], corners[frame.face[on_mesh]])
    np.testing.assert_allclose(rebuilt * scale, frame.position[on_mesh], atol=1e-3)
    np.testing.assert_allclose(frame.depth, -frame.position[..., 2], rtol=1e-6)
    centres = np.dstack(np.meshgrid(np.arange(96), np.arange(64)))
    np.testing.assert_allclose(scene.camera.project(frame.position, (96, 64)), centres, atol=1e-3)


def test_flow_follows_a_moving_object():
    card = raytrace.Quad(corner=(-1, -1, -4), u=(2, 0, 0), v=(0, 2, 0), velocity=(0.5, 0, 0))
    frame = raytrace.rasterize(in_perspective(card), passes=["flow"])
    pixels = 0.5 / 4 * 32 / np.tan(np.radians(30))
    np.testing.assert_allclose(frame.flow[32, [48, 0]], [(pixels, 0), (0, 0)], atol=1e-4)
