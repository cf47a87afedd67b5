"""The scene: a camera, and what it looks at."""

from typing import Literal

from pydantic import Field

from raytrace.scene.cameras import AnyCamera
from raytrace.scene.fields import Table
from raytrace.scene.lights import AnyLight
from raytrace.scene.materials import Material, TextureSource
from raytrace.scene.objects import AnyObject
from raytrace.scene.settings import Settings
from raytrace.texture.texture import Texture


class Scene(Table):
    """Everything that a scene file says. Its fields are the file's tables."""

    version: Literal[1] = 1
    camera: AnyCamera
    render: Settings = Field(default_factory=Settings)
    textures: dict[str, TextureSource | Texture] = Field(default_factory=dict)
    materials: dict[str, Material] = Field(default_factory=dict)
    objects: tuple[AnyObject, ...] = ()
    lights: tuple[AnyLight, ...] = ()
