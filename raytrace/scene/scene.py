"""The scene: a camera, and what it looks at."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import BeforeValidator, Field, model_validator

from raytrace.limits import MAX_LIGHTS
from raytrace.scene.cameras import AnyCamera
from raytrace.scene.faults import FieldError, Key, show, suggest
from raytrace.scene.fields import Listed, Name, Table, table_of
from raytrace.scene.lights import AnyLight, EnvironmentLight
from raytrace.scene.materials import AnyTexture, Material, maps_of
from raytrace.scene.objects import AnyObject
from raytrace.scene.settings import Settings


def check_version(version: Any) -> Literal[1]:
    """Refuse any version of a file format but the one that this release reads."""
    if isinstance(version, bool) or not isinstance(version, int | float) or not version >= 1:
        raise FieldError((), f"expected the number 1, got {show(version)}")
    if version != 1:
        raise FieldError((), f"{version} is newer than this release reads (1); upgrade raytrace")
    return 1


Version: TypeAlias = Annotated[Literal[1], BeforeValidator(check_version)]


class Scene(Table):
    """Everything that a scene file says. Its fields are the file's tables."""

    version: Version = 1
    camera: Annotated[AnyCamera, table_of(AnyCamera, default="perspective")]
    render: Settings = Field(default_factory=Settings)
    textures: dict[Name, AnyTexture] = Field(default_factory=dict)
    materials: dict[Name, Material] = Field(default_factory=dict)
    objects: Annotated[tuple[Annotated[AnyObject, table_of(AnyObject)], ...], Listed] = ()
    lights: Annotated[tuple[Annotated[AnyLight, table_of(AnyLight)], ...], Listed] = ()

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        for key, name, kind, defined in self._references():
            if isinstance(name, str) and name not in defined:
                raise FieldError(key, f"no {kind} is named {name!r}; {suggest(name, defined)}")
        return self

    @model_validator(mode="after")
    def _check_lights(self) -> Self:
        count = sum(light.type != "ambient" for light in self.lights)
        if count > MAX_LIGHTS:
            cause = f"{count:,} is past the limit of {MAX_LIGHTS}, ambient ones aside"
            raise FieldError(("lights",), cause)
        return self

    def _references(self) -> Iterator[tuple[Key, object, str, Mapping[str, object]]]:
        """Each key that may hold a name: its value, what it names and where that is defined."""
        yield ("render", "environment"), self.render.environment, "texture", self.textures
        for index, light in enumerate(self.lights):
            if isinstance(light, EnvironmentLight):
                yield ("lights", index, "texture"), light.texture, "texture", self.textures
        for name, material in self.materials.items():
            for map, texture in maps_of(material).items():
                yield ("materials", name, map), texture, "texture", self.textures
        for index, item in enumerate(self.objects):
            key = ("objects", index, "material")
            yield key, item.material, "material", self.materials
            if isinstance(item.material, Material):
                for map, texture in maps_of(item.material).items():
                    yield (*key, map), texture, "texture", self.textures
