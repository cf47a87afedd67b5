"""The things that a scene shows."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeAlias

import numpy as np
from pydantic import (
    BeforeValidator,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from raytrace.scene.faults import show
from raytrace.scene.fields import (
    Name,
    Number,
    Point,
    Positive,
    as_path,
    check_area,
    row_of,
    word_of,
)
from raytrace.scene.materials import MaterialChoice
from raytrace.scene.model import Model
from raytrace.scene.motion import Moving

Normals: TypeAlias = Literal["auto", "flat", "smooth"]


class _Object(Moving):
    material: MaterialChoice = None
    name: Name | None = None


class _Flat(_Object):
    corner: Point
    u: Point
    v: Point

    @model_validator(mode="after")
    def _check_area(self) -> Self:
        check_area(self.u, self.v)
        return self

    def _pivot(self) -> Point:
        return self.corner


class Plane(_Flat):
    """An infinite plane. One repeat of its texture spans `u` and `v` from `corner`."""

    type: Literal["plane"] = "plane"


class Quad(_Flat):
    """The parallelogram that `u` and `v` span from `corner`, holding `repeat` textures."""

    type: Literal["quad"] = "quad"
    repeat: Annotated[tuple[Number, Number], row_of(2)] = (1.0, 1.0)


class Sphere(_Object):
    """A sphere. Its texture is a latitude-longitude map whose middle faces +z."""

    type: Literal["sphere"] = "sphere"
    center: Point
    radius: Positive

    def _pivot(self) -> Point:
        return self.center


def _mesh_file(value: Any) -> Path | Model:
    return value if isinstance(value, Model) else as_path(value)


def _scale(value: Any, check: ValidatorFunctionWrapHandler) -> Any:
    try:
        scale = check(value)
    except ValidationError:
        raise ValueError(f"expected a finite number or a list of 3, got {show(value)}") from None
    if not np.all(scale):
        raise ValueError("must not be zero")
    return scale


class Mesh(_Object):
    """A mesh file, scaled, then turned about x, y and z in degrees, then moved."""

    type: Literal["mesh"] = "mesh"
    file: Annotated[Path | Model, BeforeValidator(_mesh_file)]
    scale: Annotated[Number | Point, WrapValidator(_scale)] = 1.0
    rotate: Point = (0.0, 0.0, 0.0)
    translate: Point = (0.0, 0.0, 0.0)
    normals: Annotated[Normals, word_of(Normals)] = "auto"

    def _pivot(self) -> Point:
        return self.translate


AnyObject = Plane | Quad | Sphere | Mesh
