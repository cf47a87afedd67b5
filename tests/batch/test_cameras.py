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


def path_positions(stops, frames, **keys):
    path = CameraPath(frames=frames, position=stops, **keys)
    start = Camera(position=(0, 1, 3), look_at=(0, -5, 0.5))
    return np.array([path.camera(start, frame).position for frame in range(frames)])


def test_a_smooth_path_meets_its_points_and_has_no_corners():
    stops = [[0, 1, 4], [4, 2, 0], [0, 1, -4], [-3, 1, 0]]
    smooth, straight = path_positions(stops, 91, smooth=True), path_positions(stops, 91)
    assert smooth[::30] == pytest.approx(np.array(stops))
    assert (
        np.abs(np.diff(smooth, 2, axis=0)).max() < np.abs(np.diff(straight, 2, axis=0)).max() / 10
    )
    assert (path_positions(stops[:2], 5, smooth=True) == path_positions(stops[:2], 5)).all()


def test_a_smooth_path_that_ends_at_its_start_leaves_as_it_arrives():
    steps = np.diff(
        path_positions([[0, 1, 4], [4, 2, 0], [-3, 1, 0], [0, 1, 4]], 301, smooth=True), axis=0
    )
    assert steps[0] == pytest.approx(steps[-1], abs=0.003)
