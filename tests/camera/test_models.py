"""Each model's keys, and its map from points to pixels and back."""

import copy
import pickle

import cv2
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import raytrace as rt
from tests.camera.cameras import AIM, CAMERAS, FOURTEEN, MATRIX, POSE, SIZE, pixel_centres

each_camera = pytest.mark.parametrize("camera", CAMERAS.values(), ids=CAMERAS)
POINTS = np.random.default_rng(0).uniform((-0.5, -1, 2), (2, 1, 4), (50, 3))
RVEC, TVEC = np.array(POSE["rvec"]), np.array(POSE["tvec"])
SMALL = [[50, 0, 31.5], [0, 50, 23.5], [0, 0, 1]]  # for 64 × 48


def rigid(seed=0):
    pose = np.eye(4)
    pose[:3, :3], pose[:3, 3] = Rotation.random(None, seed).as_matrix(), (3, -1, 2)
    return pose


def round_trip(camera, size):
    """How far each pixel's ray lands from its centre. NaN where it has none."""
    projection, centres = camera.projection(size), pixel_centres(size)
    rays = projection.to_rays(*np.moveaxis(centres + 0.5, -1, 0))
    landed = camera.project(projection.eye + 3 * rays @ projection.axes, size)
    return np.linalg.norm(landed - centres, axis=-1)


@pytest.mark.parametrize("count", [4, 5, 8, 12, 14])
def test_project_agrees_with_opencv(count):
    camera = rt.OpenCVCamera(matrix=MATRIX, distortion=FOURTEEN[:count], **POSE)
    expected = cv2.projectPoints(POINTS, RVEC, TVEC, MATRIX, np.array(FOURTEEN[:count]))[0]
    assert camera.project(POINTS, SIZE) == pytest.approx(expected.reshape(-1, 2), abs=1e-9)


def test_the_fourteen_numbers_of_calibrate_camera():
    camera = rt.OpenCVCamera(matrix=SMALL, distortion=np.array([[-0.1] + [0] * 13]))
    assert camera.project([0.4, 0, 1], (64, 48)) == pytest.approx([51.18, 23.5])


@pytest.mark.parametrize("skew", [0, 3])
def test_a_fisheye_agrees_with_opencv(skew):
    matrix, lens = MATRIX + np.diag([skew, 0], 1), np.array([0.05, -0.02, 0.004, -0.0003])
    camera = rt.FisheyeCamera(matrix=matrix, distortion=lens, **POSE)
    expected = cv2.fisheye.projectPoints(POINTS[None], RVEC, TVEC, matrix, lens, alpha=skew / 70)[0]
    assert camera.project(POINTS, SIZE) == pytest.approx(expected.reshape(-1, 2), abs=1e-9)


def test_a_fisheye_sees_behind_itself_as_far_as_its_circle():
    camera = rt.FisheyeCamera(matrix=[[7, 0, 31.5], [0, 7, 23.5], [0, 0, 1]])
    expected = np.array([[31.5 + 7 * 0.75 * np.pi, 23.5], [31.5, 23.5]])
    assert camera.project([[1, 0, -1], [0, 0, 1]], (64, 48)) == pytest.approx(expected)
    radius = np.linalg.norm(pixel_centres((64, 48)) - (31.5, 23.5), axis=-1) / 7
    for k1, rim in (0, np.pi), (-1 / 12, 4 / 3):  # θ − θ³/12 turns back at θ = 2
        misses = round_trip(camera.replace(distortion=(k1, 0, 0, 0)), (64, 48))
        assert (np.isnan(misses) == (radius > rim)).all()
        assert np.nanmax(misses) < 1e-6


def test_a_panorama_has_longitude_across_and_latitude_down():
    camera = rt.PanoramaCamera(position=(0, 0, 0), look_at=(0, 0, -1))
    pixels = camera.project([(0, 0, -1), (1, 0, 0), (-1, 0, 1), (0, 1, -1)], (360, 90)) + 0.5
    assert pixels == pytest.approx(np.array([(180, 45), (270, 45), (45, 45), (180, 22.5)]))


@pytest.mark.parametrize("name", ["perspective", "opencv", "fisheye", "panorama"])
def test_each_ray_lands_on_its_own_pixel(name):
    assert round_trip(CAMERAS[name], SIZE).max() < 1e-8


@pytest.mark.parametrize(
    ("lens", "exact_share"),
    [
        ((-25.1, 2.5, 0, 0, 0, -25, 0, 0), 1),  # the root and the pole are the same
        ((-25.09, 2.5, 0.001, 0, 0, -25, 0, 0), 1),  # the root is just beyond the pole
        ((-25.11, 2.5, 0, 0, 0, -25, 0, 0), 0.98),  # just before it: nothing lands on a thin ring
        ((-30.1, 128.01, 0, 0, -12.5, -30, 125, 0), 0.97),  # two pairs
    ],
)
def test_a_pole_beside_a_root_does_not_end_the_image(lens, exact_share):
    misses = round_trip(rt.OpenCVCamera(matrix=SMALL, distortion=lens), (64, 48))
    assert np.isfinite(misses).all()
    assert np.mean(misses < 1e-6) >= exact_share


def test_a_pole_alone_ends_the_lens_without_ending_the_image():
    camera = rt.OpenCVCamera(matrix=SMALL, distortion=(0, 0, 0, 0, 0, -4, 0, 0))
    rays = camera.projection((64, 48)).to_rays(*np.moveaxis(pixel_centres((64, 48)), -1, 0))
    assert np.hypot(rays[..., 0], rays[..., 1]).max() < 0.5


def test_skew_is_applied():
    plain, skewed = (rt.OpenCVCamera(matrix=MATRIX + np.diag([s, 0], 1)) for s in (0, 20))
    shift = skewed.project([0, 0.3, 1], SIZE) - plain.project([0, 0.3, 1], SIZE)
    assert shift == pytest.approx([6, 0])


@pytest.mark.parametrize("model", [rt.OpenCVCamera, rt.FisheyeCamera])
def test_numbers_are_taken_in_each_form_that_opencv_takes(model):
    row = np.array([[0.1, 0.2, 0.3, 0.4]])
    for given in row, row.T, row.tolist(), row.T.tolist(), list(row), tuple(row[0]):
        assert model(matrix=MATRIX, distortion=given).distortion == (0.1, 0.2, 0.3, 0.4)
    for nothing in None, [], (), [[]], np.empty(0):
        assert model(matrix=MATRIX, distortion=nothing).distortion == (0, 0, 0, 0)
    camera = model(matrix=MATRIX, rvec=[[1], [2], [3]], tvec=[[4, 5, 6]])
    assert camera.rvec + camera.tvec == (1, 2, 3, 4, 5, 6)


def test_project_keeps_the_shape_and_gives_nan_behind_the_camera():
    camera = rt.Camera(position=(0, 0, 0), look_at=(0, 0, -1))
    assert camera.project(np.ones((4, 5, 3)), SIZE).shape == (4, 5, 2)
    assert camera.project([], SIZE).shape == (0, 2)
    assert np.isnan(camera.project([(0, 0, 1), (1, 0, 0), (np.nan, 0, -1)], SIZE)).all()


@pytest.mark.parametrize("seed", range(3))
def test_poses_in_both_conventions_give_one_camera(seed):
    gl, flip = rigid(seed), np.diag([1, -1, -1, 1])
    point = gl[:3] @ (0.5, 0.25, -2, 1)  # right of the axis, and above it
    cameras = [
        rt.Camera.from_pose(gl, fov_y=90),
        rt.Camera.from_pose(gl[:3].astype(np.float32).tolist(), fov_y=90),
        rt.OpenCVCamera.from_pose(gl @ flip, matrix=[[32, 0, 47.5], [0, 32, 31.5], [0, 0, 1]]),
    ]
    for camera in cameras:
        assert camera.project(point, SIZE) == pytest.approx([47.5 + 8, 31.5 - 4], abs=1e-4)
    fisheye = rt.FisheyeCamera.from_pose(gl @ flip, matrix=MATRIX)
    assert (fisheye.rvec, fisheye.tvec) == (cameras[2].rvec, cameras[2].tvec)


def test_a_rounded_pose_is_taken():
    camera = rt.PanoramaCamera.from_pose(rigid().round(3))
    assert camera.projection(SIZE).axes[0] == pytest.approx(rigid()[:3, 0], abs=1e-3)


@pytest.mark.parametrize(
    ("pose", "cause"),
    [
        (rigid() @ np.diag([2, 2, 2, 1]), "is not rigid: it scales by 2, 2, 2"),
        (rigid() @ (np.eye(4) + np.diag([0.1, 0, 0], 1)), "is not rigid: it scales"),
        (rigid() @ np.diag([1, 1, -1, 1]), "is not rigid: it mirrors"),
        (rigid().T, "is not rigid: .* transposed"),
        (np.eye(3), "expected a 4 × 4"),
        (np.full((4, 4), np.nan), "must hold finite numbers"),
        ("pose.txt", "expected an array of numbers"),
    ],
)
def test_a_pose_that_is_not_rigid_is_refused(pose, cause):
    for model, keys in (rt.Camera, {}), (rt.FisheyeCamera, {"matrix": MATRIX}):
        with pytest.raises(rt.RaytraceError, match=f"^camera_to_world: {cause}"):
            model.from_pose(pose, **keys)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: rt.Camera(**AIM, aperture_radius=0.1), "focus_distance: is required"),
        (lambda: CAMERAS["opencv"].replace(aperture_radius=0.1), "focus_distance: is required"),
        (lambda: rt.Camera(**AIM, aperture_radius=-1, focus_distance=1), "aperture_radius: must"),
        (lambda: rt.Camera(**AIM, focus_distance=0), "focus_distance: must be more than 0"),
        (
            lambda: rt.Scene(camera={"type": "panorama", "aperture_radius": 1, **AIM}),
            "camera.aperture_radius: belongs to type perspective or opencv",
        ),
        (lambda: rt.OpenCVCamera(matrix=MATRIX, distortion=[0] * 6), "distortion: takes 4, 5, 8"),
        (lambda: rt.FisheyeCamera(matrix=MATRIX, distortion=[0] * 5), "distortion: takes the 4"),
        (lambda: rt.FisheyeCamera(matrix=MATRIX.T), "matrix: must be"),
        (lambda: rt.Camera.from_pose(rigid(), up=(0, 1, 0)), "up: cannot go with camera_to_world"),
        (lambda: rt.OpenCVCamera.from_pose(rigid()), "matrix: is required"),
        (lambda: rt.Camera(**AIM).project([[1, 2]], SIZE), "points: expected shape"),
        (lambda: rt.Camera(**AIM).project(POINTS, (0, 4)), "size"),
    ],
)
def test_an_error_names_the_key(make, cause):
    with pytest.raises(rt.RaytraceError, match=f"^{cause}"):
        make()


def test_the_thin_lens_reaches_the_projection():
    for name in "perspective", "opencv":
        projection = CAMERAS[name].replace(aperture_radius=0.1, focus_distance=3).projection(SIZE)
        assert (projection.aperture_radius, projection.focus_distance) == (0.1, 3)


@each_camera
def test_a_camera_survives_pickle_and_copy(camera):
    expected = camera.project(POINTS, SIZE)
    for twin in pickle.loads(pickle.dumps(camera)), copy.deepcopy(camera):
        assert (twin.project(POINTS, SIZE) == expected).all()
