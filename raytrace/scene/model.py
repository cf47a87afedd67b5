"""Triangle meshes in memory, in one form whatever file they came from."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from raytrace.arrays import Bools, Floats, Ints, Singles
from raytrace.scene.cameras import AnyCamera
from raytrace.scene.lights import AnyLight
from raytrace.texture.texture import Texture

RGB = tuple[float, float, float]
WHITE = (1.0, 1.0, 1.0)

# A surface's maps: the field of `Surface` that holds each, and the field of `Part` that places it.
MAPS = {
    "texture": "uv",
    "emission_texture": "emission_uv",
    "metallic_roughness_texture": "metallic_roughness_uv",
    "normal_texture": "normal_uv",
    "occlusion_texture": "occlusion_uv",
    "transmission_texture": "transmission_uv",
}


@dataclass(frozen=True)
class Surface:
    """A material with its textures loaded, and with what only mesh files can say.

    Colours are linear. A surface covers `opacity` × its texture's alpha × its vertices' alpha of
    what lies behind it. With a `cutoff`, it covers all where that is reached, and elsewhere none.
    """

    type: Literal["unlit", "diffuse", "pbr", "mirror", "glass"] = "diffuse"
    color: RGB = (0.8, 0.8, 0.8)
    texture: Texture | None = None
    opacity: float = 1.0
    emission: RGB = (0.0, 0.0, 0.0)
    emission_texture: Texture | None = None
    specular: float = 0.0
    shininess: float = 32.0
    ior: float = 1.5  # of glass, and of what is not metal in `pbr`
    one_sided: bool = False  # seen only from where its corners run anticlockwise
    metallic: float = 0.0
    roughness: float = 0.5
    metallic_roughness_texture: Texture | None = None  # green and blue scale those two
    normal_texture: Texture | None = None
    normal_scale: float = 1.0
    occlusion_texture: Texture | None = None  # red
    occlusion_strength: float = 1.0
    transmission: float = 1.0  # the share of glass that is clear; the rest is shaded as `pbr`
    transmission_texture: Texture | None = None  # red scales it
    absorption: RGB = (0.0, 0.0, 0.0)  # inside glass, exp(−absorption × distance) gets through
    thin_walled: bool = False  # glass with no inside, like a quad's
    leaks: bool = False  # a ray that meets this glass on its last bounce sees the environment
    cutoff: float = 0.0  # 0 for none

    def textures(self) -> list[Texture]:
        return [texture for name in MAPS if (texture := getattr(self, name))]


@dataclass(frozen=True, eq=False)
class Part:
    """Triangles that share one surface. All but `faces` and `face_numbers` are by vertex."""

    positions: Floats  # (n, 3)
    faces: Ints  # (m, 3)
    normals: Floats | None = None  # (n, 3), only where the file gives them
    uv: Floats | None = None  # (n, 2), (0, 0) at the image's bottom left, transforms applied
    emission_uv: Floats | None = None  # (n, 2); this and the others only if not the same as uv
    colors: Singles | None = None  # (n, 4), linear, straight alpha
    surface: Surface = field(default_factory=Surface)
    metallic_roughness_uv: Floats | None = None
    normal_uv: Floats | None = None
    occlusion_uv: Floats | None = None
    transmission_uv: Floats | None = None
    tangents: Floats | None = None  # (n, 4); a normal map's green is along w × normal × tangent
    # (m,): each triangle's index in its object, or ~index if its last two corners were swapped
    face_numbers: Ints | None = None

    def vertex_arrays(self) -> dict[str, NDArray[Any]]:
        """The fields that have a row for each vertex, by name, less those that are None."""
        names = ("positions", "normals", "colors", "tangents", *MAPS.values())
        return {name: array for name in names if (array := getattr(self, name)) is not None}

    def uv_of(self, map: str) -> Floats | None:
        """The coordinates at which one of the `MAPS` is read."""
        own = getattr(self, MAPS[map])
        return self.uv if own is None else own

    def reindexed(self, rows: Ints, faces: Ints) -> Self:
        """A part made of these rows of the vertices, which `faces` counts from 0."""
        arrays: dict[str, Any] = {name: array[rows] for name, array in self.vertex_arrays().items()}
        return replace(self, faces=faces.reshape(-1, 3), **arrays)

    def selected(self, chosen: Bools | Ints) -> Self:
        """The part with only these faces, and all its vertices."""
        numbers = None if self.face_numbers is None else self.face_numbers[chosen]
        return replace(self, faces=self.faces[chosen], face_numbers=numbers)

    def rewound(self, chosen: Bools) -> Self:
        """The part with these faces turned round."""
        numbers = self.face_numbers
        numbers = None if numbers is None else np.where(chosen, ~numbers, numbers)
        return replace(self, faces=swapped(self.faces, chosen), face_numbers=numbers)

    def __repr__(self) -> str:
        return f"<Part of {len(self.faces):,} triangles, {self.surface.type}>"


@dataclass(frozen=True, eq=False)
class Model:
    """All that a mesh file holds, with every node's transform applied."""

    parts: tuple[Part, ...]
    cameras: tuple[AnyCamera, ...] = ()
    lights: tuple[AnyLight, ...] = ()
    faceted: bool = False  # whether parts without normals are meant to be shaded flat
    z_up: bool = False  # as in CAD and 3-D printing, where the front faces −y

    def triangle_count(self) -> int:
        return sum(len(part.faces) for part in self.parts)

    def __repr__(self) -> str:
        return f"<Model of {self.triangle_count():,} triangles>"


def swapped(corners: Ints, chosen: Bools) -> Ints:
    """An (m, 3) array with the last two columns of the chosen rows swapped."""
    return np.where(chosen[:, None], corners[:, [0, 2, 1]], corners) if chosen.any() else corners


def by_part(parts: Sequence[Part], rows: NDArray[Any]) -> list[NDArray[Any]]:
    """An array that has a row for each face of the parts, cut into one for each part."""
    return np.split(rows, np.cumsum([len(part.faces) for part in parts[:-1]], dtype=int))
