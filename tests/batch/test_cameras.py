"""Camera moves, and the calibration that the manifest records."""

import json

import cv2
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from raytrace import Camera, Job, OpenCVCamera, RaytraceError, Scene, render_batch
from raytrace.batch.calibration import calibration
from raytrace.batch.moves import CameraPath, Turntable, moving_camera
from raytrace.batch.plan import Plan
from raytrace.geometry.rotations import rotation_vector
from tests.batch.helpers import records
from tests.camera.cameras import CAMERAS, MATRIX, SIZE, pixel_centres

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


@pytest.mark.parametrize("camera", CAMERAS.values(), ids=CAMERAS)
def test_the_manifest_rebuilds_every_camera(camera):
    camera = camera.replace(velocity=(1, 2, 3), spin=(0, 5, 0))
    if "focus_distance" in type(camera).model_fields:
        camera = camera.replace(aperture_radius=0.1, focus_distance=3)
    record = json.loads(json.dumps(calibration(camera, SIZE)))
    assert Scene(camera=record["table"]).camera == camera
    assert record["projection"] == camera.type.replace("opencv", "perspective")
    if hasattr(camera, "matrix"):
        rebuilt = type(camera)(
            **{key: record[key] for key in ("matrix", "distortion", "rvec", "tvec")}
        )
        assert rebuilt.project([1, 0, 3], SIZE) == pytest.approx(camera.project([1, 0, 3], SIZE))


def test_the_manifest_says_that_opencv_ignores_skew():
    assert "note" not in calibration(OpenCVCamera(matrix=MATRIX), SIZE)
    camera = OpenCVCamera(matrix=MATRIX + np.diag([20, 0], 1), distortion=(0.1, 0, 0, 0))
    record, point = calibration(camera, SIZE), np.array([[0.2, 0.3, 1]])
    assert "add s * (y - cy) / fy to each x" in record["note"]
    arguments = (np.array(record[key]) for key in ("rvec", "tvec", "matrix", "distortion"))
    x, y = cv2.projectPoints(point, *arguments)[0].ravel()
    assert camera.project(point[0], SIZE) == pytest.approx([x + 20 * (y - 32.1) / 72, y])


@pytest.mark.parametrize(
    "move",
    [
        {"turntable": {"frames": 3, "degrees": 30, "center": [0, 0, 0], "axis": [0, 1, 0.2]}},
        {"path": {"frames": 3, "position": [[0, 1, 3], [0.5, 1, 3], [0.5, 2, 2]]}},
    ],
)
def test_flow_follows_the_move_to_the_next_frame(move):
    render_batch(Job(scene="yard.toml", passes=["flow", "position", "id"], **move), "out")
    cameras = [Scene(camera=record["camera"]["table"]).camera for record in records()]
    for index in 0, 1:
        flow, position, ids = (
            np.load(f"out/yard-000{index}.{name}.npy") for name in ("flow", "position", "id")
        )
        expected = cameras[index + 1].project(position, (24, 16)) - pixel_centres((24, 16))
        assert flow[ids >= 0] == pytest.approx(expected[ids >= 0], abs=1e-3)
        assert np.abs(flow).max() > 1


def test_a_move_sets_the_camera_in_motion_only_where_that_shows(tmp_path):
    def velocities(**keys):
        path = {"frames": 3, "position": [[0, 1, 3], [1, 1, 3], [1, 3, 3]]}
        plan = Plan(Job(scene="yard.toml", path=path, **keys), tmp_path / "out")
        return [image.scene.camera.velocity for image in plan]

    assert velocities() == [(0, 0, 0)] * 3
    assert velocities(set={"render.shutter": 0.5}) == [(1, 0, 0), (0, 2, 0), (0, 2, 0)]
    alone = moving_camera(CameraPath(frames=1, position=[(0, 0, 9), (2, 0, 9)]), CAMERA, 0)
    assert not any(alone.velocity + alone.spin)


def test_a_turntables_last_frame_leads_back_to_its_first():
    table = Turntable(frames=5, center=(3, 1, 0), axis=(1, 2, 3))
    first = CAMERAS["fisheye"].projection(SIZE)
    last = moving_camera(table, CAMERAS["fisheye"], 4)
    view, turn = last.projection(SIZE), Rotation.from_rotvec(last.spin, degrees=True)
    assert view.eye + last.velocity == pytest.approx(first.eye)
    assert turn.apply(view.axes) == pytest.approx(first.axes)
