"""Camera moves, and the calibration that the manifest records."""

import cv2
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from raytrace import Camera, OpenCVCamera, RaytraceError
from raytrace.batch.calibration import calibration
from raytrace.batch.moves import CameraPath, Turntable
from raytrace.geometry.rotations import rotation_vector

CAMERA = Camera(position=(1, 2, 4), look_at=(1, 0, 1), fov_y=90)


def as_opencv(camera):
    found = calibration(camera, (40, 20))
    return OpenCVCamera(**{key: found[key] for key in ("matrix", "distortion", "rvec", "tvec")})


def test_rotation_vector_at_any_angle():
    axes = np.vstack([np.eye(3), -np.eye(3), Rotation.random(20, 0).apply([1, 0, 0])])
    for angle in (0, 1e-9, 1, 3, np.pi - 1e-9, np.pi):
        for turn in Rotation.from_rotvec(angle * axes).as_matrix():
            assert Rotation.from_rotvec(rotation_vector(turn)).as_matrix() == pytest.approx(turn)


def test_opencv_projects_through_the_calibration():
    found = calibration(Camera(position=(0, 0, 2), look_at=(0, 0, 0), fov_y=90), (40, 20))
    arguments = (np.array(found[key]) for key in ("rvec", "tvec", "matrix", "distortion"))
    pixels, _ = cv2.projectPoints(np.array([[0.0, 0, 0], [4, 2, 0]]), *arguments)
    assert pixels[:, 0] == pytest.approx(np.array([[19.5, 9.5], [39.5, -0.5]]))  # centre, corner


def test_a_turntable_starts_at_the_scenes_camera_and_goes_anticlockwise():
    cameras = [Turntable(frames=4).camera(CAMERA, frame) for frame in range(4)]
    assert cameras[0].position == CAMERA.position
    expected = np.array([(1, 2, 4), (4, 2, 1), (1, 2, -2), (-2, 2, 1)])
    assert np.array([camera.position for camera in cameras]) == pytest.approx(expected)
    assert {camera.look_at for camera in cameras} == {CAMERA.look_at}


def test_a_turntable_moves_both_kinds_of_camera_alike():
    table = Turntable(frames=7, degrees=-200, center=(3, 1, 0), axis=(1, 2, 3))
    aimed, calibrated = as_opencv(table.camera(CAMERA, 3)), table.camera(as_opencv(CAMERA), 3)
    assert calibrated.rvec + calibrated.tvec == pytest.approx(aimed.rvec + aimed.tvec)
    with pytest.raises(RaytraceError, match="needs center and axis"):
        Turntable(frames=2).camera(calibrated, 0)


def test_a_path_passes_through_its_points():
    path = CameraPath(frames=5, position=[(0, 0, 9), (2, 0, 9), (2, 4, 9)])
    positions = [path.camera(CAMERA, frame).position for frame in range(5)]
    assert positions == [(0, 0, 9), (1, 0, 9), (2, 0, 9), (2, 2, 9), (2, 4, 9)]
