import cv2
import numpy as np
import pytest

import raytrace

MATRIX = np.array([(150, 0, 101.3), (0, 160, 58.8), (0, 0, 1)])
WALL = raytrace.Plane(corner=(0, 0, 2), u=(1, 0, 0), v=(0, 1, 0), material=raytrace.Material())


def wall_through(distortion):
    camera = raytrace.OpenCVCamera(
        matrix=MATRIX, distortion=distortion, rvec=(0.1, -0.2, 0.3), tvec=(0.1, 0, 0.5)
    )
    scene = raytrace.Scene(camera=camera, objects=[WALL])
    return camera, raytrace.rasterize(scene, size=(203, 121), passes=["uv", "id"])


@pytest.mark.parametrize(
    "distortion", [(0, 0, 0, 0), (-0.25, 0.08, 0.002, -0.003), (0.3, 0.1, 0, 0, 0.02, 0.1, 0, 0.01)]
)
def test_each_pixel_sees_the_point_that_opencv_projects_to_it(distortion):
    camera, frame = wall_through(distortion)
    points = np.dstack([frame.uv, np.full((121, 203), 2.0)]).reshape(-1, 3)
    pose = np.array(camera.rvec), np.array(camera.tvec)
    pixels = cv2.projectPoints(points, *pose, MATRIX, np.array(distortion, float))[0]
    error = pixels.reshape(121, 203, 2) - np.dstack(np.meshgrid(np.arange(203), np.arange(121)))
    assert frame.alpha.min() == 1
    assert np.abs(error).max() < (0.05 if any(distortion) else 1e-4)


def test_nothing_is_seen_past_the_fold_of_a_lens():
    _, frame = wall_through((-0.6, 0, 0, 0))  # it turns back at a distorted radius of 0.497
    x, y = np.meshgrid((np.arange(203) - 101.3) / 150, (np.arange(121) - 58.8) / 160)
    assert (frame.id[np.hypot(x, y) < 0.45] == 0).all()
    assert (frame.id[np.hypot(x, y) > 0.5] == -1).all()
    assert np.isfinite(frame.rgb).all()
