"""The passes: what a frame can record besides colour."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from raytrace.arrays import Floats, Records
from raytrace.scene.motion import motion_of
from raytrace.scene.scene import Scene


class Pass(NamedTuple):
    dtype: str
    channels: tuple[str, ...]  # in an EXR. With just one, the pass is (height, width)
    empty: float = 0  # its value where nothing is seen

    @property
    def shape(self) -> tuple[int, ...]:
        """Of one pixel's value."""
        return (len(self.channels),) if len(self.channels) > 1 else ()


# Each is a field of `Frame`, which says what it means.
PASSES = {
    "depth": Pass("f4", ("depth.Z",), np.inf),
    "id": Pass("i4", ("id",), -1),
    "normal": Pass("f4", ("normal.X", "normal.Y", "normal.Z")),
    "uv": Pass("f4", ("uv.U", "uv.V")),
    "error": Pass("f4", ("error",)),
    "position": Pass("f8", ("position.X", "position.Y", "position.Z")),
    "face": Pass("i4", ("face",), -1),
    "barycentric": Pass("f4", ("barycentric.U", "barycentric.V", "barycentric.W")),
    "flow": Pass("f4", ("flow.X", "flow.Y")),
}

# What a renderer notes about the first surface on the ray through a pixel's centre. `position` is
# in scene axes, and `face` is from `Part.face_numbers`, or −1 on a plane, quad or sphere.
_NOTED = ("position", "id", "face", "barycentric", "normal", "uv")
CENTRE = np.dtype([(name, PASSES[name].dtype, PASSES[name].shape) for name in _NOTED])


def empty_centres(size: tuple[int, int]) -> Records:
    """A `CENTRE` for each pixel, as it is where nothing is seen."""
    centres = np.zeros(size[::-1], CENTRE)
    for name in _NOTED:
        if PASSES[name].empty:
            centres[name] = PASSES[name].empty
    return centres


def passes_from(
    centres: Records, scene: Scene, size: tuple[int, int], names: Iterable[str]
) -> dict[str, NDArray[Any]]:
    """The named passes, as keywords for `Frame`. `error` is left to the tracer."""
    passes = {}
    for name in names:
        if name in ("depth", "flow"):
            seen = centres["id"] >= 0
            points, ids = centres["position"][seen], centres["id"][seen]
            kind = PASSES[name]
            passes[name] = np.full(seen.shape + kind.shape, kind.empty, kind.dtype)
            if name == "depth":
                passes[name][seen] = scene.camera.projection(size).depth(points)
            else:
                passes[name][seen] = _flow(points, ids, scene, size)
        elif name != "error":
            passes[name] = centres[name].copy()
    return passes


def _flow(points: Floats, ids: NDArray[np.int32], scene: Scene, size: tuple[int, int]) -> Floats:
    """The pixels by which points of these objects move from time 0 to time 1."""
    before = after = scene.camera.projection(size)
    if motion := motion_of(scene.camera):
        after = before._replace(eye=motion.moved(before.eye), axes=before.axes @ motion.turn.T)

    moved, order = points.copy(), np.argsort(ids, kind="stable")
    starts = np.searchsorted(ids[order], np.arange(len(scene.objects) + 1))
    for item, start, end in zip(scene.objects, starts, starts[1:], strict=False):
        if start < end and (motion := motion_of(item)):
            moved[order[start:end]] = motion.moved(points[order[start:end]])

    flow = after.to_pixels(moved) - before.to_pixels(points)
    if before.lens.wraps:  # take the short way across the seam
        flow[:, 0] -= size[0] * np.round(flow[:, 0] / size[0])
    return flow
