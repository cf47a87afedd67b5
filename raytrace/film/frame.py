"""A finished image."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import NDArray

from raytrace.arrays import Singles
from raytrace.errors import InputError

PASSES = ("depth", "id", "normal", "uv")


def checked_passes(names: Iterable[str]) -> tuple[str, ...]:
    """The passes that a caller asked for, each once."""
    listed = isinstance(names, Iterable) and not isinstance(names, str)
    chosen = list(names) if listed else [] if names is None else [names]
    for name in chosen:
        if name not in PASSES:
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
    depth, id, normal, uv : arrays or None
        What each pixel's centre sees, never blended: float32 depth along the camera's axis, the
        object's int32 index, the unit normal in scene axes on the camera's side, and the texture
        coordinates. Where it sees nothing they are infinity, −1, zero and zero.
    stats : dict
        Figures about the render, among them `seconds` and `approximate_pixels`.
    """

    rgb: Singles
    alpha: Singles
    transparent: bool = False
    depth: Singles | None = None
    id: NDArray[np.int32] | None = None
    normal: Singles | None = None
    uv: Singles | None = None
    stats: dict[str, Any] = field(default_factory=dict)

    def save(self, path: str | PathLike[str], *, bits: int = 8) -> None:
        """Write the image whole or not at all; the extension picks the format.

        Passes go into an EXR's channels, or beside the image as `NAME.depth.npy` and so on.
        `bits` is 8 or 16, for PNG and TIFF.
        """
        from raytrace.files.frames import save_frame

        save_frame(self, path, bits=bits)
