"""A scene's objects with their files loaded: all that does not depend on the camera or lights."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar
from weakref import WeakKeyDictionary

from raytrace.scene.model import Part, Surface
from raytrace.scene.motion import Motion
from raytrace.scene.objects import Plane, Quad, Sphere
from raytrace.texture.texture import Texture

Derived = TypeVar("Derived")


class Primitive(NamedTuple):
    """One shape with one surface. A mesh gives a primitive for each of its parts.

    A part is in place in the scene, has no degenerate triangles, and has unit normals if it is
    shaded smoothly and none if flat.
    """

    id: int  # the object's position in the scene's list, from 0
    shape: Plane | Quad | Sphere | Part
    surface: Surface
    motion: Motion | None = None


@dataclass(frozen=True, eq=False)
class Stage:
    """The primitives in the scene's order, and the environment around them."""

    primitives: tuple[Primitive, ...]
    environment: Texture | None = None
    light_textures: tuple[Texture, ...] = ()  # of the environment lights, in their order
    derived: dict[Callable[..., Any], Any] = field(default_factory=dict, repr=False)

    def derive(self, build: Callable[["Stage"], Derived]) -> Derived:
        """`build(self)`, made once: this is how a renderer keeps its own arrays between frames."""
        if build not in self.derived:
            self.derived.setdefault(build, build(self))  # threads that race get the same one
        return self.derived[build]


def kept_with_part(build: Callable[[Part], Derived]) -> Callable[[Part], Derived]:
    """Make `build` run once for each part. Stages share the parts of meshes that have not moved."""
    known: WeakKeyDictionary[Part, Derived] = WeakKeyDictionary()

    def kept(part: Part) -> Derived:
        if part not in known:
            known.setdefault(part, build(part))
        return known[part]

    return kept
