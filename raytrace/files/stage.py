"""From a scene to its stage: names are looked up, files are read and meshes are put in place."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from raytrace.errors import InputError, RaytraceWarning
from raytrace.files.cache import CACHE, Sources, Weights
from raytrace.files.meshes import read_model
from raytrace.files.paths import find_file
from raytrace.files.textures import as_data, load_texture, weigh_textures
from raytrace.limits import MAX_TRIANGLES
from raytrace.scene.faults import blame
from raytrace.scene.lights import EnvironmentLight
from raytrace.scene.materials import DATA_MAPS, Material, TextureSource, maps_of
from raytrace.scene.model import Model, Part, Surface
from raytrace.scene.motion import motion_of
from raytrace.scene.objects import AnyObject, Mesh
from raytrace.scene.placement import place
from raytrace.scene.scene import Scene
from raytrace.scene.stage import Primitive, Stage
from raytrace.texture.texture import Texture

Named = TypeVar("Named")

TRIANGLE_BYTES = 400  # with its share of the renderers' arrays and trees


@dataclass(frozen=True)
class _Contents:
    """All of a scene that its stage depends on."""

    objects: tuple[AnyObject, ...]
    materials: dict[str, Material]
    textures: dict[str, TextureSource | Texture]
    skies: tuple[str | TextureSource | Texture | None, ...]

    def __hash__(self) -> int:
        # Hashing an object takes a microsecond, but comparing it with itself takes no time.
        return hash((len(self.objects), self.objects[:2], self.objects[-2:]))


def load_stage(scene: Scene) -> Stage:
    """The scene's objects and environment, ready to render.

    Scenes that differ only in camera, lights or other settings get the same stage, and so the
    same pyramids and trees, until one of its files changes.
    """
    materials, textures = dict(scene.materials), dict(scene.textures)  # the scene's may be edited
    key = _Contents(scene.objects, materials, textures, _skies(scene))
    return CACHE.fetch(key, lambda sources: _build(scene, sources), _weigh)


def input_files(scene: Scene) -> list[Path]:
    """Every file that the scene's stage is made from, with the side files of its meshes."""
    sources = Sources()
    textures = list(_skies(scene))
    for index, item in enumerate(scene.objects):
        with blame(_key(index, item)):
            if material := _material(scene, item):
                textures += maps_of(material).values()
            if isinstance(item, Mesh):
                _model(item, sources)
    for texture in textures:
        source = _look_up(texture, scene.textures, "texture")
        if isinstance(source, TextureSource) and source.file is not None:
            sources.watch(find_file(Path(), source.file))
    return sorted({path.absolute() for path in sources.files()})


def _build(scene: Scene, sources: Sources) -> Stage:
    models = _models(scene, sources)
    primitives: list[Primitive] = []
    for index, item in enumerate(scene.objects):
        key = _key(index, item)
        with blame(key):
            material = _material(scene, item)
        surface = _surface(scene, material, sources) if material else None
        if not isinstance(item, Mesh):
            primitives.append(Primitive(index, item, surface or Surface(), motion_of(item)))
            continue
        model = models[index]
        if surface:
            parts = (_painted(part, surface, key) for part in model.parts)
            model = replace(model, parts=tuple(parts))
        with blame(key if isinstance(item.file, Model) else item.file):
            primitives += [
                Primitive(index, part, part.surface, motion_of(item)) for part in place(model, item)
            ]
    seen, *shining = (_texture(scene, sky, sources) for sky in _skies(scene))
    return Stage(tuple(primitives), seen, tuple(filter(None, shining)))


def _skies(scene: Scene) -> tuple[str | TextureSource | Texture | None, ...]:
    """The environment that is seen, and then those that give light."""
    lights = (light for light in scene.lights if isinstance(light, EnvironmentLight))
    return scene.render.environment, *(light.texture for light in lights)


def _models(scene: Scene, sources: Sources) -> dict[int, Model]:
    """Each mesh object's model, once their triangles are known to be within the limit."""
    models, triangles = {}, 0
    for index, item in enumerate(scene.objects):
        if isinstance(item, Mesh):
            with blame(_key(index, item)):
                models[index] = _model(item, sources)
                triangles += sum(len(part.faces) for part in models[index].parts)
                if triangles > MAX_TRIANGLES:
                    raise InputError(f"the scene is past the limit of {MAX_TRIANGLES:,} triangles")
    return models


def _model(mesh: Mesh, sources: Sources) -> Model:
    if isinstance(mesh.file, Model):
        return mesh.file
    return read_model(mesh.file, materials=mesh.material is None, sources=sources)


def _material(scene: Scene, item: AnyObject) -> Material | None:
    return _look_up(item.material, scene.materials, "material")


def _surface(scene: Scene, material: Material, sources: Sources) -> Surface:
    fields = dict(material)
    fields["one_sided"] = not fields.pop("double_sided")
    for key, given in maps_of(material).items():
        fields[key] = _texture(scene, given, sources, key)
    return Surface(**fields)


def _texture(
    scene: Scene,
    given: str | TextureSource | Texture | None,
    sources: Sources,
    key: str = "texture",
) -> Texture | None:
    source = _look_up(given, scene.textures, "texture")
    if source is not None and key in DATA_MAPS:
        source = as_data(source)
    if not isinstance(source, TextureSource):
        return source
    with blame(f"textures.{given}" if isinstance(given, str) else key):
        return load_texture(source, sources)


def _painted(part: Part, surface: Surface, key: str) -> Part:
    """The part with `surface` in place of its own surface and colours."""
    uv = part.uv
    if surface.textures() and uv is None:
        message = f"{key}: the mesh has no texture coordinates, so it shows one texel"
        warnings.warn(message, RaytraceWarning, stacklevel=1)
        uv = np.zeros((len(part.positions), 2))
    return Part(part.positions, part.faces, part.normals, uv, surface=surface)


def _look_up(given: str | Named, table: Mapping[str, Named], kind: str) -> Named:
    """What a name stands for. Anything but a name stands for itself."""
    if not isinstance(given, str):
        return given
    if given not in table:
        known = f"the scene has {', '.join(table)}" if table else "the scene has none"
        raise InputError(f"no {kind} is named {given!r}; {known}")
    return table[given]


def _key(index: int, item: AnyObject) -> str:
    return f"objects[{index}]" + (f" ({item.name})" if item.name else "")


def _weigh(stage: Stage) -> Weights:
    faces = sum(
        len(primitive.shape.faces) if isinstance(primitive.shape, Part) else 2
        for primitive in stage.primitives
    )
    textures = weigh_textures(
        (primitive.surface for primitive in stage.primitives),
        stage.environment,
        *stage.light_textures,
    )
    return textures | {id(stage): TRIANGLE_BYTES * faces}
