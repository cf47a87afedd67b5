"""Any camera in OpenCV's terms: x right, y down, z ahead, and pixel centres at whole numbers."""

from typing import Any

from raytrace.geometry.rotations import rotation_vector
from raytrace.scene.cameras import AnyCamera

SKEW_NOTE = (
    "OpenCV ignores the skew s in matrix: add s * (y - cy) / fy to each x that it gives, "
    "or give cv2.fisheye alpha = s / fx"
)


def calibration(camera: AnyCamera, size: tuple[int, int]) -> dict[str, Any]:
    """The arguments of `cv2.projectPoints`, and the camera's `table` as a scene would have it."""
    projection = camera.projection(size)
    matrix = projection.matrix.copy()
    matrix[:2, 2] -= 0.5
    return {
        "projection": projection.lens.name,
        "matrix": matrix.tolist(),
        "distortion": list(projection.lens.coefficients or (0.0,) * 5),
        "rotation": projection.axes.tolist(),
        "rvec": rotation_vector(projection.axes),
        "tvec": (-projection.axes @ projection.eye).tolist(),
        "table": {"type": camera.type} | camera.model_dump(mode="json", exclude_defaults=True),
    } | ({"note": SKEW_NOTE} if matrix[0, 1] else {})
