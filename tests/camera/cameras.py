"""A camera of each model, for an image of `SIZE`, all near the origin."""

import numpy as np

import raytrace as rt

SIZE = (96, 64)
MATRIX = np.array([[70, 0, 46.3], [0, 72, 32.1], [0, 0, 1]])
WIDE = np.array([[24, 0, 46.3], [0, 25, 32.1], [0, 0, 1]])  # 135° from the axis, in the corners
FOURTEEN = (
    -0.3,
    0.1,
    0.002,
    -0.001,
    0.01,
    0.1,
    0.02,
    0.003,
    0.01,
    -0.002,
    0.004,
    0.001,
    0.03,
    -0.05,
)
POSE = {"rvec": (0.3, -0.5, 0.2), "tvec": (0.1, -0.2, 0.3)}
AIM = {"position": (0.2, 0.1, -0.3), "look_at": (1, 0.4, 2)}

CAMERAS = {
    "perspective": rt.Camera(**AIM, fov_y=60),
    "orthographic": rt.OrthographicCamera(**AIM, height=1.5),
    "opencv": rt.OpenCVCamera(matrix=MATRIX, distortion=FOURTEEN, **POSE),
    "fisheye": rt.FisheyeCamera(matrix=WIDE, distortion=(0.02, -0.004, 0.0003, 1e-5), **POSE),
    "panorama": rt.PanoramaCamera(**AIM),
}


def pixel_centres(size=SIZE):
    return np.dstack(np.meshgrid(np.arange(size[0]), np.arange(size[1]))).astype(float)


def room(material=None, half=2.0):
    """Six walls round the origin."""
    material, sides = material or rt.Material(type="unlit"), 2 * half * np.eye(3)
    return [
        rt.Quad(corner=far * sides[a] - half, u=sides[a - 1], v=sides[a - 2], material=material)
        for a in range(3)
        for far in (0, 1)
    ]
