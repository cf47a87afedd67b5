"""A scene as plain arrays, which the peers and the truth read with none of the product's code."""

import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from raytrace.arrays import Floats, Singles

BOUNCES = 8  # off mirrors and through glass; one more is black


class Sheet(NamedTuple):
    """Triangles with one material."""

    corners: Floats  # (n, 3, 3)
    uv: Floats  # (n, 3, 2)
    normals: Floats | None  # (n, 3, 3), if it is shaded smoothly
    image: Singles  # (height, width, 3): linear, bottom row first, times the material's colour
    opacity: Singles  # (height, width)
    repeats: bool  # or else it is clamped
    finish: str  # "unlit", "diffuse" or "mirror"
    endless: bool  # it stands for an infinite plane


class Ball(NamedTuple):
    centre: Floats
    radius: float
    colour: Floats
    finish: str  # "diffuse", "mirror" or "glass"
    ior: float


class Sun(NamedTuple):
    towards: Floats  # a unit vector
    irradiance: Floats


class Panel(NamedTuple):
    """An area light, which shines towards u × v."""

    corner: Floats
    u: Floats
    v: Floats
    radiance: Floats


class Subject(NamedTuple):
    """A scene with a level pinhole camera."""

    file: Path
    size: tuple[int, int]
    eye: Floats
    look_at: Floats
    fov_y: float
    sheets: list[Sheet]
    balls: list[Ball]
    background: Floats
    sky: Singles | None  # a latitude-longitude map, top row first, in place of the background
    ambient: Floats
    suns: list[Sun]
    panels: list[Panel]

    @property
    def lit(self) -> bool:
        return bool(self.balls) or any(sheet.finish != "unlit" for sheet in self.sheets)

    def rays(self) -> Floats:
        """The matrix from a pixel's (x, y, 1) to its ray's direction, which has a depth of 1."""
        ahead = unit(self.look_at - self.eye)
        right = unit(np.cross(ahead, (0, 1, 0)))
        width, height = self.size
        step = 2 * math.tan(math.radians(self.fov_y) / 2) / height
        dx, dy = step * right, step * np.cross(ahead, right)
        return np.column_stack([dx, dy, ahead - dx * width / 2 - dy * height / 2])


class Entry(NamedTuple):
    """A renderer at one setting. `draw` gives linear RGB, as floats or as 8-bit values."""

    method: str
    setting: str
    draw: Callable[[], NDArray[Any]]


# A renderer's entries for a subject, in a quick run or not. There are none if it cannot draw it.
Entries: TypeAlias = Callable[[Subject, bool], Iterator[Entry]]


def draw_first(entries: Entries, subject: Subject) -> str:
    """All that a cold start does: set up, and draw once. Gives the setting."""
    entry = next(entries(subject, True))
    entry.draw()
    return f"{entry.method}, {entry.setting}"


def unit(vector: Floats) -> Floats:
    return vector / np.linalg.norm(vector)
