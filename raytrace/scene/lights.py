"""The kinds of light."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from raytrace.scene.faults import FieldError
from raytrace.scene.fields import Colour, Direction, NotNegative, Point, Table, check_area, number
from raytrace.scene.materials import TextureChoice


class DirectionalLight(Table):
    """Parallel light that travels along `direction`, from a sun `angle` degrees wide."""

    type: Literal["directional"] = "directional"
    direction: Direction
    irradiance: Colour
    angle: Annotated[float, *number(ge=0, lt=180)] = 0.0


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


class AreaLight(Table):
    """The parallelogram that `u` and `v` span from `corner`, shining towards u × v.

    It is not seen, and blocks nothing.
    """

    type: Literal["area"] = "area"
    corner: Point
    u: Point
    v: Point
    radiance: Colour

    @model_validator(mode="after")
    def _check_area(self) -> Self:
        check_area(self.u, self.v)
        return self


class EnvironmentLight(Table):
    """Light from a latitude-longitude map. Like ambient light, it casts no shadow."""

    type: Literal["environment"] = "environment"
    texture: TextureChoice
    strength: NotNegative = 1.0

    @model_validator(mode="after")
    def _check_texture(self) -> Self:
        if self.texture is None:
            raise FieldError(("texture",), "is missing")
        return self


AnyLight = DirectionalLight | PointLight | SpotLight | AmbientLight | AreaLight | EnvironmentLight
