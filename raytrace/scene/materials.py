"""Materials, and the textures that they name."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import BeforeValidator, StrictBool, model_validator

from raytrace.scene.faults import FieldError, show
from raytrace.scene.fields import (
    Colour,
    NotNegative,
    Plain,
    Positive,
    Table,
    as_path,
    number,
    word_of,
)
from raytrace.texture.texture import Interpolation, Texture, Wrap

Pattern: TypeAlias = Literal["checker", "grid", "zoneplate", "noise"]
Colorspace: TypeAlias = Literal["srgb", "linear"]
Magnify: TypeAlias = Literal["nearest", "linear"]
Finish: TypeAlias = Literal["unlit", "diffuse", "pbr", "mirror", "glass"]

DATA_MAPS = ("metallic_roughness_texture", "normal_texture", "occlusion_texture")  # not colours

# The keys of a material that only some of its types can use.
OWNERS = {
    "specular": ("diffuse",),
    "shininess": ("diffuse",),
    "ior": ("glass",),
    "emission": ("diffuse", "pbr"),
    **dict.fromkeys(("metallic", "roughness", *DATA_MAPS), ("pbr",)),
}


def _optional_path(value: Any) -> Path | None:
    return None if value is None else as_path(value)


class TextureSource(Table):
    """A texture that is read from `file`, or drawn from `pattern`, when it is first needed."""

    file: Annotated[Path | None, BeforeValidator(_optional_path)] = None
    pattern: Annotated[Pattern | None, word_of(Pattern, optional=True)] = None
    wrap: Annotated[Wrap, word_of(Wrap)] = "repeat"
    colorspace: Annotated[Colorspace | None, word_of(Colorspace, optional=True)] = None
    magnify: Annotated[Magnify, word_of(Magnify)] = "nearest"
    interpolation: Annotated[Interpolation | None, word_of(Interpolation, optional=True)] = None

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if self.file is None and self.pattern is None:
            raise ValueError("needs a file or a pattern")
        if self.file is not None and self.pattern is not None:
            raise ValueError("has both a file and a pattern; give one")
        if self.interpolation is not None and "magnify" in self.model_fields_set:
            raise ValueError("has both magnify and interpolation; give one")
        return self


def _texture(value: Any) -> TextureSource | Texture:
    if isinstance(value, TextureSource | Texture):
        return value
    if isinstance(value, Mapping):
        return TextureSource(**value)
    raise ValueError(f"expected a table with a file or a pattern, or a Texture, got {show(value)}")


def _texture_choice(value: Any) -> Any:
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, Mapping | TextureSource | Texture):
        return _texture(value)
    raise ValueError(f"expected a texture's name, its table or a Texture, got {show(value)}")


AnyTexture: TypeAlias = Annotated[TextureSource | Texture, BeforeValidator(_texture)]
TextureChoice: TypeAlias = Annotated[
    str | TextureSource | Texture | None, BeforeValidator(_texture_choice)
]


class Material(Table):
    """How a surface answers light. `texture` multiplies `color`."""

    type: Annotated[Finish, word_of(Finish)] = "unlit"
    color: Colour = (1.0, 1.0, 1.0)
    texture: TextureChoice = None
    specular: NotNegative = 0.0
    shininess: Positive = 32.0
    ior: Annotated[float, *number(ge=1, le=10)] = 1.5
    metallic: Annotated[float, *number(ge=0, le=1)] = 0.0
    roughness: Annotated[float, *number(ge=0, le=1)] = 0.5
    metallic_roughness_texture: TextureChoice = None
    normal_texture: TextureChoice = None
    occlusion_texture: TextureChoice = None
    emission: Colour = (0.0, 0.0, 0.0)
    double_sided: Annotated[StrictBool, Plain] = True

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        for key, owners in OWNERS.items():
            given = key in self.model_fields_set and getattr(self, key) is not None
            if given and self.type not in owners:
                raise FieldError((key,), f"belongs to type {' or '.join(owners)}, not {self.type}")
        return self


def maps_of(material: Material) -> dict[str, str | TextureSource | Texture]:
    """The textures that a material gives, by their keys."""
    keys = ("texture", *DATA_MAPS)
    return {key: texture for key in keys if (texture := getattr(material, key)) is not None}


def _material_choice(value: Any) -> Any:
    if value is None or isinstance(value, str | Material):
        return value
    if isinstance(value, Mapping):
        return Material(**value)
    raise ValueError(f"expected a material's name, its table or a Material, got {show(value)}")


MaterialChoice: TypeAlias = Annotated[str | Material | None, BeforeValidator(_material_choice)]
