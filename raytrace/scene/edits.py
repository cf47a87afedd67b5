"""Reach into a scene by key: change values anywhere in it, or list the files that it names."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from raytrace.scene.faults import FieldError, Key, suggest
from raytrace.scene.fields import Table
from raytrace.scene.materials import Material, TextureSource, maps_of
from raytrace.scene.objects import Mesh
from raytrace.scene.scene import Scene


def split_key(dotted: str) -> Key:
    """`objects[1].u` or `objects.1.u` as its parts."""
    return tuple(re.sub(r"\[(\d+)\]", r".\1", dotted.strip()).split("."))


def edited(scene: Scene, changes: Mapping[Key, Any]) -> Scene:
    """The scene with a new value at each key, checked once all the changes are made.

    An item of a list is named by its index, and an object also by its `name`.
    """
    if not changes:
        return scene
    top = _opened(scene)
    for key, value in changes.items():
        holder = top
        for depth in range(1, len(key)):
            slot = _slot(holder, key[:depth])
            holder[slot] = _opened(_content(holder, slot, key[:depth]))
            holder = holder[slot]
        holder[_slot(holder, key)] = value
    return Scene(**top)


class _OpenTable(dict[str, Any]):
    """The keys that were given for a table, which knows the defaults of the others."""

    def __init__(self, table: Table) -> None:
        given = table.model_fields_set | {"type"}
        super().__init__((name, value) for name, value in table if name in given)
        self.table = table


def _opened(value: Any) -> Any:
    """A copy of one level, which can be changed."""
    if isinstance(value, Table):
        return _OpenTable(value)
    if isinstance(value, _OpenTable):
        return value
    if isinstance(value, Mapping):
        return dict(value)
    return list(value) if isinstance(value, list | tuple) else value


def _slot(holder: Any, key: Key) -> Any:
    """What the key's last part is called in `holder`."""
    part = str(key[-1])
    if isinstance(holder, dict):
        return part
    if not isinstance(holder, list):
        raise FieldError(key[:-1], f"is not a table or a list, so it has no {part!r}")
    if part.isdecimal():
        if int(part) >= len(holder):
            raise FieldError(key, f"is past the end of a list of {len(holder)}, counted from 0")
        return int(part)
    names = [_name(item) for item in holder]
    if names.count(part) > 1:
        raise FieldError(key, "several objects have this name; use an index")
    if part not in names:
        hint = suggest(part, filter(None, names))
        raise FieldError(key, f"is not an index, and nothing has this name; {hint}")
    return names.index(part)


def _name(item: Any) -> str | None:
    return item.get("name") if isinstance(item, dict) else getattr(item, "name", None)


def _content(holder: Any, slot: Any, key: Key) -> Any:
    if isinstance(holder, list) or slot in holder:
        return holder[slot]
    known = dict(holder.table) if isinstance(holder, _OpenTable) else holder
    if slot not in known:
        raise FieldError(key, f"unknown key; {suggest(slot, known)}")
    return known[slot]


def named_files(scene: Scene) -> Iterator[tuple[Key, Path]]:
    """Each texture file and mesh file that the scene names, with its key."""
    for name, texture in scene.textures.items():
        yield from _texture_file(("textures", name), texture)
    yield from _texture_file(("render", "environment"), scene.render.environment)
    for index, light in enumerate(scene.lights):
        yield from _texture_file(("lights", index, "texture"), getattr(light, "texture", None))
    for name, material in scene.materials.items():
        yield from _map_files(("materials", name), material)
    for index, item in enumerate(scene.objects):
        key = ("objects", index)
        if isinstance(item, Mesh) and isinstance(item.file, Path):
            yield (*key, "file"), item.file
        if isinstance(item.material, Material):
            yield from _map_files((*key, "material"), item.material)


def _map_files(key: Key, material: Material) -> Iterator[tuple[Key, Path]]:
    for map, texture in maps_of(material).items():
        yield from _texture_file((*key, map), texture)


def _texture_file(key: Key, texture: object) -> Iterator[tuple[Key, Path]]:
    if isinstance(texture, TextureSource) and texture.file is not None:
        yield (*key, "file"), texture.file
