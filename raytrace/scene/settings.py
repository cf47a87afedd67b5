"""The `[render]` table."""

from typing import Annotated, Literal, Self, TypeAlias

from pydantic import Field, model_validator

from raytrace.limits import MAX_PIXELS, MAX_SAMPLES, MAX_SIDE
from raytrace.scene.fields import Colour, Number, Plain, Table
from raytrace.scene.materials import TextureSource
from raytrace.texture.texture import Texture

Side: TypeAlias = Annotated[int, Field(ge=1, le=MAX_SIDE)]
Filter: TypeAlias = Literal["box", "courant", "gaussian"]
Method: TypeAlias = Literal[
    "auto",
    "quadtree",
    "reference",
    "ellipse",
    "paper",
    "nearest",
    "bilinear",
    "trilinear",
    "supersample",
]


class Settings(Table):
    """How a scene is rendered, unless the call or the command line says otherwise."""

    size: Annotated[tuple[Side, Side], Plain] = (640, 360)
    filter: Filter = "box"
    sigma: Annotated[Number, Field(ge=0.1, le=4)] = 0.5
    method: Method = "auto"
    edges: Literal["exact", "hexagon", "none"] = "exact"
    tolerance: Annotated[Number, Field(ge=0, le=1)] = 0.001
    samples: Annotated[int, Field(ge=1, le=MAX_SAMPLES)] = 16
    background: Colour = (0.0, 0.0, 0.0)
    environment: str | TextureSource | Texture | None = None

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        if self.size[0] * self.size[1] > MAX_PIXELS:
            raise ValueError(f"size is past the limit of {MAX_PIXELS:,} pixels")
        return self
