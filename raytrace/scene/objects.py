"""The things that a scene shows."""

from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import model_validator

from raytrace.scene.fields import Number, Plain, Point, Positive, Table
from raytrace.scene.materials import Material
from raytrace.scene.model import Model


class _Object(Table):
    material: str | Material | None = None
    name: str | None = None


class _Flat(_Object):
    corner: Point
    u: Point
    v: Point

    @model_validator(mode="after")
    def _check_area(self) -> Self:
        area = np.linalg.norm(np.cross(self.u, self.v))
        if area <= 1e-12 * np.linalg.norm(self.u) * np.linalg.norm(self.v):
            raise ValueError("has zero area: u and v are parallel, or one of them is zero")
        return self


class Plane(_Flat):
    """An infinite plane. One repeat of its texture spans `u` and `v` from `corner`."""

    type: Literal["plane"] = "plane"


class Quad(_Flat):
    """The parallelogram that `u` and `v` span from `corner`, holding `repeat` textures."""

    type: Literal["quad"] = "quad"
    repeat: Annotated[tuple[Number, Number], Plain] = (1.0, 1.0)


class Sphere(_Object):
    """A sphere. Its texture is a latitude-longitude map whose middle faces +z."""

    type: Literal["sphere"] = "sphere"
    center: Point
    radius: Positive


class Mesh(_Object):
    """A mesh file, scaled, then turned about x, y and z in degrees, then moved."""

    type: Literal["mesh"] = "mesh"
    file: Path | Model
    scale: Number | Point = 1.0
    rotate: Point = (0.0, 0.0, 0.0)
    translate: Point = (0.0, 0.0, 0.0)
    normals: Literal["auto", "flat", "smooth"] = "auto"

    @model_validator(mode="after")
    def _check_scale(self) -> Self:
        if not np.all(self.scale):
            raise ValueError("scale must not be zero")
        return self


AnyObject = Plane | Quad | Sphere | Mesh
