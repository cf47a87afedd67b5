"""OpenCV: warp to a larger image, then shrink it. With no depth test, it draws one plane only."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from experiments.peers.plain import Entry, Subject
from raytrace.arrays import Floats, Singles

INSTALL = "pip install opencv-python-headless"


def entries(subject: Subject, quick: bool) -> Iterator[Entry]:
    if len(subject.sheets) == 1 and subject.sheets[0].endless and not subject.lit:
        for factor in (1, 2, 4) if quick else (1, 2, 4, 8, 16):
            yield Entry("OpenCV", f"{factor**2} spp", partial(_draw, subject, factor))


def _draw(subject: Subject, factor: int) -> Singles:
    """Only the rows below the horizon are warped. The camera is level, and above the plane."""
    import cv2

    (width, height), image = subject.size, subject.sheets[0].image
    matrix = _to_texels(subject) @ [[1, 0, 0.5], [0, 1, 0.5], [0, 0, factor]]
    horizon = max(math.ceil(-matrix[2, 2] / matrix[2, 1]), 0)
    top = horizon // factor
    large = cv2.warpPerspective(
        image,
        matrix @ [[1, 0, 0], [0, 1, top * factor], [0, 0, 1]],
        (width * factor, (height - top) * factor),
        flags=cv2.WARP_INVERSE_MAP | (cv2.INTER_LINEAR if factor == 1 else cv2.INTER_NEAREST),
        borderMode=cv2.BORDER_WRAP,
    )
    large[: horizon % factor] = subject.background
    frame = np.empty((height, width, 3), np.float32)
    frame[:top] = np.tile(subject.background.astype(np.float32), (width, 1))
    cv2.resize(large, (width, height - top), frame[top:], interpolation=cv2.INTER_AREA)
    return frame


def _to_texels(subject: Subject) -> Floats:
    """The homography from the screen to the image, whose texel centres are at whole numbers."""
    sheet = subject.sheets[0]
    texels = sheet.uv[0] * sheet.image.shape[1::-1] - 0.5
    to_weights = np.linalg.solve((sheet.corners[0] - subject.eye).T, subject.rays())
    return np.vstack([texels.T, np.ones(3)]) @ to_weights
