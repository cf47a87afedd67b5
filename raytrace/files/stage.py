"""From a scene to its stage: names are looked up, files are read and meshes are put in place."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, TypeVar

from raytrace.errors import InputError
from raytrace.files.cache import CACHE, Sources, Weights
from raytrace.files.paths import find_file
from raytrace.files.placed import Placed, mesh_model, place_meshes
from raytrace.files.textures import load_data_map, load_texture, weigh_textures
from raytrace.scene.faults import blame
from raytrace.scene.lights import EnvironmentLight
from raytrace.scene.materials import DATA_MAPS, Material, TextureSource, maps_of
from raytrace.scene.model import Part, Surface
from raytrace.scene.motion import motion_of
from raytrace.scene.objects import AnyObject, Mesh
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


class _Built(NamedTuple):
    stage: Stage
    meshes: dict[str, Placed]  # held, so that the next stage finds those that have not moved


def load_stage(scene: Scene) -> Stage:
    """The scene's objects and environment, ready to render.

    Scenes that differ only in camera, lights or other settings get the same stage, and so the
    same pyramids and trees, until one of its files changes. Scenes that have a mesh in the same
    place get the same parts for it.
    """
    materials, textures = dict(scene.materials), dict(scene.textures)  # the scene's may be edited
    key = _Contents(scene.objects, materials, textures, _skies(scene))
    return CACHE.fetch(key, lambda sources: _build(scene, sources), _weigh).stage


def input_files(scene: Scene) -> list[Path]:
    """Every file that the scene's stage is made from, with the side files of its meshes."""
    sources = Sources()
    textures = list(_skies(scene))
    for index, item in enumerate(scene.objects):
        with blame(_key(index, item)):
            if material := _material(scene, item):
                textures += maps_of(material).values()
            if isinstance(item, Mesh):
                mesh_model(item, sources)
    for texture in textures:
        source = _look_up(texture, scene.textures, "texture")
        if isinstance(source, TextureSource) and source.file is not None:
            sources.watch(find_file(Path(), source.file))
    return sorted({path.absolute() for path in sources.files()})


def _build(scene: Scene, sources: Sources) -> _Built:
    keys = [_key(index, item) for index, item in enumerate(scene.objects)]
    surfaces = []
    for key, item in zip(keys, scene.objects, strict=True):
        with blame(key):
            material = _material(scene, item)
        surfaces.append(_surface(scene, material, sources) if material else None)
    objects = list(zip(keys, scene.objects, surfaces, strict=True))
    meshes = place_meshes([(k, m, own) for k, m, own in objects if isinstance(m, Mesh)], sources)

    primitives = []
    for index, (key, item, surface) in enumerate(objects):
        motion = motion_of(item)
        if isinstance(item, Mesh):
            primitives += [Primitive(index, p, p.surface, motion) for p in meshes[key].parts]
        else:
            primitives.append(Primitive(index, item, surface or Surface(), motion))
    seen, *shining = (_texture(scene, sky, sources) for sky in _skies(scene))
    return _Built(Stage(tuple(primitives), seen, tuple(filter(None, shining))), meshes)


def _skies(scene: Scene) -> tuple[str | TextureSource | Texture | None, ...]:
    """The environment that is seen, and then those that give light."""
    lights = (light for light in scene.lights if isinstance(light, EnvironmentLight))
    return scene.render.environment, *(light.texture for light in lights)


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
    with blame(f"textures.{given}" if isinstance(given, str) else key):
        if source is not None and key in DATA_MAPS:
            return load_data_map(source, sources)
        return load_texture(source, sources) if isinstance(source, TextureSource) else source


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


def _weigh(built: _Built) -> Weights:
    stage = built.stage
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
