"""The four kinds of light."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from raytrace.scene.faults import FieldError
from raytrace.scene.fields import Colour, Direction, Point, Table, number


class DirectionalLight(Table):
    """Parallel light that travels along `direction`."""

    type: Literal["directional"] = "directional"
    direction: Direction
    irradiance: Colour


class PointLight(Table):
    """Light from one point. Its irradiance is `intensity` / distance²."""

    type: Literal["point"] = "point"
    position: Point
    intensity: Colour


class SpotLight(Table):
    """A point light that fades out between two angles from its axis, in degrees, as in glTF."""

    type: Literal["spot"] = "spot"
    position: Point
    direction: Direction
    intensity: Colour
    inner_angle: Annotated[float, *number(ge=0, le=180)] = 0.0
    outer_angle: Annotated[float, *number(gt=0, le=180)] = 45.0

    @model_validator(mode="after")
    def _check_cone(self) -> Self:
        if self.inner_angle > self.outer_angle:
            raise FieldError(("inner_angle",), f"must be at most outer_angle, {self.outer_angle:g}")
        return self


class AmbientLight(Table):
    """Light that reaches every point, and casts no shadow."""

    type: Literal["ambient"] = "ambient"
    radiance: Colour


AnyLight = DirectionalLight | PointLight | SpotLight | AmbientLight
