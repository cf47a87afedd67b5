"""A finished image."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import NDArray

from raytrace.arrays import Floats, Singles
from raytrace.errors import InputError
from raytrace.film.passes import PASSES


def checked_passes(names: Iterable[str]) -> tuple[str, ...]:
    """The passes that a caller asked for, each once."""
    listed = isinstance(names, Iterable) and not isinstance(names, str)
    chosen = list(names) if listed else [] if names is None else [names]
    for name in chosen:
        if not isinstance(name, str) or name not in PASSES:
            raise InputError(f"passes: expected {', '.join(PASSES)}, got {name!r}")
    return tuple(dict.fromkeys(map(str, chosen)))


@dataclass(frozen=True, eq=False)
class Frame:
    """Linear colour and coverage, and the passes that were asked for.

    Attributes
    ----------
    rgb : (height, width, 3) float32
        The picture. It includes the background unless `transparent`, when it is premultiplied.
    alpha : (height, width) float32
        The share of each pixel that objects cover.
    transparent : bool
        Whether the background was left out (`alpha=True`), so that files get an alpha channel.
    stats : dict
        Figures about the render, among them `seconds` and `approximate_pixels`.
    error : (height, width) float32
        The estimated RMS error of each pixel's colour, relative where that is over 1.

    The other passes are of the point that each pixel's centre sees at time 0, and are never
    blended. Where it sees nothing, `depth` is infinite, `id` and `face` are −1, and the rest are 0.
    A pass that was not asked for is None.

    depth : (height, width) float32
        Along the camera's axis. For a fisheye or a panorama, the distance from the eye.
    id : (height, width) int32
        The object's index in the scene.
    normal : (height, width, 3) float32
        The unit normal in scene axes, on the camera's side.
    uv : (height, width, 2) float32
        Texture coordinates.
    position : (height, width, 3) float64
        In scene axes.
    face : (height, width) int32
        The triangle's index in its mesh, as the file or arrays number them. −1 on other shapes.
    barycentric : (height, width, 3) float32
        The weights of that triangle's corners, in their order.
    flow : (height, width, 2) float32
        The pixels, right and down, that the point moves from time 0 to time 1.
    """

    rgb: Singles
    alpha: Singles
    transparent: bool = False
    depth: Singles | None = None
    id: NDArray[np.int32] | None = None
    normal: Singles | None = None
    uv: Singles | None = None
    stats: dict[str, Any] = field(default_factory=dict)
    error: Singles | None = None
    position: Floats | None = None
    face: NDArray[np.int32] | None = None
    barycentric: Singles | None = None
    flow: Singles | None = None

    def save(self, path: str | PathLike[str], *, bits: int = 8) -> None:
        """Write the image whole or not at all; the extension picks the format.

        Passes go into an EXR's channels, or beside the image as `NAME.depth.npy` and so on.
        `bits` is 8 or 16, for PNG and TIFF.
        """
        from raytrace.files.frames import save_frame

        save_frame(self, path, bits=bits)

    def srgb(self) -> NDArray[np.uint8]:
        """The picture as a PNG would hold it, ready for matplotlib or imageio.

        Returns
        -------
        (height, width, 3 or 4) uint8
            sRGB colour, clipped to 0..1, and straight alpha if the frame is `transparent`.
        """
        from raytrace.files.frames import display_pixels

        return display_pixels(self, 8)

    def _repr_png_(self) -> bytes:
        """How a notebook shows the frame."""
        from raytrace.files.frames import display_png

        return display_png(self)

    def __repr__(self) -> str:
        height, width = self.alpha.shape
        notes = ["transparent"] if self.transparent else []
        notes += [name for name in PASSES if getattr(self, name) is not None]
        return f"<Frame {', '.join([f'{width}×{height}', *notes])}>"
