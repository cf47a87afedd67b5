"""Materials, and the textures that they name."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from raytrace.scene.fields import Colour, NotNegative, Number, Positive, Table
from raytrace.texture.texture import Texture


class TextureSource(Table):
    """A texture that is read from `file`, or drawn from `pattern`, when it is first needed."""

    file: Path | None = None
    pattern: Literal["checker", "grid", "zoneplate", "noise"] | None = None
    wrap: Literal["repeat", "clamp", "mirror"] = "repeat"
    colorspace: Literal["srgb", "linear"] | None = None
    magnify: Literal["nearest", "linear"] = "nearest"

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if (self.file is None) == (self.pattern is None):
            raise ValueError("give either file or pattern")
        return self


class Material(Table):
    """How a surface answers light. `texture` multiplies `color`."""

    type: Literal["unlit", "diffuse", "mirror", "glass"] = "unlit"
    color: Colour = (1.0, 1.0, 1.0)
    texture: str | TextureSource | Texture | None = None
    specular: NotNegative = 0.0
    shininess: Positive = 32.0
    ior: Annotated[Number, Field(ge=1, le=10)] = 1.5

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        for key, owner in {"specular": "diffuse", "shininess": "diffuse", "ior": "glass"}.items():
            if key in self.model_fields_set and self.type != owner:
                raise ValueError(f"{key} belongs to {owner} materials, and this is {self.type}")
        return self
