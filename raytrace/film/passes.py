"""The passes: what a frame can record besides colour."""

import numpy as np

from raytrace.arrays import Records

# What a renderer notes about the first surface on the ray through a pixel's centre.
CENTRE = np.dtype(
    [
        ("position", "f8", (3,)),  # in scene axes
        ("depth", "f4"),  # along the camera's axis
        ("id", "i4"),
        ("face", "i4"),  # see `Part.face_numbers`; −1 on a plane, quad or sphere
        ("barycentric", "f4", (3,)),
        ("normal", "f4", (3,)),
        ("uv", "f4", (2,)),
    ]
)


def empty_centres(size: tuple[int, int]) -> Records:
    """A `CENTRE` for each pixel, as it is where nothing is seen."""
    centres = np.zeros(size[::-1], CENTRE)
    centres["depth"], centres["id"], centres["face"] = np.inf, -1, -1
    return centres
